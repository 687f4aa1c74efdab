"""The binary files of NeuroExplorer, Plexon, Blackrock and Spike2, which Neo reads."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from bayespop.data.spikes import Spikes
from bayespop.errors import InputError
from bayespop.io.clock import given_rate
from bayespop.io.contents import Contents, Request
from bayespop.io.files import reading
from bayespop.io.layouts.sorting import end_to_end, named_units, nex_class, sorted_classes
from bayespop.io.layouts.source import Source
from bayespop.io.trains import columns_of, joined

# The vendor, Neo's reader and its options.
_READERS: dict[str, tuple[str, str, dict[str, Any]]] = {
    ".nex": ("NeuroExplorer", "NeuroExplorerRawIO", {}),
    ".plx": ("Plexon", "PlexonRawIO", {"progress_bar": False}),
    ".nev": ("Blackrock", "BlackrockRawIO", {}),
    ".smr": ("Spike2", "Spike2RawIO", {}),
}
# Neo reads these only through the vendor's own library, or not at all.
_EXPORT_AS = {".nex5": ".nex", ".pl2": ".plx or .nex", ".smrx": ".smr"}
# Plexon's invalid class is −1, which Neo reads unsigned. Blackrock's noise is 255, which files
# converted to .plx can keep; its classes from 17 on are reserved.
_INVALID = {".plx": (255, 2**16 - 1), ".nev": range(17, 256)}
_ONE_TICK = 1e-6  # Neo ends a segment on its last spike, which must stay inside


def matches(source: Source) -> bool:
    return source.path.suffix.lower() in {*_READERS, *_EXPORT_AS} and b"\0" in source.head


def read(source: Source, request: Request) -> Contents:
    path, suffix = source.path, source.path.suffix.lower()
    if suffix in _EXPORT_AS:
        raise InputError(f"{suffix} files cannot be read. Export it as {_EXPORT_AS[suffix]}.")
    if source.head.startswith(b"######## Neuralynx"):
        raise InputError(f"{path.name} holds Neuralynx's events, not spikes.")
    given_rate(request, "s")
    with (
        reading(path, f"a {_READERS[suffix][0]} file"),
        warnings.catch_warnings(record=True) as said,
    ):
        warnings.simplefilter("always")
        reader = _opened(path, request)
        segments = range(reader.segment_count(0))
        spans = np.array(
            [[reader.segment_t_start(0, s), reader.segment_t_stop(0, s)] for s in segments]
        )
        channels = reader.header["spike_channels"]
        units = _nex_units(channels) if suffix == ".nex" else _numbered_units(channels)
        classes = {unit: _spikes(reader, index, segments) for index, unit in units.items()}
    request.warnings += [f"Neo says: {w.message}" for w in said if w.category is UserWarning]
    if not classes:
        raise InputError(
            f"{path.name} has no channel of spikes. Raw signals must be spike-sorted first; if the "
            "spikes are stored as events, export their times as text."
        )
    kept = sorted_classes(classes, request, _INVALID.get(suffix, ()))
    ids, columns = named_units(kept)
    if suffix == ".nex":
        ids, columns = [name for name, _ in kept], {}
    times, positions = joined([rows[:, 0] for rows in kept.values()])
    epochs: np.ndarray | None = None
    if (spans[1:, 0] < spans[:-1, 1]).any():  # the clock was reset
        numbers = np.concatenate([rows[:, 1] for rows in kept.values()])
        times, epochs = end_to_end(times, numbers, 1, request)
    elif len(spans) > 1:
        epochs = spans + np.array([0, _ONE_TICK])
        request.notes.append(f"The recording was paused: its {len(spans)} parts are epochs.")
    spikes = Spikes(times, positions, unit_ids=ids, epochs=epochs)
    return Contents(spikes, columns_of(spikes, ids, columns)[1])


def _opened(path: Path, request: Request) -> Any:
    vendor, name, options = _READERS[path.suffix.lower()]
    try:
        from neo import rawio
    except ImportError:
        raise InputError(
            f"{path.name} is a {vendor} file, which is read through Neo. Install that with: "
            "pip install 'bayespop[neo]'"
        ) from None
    reader = getattr(rawio, name)(filename=str(path), **options)
    try:
        reader.parse_header()
    except Exception:
        if vendor != "Blackrock":
            raise
        # Neo also reads the raw signals beside the spikes, and may fail on those alone.
        reader = rawio.BlackrockRawIO(filename=str(path), nsx_override=f"{path}.absent")
        reader.parse_header()
        request.warnings.append(
            f"The .ns files beside {path.name} could not be read, so any pause in the recording "
            "counts as silence."
        )
    return reader


def _spikes(reader: Any, index: int, segments: range) -> np.ndarray:
    """A row of seconds and segment for each spike."""
    parts = []
    for segment in segments:
        ticks = reader.get_spike_timestamps(0, segment, index)
        if len(segments) == 1 and len(ticks) < reader.spike_count(0, segment, index):
            raise EOFError("it has fewer spikes than its header says")
        seconds = reader.rescale_spike_timestamp(ticks, "float64")
        parts.append(np.column_stack([seconds, np.full(len(seconds), segment)]))
    return np.concatenate(parts)


def _numbered_units(channels: np.ndarray) -> dict[int, tuple[str, int]]:
    """The channel and the class of each of Neo's units, which it calls ch3#1."""
    found = [re.search(r"(ch\d+)#(\d+)", f"{unit['id']} {unit['name']}") for unit in channels]
    return {index: (match[1], int(match[2])) for index, match in enumerate(found) if match}


def _nex_units(channels: np.ndarray) -> dict[int, tuple[str, int]]:
    """Each neuron's name, with the class 0 if that marks it as unsorted, or −1 as invalid."""
    names = {i: str(unit["name"]) for i, unit in enumerate(channels)}
    own = {name for i, name in names.items() if not channels[i]["wf_units"]}
    # A variable of waveforms repeats its neuron's spikes, and stands in for one that is absent.
    neurons = {
        i: name.removesuffix("_wf")
        for i, name in names.items()
        if not channels[i]["wf_units"]
        or (name.endswith("_wf") and name.removesuffix("_wf") not in own)
        or not (own or "_template" in name)
    }
    kept = list(neurons.values())
    return {
        index: (f"{name}#{index}" if kept.count(name) > 1 else name, nex_class(name, kept))
        for index, name in neurons.items()
    }
