"""Epochs, and the rule that puts a time into a bin."""

import numpy as np
from numpy.typing import ArrayLike

from bayespop.data.validation import as_numbers
from bayespop.errors import InputError

MAX_BINS = 2_000_000_000
# A time this many roundings short of an edge is on the edge.
_EDGE_ROUNDINGS = 4 * np.finfo(float).eps


def bin_index(times: ArrayLike, start: ArrayLike, width: float) -> np.ndarray:
    """The half-open bin, counted from `start`, of each time; an edge goes to the later bin."""
    times, start = np.asarray(times, dtype=float), np.asarray(start, dtype=float)
    slack = _EDGE_ROUNDINGS * (np.abs(times) + np.abs(start))
    return np.floor((times - start + slack) / width)


def merge_epochs(epochs: ArrayLike) -> tuple[np.ndarray, list[str]]:
    """Sort (start, stop) rows and merge those that overlap; also return notes on what changed."""
    rows = np.atleast_2d(as_numbers(epochs, "epoch times")).astype(float)
    if rows.ndim != 2 or rows.shape[1] != 2 or not len(rows):
        raise InputError(f"Epochs are rows of (start, stop); got the shape {rows.shape}.")
    if (backwards := rows[rows[:, 1] <= rows[:, 0]]).size:
        start, stop = backwards[0]
        raise InputError(f"An epoch stops at {stop:g} s, not after its start at {start:g} s.")
    starts, stops = rows[np.argsort(rows[:, 0], kind="stable")].T
    reach = np.maximum.accumulate(stops)
    opens = np.r_[True, starts[1:] >= reach[:-1] - _EDGE_ROUNDINGS * np.abs(starts[1:])]
    merged = np.column_stack([starts[opens], reach[np.r_[opens[1:], True]]])
    if len(merged) == len(rows):
        return merged, []
    return merged, [f"Overlapping epochs were merged: {len(rows):,} became {len(merged):,}."]
