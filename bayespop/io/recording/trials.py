"""Pairing the rows of a table of trials with the trials of a recording."""

import numpy as np
import pandas as pd

from bayespop.data.raster import Raster
from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_labels
from bayespop.errors import InputError
from bayespop.io.names import TRIAL_NAMES, in_counting_order, listing
from bayespop.io.tables.columns import matching_columns


def counting_order(ids: np.ndarray) -> np.ndarray:
    """The stable order of numbers, or of names with "t2" before "t10"."""
    keys = [in_counting_order(name) for name in ids] if ids.dtype.kind == "U" else ids
    return np.argsort(keys, kind="stable")


def paired_rows(table: pd.DataFrame, recording: Raster | Spikes) -> tuple[pd.DataFrame, list[str]]:
    """The table with its rows in the order of the recording's trials, and warnings on that."""
    columns = matching_columns(table, TRIAL_NAMES)
    if not columns or len(table) != recording.n_trials:
        return table, []
    listed = as_labels(table[columns[0]].to_numpy(), f"labels in {columns[0]}")
    order = counting_order(listed)
    recorded = recording._trial_ids
    if len(np.unique(listed)) < len(listed):
        if recorded is not None and recorded.dtype.kind == "U":
            return table.iloc[_rows_by_two_columns(table, listed, recorded)], []
        if len(columns) == 1 and (np.diff(order) < 0).any():
            raise InputError(
                f"The column {columns[0]} gives several rows one trial. Number the trials "
                "throughout, or remove the column if the rows are in the recording's order."
            )
        return table.iloc[order], []
    if recorded is None or recorded.ndim != 1:
        return table.iloc[order], []
    row_of = {str(name): row for row, name in enumerate(listed)}
    if set(map(str, recorded)) == set(row_of):
        return table.iloc[[row_of[str(name)] for name in recorded]], []
    if _counts_all(recorded) and _counts_all(listed):
        return table.iloc[order[recorded - recorded.min()]], []
    return table.iloc[order], [
        f"The recording's trials ({listing(recorded, 5)}) are not named as in the table "
        f"({listing(listed[order], 5)}). They were paired in this order; check that it is right."
    ]


def _rows_by_two_columns(
    table: pd.DataFrame, listed: np.ndarray, recorded: np.ndarray
) -> list[int]:
    """The row of each trial that is named by a label and a number within it, as face_3."""
    for name in table:
        row_of = {
            f"{a}_{b}": row for row, (a, b) in enumerate(zip(table[name], listed, strict=True))
        }
        if set(row_of) == set(recorded):
            return [row_of[trial] for trial in recorded]
    raise InputError(
        "The table gives several rows one trial, and no other column of it completes the names of "
        f"the recording's trials ({listing(recorded, 5)}). Name the trials alike in both."
    )


def _counts_all(ids: np.ndarray) -> bool:
    """Whether these count from 0 or from 1 with no gap, in any order."""
    if ids.dtype.kind not in "iu" or ids.min() not in (0, 1):
        return False
    return np.array_equal(np.sort(ids) - ids.min(), np.arange(len(ids)))
