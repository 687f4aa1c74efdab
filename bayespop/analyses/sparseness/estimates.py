"""Sparseness from the counts of one or many recordings, as one result that can be saved."""

import warnings
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from bayespop._files import PathLike
from bayespop.analyses.sparseness import estimate_report
from bayespop.analyses.sparseness.belief import Questions
from bayespop.analyses.sparseness.findings import Findings
from bayespop.analyses.sparseness.pooling import PartiallyPooled, partially_pooled
from bayespop.analyses.sparseness.posteriors import check_recordings
from bayespop.data.provenance import Provenance
from bayespop.data.recording_counts import SYMBOLS, Recordings
from bayespop.data.validation import RandomSeed, chosen_seed
from bayespop.errors import InputError, ReliabilityWarning
from bayespop.inference.results import RESULTS_FILE, Page, Results, opening, read_results
from bayespop.report.brief import IN_PYTHON
from bayespop.report.page import render_fragment

KIND = "recordings"
_POOLED_FILE = "partially-pooled.nc"


class Estimate(Findings, Results):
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

    def _entries(self) -> dict[str, Any]:
        rows = self.table.rename_axis("name").reset_index().to_dict(orient="records")
        summary = self.summary().to_dict(orient="index")
        results: dict[str, Any] = {
            "kind": KIND,
            "seed": self.random_seed,
            "options": self.model | asdict(self.questions),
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
        return results

    def _write_files(self, folder: Path) -> None:
        if self.pooled:
            self.pooled.posterior.to_netcdf(folder / _POOLED_FILE, engine="h5netcdf")

    def _page(self) -> Page:
        return estimate_report.page(self)

    def plot(self) -> Figure:
        """Draw the posteriors."""
        return estimate_report.plot(self)

    def __repr__(self) -> str:
        return str(estimate_report.brief(self, IN_PYTHON))

    def _repr_html_(self) -> str:
        return render_fragment(estimate_report.brief(self, IN_PYTHON))


def estimate(
    recordings: Recordings,
    *,
    alpha: float = 1,
    beta: float = 1,
    false_positive_rate: float = 0,
    random_seed: RandomSeed = None,
    **questions: float | None,
) -> Estimate:
    """Find each recording's posterior, the three combined ones, and the derived quantities.

    Parameters
    ----------
    recordings : Recordings
    alpha, beta, false_positive_rate
        As for `posterior`.
    random_seed : int or numpy.random.Generator, optional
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
    with opening(path) as file:
        results = read_results(file)
        if results["kind"] != KIND:
            raise InputError(f"{file.name} holds a comparison of models; open it with bp.load.")
        return _restore(results, file.parent)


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
            raise InputError(f"{_POOLED_FILE} comes from another run than {RESULTS_FILE}.")
        pooled = PartiallyPooled(draws, saved["diagnostics"], saved["warnings"])
    model = {name: options.pop(name) for name in ("alpha", "beta", "false_positive_rate")}
    asked = Questions(**options)
    return Estimate(recordings, model, asked, results["seed"], pooled, results["command"])
