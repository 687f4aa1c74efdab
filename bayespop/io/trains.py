"""One train of spike times for each unit: as vectors, or padded into columns."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bayespop._invocation import option
from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_numbers
from bayespop.errors import InputError
from bayespop.io.clock import is_whole, timed_trains
from bayespop.io.contents import Columns, Contents, Request


def is_vector(value: Any) -> bool:
    return isinstance(value, np.ndarray) and sum(n > 1 for n in value.shape) <= 1


def is_sorted(train: np.ndarray) -> bool:
    return not (train[1:] < train[:-1]).any()


def joined(trains: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """All times, and the position of each one's train."""
    # An empty train is float64, and must not hide that the others are float32.
    times = np.concatenate([train for train in trains if train.size] or [np.empty(0)])
    positions = np.arange(len(trains), dtype=np.int32)
    return times, np.repeat(positions, [train.size for train in trains])


def columns_of(spikes: Spikes, ids: Any, columns: Mapping[str, Any]) -> tuple[np.ndarray, Columns]:
    """Which of `ids` have spikes, and their part of the columns."""
    ids = np.asarray(ids)
    if len(np.unique(ids)) < len(ids):
        raise InputError("Two units have the same id. Give each unit its own.")
    fired = np.isin(ids, spikes.unit_ids)
    return fired, {name: np.asarray(column)[fired] for name, column in columns.items()}


def from_trains(
    trains: Sequence[Any],
    ids: Any,
    request: Request,
    *,
    stated: str | None = None,
    usual: str | None = None,
    columns: Mapping[str, Any] | None = None,
) -> Contents:
    """Spikes from a vector of times for each unit."""
    vectors = [
        as_train(np.asarray(train), name, request) for train, name in zip(trains, ids, strict=True)
    ]
    if any(len(v) > 20 and 2 * len(np.unique(v[:1000])) < len(v[:1000]) for v in vectors[:3]):
        raise InputError(
            f"A train in {request.name} mostly repeats its values, so it is not spike times. Give "
            "counts as one array, or units and times as two columns named unit and time."
        )
    is_pair = len(vectors) == 2 and len(vectors[0]) == len(vectors[1]) > 2
    if is_pair and any(is_whole(v) and len(np.unique(v)) < len(v) for v in vectors):
        raise InputError(
            f"The two vectors in {request.name} look like the times and the units of spikes, not "
            "two units. Name them time and unit."
        )
    spikes = timed_trains(vectors, ids, request, stated, usual=usual)
    return Contents(spikes, columns_of(spikes, ids, columns or {})[1])


def as_train(array: np.ndarray, name: Any, request: Request) -> np.ndarray:
    """One unit's finite times, without the NaN that pads them."""
    if array.size and not is_vector(array):
        raise InputError(
            f"Unit {name} of {request.name} has the shape {array.shape}, not a vector of spike "
            f"times. Choose another {option('variable')}; if each cell is one trial's raster, "
            f"give {option('axes', 'trial,unit,time')}."
        )
    train = array.ravel()
    if train.dtype.kind == "f" and train.size and np.isnan(train[-1]):
        train = train[: np.flatnonzero(~np.isnan(train)).max(initial=-1) + 1]
    return as_numbers(train, f"spike times of unit {name}") if train.size else np.empty(0)


def without_zero_padding(columns: Sequence[np.ndarray] | np.ndarray) -> list[np.ndarray]:
    """Each column up to its last time that is neither NaN nor zero."""
    ends = [np.flatnonzero((c != 0) & (c == c)).max(initial=-1) + 1 for c in columns]
    return [column[:end] for column, end in zip(columns, ends, strict=True)]


def look_like_times(columns: Sequence[np.ndarray] | np.ndarray) -> bool:
    """Whether padded columns rise as spike times do, and as counts do not."""
    rising = False
    for column in columns:
        [train] = without_zero_padding([column])
        if np.isnan(train).any() or not is_sorted(train) or 2 * len(np.unique(train)) < len(train):
            return False
        rising = rising or len(np.unique(train)) > 2 or not is_whole(train)
    return rising


def from_padded(
    columns: Sequence[np.ndarray] | np.ndarray,
    ids: Any,
    request: Request,
    stated: str | None = None,
) -> Contents:
    """Spikes from a column for each unit, the shorter ones padded with NaN or zeros."""
    trains = without_zero_padding(columns)
    for i, (column, train) in enumerate(zip(columns, trains, strict=True)):
        zeros = np.count_nonzero(column[len(train) :] == 0)
        if zeros == 1 and np.isnan(column[-1]):
            trains[i] = column[: len(train) + 1]  # padded with NaN, so this zero is a time
        elif zeros and (note := "Zeros at the ends of trains are padding.") not in request.notes:
            request.notes.append(note)
    request.notes.append("The table holds one train of spike times for each unit.")
    return from_trains(trains, ids, request, stated=stated)
