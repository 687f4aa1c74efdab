"""Splitting one recording into a raster for each condition."""

import os
from dataclasses import replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from bayespop._invocation import in_users_terms
from bayespop.data.binning import merge_epochs, overlaps
from bayespop.data.raster import Raster
from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_width
from bayespop.errors import InputError
from bayespop.io.contents import Columns
from bayespop.io.recording.by_column import as_epochs
from bayespop.io.recording.epochs import (
    during_rows,
    groups,
    labelled_epochs,
    table_by_trial,
    trial_labels,
)
from bayespop.io.recording.read import binned, read_with_contents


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
        column of the trials' names. Or a column of the list of spikes itself, which labels its
        trials or stretches of its time.
    width
        Bin width in seconds; for a raster, its own by default.

    Examples
    --------
    >>> trains = {"a": [0.5, 2.5], "b": [0.6, 1.5, 3.5]}
    >>> rasters = read_conditions(trains, {"rest": [(0, 2)], "run": [(2, 4)]}, width=1)
    >>> rasters["rest"].counts, rasters["run"].counts
    (array([2, 1]), array([1, 1]))
    """
    column = by if isinstance(by, str) and not os.path.isfile(by) else None  # noqa: PTH113
    recording, contents = read_with_contents(source, has_conditions=True, by=column, **options)
    if width is None:
        binned(recording, None)  # spike times are refused here, not under a condition's name
    notes: list[str] = []
    warnings: list[str] = []
    if contents.conditions is None and (by_trial := table_by_trial(by, recording, "by")):
        return _from_own_epochs(binned(recording, width), *by_trial)
    if contents.conditions is not None:
        trials, epochs = _from_column(contents.conditions, recording, width, notes, warnings)
    else:
        trials = trial_labels(by, recording, notes, warnings)
        epochs = {} if trials else labelled_epochs(by, contents.intervals, notes, warnings)
    warnings += _shared_time(epochs)
    rasters = {}
    for label, part in (trials or epochs).items():
        try:
            chosen = recording._with_trials(part) if trials else _during(recording, part)
            rasters[label] = binned(chosen, width)
        except InputError as error:
            raise InputError(f"Condition {label}: {error}") from None
    if epochs:
        inside = recording.restrict(np.concatenate(list(epochs.values()))).n_spikes
        if outside := recording.n_spikes - inside:
            notes.append(f"{outside:,} spikes are in no condition, and were left out.")
    for label, raster in rasters.items():
        rasters[label] = raster._screened(*notes)
        rasters[label].provenance = rasters[label].provenance.with_warnings(*warnings)
    return rasters


def _from_own_epochs(
    raster: Raster, table: pd.DataFrame, name: str, column: str | None
) -> dict[str, Raster]:
    """For a table in which each trial has epochs of its own."""
    notes: list[str] = []
    warnings: list[str] = []
    rasters = {}
    for label, rows in groups(table, column, name, notes, warnings).items():
        part = during_rows(raster, table[rows], name)
        # What lies outside one condition is not left out: it may be another's.
        part.provenance = replace(part.provenance, notes=raster.provenance.notes)
        part.provenance = part.provenance.with_notes(*notes).with_warnings(*warnings)
        rasters[label] = part
    return rasters


def _from_column(
    labels: Columns, spikes: Any, width: Any, notes: list[str], warnings: list[str]
) -> tuple[dict[str, np.ndarray] | None, dict[str, np.ndarray]]:
    """The trials of each condition, or else its epochs."""
    table = pd.DataFrame(labels)
    name = table.columns[0]
    if table.shape[1] == 1:
        return groups(table, name, "the trials", notes, warnings), {}
    table = as_epochs(
        table, spikes, as_width(width, in_users_terms("width", "--bin")), notes, warnings
    )
    rows = table[["start_time", "stop_time"]].to_numpy()
    parts = groups(table, name, "the stretches of time", notes, warnings)
    return None, {label: rows[part] for label, part in parts.items()}


def _during(recording: Raster | Spikes, epochs: np.ndarray) -> Raster | Spikes:
    """One condition. What lies outside it is not left out: it may be another condition's."""
    part, known = recording.restrict(epochs), recording.provenance.notes
    new = [note for note in part.provenance.notes[len(known) :] if "left out" not in note]
    part.provenance = replace(part.provenance, notes=(*known, *new))
    return part


def _shared_time(parts: dict[str, np.ndarray]) -> list[str]:
    merged = {label: merge_epochs(rows)[0] for label, rows in parts.items()}
    return [
        f"The conditions {one} and {other} share {seconds:g} s, so they are not independent."
        for one, other in combinations(merged, 2)
        if (seconds := np.diff(overlaps(merged[one], merged[other])[0]).sum())
    ]
