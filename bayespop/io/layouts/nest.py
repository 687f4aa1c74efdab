"""NEST's spike recorders: a row of sender and time in ms for each spike.

Each thread writes its own neurons to label-recorder-thread.dat (.gdf, with no header, before
NEST 3). A recorder's `events`, saved as arrays, has the vectors senders and times.
"""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bayespop._invocation import option
from bayespop.data import limits
from bayespop.data.validation import as_numbers
from bayespop.errors import InputError
from bayespop.io.clock import given_rate, timed_spikes
from bayespop.io.contents import Contents, Request
from bayespop.io.files import check_size, reading
from bayespop.io.layouts.source import Source, only
from bayespop.io.names import listing

_HEADER = re.compile(rb"# NEST version.*\n#.*\n(?:# )?sender\s+(?P<columns>.*?)\s*?(\n|$)")
_STEPS = [b"time_step", b"time_offset"]


def _columns(source: Source) -> list[bytes] | None:
    """The columns after the sender; None if this is not NEST's."""
    if header := _HEADER.match(source.head):
        return header["columns"].split()
    # NEST writes decimals. A .gdf of whole numbers is in steps, or from another program.
    is_spikes = re.match(rb"\s*\d+\s+\d+\.\d*[ \t\r]*(\n|$)|$", source.head)
    return [b"time_ms"] if source.path.suffix == ".gdf" and is_spikes else None


def _recorders(folder: Path) -> dict[str, list[Path]]:
    """The files of each spike recorder, without those of multimeters."""
    found: dict[str, list[Path]] = {}
    for path in sorted(folder.glob("*-*-*.*")):
        name = re.fullmatch(r"([^.].*-\d+)-\d+\.\w+", path.name)
        if name and path.is_file() and _columns(Source(path)) in ([b"time_ms"], _STEPS):
            found.setdefault(name[1], []).append(path)
    return found


def matches(source: Source) -> bool:
    if source.is_folder:
        return bool(_recorders(source.path))
    if "=" in (source.wanted or ""):
        return False
    if source.kind != "text":
        return set(source.variables) == {"senders", "times"}
    return _columns(source) is not None


def from_events(events: Mapping[str, Any], request: Request) -> Contents:
    times, senders = as_numbers(events["times"], "spike times"), np.asarray(events["senders"])
    return Contents(timed_spikes(times.ravel(), senders.ravel(), request, usual="ms"))


def read(source: Source, request: Request) -> Contents:
    if source.kind not in ("folder", "text"):
        request.take("variable")
        return from_events(source.variables, request)
    recorders = _recorders(source.folder)
    if not source.is_folder:
        threads = next((paths for paths in recorders.values() if source.path in paths), [])
        if len(threads) > 1:
            request.warnings.append(
                f"This is one of the {len(threads)} files of its recorder, and holds only one "
                "thread's neurons. Give the folder to read them all."
            )
        recorders = {source.path.name: [source.path]}
    elif request.has("variable"):
        recorders = {(name := only(recorders, "recorders", request)): recorders[name]}
    rows = [np.concatenate([_rows(path, request) for path in p]) for p in recorders.values()]
    senders = np.concatenate([np.unique(part[:, 0]) for part in rows])
    if len(np.unique(senders)) < len(senders):  # they are separate runs, or repeat each other
        only(recorders, "same neurons in the recorders", request)
    if len(recorders) > 1:
        request.notes.append(
            f"The recorders {listing(recorders, 8)} are pooled ({option('variable')})."
        )
    senders, times = np.concatenate(rows).T
    first = Source(next(iter(recorders.values()))[0])
    stated = "ms" if _HEADER.match(first.head) and _columns(first) != _STEPS else None
    spikes = timed_spikes(times, senders, request, stated, usual="ms")
    return Contents(spikes, {"sender": spikes.unit_ids})


def _rows(path: Path, request: Request) -> np.ndarray:
    """The sender and the time of each spike."""
    source = Source(path)
    columns = _columns(source) or []
    if columns not in ([b"time_ms"], _STEPS):
        raise InputError(
            f"{path.name} is from a NEST multimeter: it holds {columns[-1].decode()}, not spikes. "
            "Give the file of a spike recorder."
        )
    check_size(path, path.stat().st_size, limits.MAX_TABLE_BYTES)
    with reading(path, "NEST's list of spikes"), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*input contained no data")  # a thread with no spikes
        rows = np.loadtxt(path, skiprows=3 if _HEADER.match(source.head) else 0, ndmin=2)
        rows = rows.reshape(len(rows), len(columns) + 1)
    if columns == _STEPS:
        if not request.has("sample_rate"):
            raise InputError(
                f"The times in {path.name} are steps of the simulation. Give the steps in a "
                f"second, as {option('sample_rate', 10000)} for a resolution of 0.1 ms."
            )
        # An offset is in ms before the end of its step.
        rows[:, 1] -= rows[:, 2] * (given_rate(request, "samples") or 1) / 1000
        request.options["time_unit"] = "samples"
    return rows[:, :2]
