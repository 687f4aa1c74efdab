"""Cell arrays, structs and nested lists, whose levels count units or trials."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from bayespop._invocation import option
from bayespop.data.raster import Raster
from bayespop.errors import InputError
from bayespop.io.clock import timed_spikes
from bayespop.io.contents import Contents, Request
from bayespop.io.names import TRIAL_NAMES, listing, simplified, stated_unit
from bayespop.io.recording.rasters import given_axes, raster_from_array
from bayespop.io.trains import as_train, columns_of, from_trains, is_vector, joined

Place = tuple[int, ...]
_PART = "NAME{1}"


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
                f"times, as {option('variable', 'NAME.FIELD')}."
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
            f"The cells of {request.name} are nested unevenly. Choose a part, as "
            f"{option('variable', _PART)}."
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
            "Both levels of cells were assumed to be units, as tetrode and cell "
            f"({option('axes', 'unit,unit')})."
        )
    axes = [name for name in axes or ["unit"] if name != "time"]
    if len(axes) != len(sizes) or "unit" not in axes:
        raise InputError(
            f"The cells of {request.name} have {len(sizes)} level(s), of sizes {sizes}. Say what "
            f"each counts, as {option('axes', 'unit,trial')} or {option('axes', 'unit,unit')} "
            f"(tetrode and cell), or choose a part, as {option('variable', _PART)}."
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
                f"are not one population. Check {option('axes')}."
            )
    trial_ids, trial = np.unique(places[:, ~is_unit], axis=0, return_inverse=True)
    unit, trial = unit.ravel(), trial.ravel()
    times, leaf = joined([as_train(t, ids[u], request) for t, u in zip(trains, unit, strict=True)])
    spikes = timed_spikes(
        times, unit[leaf], request, stated, unit_ids=ids, trials=trial[leaf], trial_ids=trial_ids
    )
    return Contents(spikes, columns_of(spikes, ids, columns)[1])


def _names_trials(fields: set[str]) -> bool:
    return any(re.sub(r"\d", "", simplified(name)) in TRIAL_NAMES for name in fields)


def _stacked_rasters(trials: Sequence[Any], axes: list[str], request: Request) -> Raster:
    """A raster from one matrix a trial; trials may differ in length."""
    if sorted(axes[1:]) != ["time", "unit"]:
        raise InputError(
            f"Cells of rasters take {option('axes', 'trial,unit,time')} or trial,time,unit."
        )
    parts = [t if axes[1] == "time" else t.T for t in trials if 0 not in t.shape]
    if any(part.ndim != 2 or part.shape[1] != parts[0].shape[1] for part in parts):
        raise InputError(
            f"The trials of {request.name} differ in their units. Check {option('axes')}."
        )
    stack = sparse.vstack([sparse.coo_array(part) for part in parts])
    raster = raster_from_array(stack, request, axes=["time", "unit"])
    raster.epoch_lengths = np.array([part.shape[0] for part in parts])
    raster._trials, raster._first_bins = np.arange(len(parts)), np.zeros(len(parts))
    return raster
