"""Neurodata Without Borders: the Units table and the interval tables, never the raw signals."""

from collections import Counter
from pathlib import Path

import h5py
import numpy as np

from bayespop._invocation import option
from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_labels
from bayespop.errors import InputError
from bayespop.io.arrays.hdf5 import Loader, members, open_hdf5
from bayespop.io.clock import given_rate, timed_trains
from bayespop.io.contents import ENDS, Columns, Contents, Request
from bayespop.io.layouts.nwb_tables import Table, columns, is_column, ragged, tables
from bayespop.io.layouts.source import Source, only
from bayespop.io.names import listing
from bayespop.io.trains import as_train, columns_of


def matches(source: Source) -> bool:
    with open_hdf5(source.path, "an HDF5 or NWB file") as file:
        return "nwb_version" in file.attrs or "nwb_version" in file or source.path.suffix == ".nwb"


def read(source: Source, request: Request) -> Contents:
    load, broken = Loader(source.path), dict[str, InputError]()
    with open_hdf5(source.path, "an NWB file") as file:
        units = _units_table(file, broken, request)
        ids = _distinct(as_labels(load(units["id"]).ravel(), "ids of the units"), request)
        rows = zip(ragged(units, "spike_times", load), ids, strict=True)
        trains = [as_train(times, name, request) for times, name in rows]
        # The standard says seconds, but some files break it.
        spikes = timed_trains(trains, ids, request, None, usual="s")
        fired, facts = columns_of(spikes, ids, _electrodes(units, load) | columns(units, load))
        observed = _observed(units, load)
        intervals = _intervals(file, load, broken)
    if error := broken.get("intervals") or broken.get("intervals/invalid_times"):
        raise error
    if broken:
        request.notes.append(
            f"These link to something absent, and were not read: {listing(broken, 8)}."
        )
    contents = Contents(spikes, facts)
    if observed:
        ticks = _ticks(np.concatenate(observed)[:, 1], "obs_intervals", spikes, request)
        contents.observed = [_seconds(observed[unit], ticks) for unit in np.flatnonzero(fired)]
    for name, table in intervals.items():
        if all(end in table and table[end].dtype.kind in "iuf" for end in ENDS):
            ticks = _ticks(table["stop_time"], name, spikes, request)
            contents.intervals[name] = table | {end: _seconds(table[end], ticks) for end in ENDS}
    if invalid := contents.intervals.pop("invalid_times", None):
        contents.invalid = np.column_stack([invalid[end] for end in ENDS])
        contents.recording = _before_endless(spikes, contents.invalid, request)
    if contents.intervals and not request.has_epochs:
        request.notes.append(
            f"Interval tables for {option('epochs')}: {listing(contents.intervals)}."
        )
    return contents


def read_intervals(path: Path) -> dict[str, Columns]:
    """The tables that have a start_time, without the spikes."""
    with open_hdf5(path, "an NWB file") as file:
        return _intervals(file, Loader(path), {})


def _observed(units: Table, load: Loader) -> list[np.ndarray]:
    if "obs_intervals" not in units:
        return []
    if units["obs_intervals"].dtype.kind not in "iuf":
        raise ValueError("obs_intervals are not numbers")
    return [rows.reshape(-1, 2) for rows in ragged(units, "obs_intervals", load)]


def _ticks(stops: np.ndarray, name: str, spikes: Spikes, request: Request) -> float:
    """A table's ticks a second: 1, unless it plainly shares the spike times' own unit."""
    rate, stops = given_rate(request) or 1.0, stops[np.isfinite(stops)]
    if rate <= 1 or not stops.size:
        return 1.0
    if np.median(stops) <= np.sqrt(rate) * abs(spikes.describe()["last_spike"]):
        return 1.0
    request.warnings.append(
        f"The times in {name} should be seconds, but lie far beyond the last spike. They were "
        "taken to be in the unit of the spike times."
    )
    return rate


def _seconds(times: np.ndarray, ticks: float) -> np.ndarray:
    return times if ticks == 1 else times / ticks  # single precision stays as it is


def _before_endless(spikes: Spikes, invalid: np.ndarray, request: Request) -> Spikes:
    """Apply the invalid times that have only one end."""
    if (is_missing := np.isnan(invalid).any(axis=1)).any():
        request.warnings.append(
            f"{is_missing.sum():,} rows of invalid_times lack a start or a stop, so their time was "
            f"not left out. Choose the valid time with {option('epochs')}."
        )
    starts, stops = invalid[~is_missing].T
    start = max(stops[np.isneginf(starts)], default=None)
    stop = min(starts[np.isposinf(stops)], default=None)
    if start is None and stop is None:
        return spikes
    sides = [
        f"{side} {end:g} s" for side, end in (("before", start), ("after", stop)) if end is not None
    ]
    request.notes.append(f"All time {' and '.join(sides)} is marked as invalid, and was left out.")
    return spikes.restrict(start=start, stop=stop)


def _distinct(ids: np.ndarray, request: Request) -> np.ndarray:
    """pynwb lets rows share an id, as when each probe counts its own units."""
    if len(np.unique(ids)) == len(ids):
        return ids
    seen, names = Counter[str](), []
    for name in map(str, ids):
        seen[name] += 1
        names.append(name if seen[name] == 1 else f"{name}#{seen[name]}")
    example = next(name for name in names if "#" in name)
    request.notes.append(
        f"Some rows of the Units table have the same id. Each row is a unit, named as in {example}."
    )
    return np.array(names)


def _units_table(file: h5py.File, broken: dict[str, InputError], request: Request) -> Table:
    found = tables(file, "spike_times_index", broken)
    if "units" in broken and not (found and request.has("variable")):
        raise broken["units"]
    if not found:
        raise InputError(
            f"{request.name} is in version 1 of NWB; convert it to NWB 2."
            if "nwb_version" in file
            else f"{request.name} has no Units table with spike times. Raw signals must be "
            "spike-sorted first."
        )
    if request.has("variable"):
        wanted = request.options["variable"].strip("/")
        ending = [name for name in found if name.endswith(f"/{wanted}")]
        request.options["variable"] = (
            ending[0] if len(ending) == 1 and wanted not in found else wanted
        )
    return found[only(found, "tables of units", request)]


def _intervals(file: h5py.File, load: Loader, broken: dict[str, InputError]) -> dict[str, Columns]:
    # Elsewhere start_time can be one number, which does not make a table.
    return {
        name.removeprefix("intervals/"): columns(table, load)
        for name, table in tables(file, "start_time", broken).items()
        if is_column(table["start_time"])
    }


def _electrodes(units: Table, load: Loader) -> Columns:
    """The brain area and the group of each unit's first electrode."""
    if "electrodes" not in units or not (target := units["electrodes"].attrs.get("table")):
        return {}
    electrodes = units["electrodes"].file[target]
    if not isinstance(electrodes, h5py.Group) or "id" not in (fields := dict(members(electrodes))):
        return {}
    table = columns(fields, load)
    if "electrodes_index" in units:
        rows = np.array([int(r[0]) if len(r) else -1 for r in ragged(units, "electrodes", load)])
    else:
        rows = load(units["electrodes"])
    if len(rows) != len(units["id"]):
        return {}
    known = (rows >= 0) & (rows < len(table["id"]))
    return {
        name: np.where(known, table[name][rows * known], np.array(None))
        for name in ("location", "group_name")
        if name in table and known.any()
    }
