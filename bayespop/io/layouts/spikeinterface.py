"""SpikeInterface's sortings: the folders of `sorting.save`, .npz files, and those in memory.

Times are samples, counted from 0 in each segment.
"""

from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np

from bayespop._invocation import option
from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_labels, as_numbers
from bayespop.errors import InputError
from bayespop.io.arrays.named import Variables
from bayespop.io.arrays.variables import read_variables
from bayespop.io.clock import note_rate
from bayespop.io.contents import Contents, Request
from bayespop.io.files import reading
from bayespop.io.layouts.sorting import all_but_noise, end_to_end, sample_rate
from bayespop.io.layouts.source import Source, only, read_json, read_property
from bayespop.io.trains import columns_of

_INFO, _OLD_SPIKES = "numpysorting_info.json", "sorting_cached.npz"
_VECTOR = ("sample_index", "unit_index", "segment_index")
_NPZ = ("spike_indexes_seg0", "spike_labels_seg0", "sampling_frequency", "num_segment", "unit_ids")


def matches(source: Source) -> bool:
    if source.kind in ("folder", "text"):
        return bool(source.files(_INFO) or source.files(_OLD_SPIKES))
    names_vectors = "=" in (source.wanted or "")
    return not names_vectors and any(set(keys) <= set(source.variables) for keys in (_VECTOR, _NPZ))


def read(source: Source, request: Request) -> Contents:
    path, info = source.path, source.folder / _INFO
    if source.kind in ("folder", "text"):
        path = source.folder / ("spikes.npy" if info.is_file() else _OLD_SPIKES)
    variables = source.variables if path == source.path else read_variables(path)
    ids = stated = None
    with reading(path, "a SpikeInterface sorting"):
        if _NPZ[0] in variables:
            ids, stated = variables["unit_ids"], variables["sampling_frequency"].item()
            samples, units, segments = _from_npz(variables)
        else:
            samples, units, segments = (variables[name] for name in _VECTOR)
            if path.name == "spikes.npy" and info.is_file():
                ids, stated = read_json(info, "unit_ids", "sampling_frequency")
    rate = sample_rate(stated, path.name if _NPZ[0] in variables else _INFO, request)
    if request.has("variable"):
        numbers = [str(number) for number in np.unique(segments)]
        chosen = segments == int(only(numbers, "segments", request))
        samples, units, segments = samples[chosen], units[chosen], segments[chosen]
    ticks, epochs = end_to_end(as_numbers(samples, "spike times"), segments, rate, request)
    if epochs is not None:
        request.notes.append(f"To read one segment alone, give {option('variable', 0)}.")
    spikes = Spikes(ticks, units, sample_rate=rate, unit_ids=ids, epochs=epochs)
    if ids is None or path.name not in ("spikes.npy", _OLD_SPIKES):
        return Contents(spikes)
    columns = columns_of(spikes, ids, _properties(source.folder, len(ids)))[1]
    labels = columns.get("quality", columns.get("KSLabel", np.empty(0)))
    return Contents(spikes, columns, default_quality=all_but_noise(labels))


def from_sorting(sorting: Any, request: Request) -> Contents:
    """Read a sorting in memory, on the clock of its recording."""
    n_segments, segment = sorting.get_num_segments(), request.take("variable")
    if (segment is not None or n_segments > 1) and segment not in map(str, range(n_segments)):
        raise InputError(
            f"The sorting has {n_segments} segments, each on its own clock. Choose one, from 0, "
            f"as {option('variable', 0)}."
        )
    ids, rate = np.asarray(sorting.get_unit_ids()), float(sorting.get_sampling_frequency())

    def trains(**keywords: bool) -> list[np.ndarray]:
        get, index = sorting.get_unit_spike_train, int(segment or 0)
        return [as_numbers(get(u, segment_index=index, **keywords), "spike times") for u in ids]

    ticks = trains()
    if "return_times" in signature(sorting.get_unit_spike_train).parameters:
        seconds = trains(return_times=True)
        # Samples are exact, so they are kept unless the clock says something else.
        if not all(np.array_equal(t / rate, s) for t, s in zip(ticks, seconds, strict=True)):
            ticks, rate = seconds, 1.0
    spikes = Spikes._from_trains(ticks, ids, rate)
    note_rate(rate, request)
    keys = sorting.get_property_keys() if hasattr(sorting, "get_property_keys") else ()
    properties = {key: np.asarray(sorting.get_property(key)) for key in keys}
    columns = {key: values for key, values in properties.items() if values.ndim == 1}
    return Contents(spikes, columns_of(spikes, ids, columns)[1])


def _from_npz(variables: Variables) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each spike's sample, its unit's position in unit_ids, and its segment."""
    ids, numbers = variables["unit_ids"], range(variables["num_segment"].item())
    samples = [variables[f"spike_indexes_seg{number}"] for number in numbers]
    parts = [variables[f"spike_labels_seg{number}"] for number in numbers]
    # A silent unit's empty list turns the numbers of its whole segment into floating point.
    labels = as_labels(np.concatenate([part for part in parts if part.size] or [ids[:0]]), "units")
    if not np.isin(labels, ids).all() or list(map(len, samples)) != list(map(len, parts)):
        raise InputError("The labels of the spikes do not match the sorting's unit_ids and times.")
    order = np.argsort(ids)
    units = order[np.searchsorted(ids, labels, sorter=order)]
    return np.concatenate(samples), units, np.repeat(numbers, list(map(len, samples)))


def _properties(folder: Path, n_units: int) -> dict[str, np.ndarray]:
    found = {path.stem: read_property(path) for path in sorted(folder.glob("properties/*.npy"))}
    return {name: v for name, v in found.items() if v is not None and len(v) == n_units}
