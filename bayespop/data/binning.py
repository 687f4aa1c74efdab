"""Epochs, and the rule that puts a time into a bin."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from bayespop._invocation import option
from bayespop.data.validation import as_seconds, bin_flag
from bayespop.errors import InputError

# A time this many roundings short of an edge is on the edge.
_EDGE_ROUNDINGS = 4 * np.finfo(float).eps
# So is one this many seconds short: a time within a trial inherits the rounding of the session's.
_EDGE_SECONDS = 1e-10
_CHUNK = 2**16


def chunks(length: int, size: int = _CHUNK) -> Iterator[slice]:
    """Slices small enough for the temporary arrays of a step to stay in the processor's cache."""
    return (slice(start, start + size) for start in range(0, length, size))


def _latest(times: ArrayLike) -> np.ndarray:
    times = np.asarray(times, dtype=float)
    latest = np.abs(times)
    latest *= _EDGE_ROUNDINGS
    latest += _EDGE_SECONDS
    latest += times
    return latest


def _earliest(edges: ArrayLike) -> np.ndarray:
    edges = np.asarray(edges, dtype=float)
    return edges * (1 - _EDGE_ROUNDINGS * np.sign(edges))


def bin_index(times: ArrayLike, start: ArrayLike, width: float) -> np.ndarray:
    """The half-open bin, counted from `start`, of each time; an edge goes to the later bin."""
    index = np.asarray(_latest(times) - _earliest(start))
    index /= width
    return np.floor(index, out=index)


def edges_passed(times: ArrayLike, edges: np.ndarray) -> np.ndarray:
    """How many of the sorted `edges` each time has reached, by the same rule."""
    return np.searchsorted(_earliest(edges), _latest(times), "right")


def merge_epochs(epochs: ArrayLike) -> tuple[np.ndarray, list[str]]:
    """Sort (start, stop) rows and merge those that overlap; also return notes on what changed."""
    rows = np.atleast_2d(as_seconds(epochs, "epoch times"))
    if rows.ndim != 2 or rows.shape[1] != 2 or not len(rows):
        raise InputError(f"Epochs are rows of (start, stop); got the shape {rows.shape}.")
    if (backwards := rows[rows[:, 1] <= rows[:, 0]]).size:
        start, stop = backwards[0]
        raise InputError(f"An epoch stops at {stop:g} s, not after its start at {start:g} s.")
    starts, stops = rows[np.argsort(rows[:, 0], kind="stable")].T
    reach = np.maximum.accumulate(stops)
    opens = np.r_[True, _latest(starts[1:]) >= reach[:-1]]
    merged = np.column_stack([starts[opens], reach[np.r_[opens[1:], True]]])
    # Epochs that only touch stay apart, and must not overlap by a rounding.
    merged[:-1, 1] = np.minimum(merged[:-1, 1], merged[1:, 0])
    if len(merged) == len(rows):
        return merged, []
    return merged, [f"Overlapping epochs were merged: {len(rows):,} became {len(merged):,}."]


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The whole numbers from each start on, for each length, one range after another."""
    return np.arange(lengths.sum()) + np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)


def overlaps(stretches: np.ndarray, epochs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The parts of `stretches` inside merged `epochs`, and the stretch that each part is from."""
    first = np.searchsorted(epochs[:, 1], stretches[:, 0], "right")
    number = np.searchsorted(epochs[:, 0], stretches[:, 1], "left") - first
    owner = np.repeat(np.arange(len(stretches)), number)
    ours, theirs = stretches[owner], epochs[ranges(first, number)]
    parts = np.column_stack([np.maximum(ours, theirs)[:, 0], np.minimum(ours, theirs)[:, 1]])
    real = _earliest(parts[:, 1]) - parts[:, 0] > _EDGE_SECONDS
    return parts[real], owner[real]


def gaps(epochs: np.ndarray) -> np.ndarray:
    """All time outside merged epochs."""
    outside = np.r_[-np.inf, epochs.ravel(), np.inf].reshape(-1, 2)
    return outside[outside[:, 1] > outside[:, 0]]


def time_options() -> str:
    """The options that choose times, for a message."""
    return f"{option('start')}, {option('stop')} and {option('epochs')}"


def too_wide(width: float) -> InputError:
    """The error for bins of which no epoch holds one."""
    return InputError(
        f"Bins of {width:g} s are longer than every epoch. Use narrower bins{bin_flag()}."
    )


def as_window(start: float | None, stop: float | None) -> np.ndarray:
    """One epoch, which is endless on a side that is not given."""
    first, last = option("start"), option("stop")
    ends = [
        default if given is None else float(as_seconds(given, f"times of {first} and {last}"))
        for given, default in ((start, -np.inf), (stop, np.inf))
    ]
    if ends[1] <= ends[0]:
        raise InputError(f"{last} ({ends[1]:g} s) must be later than {first} ({ends[0]:g} s).")
    return np.array([ends])


def allowed_time(epochs: ArrayLike | None, window: np.ndarray) -> tuple[np.ndarray, list[str]]:
    """The merged epochs inside a window, or the window itself; and notes on what changed."""
    if epochs is None:
        return window, []
    merged, notes = merge_epochs(epochs)
    allowed, _ = overlaps(merged, window)
    if not len(allowed):
        raise InputError(
            f"The epochs, from {merged[0, 0]:g} to {merged[-1, 1]:g} s, lie wholly outside "
            f"{option('start')} and {option('stop')}."
        )
    return allowed, notes
