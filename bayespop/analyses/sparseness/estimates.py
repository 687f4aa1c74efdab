"""Everything that the counts of one or many recordings say, as one result that can be saved."""

import json
import warnings
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.stats import binom

from bayespop._files import PathLike, atomic_file, atomic_folder
from bayespop._version import __version__
from bayespop.analyses.sparseness.agreement import check_counts
from bayespop.analyses.sparseness.belief import Questions
from bayespop.analyses.sparseness.derived import belief_of
from bayespop.analyses.sparseness.pooling import PartiallyPooled, partially_pooled
from bayespop.analyses.sparseness.posteriors import (
    Posterior,
    average_posterior,
    check_recordings,
    joint_posterior,
)
from bayespop.data.provenance import Provenance
from bayespop.data.recording_counts import SYMBOLS, Recordings
from bayespop.data.validation import chosen_seed
from bayespop.errors import InputError, ReliabilityWarning
from bayespop.inference.check import MISFIT_P_VALUE
from bayespop.inference.presentation import report_module
from bayespop.inference.storage import FORMAT, check_format, plain, strict_json
from bayespop.inference.summary import LEVEL

if TYPE_CHECKING:
    from matplotlib.figure import Figure

KIND = "recordings"
_RESULTS_FILE, _POOLED_FILE = "results.json", "partially-pooled.nc"
# A spread of logits below this is a difference of about a fifth between recordings.
_SMALL_SPREAD = 0.2


