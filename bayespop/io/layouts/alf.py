"""ALF folders, as the International Brain Laboratory and Phy's export write them.

Files are named [_namespace_]object.attribute[.extra].npy. spikes.times is in seconds, and
spikes.clusters holds row numbers of the clusters.* files.
"""

import re
from pathlib import Path

import numpy as np

from bayespop._invocation import option
from bayespop.data.validation import as_labels, as_numbers
from bayespop.errors import InputError
from bayespop.io.clock import timed_spikes
from bayespop.io.contents import Columns, Contents, Request
from bayespop.io.layouts.sorting import all_but_noise
from bayespop.io.layouts.source import Source, only, read_property, read_spike_vectors

_NAME = re.compile(
    r"(?:_[^_.]+_)?(?P<object>spikes|clusters)\.(?P<attribute>\w+)(?P<extra>(?:\.[\w-]+)*)"
    r"\.(?:npy|pqt|csv)"
)
_UUID = re.compile(r"\.[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")  # differs from file to file


def _sortings(folder: Path) -> dict[str, dict[str, Path]]:
    """The files of each sorting, by object.attribute. Several differ in their extra names."""
    found: dict[str, dict[str, Path]] = {}
    for path in sorted(folder.glob("*.*.*")):
        if match := _NAME.fullmatch(path.name):
            files = found.setdefault(_UUID.sub("", match["extra"])[1:], {})
            files[f"{match['object']}.{match['attribute']}"] = path
    return {name: files for name, files in found.items() if "spikes.times" in files}


def matches(source: Source) -> bool:
    name = _NAME.fullmatch(source.path.name)
    is_spikes = name and name["object"] == "spikes" and name["attribute"] in ("times", "clusters")
    return bool((source.is_folder or is_spikes) and _sortings(source.folder))


def read(source: Source, request: Request) -> Contents:
    found = _sortings(source.folder)
    found = {n: files for n, files in found.items() if source.path in files.values()} or found
    files = found[only(found, "sortings", request)]
    if "spikes.clusters" not in files:
        raise InputError(f"{request.name} has spikes.times.npy, but no spikes.clusters.npy.")
    times, clusters = read_spike_vectors(files["spikes.times"], files["spikes.clusters"])
    what = "clusters in spikes.clusters.npy"
    clusters = as_labels(as_numbers(clusters, what), what)
    if (unsorted := clusters < 0).any():
        request.notes.append(f"{unsorted.sum():,} spikes of no cluster were left out.")
        times, clusters = times[~unsorted], clusters[~unsorted]
    spikes = timed_spikes(times, clusters, request, usual="s")
    columns = _cluster_columns(files, spikes.unit_ids)
    labels = columns.get("ks2_label")
    if "label" in columns and columns["label"].dtype.kind == "f":
        # The share of the IBL's three tests of quality that the unit passed.
        is_noise = False if labels is None else labels == "noise"
        labels = np.where(is_noise, "noise", np.where(columns["label"] == 1, "good", "failed"))
    if labels is None:
        return Contents(spikes, columns)
    if not request.has("quality"):
        request.notes.append(f"To keep only the good units, give {option('quality', 'good')}.")
    return Contents(spikes, columns, default_quality=all_but_noise(labels), quality=labels)


def _cluster_columns(files: dict[str, Path], ids: np.ndarray) -> Columns:
    columns: Columns = {}
    for name, path in files.items():
        if name == "clusters.metrics" and path.suffix != ".npy":
            from bayespop.io.tables.table import read_table

            table = read_table(path, summaries=False)
            table = table.set_index("cluster_id") if "cluster_id" in table else table
            if table.index.is_unique:
                columns |= {str(c): values.to_numpy() for c, values in table.reindex(ids).items()}
        elif name.startswith("clusters.") and path.suffix == ".npy":
            values = read_property(path)
            if values is not None and ids.dtype.kind in "iu" and len(values) > ids.max():
                columns[name.removeprefix("clusters.")] = values[ids]
    return columns
