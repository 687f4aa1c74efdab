"""Kwik files, from klusta and KlustaViewa.

/channel_groups/SHANK/spikes has time_samples, counted from 0 in each `recording`, and
clusters/main. A cluster's attribute cluster_group is its label.
"""

from typing import Any

import h5py
import numpy as np

from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_numbers
from bayespop.errors import InputError
from bayespop.io.arrays.hdf5 import Loader, members, open_hdf5, text_attribute
from bayespop.io.contents import Contents, Request
from bayespop.io.layouts.sorting import (
    all_but_noise,
    end_to_end,
    named_units,
    numbered_apart,
    sample_rate,
)
from bayespop.io.layouts.source import Source, only
from bayespop.io.names import in_counting_order

_USUAL_GROUPS = {"0": "noise", "1": "mua", "2": "good", "3": "unsorted"}


def _node(group: Any, path: str) -> Any:
    """What lies at this path, or None. Links lead to the raw data, and are not followed."""
    for name in path.split("/"):
        if not isinstance(group, h5py.Group):
            return None
        group = group[name] if isinstance(group.get(name, getlink=True), h5py.HardLink) else None
    return group


def _inside(group: Any, path: str) -> dict[str, Any]:
    node = _node(group, path)
    return dict(members(node)) if isinstance(node, h5py.Group) else {}


def matches(source: Source) -> bool:
    if source.is_folder:
        return bool(source.files("*.kwik"))
    with open_hdf5(source.path) as file:
        shanks = _inside(file, "channel_groups").values()
        is_kwik = any(_node(shank, "spikes/time_samples") is not None for shank in shanks)
    return is_kwik and source.wanted is None


def read(source: Source, request: Request) -> Contents:
    path = source.path
    if source.is_folder:
        path /= only([kwik.name for kwik in source.files("*.kwik")], "files", request)
    load, parts, of_shank = Loader(path), [], {}
    with open_hdf5(path, "a Kwik file") as file:
        rate = sample_rate(_rate(file), path.name, request)
        shanks = _inside(file, "channel_groups")
        for name in sorted(shanks, key=in_counting_order):
            fields = ("time_samples", "clusters/main", "recording")
            samples, clusters, recording = (_node(shanks[name], f"spikes/{f}") for f in fields)
            if samples is None or not len(samples):
                continue
            if clusters is None or clusters.shape != samples.shape:
                raise InputError(
                    f"Shank {name} of {path.name} lacks the clusters of its spikes. Sort it first."
                )
            of_shank[name] = load(clusters).astype(np.int64)
            recording = np.zeros(len(samples), int) if recording is None else load(recording)
            if recording.shape != samples.shape or recording.dtype.kind not in "iu":
                raise ValueError(f"shank {name} has not one recording for each spike")
            parts.append((as_numbers(load(samples), "spike times"), recording))
        if not parts:
            raise InputError(f"The recording is empty: {path.name} has no spikes.")
        positions, units = numbered_apart(of_shank)
        labels = np.array([_label(shanks[name], cluster) for name, cluster in units])
        names, columns = named_units([(int(name), c) for name, c in units], ("shank", "cluster"))
    samples, recordings = map(np.concatenate, zip(*parts, strict=True))
    ticks, epochs = samples, None
    if _restart(samples, recordings):
        ticks, epochs = end_to_end(samples, recordings, rate, request)
    ids = columns["cluster"] if len(parts) == 1 else names
    spikes = Spikes(ticks, positions, sample_rate=rate, unit_ids=ids, epochs=epochs)
    default = "good" if "good" in labels else all_but_noise(labels)
    return Contents(spikes, columns | {"group": labels}, default_quality=default, quality=labels)


def _rate(file: h5py.File) -> float | None:
    for node in (
        *_inside(file, "recordings").values(),
        _node(file, "application_data/spikedetekt"),
    ):
        if node is not None and (rate := np.ravel(node.attrs.get("sample_rate", 0))[0]):
            return float(rate)
    return None


def _label(shank: h5py.Group, cluster: int) -> str:
    node = _node(shank, f"clusters/main/{cluster}")
    number = "" if node is None else text_attribute(node, "cluster_group")
    group = _node(shank, f"cluster_groups/main/{number}") if number else None
    name = "" if group is None else text_attribute(group, "name").lower()
    return name or _USUAL_GROUPS.get(number, "unsorted")


def _restart(samples: np.ndarray, recordings: np.ndarray) -> bool:
    """Whether recordings have their own clocks. Files converted from other formats have one."""
    parts = (samples[recordings == number] for number in np.unique(recordings))
    spans = np.array([(part.min(), part.max()) for part in parts])
    return bool((spans[1:, 0] < spans[:-1, 1]).any())
