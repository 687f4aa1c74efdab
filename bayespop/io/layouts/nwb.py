"""Neurodata Without Borders: the Units table and the interval tables, never the raw signals."""

from pathlib import Path

import h5py
import numpy as np

from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_numbers
from bayespop.errors import InputError
from bayespop.io.arrays.hdf5 import Loader, members, text_attribute
from bayespop.io.clock import given_rate, note_rate, refuse_implausible_seconds
from bayespop.io.contents import Columns, Contents, Request
from bayespop.io.files import reading
from bayespop.io.names import listing
from bayespop.io.trains import columns_of

_ENDS = ("start_time", "stop_time")
_LONGEST_LIST = 100  # entries in a row of a text column, such as tags


def is_nwb(path: Path) -> bool:
    with reading(path, "an HDF5 or NWB file"), h5py.File(path, "r") as file:
        return "nwb_version" in file.attrs or "nwb_version" in file or path.suffix == ".nwb"


def read_nwb(path: Path, request: Request) -> Contents:
    load = Loader(path)
    with reading(path, "an NWB file"), h5py.File(path, "r") as file:
        units = _units_table(file, request)
        ids, times = load(units["id"]), load(units["spike_times"])
        ends = np.cumsum(_lengths(units, "spike_times", load))
        # The standard says seconds, but some files break it.
        rate = given_rate(request)
        trains = np.split(as_numbers(times, "spike times"), ends[:-1])
        spikes = Spikes._from_trains(trains, ids, rate)
        if rate is None:
            refuse_implausible_seconds(spikes, request)
        else:
            note_rate(rate, request)
        columns = _electrode_columns(units, load) | _columns(units, load)
        fired, columns = columns_of(spikes, ids, columns)
        contents = Contents(spikes, columns)
        if "obs_intervals" in units:
            rows = _seconds(load(units["obs_intervals"]).reshape(-1, 2), rate)
            observed = np.split(rows, np.cumsum(_lengths(units, "obs_intervals", load))[:-1])
            contents.observed = [observed[unit] for unit in np.flatnonzero(fired)]
        for name, table in _intervals(file, load).items():
            if all(end in table for end in _ENDS):
                contents.intervals[name] = table | {e: _seconds(table[e], rate) for e in _ENDS}
    if invalid := contents.intervals.pop("invalid_times", None):
        contents.invalid = np.column_stack([invalid["start_time"], invalid["stop_time"]])
    if contents.intervals and not request.has_epochs:
        request.notes.append(f"Interval tables for --epochs: {listing(contents.intervals)}.")
    return contents


def read_intervals(path: Path) -> dict[str, Columns]:
    """The tables that have a start_time, without the spikes."""
    with reading(path, "an NWB file"), h5py.File(path, "r") as file:
        return _intervals(file, Loader(path))


def _seconds(times: np.ndarray, rate: float | None) -> np.ndarray:
    return times if rate is None else times / rate


def _groups(file: h5py.File, column: str) -> dict[str, h5py.Group]:
    """The tables with this column, in the places where the standard allows them."""
    top = {name: node for name, node in members(file) if isinstance(node, h5py.Group)}
    level = [top[name] for name in ("units", "intervals", "processing", "analysis") if name in top]
    found: dict[str, h5py.Group] = {}
    for _ in range(4):
        found |= {group.name[1:]: group for group in level if column in dict(members(group))}
        level = [
            node for group in level for _, node in members(group) if isinstance(node, h5py.Group)
        ]
    return found


def _units_table(file: h5py.File, request: Request) -> h5py.Group:
    tables = _groups(file, "spike_times_index")
    if not tables:
        is_old = "nwb_version" in file
        raise InputError(
            f"{request.name} is in version 1 of NWB; convert it to NWB 2."
            if is_old
            else f"{request.name} has no Units table with spike times. Raw signals must be "
            "spike-sorted first."
        )
    wanted = request.take("variable")
    found = [name for name in tables if wanted is None or wanted.strip("/") == name]
    found = found or [name for name in tables if name.endswith(f"/{wanted}")]
    if len(found) != 1:
        raise InputError(
            f"{request.name} has the tables of units {listing(tables)}. Choose with --variable."
        )
    return tables[found[0]]


def _intervals(file: h5py.File, load: Loader) -> dict[str, Columns]:
    # Elsewhere start_time can be one number, which does not make a table.
    tables = {n: g for n, g in _groups(file, "start_time").items() if _is_column(g["start_time"])}
    return {name.removeprefix("intervals/"): _columns(g, load) for name, g in tables.items()}


def _is_column(node: h5py.HLObject) -> bool:
    return isinstance(node, h5py.Dataset) and node.ndim == 1


def _lengths(table: h5py.Group, column: str, load: Loader) -> np.ndarray:
    """The entries in each row of a ragged column, whose index holds where each row ends."""
    ends = load(table[f"{column}_index"]).astype(np.int64)
    lengths = np.diff(ends, prepend=0)
    if (lengths < 0).any() or lengths.sum() != len(table[column]) or len(ends) != len(table["id"]):
        raise ValueError(f"{column}_index does not match {column}")
    return lengths


def _columns(table: h5py.Group, load: Loader) -> Columns:
    """The columns with one number or text in each row. Lists of words are joined."""
    n_rows, columns = len(table["id" if "id" in table else "start_time"]), {}
    for name, node in members(table):
        if not _is_column(node):
            continue
        is_text = h5py.check_string_dtype(node.dtype) is not None
        if f"{name}_index" in table:
            if (
                is_text
                and len(node) <= _LONGEST_LIST * n_rows
                and f"{name}_index_index" not in table
            ):
                words = np.split(load(node), np.cumsum(_lengths(table, name, load))[:-1])
                columns[name] = np.array(["+".join(row) for row in words])[:n_rows]
        elif len(node) == n_rows and text_attribute(node, "neurodata_type") != "VectorIndex":
            if is_text or node.dtype.kind in "biuf":
                columns[name] = load(node)
            elif h5py.check_ref_dtype(node.dtype):
                targets = (table.file[ref].name if ref else "" for ref in load(node))
                columns[name] = np.array([target.rpartition("/")[2] for target in targets])
    return columns


def _electrode_columns(units: h5py.Group, load: Loader) -> Columns:
    """The brain area and the group of each unit's first electrode."""
    if "electrodes" not in units or not units["electrodes"].attrs.get("table"):
        return {}
    table = _columns(units.file[units["electrodes"].attrs["table"]], load)
    rows = load(units["electrodes"])
    if "electrodes_index" in units:
        lengths = _lengths(units, "electrodes", load)
        rows = np.where(lengths > 0, np.r_[rows, -1][np.cumsum(lengths) - lengths], -1)
    if len(rows) != len(units["id"]):
        return {}
    known = (rows >= 0) & (rows < len(table["id"]))
    return {
        name: np.where(known, table[name][rows * known], np.array(None))
        for name in ("location", "group_name")
        if name in table and known.any()
    }
