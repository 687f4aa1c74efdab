"""The tables of an NWB file: where they are, and their plain and ragged columns."""

from pathlib import Path
from typing import Any

import h5py
import numpy as np

from bayespop.errors import InputError
from bayespop.io.arrays.hdf5 import Loader, members, text_attribute
from bayespop.io.contents import Columns

_LONGEST_LIST = 100  # entries in a row of a text column, such as tags
_MOST_LINKS = 8  # in a row; more are a loop
_NEEDED = ("id", "spike_times", "obs_intervals", "start_time", "stop_time")

Table = dict[str, Any]


def follow(group: h5py.Group, name: str, folder: Path, n_links: int = 0) -> Any:
    """A group's member. Links are followed, but to no file outside the NWB file's own folder."""
    link = group.get(name, getlink=True)
    if isinstance(link, h5py.HardLink):
        return group[name]
    where = f"{group.name.rstrip('/')}/{name}"
    if link is None or n_links > _MOST_LINKS:
        raise InputError(f"A link in the NWB file leads to {where}, which does not exist.")
    node = group.file if link.path.startswith("/") else group
    if isinstance(link, h5py.ExternalLink):
        target = Path(group.file.filename).parent / link.filename
        if not (target.parent.resolve().is_relative_to(folder.resolve()) and target.is_file()):
            raise InputError(
                f"{where} is a link into the file {link.filename}, which is not in the NWB file's "
                "folder. Put it there, or export a copy that holds its own data."
            )
        node = h5py.File(target, "r")
    for part in filter(None, link.path.split("/")):
        node = follow(node, part, folder, n_links + 1)
    return node


def tables(file: h5py.File, column: str, broken: dict[str, InputError]) -> dict[str, Table]:
    """The tables with this column, in the places where the standard allows them.

    Tables and columns behind a link that cannot be followed are put in `broken`.
    """
    folder, found = Path(file.filename).parent, {}
    level = [(file, name, name) for name in ("units", "intervals", "processing", "analysis")]
    level = [entry for entry in level if entry[1] in list(file)]
    for _ in range(4):
        below = []
        for parent, name, path in level:
            try:
                if not isinstance(group := follow(parent, name, folder), h5py.Group):
                    continue
                if column in list(group):
                    found[path] = _fields(group, path, folder, broken)
            except InputError as error:
                broken[path] = error
                continue
            # Links elsewhere lead to raw signals, or to a table that is found anyway.
            inside = list(group) if path == "intervals" else dict(members(group))
            below += [(group, inner, f"{path}/{inner}") for inner in inside]
        level = below
    return found


def _fields(group: h5py.Group, path: str, folder: Path, broken: dict[str, InputError]) -> Table:
    table = {}
    for name in group:
        try:
            table[name] = follow(group, name, folder)
        except InputError as error:
            if name.removesuffix("_index") in _NEEDED:
                raise
            broken[f"{path}/{name}"] = error
    return table


def is_column(node: Any) -> bool:
    return isinstance(node, h5py.Dataset) and node.ndim == 1


def ragged(table: Table, column: str, load: Loader) -> list[np.ndarray]:
    """The entries in each row of a ragged column, whose index holds where each row ends."""
    data, ends = table[column], load(table[f"{column}_index"])
    if ends.dtype == object:  # before NWB 2.0 was final, the index held a region for each row
        ends = np.cumsum([data.regionref.selection(region)[0] if region else 0 for region in ends])
    ends = ends.astype(np.int64)
    lengths = np.diff(ends, prepend=0)
    if (lengths < 0).any() or lengths.sum() != len(data) or len(ends) != len(table["id"]):
        raise ValueError(f"{column}_index does not match {column}")
    return np.split(load(data), ends[:-1])[: len(ends)]


def columns(table: Table, load: Loader) -> Columns:
    """The columns with one number or text in each row. Lists of words are joined with +."""
    n_rows, found = len(table["id" if "id" in table else "start_time"]), {}
    for name, node in table.items():
        if not is_column(node):
            continue
        is_text = h5py.check_string_dtype(node.dtype) is not None
        if f"{name}_index" in table:
            is_short = len(node) <= _LONGEST_LIST * n_rows
            if is_text and is_short and f"{name}_index_index" not in table:
                found[name] = np.array(["+".join(row) for row in ragged(table, name, load)])
        elif len(node) == n_rows and not _is_index(table, name):
            if is_text or node.dtype.kind in "biuf":
                found[name] = load(node)
            elif h5py.check_ref_dtype(node.dtype):
                targets = (node.file[ref].name if ref else "" for ref in load(node))
                found[name] = np.array([target.rpartition("/")[2] for target in targets])
    return found


def _is_index(table: Table, name: str) -> bool:
    is_named_so = name.endswith("_index") and name.removesuffix("_index") in table
    return is_named_so or text_attribute(table[name], "neurodata_type") == "VectorIndex"
