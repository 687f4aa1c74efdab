"""Recordings in memory. Other packages' objects are known by their classes' names, not imported."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import sparse

from bayespop._invocation import option
from bayespop.data.raster import Raster
from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_labels, as_numbers, as_seconds
from bayespop.errors import InputError
from bayespop.io import names
from bayespop.io.arrays.named import Variables, cell_array
from bayespop.io.contents import Contents, Request
from bayespop.io.layouts import neo_objects, nest, pynapple_objects
from bayespop.io.layouts.spikeinterface import from_sorting
from bayespop.io.names import listing
from bayespop.io.recording.binned import timed_raster
from bayespop.io.recording.cells import from_cells
from bayespop.io.recording.containers import from_array, from_variables
from bayespop.io.recording.rasters import BIN_NAMES, axis_named, raster_axes
from bayespop.io.trains import from_trains


def is_a(value: Any, *classes: str) -> bool:
    return any(ancestor.__name__ in classes for ancestor in type(value).__mro__)


def read_object(source: Any, request: Request) -> Contents:
    if isinstance(source, Raster | Spikes):
        return Contents(source)
    for class_name, reader in _READERS.items():
        if is_a(source, class_name):
            return reader(source, request)
    if hasattr(source, "get_unit_spike_train"):
        return from_sorting(source, request)
    if sparse.issparse(source):
        return from_array(source, request)
    if isinstance(source, Mapping):
        return _from_mapping(source, request)
    if isinstance(source, np.ndarray) and source.dtype.names:
        return _from_mapping({name: source[name] for name in source.dtype.names}, request)
    if isinstance(source, np.ndarray) and source.dtype != object:
        return from_array(source if np.ma.isMaskedArray(source) else np.asarray(source), request)
    if isinstance(source, list | tuple | np.ndarray):
        return _from_list(source, request)
    raise InputError(
        f"A {type(source).__name__} cannot be read as a recording. Give a path, an array, a "
        "DataFrame, a DataArray, a list or dict of spike times, a TsGroup, Neo spike trains or a "
        "SpikeInterface sorting."
    )


def _from_mapping(source: Mapping[Any, Any], request: Request) -> Contents:
    if set(source) == {"senders", "times"} and not request.has("variable"):  # NEST's events
        return nest.from_events(source, request)
    roles = names.usual_roles(key for key in source if isinstance(key, str))
    if (roles["time"] and roles["unit"]) or request.has("variable"):
        variables = Variables()
        for name, value in source.items():
            if not str(name).startswith("__"):
                variables.add(str(name), value if sparse.issparse(value) else _cells(value))
            if hasattr(value, "rescale"):  # a quantity with a unit, as Neo uses
                variables.units[str(name)] = value.dimensionality.string
        return from_variables(variables, request)
    ids = as_labels(cell_array(source, (len(source),)), "names of the units")
    return _from_list(list(source.values()), request, ids)


def _cells(value: Any) -> np.ndarray:
    """Lists of lists as nested cells, down to the vectors of numbers."""
    is_list = isinstance(value, list | tuple) or getattr(value, "dtype", None) == np.dtype(object)
    if is_list and any(hasattr(inner, "__len__") and not isinstance(inner, str) for inner in value):
        return cell_array(map(_cells, value), (len(value),))
    array = np.asarray([] if value is None else value)
    if array.dtype != object:
        return array
    return np.array(array.tolist()) if _are_words(array) else as_numbers(array, "spike times")


def _are_words(array: np.ndarray) -> bool:
    return all(isinstance(item, str | int) for item in array.flat)


def _from_list(trains: Sequence[Any] | np.ndarray, request: Request, ids: Any = None) -> Contents:
    if not len(trains):
        raise InputError("The recording is empty: it has no units.")
    if all(is_a(train, "SpikeTrain") for train in trains):
        return neo_objects.from_segments([list(trains)], ids)
    if all(is_a(train, "Segment") for train in trains):
        return neo_objects.from_segments([list(segment.spiketrains) for segment in trains])
    if all(is_a(train, "Ts", "Tsd") for train in trains):
        ids = np.arange(len(trains)) if ids is None else ids
        return pynapple_objects.from_series(trains, ids, request)
    stated = None
    if all(hasattr(train, "rescale") for train in trains):
        trains, stated = [as_seconds(train, "spike times") for train in trains], "s"
    elif request.has("dt", "threshold") and ids is None:
        return from_array(as_numbers(trains, "spike counts"), request)
    cells = _cells(trains)
    if cells.dtype != object:
        return from_array(cells, request)
    if any(cell.dtype == object for cell in cells) or request.has("axes"):
        return from_cells(cells, request, stated=stated)
    return from_trains(
        list(cells), np.arange(len(cells)) if ids is None else ids, request, stated=stated
    )


def _from_frame(table: Any, request: Request) -> Contents:
    from bayespop.io.recording.frames import from_frame
    from bayespop.io.tables.rows import as_table

    usual = names.usual_roles(table.columns)
    is_list = bool(usual["time"] and usual["unit"])
    if table.index.names == [None] and table.index.dtype.kind in "fmM" and not usual["time"]:
        table = table.rename_axis("time")
    elif table.index.names == [None] and not is_list and table.index.dtype.kind not in "iu":
        table = table.rename_axis("unit")
    elif table.index.names == [None] and usual["time"] and not is_list and len(table):
        holds_trains = np.ndim(table[usual["time"][0]].iloc[0]) > 0
        table = table.rename_axis("unit") if holds_trains else table
    table = as_table(table)
    request.warnings += table.attrs.pop("doubts")
    return from_frame(table, request)


def _from_series(series: Any, request: Request) -> Contents:
    if len(series) and np.ndim(series.iloc[0]) and series.index.is_unique:
        return _from_mapping(series.to_dict(), request)
    return _from_frame(series.to_frame(), request)


def _from_dataset(dataset: Any, request: Request) -> Contents:
    name = request.take("variable") or (next(iter(dataset)) if len(dataset) == 1 else None)
    if name not in dataset:
        raise InputError(f"The Dataset holds {listing(dataset)}. Choose with {option('variable')}.")
    return _from_data_array(dataset[name], request)


def _from_data_array(array: Any, request: Request) -> Contents:
    named = [axis for dimension in array.dims if (axis := axis_named(dimension))]
    if len(named) == array.ndim and not request.has("axes"):
        request.options["axes"] = named
    axes = raster_axes(array.shape, request)
    time, unit = (array.dims[axes.index(axis)] for axis in ("time", "unit"))
    times, stated = None, None
    if time in array.coords:
        times = array[time].values
        stated = names.time_unit_named(array[time].attrs.get("units", ""))
        stated = stated or names.stated_unit(time, BIN_NAMES)
        if times.dtype.kind in "mM":
            origin = times[0] if times.dtype.kind == "M" else np.timedelta64(0, "s")
            times, stated = (times - origin) / np.timedelta64(1, "s"), "s"
    raster = timed_raster(
        array.values, request, axes=axes, unit_ids=array[unit].values, times=times, stated=stated
    )
    trial = [name for name, axis in zip(array.dims, axes, strict=True) if axis == "trial"]
    if len(trial) == 1 and trial[0] in array.coords:
        raster._trial_ids = array[trial[0]].values
    columns = {str(name): c.values for name, c in array.coords.items() if c.dims == (unit,)}
    return Contents(raster, columns)


_READERS = {
    "TsGroup": pynapple_objects.from_group,
    "TsdFrame": pynapple_objects.from_counts,
    "DataFrame": _from_frame,
    "Series": _from_series,
    "DataArray": _from_data_array,
    "Dataset": _from_dataset,
    "Block": lambda block, request: _from_list(list(block.segments), request),
    "Segment": lambda segment, request: _from_list([segment], request),
    "SpikeTrainList": lambda trains, request: _from_list(list(trains), request),
    "SpikeTrain": lambda train, request: _from_list([train], request),
}
