"""One train of spike times for each unit: lists, cell arrays, structs and padded columns."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_numbers
from bayespop.errors import InputError
from bayespop.io.clock import is_whole, timed_spikes, timed_trains
from bayespop.io.contents import Columns, Contents, Request
from bayespop.io.names import TRIAL_NAMES, listing, simplified, stated_unit
from bayespop.io.rasters import given_axes, raster_from_array

Place = tuple[int, ...]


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
    columns: Mapping[str, Any] | None = None,
) -> Contents:
    """Spikes from a vector of times for each unit."""
    vectors = [
        _train(np.asarray(train), name, request) for train, name in zip(trains, ids, strict=True)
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
    spikes = timed_trains(vectors, ids, request, stated)
    return Contents(spikes, columns_of(spikes, ids, columns or {})[1])


def _train(array: np.ndarray, name: Any, request: Request) -> np.ndarray:
    if array.size and not is_vector(array):
        raise InputError(
            f"Unit {name} of {request.name} has the shape {array.shape}, not a vector of spike "
            "times. Choose another --variable; if each cell is one trial's raster, give --axes "
            "trial,unit,time."
        )
    train = array.ravel()
    if train.dtype.kind == "f" and train.size and np.isnan(train[-1]):
        train = train[: np.flatnonzero(~np.isnan(train)).max(initial=-1) + 1]  # padding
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


def _time_field(struct: Mapping[str, Any], field: str | None) -> str | None:
    """The field that holds the spike times, or else the only one that can lead to them."""
    if field in struct:
        return field
    named = [name for name in struct if not field and stated_unit(name) is not None]
    named = named or [name for name in struct if not field and simplified(name) == "spikes"]
    named = named or [name for name, value in struct.items() if _leads_on(value)]
    return named[0] if len(named) == 1 else None


def _leads_on(value: Any) -> bool:
    if isinstance(value, np.ndarray) and value.dtype == object:
        return any(isinstance(inner, dict) or _leads_on(inner) for inner in value.flat)
    return isinstance(value, dict)


def _leaves(
    value: Any, place: Place, fields: set[str], field: str | None
) -> Iterator[tuple[Place, np.ndarray]]:
    if isinstance(value, dict):
        if (name := _time_field(value, field)) is None:
            raise InputError(
                f"The structs have the fields {listing(value)}. Name the one with the spike "
                "times, as --variable NAME.FIELD."
            )
        fields.add(name)
        yield from _leaves(value[name], place, fields, field)
    elif isinstance(value, np.ndarray) and value.dtype == object:
        cells = value.squeeze() if value.size > 1 else value.ravel()
        for index in np.ndindex(cells.shape):
            yield from _leaves(cells[index], place + index, fields, field)
    elif isinstance(value, str):
        raise InputError(f"A cell holds {value}. Save plain vectors of spike times.")
    else:
        yield place, value


def from_cells(
    cells: np.ndarray,
    request: Request,
    *,
    field: str | None = None,
    stated: str | None = None,
    columns: Mapping[str, np.ndarray] | None = None,
) -> Contents:
    """Read a cell array, nested to any depth. Units are named by their place, counted from 1."""
    fields: set[str] = set()
    leaves = dict(_leaves(cells, (), fields, field))
    filled = {place: leaf for place, leaf in leaves.items() if 0 not in leaf.shape}
    if not filled:
        raise InputError(f"The recording is empty: the cells of {request.name} have no spikes.")
    if len(depths := {len(place) for place in filled}) > 1:
        raise InputError(
            f"The cells of {request.name} are nested unevenly. Choose a part, as --variable "
            "'NAME{1}'."
        )
    # An empty cell higher up is a tetrode with no units, not a unit.
    places = np.array([place for place in leaves if len(place) in depths])
    trains = [leaves[tuple(place)] for place in places]
    if (varies := places.max(axis=0) > 0).any():
        places = places[:, varies]
    sizes = tuple((places.max(axis=0) + 1).tolist())
    axes = given_axes(request)
    if axes is not None and axes[0] == "trial" and not is_vector(next(iter(filled.values()))):
        return Contents(_stacked_rasters(trains, axes, request))
    is_ragged = len(places) < np.prod(sizes)
    if axes is None and len(sizes) == 2 and is_ragged and fields and not _names_trials(fields):
        axes = ["unit", "unit"]
        request.notes.append(
            "Both levels of cells were assumed to be units, as tetrode and cell (--axes unit,unit)."
        )
    axes = [name for name in axes or ["unit"] if name != "time"]
    if len(axes) != len(sizes) or "unit" not in axes:
        raise InputError(
            f"The cells of {request.name} have {len(sizes)} level(s), of sizes {sizes}. Say what "
            "each counts, as --axes unit,trial or --axes unit,unit (tetrode and cell), or choose "
            "a part, as --variable 'NAME{1}'."
        )
    is_unit = np.array(axes) == "unit"
    units, unit = np.unique(places[:, is_unit], axis=0, return_inverse=True)
    names = ["_".join(map(str, place + 1)) for place in units]
    ids = units[:, 0] + 1 if units.shape[1] == 1 else np.array(names)
    stated = next(filter(None, map(stated_unit, fields)), stated)
    columns = {name: c for name, c in (columns or {}).items() if len(c) == len(ids)}
    if is_unit.all():
        return from_trains(trains, ids, request, stated=stated, columns=columns)
    if is_ragged:
        counts = np.unique(places[:, ~is_unit], axis=0, return_counts=True)[1]
        if counts.min() < counts.max() and len(sizes) == 2:
            raise InputError(
                f"The units of {request.name} were not all recorded in the same trials, so they "
                "are not one population. Check --axes."
            )
    trial_ids, trial = np.unique(places[:, ~is_unit], axis=0, return_inverse=True)
    unit, trial = unit.ravel(), trial.ravel()
    times, leaf = joined([_train(t, ids[u], request) for t, u in zip(trains, unit, strict=True)])
    spikes = timed_spikes(
        times, unit[leaf], request, stated, unit_ids=ids, trials=trial[leaf], trial_ids=trial_ids
    )
    return Contents(spikes, columns_of(spikes, ids, columns)[1])


def _names_trials(fields: set[str]) -> bool:
    return any(re.sub(r"\d", "", simplified(name)) in TRIAL_NAMES for name in fields)


def _stacked_rasters(trials: Sequence[Any], axes: list[str], request: Request) -> Any:
    """A raster from one matrix a trial; trials may differ in length."""
    from scipy import sparse

    if sorted(axes[1:]) != ["time", "unit"]:
        raise InputError("Cells of rasters take --axes trial,unit,time or trial,time,unit.")
    parts = [t if axes[1] == "time" else t.T for t in trials if 0 not in t.shape]
    if any(part.ndim != 2 or part.shape[1] != parts[0].shape[1] for part in parts):
        raise InputError(f"The trials of {request.name} differ in their units. Check --axes.")
    stack = sparse.vstack([sparse.coo_array(part) for part in parts])
    raster = raster_from_array(stack, request, axes=["time", "unit"])
    raster.epoch_lengths = np.array([part.shape[0] for part in parts])
    raster._trials, raster._first_bins = np.arange(len(parts)), np.zeros(len(parts))
    return raster
