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
from bayespop.io.odd_times import is_shuffled, stands_for_nothing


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


def without_padding(column: np.ndarray) -> np.ndarray:
    """A column up to its last time: without the NaN, zeros, −1 or −999 that follow later times."""
    is_time = (column != 0) & (column == column)
    train = column[: np.flatnonzero(is_time).max(initial=-1) + 1]
    if len(train) > 1 and (pad := train[-1]) < 0 and train[-2] >= pad and stands_for_nothing(pad):
        return column[: np.flatnonzero(is_time & (column != pad)).max(initial=-1) + 1]
    return train


def is_ragged(columns: Sequence[np.ndarray] | np.ndarray) -> bool:
    """Whether some columns end early, in NaN, and none has a NaN elsewhere."""
    if not any(np.isnan(column[-1]) for column in columns):
        return False
    return not any(np.isnan(without_padding(column)).any() for column in columns)


def look_like_times(columns: Sequence[np.ndarray] | np.ndarray) -> bool:
    """Whether padded columns rise as spike times do, and as counts do not."""
    rising = False
    for column in columns:
        train = without_padding(column)
        if np.isnan(train).any() or not is_sorted(train) or 2 * len(np.unique(train)) < len(train):
            return False
        rising = rising or len(np.unique(train)) > 2 or not is_whole(train)
    return rising


def _doubt_order(trains: list[np.ndarray], ids: Any, request: Request) -> None:
    """Times may be saved in no order. But so are voltages, and amplitudes beside their times."""
    rising = {len(train) for train in trains if is_sorted(train)}
    shuffled = [
        (name, train) for name, train in zip(ids, trains, strict=True) if is_shuffled(train)
    ]
    for name, train in shuffled:
        if len(train) in rising or ((train < 0) & (train != -1)).any():
            raise InputError(
                f"In {request.name}, the values of {name} do not rise as spike times do. They "
                "look like a voltage, a waveform or another measurement. Keep only the spike "
                "times, in rising order, with a column or row for each unit."
            )
    if shuffled:
        request.notes.append(
            f"The times of {len(shuffled):,} units were not in order, and were sorted."
        )


def from_padded(
    columns: Sequence[np.ndarray] | np.ndarray,
    ids: Any,
    request: Request,
    stated: str | None = None,
) -> Contents:
    """Spikes from a column for each unit, the shorter ones padded with NaN, zeros or −1."""
    trains = [without_padding(column) for column in columns]
    _doubt_order(trains, ids, request)
    if any((column[len(train) :] < 0).any() for column, train in zip(columns, trains, strict=True)):
        request.notes.append("The negative values at the ends of trains are padding.")
    for i, (column, train) in enumerate(zip(columns, trains, strict=True)):
        zeros = np.count_nonzero(column[len(train) :] == 0)
        if zeros == 1 and np.isnan(column[-1]):
            trains[i] = column[: len(train) + 1]  # padded with NaN, so this zero is a time
        elif zeros and (note := "Zeros at the ends of trains are padding.") not in request.notes:
            request.notes.append(note)
    request.notes.append("The table holds one train of spike times for each unit.")
    return from_trains(trains, ids, request, stated=stated)