class Estimate:
    """Sparseness from the counts of one or many recordings. `estimate` makes one.

    Attributes
    ----------
    recordings : Recordings
    posteriors : list of Posterior
        Each recording's own.
    average, joint : Posterior
        As from `average_posterior` and `joint_posterior`; the same for one recording.
    pooled : PartiallyPooled or None
        None for one recording.
    table : pandas.DataFrame
        By recording: its counts, its own posterior, and the `p_value` of a check that its two
        counts agree with one sparseness for all neurons and stimuli.
    derived : dict
        The derived quantities: for one recording under its posterior, and for many under the
        partially pooled sparseness of a new recording.
    warnings : list of str

    Examples
    --------
    >>> import bayespop as bp
    >>> result = bp.sparseness.estimate(bp.sparseness.Recordings(42, 88, 14, 15))
    >>> result.summary()["mean"].round(4).to_dict()
    {'posterior': 0.0047}
    """

    def __init__(
        self,
        recordings: Recordings,
        model: dict[str, float],
        questions: Questions,
        random_seed: int,
        pooled: PartiallyPooled | None,
        command: str | None = None,
    ) -> None:
        self.recordings, self.random_seed, self.pooled = recordings, random_seed, pooled
        self._model, self._questions, self._command = model, questions, command
        self.average = average_posterior(recordings, **model)
        self.joint = joint_posterior(recordings, **model) if pooled else self.average
        self.posteriors = [Posterior([part]) for part in self.average._parts]

    @cached_property
    def table(self) -> pd.DataFrame:
        counts, rng = self.recordings.table, np.random.default_rng([self.random_seed, 1])
        rate = self._model["false_positive_rate"]
        rows = [
            own.summary().to_dict() | {"p_value": check_counts(row, own, rate, rng)["p_value"]}
            for row, own in zip(counts.to_numpy(), self.posteriors, strict=True)
        ]
        return counts.assign(**pd.DataFrame(rows).to_dict(orient="list"))

    @cached_property
    def derived(self) -> dict[str, dict[str, float]]:
        return self._questions.answers(belief_of(self.pooled or self.joint))

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """The mean, sd, median and interval of each posterior, under its name."""
        rows = {"posterior": self.joint.summary(level)}
        if self.pooled:
            rows = {"average": self.average.summary(level), "joint": rows["posterior"]}
            pooled = self.pooled.summary(level).iloc[:3]
            rows |= {f"pooled_{name}": row for name, row in pooled.iterrows()}
        return pd.DataFrame(rows).T.rename_axis("sparseness")

    @cached_property
    def warnings(self) -> list[str]:
        table, found = self.table, list(self.recordings.provenance.warnings)

        def warn_of(rows: pd.Series, text: str) -> None:
            if rows.any():
                names = list(table.index[rows])
                listed = ", ".join(names[:8]) + (", …" if len(names) > 8 else "")
                many = f"In {len(names)} of {len(table)} recordings ({listed})"
                found.append(f"{many if self.pooled else 'In this recording'} {text}")

        misfits = table["p_value"] < MISFIT_P_VALUE
        # Among many recordings, a few fail any check by chance.
        beyond_chance = binom.sf(misfits.sum() - 1, len(table), MISFIT_P_VALUE) < 0.05
        warn_of(
            misfits & beyond_chance,
            "N_r and S_r do not agree with one sparseness for all neurons and stimuli, as when a "
            "few of them hold most responses. The estimate may then be off by more than its "
            "interval; fit the full table of responses if you have it.",
        )
        warn_of(
            (table["n_responsive"] == table["n_neurons"])
            & (table["n_evocative"] == table["n_stimuli"]),
            "every neuron responded and every stimulus was evocative. That gives only a lower "
            "limit: the rest of that posterior is the prior.",
        )
        rate = self._model["false_positive_rate"]
        if rate > self.joint.median():
            found.append(
                "Most responses may be false positives, so the sparseness rests on their rate, "
                "which is taken as known."
            )
        if self.pooled:
            if self.pooled.summary().loc["spread", "lower"] > _SMALL_SPREAD:
                found.append(
                    "The recordings differ in sparseness, so the joint posterior is too narrow. "
                    "Quote the partially pooled one."
                )
            found += self.pooled.warnings
        return found

    def to_dict(self) -> dict[str, Any]:
        """The contents of results.json."""
        rows = self.table.rename_axis("name").reset_index().to_dict(orient="records")
        summary = self.summary().to_dict(orient="index")
        results: dict[str, Any] = {
            "format": FORMAT,
            "version": __version__,
            "kind": KIND,
            "command": self._command,
            "seed": self.random_seed,
            "options": self._model | asdict(self._questions),
            "interval": LEVEL,
            "data": {"n_recordings": len(rows), **asdict(self.recordings.provenance)},
            "sparseness": summary["pooled_typical" if self.pooled else "posterior"],
            "recordings": rows,
            "derived": self.derived,
            "warnings": self.warnings,
        }
        if self.pooled:
            pooled = self.pooled.summary().to_dict(orient="records")
            for row, shrunk in zip(rows, pooled[3:], strict=True):
                row["partially_pooled"] = shrunk
            results |= {"average": summary["average"], "joint": summary["joint"]}
            results["partially_pooled"] = {
                **dict(zip(("typical", "spread", "new_recording"), pooled, strict=False)),
                "diagnostics": self.pooled.diagnostics,
                "warnings": self.pooled.warnings,
            }
        return plain(results)

    def plot(self) -> "Figure":
        """Draw the posteriors."""
        return report_module(KIND).plot(self)

    def report(self, path: PathLike) -> None:
        """Write a self-contained HTML report."""
        page = report_module(KIND).page(self)
        with atomic_file(path) as draft:
            draft.write_text(page, encoding="utf-8")

    def save(self, folder: PathLike) -> None:
        """Write results.json, report.html and any pooled draws: all of them or none."""
        with atomic_folder(folder, marker=_RESULTS_FILE) as draft:
            if self.pooled:
                self.pooled.posterior.to_netcdf(draft / _POOLED_FILE, engine="h5netcdf")
            self.report(draft / "report.html")
            Path(draft, _RESULTS_FILE).write_text(strict_json(self.to_dict(), indent=1) + "\n")

    def __repr__(self) -> str:
        return report_module(KIND).as_text(self)


