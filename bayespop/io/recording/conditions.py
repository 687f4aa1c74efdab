"""Splitting one recording into a raster for each condition."""

from itertools import combinations
from typing import Any

import numpy as np

from bayespop.data.binning import merge_epochs, overlaps
from bayespop.data.raster import Raster
from bayespop.errors import InputError
from bayespop.io.recording.epochs import labelled_epochs, trial_labels
from bayespop.io.recording.read import binned, read_with_intervals


def read_conditions(
    source: Any, by: Any, *, width: float | None = None, **options: Any
) -> dict[str, Raster]:
    """One raster for each condition, all with the same units.

    Parameters
    ----------
    source, **options
        As for `read`.
    by
        A file or DataFrame of epochs with the columns start, stop and a label; an interval table
        of an NWB file; either with the label's column, as "trials:stimulus"; several tables or
        files with commas between, one condition each; or a dict from condition to epochs. For
        trials, also a table with no times and a label for each trial: in order, or beside a
        column of the trials' names.
    width
        Bin width in seconds; for a raster, its own by default.

    Examples
    --------
    >>> trains = {"a": [0.5, 2.5], "b": [0.6, 1.5, 3.5]}
    >>> rasters = read_conditions(trains, {"rest": [(0, 2)], "run": [(2, 4)]}, width=1)
    >>> rasters["rest"].counts, rasters["run"].counts
    (array([2, 1]), array([1, 1]))
    """
    recording, intervals = read_with_intervals(source, has_conditions=True, **options)
    notes: list[str] = []
    warnings: list[str] = []
    trials = trial_labels(by, recording, notes, warnings)
    parts = trials or labelled_epochs(by, intervals, notes)
    if width is None:
        binned(recording, None)  # spike times are refused here, not under a condition's name
    if not trials:
        warnings += _shared_time(parts)
    rasters = {}
    for label, part in parts.items():
        try:
            raster = binned(
                recording._with_trials(part) if trials else recording.restrict(part), width
            )
        except InputError as error:
            raise InputError(f"Condition {label}: {error}") from None
        rasters[label] = raster._screened(*notes)
        rasters[label].provenance = rasters[label].provenance.with_warnings(*warnings)
    return rasters


def _shared_time(parts: dict[str, np.ndarray]) -> list[str]:
    merged = {label: merge_epochs(rows)[0] for label, rows in parts.items()}
    return [
        f"The conditions {one} and {other} share {seconds:g} s, so they are not independent."
        for one, other in combinations(merged, 2)
        if (seconds := np.diff(overlaps(merged[one], merged[other])[0]).sum())
    ]
