"""Neuroscope and Klusters folders: a .res and a .clu file for each shank, and one .xml file."""

import re
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from bayespop.data.spikes import Spikes
from bayespop.errors import InputError
from bayespop.io.contents import Contents, Request
from bayespop.io.files import read_text, reading
from bayespop.io.layouts.sorting import named_units, numbered_apart, sample_rate
from bayespop.io.layouts.source import Source, only

_NAMES = (
    re.compile(r"(?P<base>.+)\.(?P<kind>res|clu)\.(?P<shank>\d+)"),
    re.compile(r"(?P<base>.+)\.(?P<shank>\d+)\.(?P<kind>res|clu)"),
    re.compile(r"(?P<base>.+)\.(?P<kind>res|clu)(?P<shank>)"),
)
_FIRST_UNIT = 2  # cluster 0 holds artefacts, and cluster 1 unsorted spikes

_NO_SHANK = -1

Shanks = dict[int, dict[str, Path]]


def _sessions(folder: Path) -> dict[str, Shanks]:
    """The .res and .clu files of each shank, under each base name in a folder."""
    found: dict[str, Shanks] = defaultdict(lambda: defaultdict(dict))
    for path in sorted(folder.iterdir()):
        match = next(filter(None, (pattern.fullmatch(path.name) for pattern in _NAMES)), None)
        if match and not path.name.startswith("."):
            found[match["base"]][int(match["shank"] or _NO_SHANK)][match["kind"]] = path
    return found


def _session_of(path: Path) -> str | None:
    """The base name, if this file is part of a session."""
    if path.suffix == ".xml":
        return path.stem if path.stem in _sessions(path.parent) else None
    return next((match["base"] for name in _NAMES if (match := name.fullmatch(path.name))), None)


def matches(source: Source) -> bool:
    if source.is_folder:
        return bool(_sessions(source.path))
    return source.path.is_file() and _session_of(source.path) is not None


def read(source: Source, request: Request) -> Contents:
    folder, found = source.folder, _sessions(source.folder)
    base = None if source.is_folder else _session_of(source.path)
    base = base or only(found, "sessions", request)
    if merged := found[base].pop(_NO_SHANK, None):
        if found[base]:
            request.notes.append(
                f"{base}.res and {base}.clu have no shank's number, so they were taken as the "
                "shanks' files merged, and were not read a second time."
            )
        else:
            found[base][1] = merged
    xml = folder / f"{base}.xml"
    rate = sample_rate(None if request.has("sample_rate") else _stated_rate(xml), xml.name, request)
    times, labels, unsorted = [], {}, 0
    for shank, files in sorted(found[base].items()):
        samples, clusters = _read_shank(files)
        kept = clusters >= _FIRST_UNIT
        times.append(samples[kept])
        labels[shank] = clusters[kept]
        unsorted += int(np.sum(~kept))
    positions, units = numbered_apart(labels)
    if not units:
        raise InputError(f"{request.name} has no sorted units: clusters 0 and 1 are not units.")
    ids, columns = named_units(units, ("shank", "cluster"))
    spikes = Spikes(np.concatenate(times), positions, sample_rate=rate, unit_ids=ids)
    request.notes.append(
        f"Units are named shank_cluster, on {len(found[base])} shank(s). {unsorted:,} spikes of "
        "clusters 0 and 1 (artefacts and unsorted) were left out."
    )
    return Contents(spikes, columns)


def _read_shank(files: dict[str, Path]) -> tuple[np.ndarray, np.ndarray]:
    if len(files) < 2:
        [(kind, path)] = files.items()
        raise InputError(f"{path.name} has no .{'clu' if kind == 'res' else 'res'} file beside it.")
    samples = _whole_numbers(files["res"])
    clusters = _whole_numbers(files["clu"])[1:]  # the first line counts the clusters
    if len(samples) != len(clusters):
        raise InputError(
            f"{files['res'].name} has {len(samples):,} spikes, but {files['clu'].name} has "
            f"{len(clusters):,} after its first line. One is truncated or from another sorting."
        )
    return samples, clusters


def _whole_numbers(path: Path) -> np.ndarray:
    text = read_text(path).strip()
    with reading(path, "a list of whole numbers"):
        if other := re.search(r"[^\d\s].{0,20}", text):
            raise ValueError(f"found {other[0]!r}")
        return np.fromstring(text, dtype=np.int64, sep="\n") if text else np.empty(0, np.int64)


def _stated_rate(xml: Path) -> float | None:
    if not xml.is_file():
        return None
    with reading(xml, "XML"):
        # Other sections have sampling rates too, of the video and the field potentials.
        text = ElementTree.parse(xml).findtext("acquisitionSystem/samplingRate", "").strip()
    return float(text) if re.fullmatch(r"\d+\.?\d*([eE]\+?\d+)?", text) else None