def estimate(
    recordings: Recordings,
    *,
    alpha: float = 1,
    beta: float = 1,
    false_positive_rate: float = 0,
    random_seed: int | None = None,
    **questions: float | None,
) -> Estimate:
    """Find each recording's posterior, the three combined ones, and the derived quantities.

    Parameters
    ----------
    recordings : Recordings
    alpha, beta, false_positive_rate
        As for `posterior`.
    random_seed : int, optional
        For partial pooling and the checks. By default one is chosen, and recorded.
    **questions
        `total_neurons` and `total_stimuli`, for neurons per stimulus and stimuli per neuron. For
        a planned experiment: `planned_neurons` and `planned_stimuli` (by default the median
        recording's), `planned_responsive` (1) and `planned_probability` (0.95).

    Examples
    --------
    >>> import bayespop as bp
    >>> result = bp.sparseness.estimate(bp.sparseness.Recordings(42, 88, 14, 15), total_stimuli=1e4)
    >>> round(result.derived["stimuli_per_neuron"]["mean"])
    47
    """
    check_recordings(recordings)
    n_neurons, n_stimuli = recordings.table[["n_neurons", "n_stimuli"]].median().round()
    asked = Questions.about(n_neurons, n_stimuli, **questions)
    seed = chosen_seed(random_seed)
    model = {"alpha": alpha, "beta": beta, "false_positive_rate": false_positive_rate}
    pooled = None
    if len(recordings) > 1:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ReliabilityWarning)  # repeated with the others below
            pooled = partially_pooled(recordings, random_seed=seed, **model)
    result = Estimate(recordings, model, asked, seed, pooled)
    for message in result.warnings:
        warnings.warn(message, ReliabilityWarning, stacklevel=2)
    return result


def load(path: PathLike) -> Estimate:
    """Reopen the folder that `Estimate.save` or `bayespop sparseness` wrote for counts.

    Examples
    --------
    >>> import tempfile, bayespop as bp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     bp.sparseness.estimate(bp.sparseness.Recordings(42, 88, 14, 15)).save(folder)
    ...     bp.sparseness.load(folder).recordings
    <Recordings: 1, with 42 neurons>
    """
    path = Path(path)
    if path.is_dir():
        path = path / _RESULTS_FILE
    if not path.is_file():
        raise InputError(f"There is no file {path}.")
    try:
        results = json.loads(path.read_text(encoding="utf-8"))
        check_format(results.get("format"), path.name)
        if results["kind"] != KIND:
            raise InputError(f"{path.name} holds a comparison of models; open it with bp.load.")
        return _restore(results, path.parent)
    except (KeyError, TypeError, AttributeError, json.JSONDecodeError, UnicodeError) as error:
        raise InputError(f"{path.name} is damaged, or was not saved by bayespop.") from error


def _restore(results: dict[str, Any], folder: Path) -> Estimate:
    rows, options = results["recordings"], dict(results["options"])
    origin = Provenance(**{name: results["data"][name] for name in Provenance.__dataclass_fields__})
    counts = ([row[name] for row in rows] for name in SYMBOLS)
    recordings = Recordings(*counts, names=[row["name"] for row in rows], provenance=origin)
    pooled = None
    if len(rows) > 1:
        saved = results["partially_pooled"]
        try:
            draws = xr.load_dataset(folder / _POOLED_FILE, engine="h5netcdf")
        except (OSError, ValueError):
            raise InputError(f"{_POOLED_FILE} is missing from {folder}, or damaged.") from None
        if not np.isclose(draws["typical"].mean(), saved["typical"]["mean"], rtol=1e-9, atol=0):
            raise InputError(f"{_POOLED_FILE} comes from another run than {_RESULTS_FILE}.")
        pooled = PartiallyPooled(draws, saved["diagnostics"], saved["warnings"])
    model = {name: options.pop(name) for name in ("alpha", "beta", "false_positive_rate")}
    asked = Questions(**options)
    return Estimate(recordings, model, asked, results["seed"], pooled, results["command"])
