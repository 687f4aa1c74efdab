"""One comparison repeated over bin widths, or over random subsets of the units."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from bayespop.analyses.counts import unit_notes
from bayespop.analyses.counts.observations import refuse_unfittable
from bayespop.analyses.sweeps import report
from bayespop.analyses.sweeps.tables import SPECIFIC_HEAT, SweepTables, point_name
from bayespop.data.provenance import Provenance
from bayespop.data.raster import Raster
from bayespop.data.spikes import Spikes
from bayespop.data.validation import RandomSeed, as_counts, as_numbers, as_width, chosen_seed
from bayespop.errors import InputError, ReliabilityWarning
from bayespop.inference.api import compare
from bayespop.inference.comparison import Comparison, failure_lines, warnings_of
from bayespop.inference.fitted import random_stream
from bayespop.inference.results import Page, Reportable
from bayespop.samplers.draws import SamplingError

_HEAT_DRAWS = 400
_MOST_NAMED = 6
_UNEQUAL_RATES = (
    "The units fire at unequal rates. Models of the count take them to be alike, and so misjudge "
    "how correlated they are. For a corrected value, run bp.compare on one raster."
)
_DEFAULT_SIZES, _SMALLEST_DEFAULT_SIZE = 5, 5


class Sweep(SweepTables, Reportable):
    """The result of `sweep_bin_width` or `sweep_units`. The fits themselves are not kept.

    Attributes
    ----------
    axis : str
        The column that was swept: "bin_seconds" or "n_units".
    table : pandas.DataFrame
        A row for each value, `repeat` and `model`: the columns of a comparison's table, `rank`,
        `tied` (it cannot be told apart from the first), `misfit` and `dependence_weight`.
    parameters : pandas.DataFrame
        A row for each of those and each `parameter`, with the columns of a fit's summary. Among
        the parameters is `specific_heat`, Var[ln P(x)]/n over patterns x.
    subsets : dict
        For a sweep over units, their names by (n_units, repeat).
    warnings : list of str
        Reasons for caution, and the points that could not be fitted.
    random_seed : int
    """

    def plot(self, model: str | None = None) -> Figure:
        """Draw which model wins where, and one model's parameters and specific heat.

        By default that is the model with the best mean rank.
        """
        return report.plot_sweep(self, model)

    def _page(self) -> Page:
        return report.sweep_page(self)

    def __repr__(self) -> str:
        return report.sweep_text(self)


def sweep_bin_width(
    recording: Spikes | Raster,
    widths: ArrayLike,
    models: Sequence[str] | None = None,
    *,
    random_seed: RandomSeed = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Sweep:
    """Compare the models at each bin width.

    Scores can be compared within a width, not between widths: the data differ.

    Parameters
    ----------
    recording : Spikes or Raster
        A raster's bins are merged, so each width must be a multiple of its own.
    widths : sequence of float
        In seconds.
    models, random_seed, **options
        As for `compare`.
    progress : callable, optional
        Called with a description of each point as it begins.

    Returns
    -------
    Sweep

    Examples
    --------
    >>> import bayespop as bp
    >>> simulated = bp.simulate.thresholded(20, 4000, -2, 0.2, dt=0.01, random_seed=0)
    >>> sweep = bp.sweep_bin_width(simulated, [0.01, 0.02], ["binomial", "dg"], random_seed=1)
    >>> sweep.winners["dg"].to_dict()
    {0.01: 1.0, 0.02: 1.0}
    """
    values = [as_width(w, "widths") for w in np.unique(as_numbers(widths, "bin widths"))]
    if not isinstance(recording, Spikes):
        _need_units(recording, "Spikes, or a Raster")
        for width in values:
            recording.bin(width)  # a width that is no multiple is refused before any fit
    points = [(width, 0, partial(recording.bin, width)) for width in values]
    keywords = {"models": models, "random_seed": chosen_seed(random_seed), **options}
    return _sweep("bin_seconds", points, {}, recording.provenance, keywords, progress)


def sweep_units(
    raster: Raster,
    sizes: ArrayLike | None = None,
    models: Sequence[str] | None = None,
    *,
    repeats: int = 3,
    random_seed: RandomSeed = None,
    progress: Callable[[str], None] | None = None,
    **options: Any,
) -> Sweep:
    """Compare the models on random subsets of the units, of each size.

    The specific heat Var[ln P(x)]/n grows in proportion to n under any common input. Its growth is
    therefore no proof of criticality.

    Parameters
    ----------
    raster : Raster
    sizes : sequence of int, optional
        By default five, evenly spaced in their logarithm up to the whole population.
    models, random_seed, **options
        As for `compare`.
    repeats : int
        Subsets of each size, drawn independently. The whole population is fitted once.
    progress : callable, optional
        Called with a description of each point as it begins.

    Returns
    -------
    Sweep

    Examples
    --------
    >>> import bayespop as bp
    >>> simulated = bp.simulate.thresholded(80, 4000, -1.5, 0.2, random_seed=0)
    >>> sweep = bp.sweep_units(simulated, [10, 80], ["dg"], repeats=1, draws=400, random_seed=1)
    >>> small, large = sweep.parameters.query("parameter == 'specific_heat'")["mean"]
    >>> large > 2 * small
    True
    """
    _need_units(raster, "a Raster (bin spike times first)")
    n, seed = raster.n_units, chosen_seed(random_seed)
    if sizes is None:
        sizes = np.geomspace(min(_SMALLEST_DEFAULT_SIZE, n), n, _DEFAULT_SIZES).round()
    values = [int(size) for size in np.unique(as_counts(sizes, "sizes of the subsets"))]
    if stray := [size for size in values if not 2 <= size <= n]:
        raise InputError(f"A subset has from 2 to {n:,} units, the whole raster; got {stray[0]:,}.")
    if not isinstance(repeats, Integral) or not 1 <= repeats <= 1000:
        raise InputError(f"repeats must be a whole number from 1 to 1,000; got {repeats}.")
    columns = {
        (size, repeat): np.sort(random_stream(seed, f"{size}/{repeat}").permutation(n)[:size])
        for size in values
        for repeat in range(1 if size == n else repeats)
    }
    points = [(*key, partial(raster._with_units, chosen)) for key, chosen in columns.items()]
    subsets = {key: raster.unit_ids[chosen] for key, chosen in columns.items()}
    keywords = {"models": models, "random_seed": seed, **options}
    return _sweep("n_units", points, subsets, raster.provenance, keywords, progress)


def _need_units(raster: Any, wanted: str) -> None:
    if not isinstance(raster, Raster):
        raise InputError(f"This sweep takes {wanted}, not a {type(raster).__name__}.")
    if raster.active is None:
        raise InputError(
            "This raster holds only the number of active units in each bin. A sweep needs to "
            "know which units they were."
        )


def _sweep(
    axis: str,
    points: Iterable[tuple[Any, int, Callable[[], Raster]]],
    subsets: dict[tuple[int, int], np.ndarray],
    provenance: Provenance,
    keywords: dict[str, Any],
    progress: Callable[[str], None] | None,
) -> Sweep:
    if keywords.get("predict") not in (None, "counts"):
        raise InputError("A sweep compares the models of counts; it takes no other predict=.")
    tables, parameters, cautions, unreliable = [], [], list(provenance.warnings), []
    unequal: list[str] = []
    places_of: dict[str, list[str]] = {}
    for value, repeat, make_raster in points:
        name = point_name(axis, value) + (f", subset {repeat}" if subsets else "")
        if progress:
            progress(name)
        try:
            raster = make_raster()
            refuse_unfittable(raster)
        except InputError as error:  # such as a subset that is silent throughout
            unreliable.append(f"{name} was left out. {error}")
            continue
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", ReliabilityWarning)  # raised below, by place
                result = compare(raster, **keywords)
        except SamplingError as error:
            unreliable.append(f"{name} was left out. {error}")
            continue
        place = {axis: value, "repeat": repeat}
        tables.append(_labelled(_scores(result), place))
        for model, fit in result.fits.items():
            parameters.append(_labelled(_summary(fit), place | {"model": model}))
            unreliable += [f"{name}, {model}: {text}" for text in fit.warnings]
            of_score = [text for text in warnings_of(result, model) if text not in fit.warnings]
            cautions += [f"{name}, {model}: {text}" for text in of_score]
        unreliable += [f"{name}, {line}" for line in failure_lines(result.failures)]
        own = result.observations
        if unit_notes.distorts(own.units):
            unequal.append(name)
        for text in own.recording_cautions() + unit_notes.stimulus_cautions(own.units):
            if text not in provenance.warnings:
                places_of.setdefault(text, []).append(name)
    cautions += [f"{_where(names, len(tables))}: {text}" for text, names in places_of.items()]
    if unequal:
        cautions.append(f"{_where(unequal, len(tables))}: {_UNEQUAL_RATES}")
    if not tables:
        raise InputError(unreliable[0] if unreliable else "Give at least one value to sweep over.")
    for message in unreliable:
        warnings.warn(message, ReliabilityWarning, stacklevel=3)
    table, summaries = (pd.concat(parts, ignore_index=True) for parts in (tables, parameters))
    seed = keywords["random_seed"]
    return Sweep(axis, table, summaries, subsets, unreliable + cautions, seed, provenance)


def _where(names: list[str], of: int) -> str:
    if len(names) == of > 1:
        return "At every point"
    return "; ".join(names) if len(names) <= _MOST_NAMED else f"At {len(names):,} of {of:,} points"


def _labelled(table: pd.DataFrame, labels: dict[str, Any]) -> pd.DataFrame:
    return table.assign(**labels)[[*labels, *table.columns]]


def _scores(result: Comparison) -> pd.DataFrame:
    scores = result.table.assign(
        rank=np.arange(1, len(result.table) + 1),
        tied=result.table.index.isin(result.indistinguishable),
        misfit=[fit.check().misfit for fit in result.fits.values()],
        dependence_weight=result.observations.describe()["weight"],
    )
    return scores.rename_axis("model").reset_index()


def _summary(fit: Any) -> pd.DataFrame:
    heat = fit.specific_heat(1.0, draws=_HEAT_DRAWS).set_axis([SPECIFIC_HEAT])
    return pd.concat([fit.summary(), heat]).rename_axis("parameter").reset_index()
