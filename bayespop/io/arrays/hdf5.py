"""The variables of plain HDF5 files, and of MATLAB's v7.3 files, which are HDF5 inside."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from scipy import sparse

from bayespop.data import limits
from bayespop.errors import InputError
from bayespop.io.arrays.named import LARGE, MATLAB_OBJECT, Variables, cell_array
from bayespop.io.files import check_size, reading

_LARGE_BYTES = 2**28


@contextmanager
def open_hdf5(path: Path, kind: str = "an HDF5 file") -> Iterator[h5py.File]:
    """Open a file for reading, with one message for whatever fails within the block."""
    with reading(path, kind):
        try:
            file = h5py.File(path, "r")
        except OSError as error:
            if "unable to lock" not in str(error).lower() and "already open" not in str(error):
                raise
            raise InputError(
                f"{path.name} is locked: another program has it open for writing. Close it there "
                "(a notebook, MATLAB or HDFView), or read a copy."
            ) from None
        with file:
            yield file


def text_attribute(node: Any, name: str) -> str:
    value = node.attrs.get(name, "")
    if isinstance(value, np.ndarray) and value.size == 1:  # as MATLAB and R write one value
        value = value.item()
    return value.decode(errors="replace") if isinstance(value, bytes) else str(value)


def members(group: h5py.Group) -> Iterator[tuple[str, Any]]:
    """A group's own members. Links, which may lead to other files, are not followed."""
    for name in group:
        if isinstance(group.get(name, getlink=True), h5py.HardLink):
            yield name, group[name]


class Loader:
    """Reads datasets of one file, up to the limit on their total size."""

    def __init__(self, path: Path) -> None:
        self.path, self.total = path, 0

    def __call__(self, dataset: h5py.Dataset) -> np.ndarray:
        if dataset.external or dataset.is_virtual:
            raise InputError(
                f"{self.path.name} keeps {dataset.name} in another file, which is not opened. "
                "Save a copy that holds its own data."
            )
        if dataset.shape is None:
            return np.empty(0)
        self.total += dataset.nbytes
        check_size(self.path, self.total, limits.MAX_ARRAY_BYTES)
        if h5py.check_string_dtype(dataset.dtype):
            return np.asarray(dataset.asstr("utf-8", "replace")[()], dtype=str)
        return np.asarray(dataset[()])


def read_hdf5(path: Path, variables: Variables, *, matlab: bool, wanted: str | None) -> None:
    """Add a file's variables to `variables`."""
    load = Loader(path)
    with open_hdf5(path, "a MATLAB file" if matlab else "an HDF5 file") as file:
        nodes = dict(_matlab_nodes(file, "") if matlab else _plain_nodes(file, "", {file.id}))
        for name, node in nodes.items():
            is_matrix = isinstance(node, h5py.Dataset) and sum(n > 2 for n in node.shape or ()) > 1
            named = wanted is not None and name.endswith(wanted.strip("/"))
            if is_matrix and node.nbytes > _LARGE_BYTES and len(nodes) > 1 and not named:
                variables.add(name, LARGE)
                continue
            variables.add(name, _matlab_value(node, load) if matlab else _plain_value(node, load))
            if unit := text_attribute(node, "unit") or text_attribute(node, "units"):
                variables.units[name] = unit


def _sparse_layout(group: h5py.Group) -> str | None:
    """AnnData and h5sparse both mark a sparse matrix by attributes."""
    layout = text_attribute(group, "encoding-type") or text_attribute(group, "h5sparse_format")
    return layout[:3] if layout.startswith(("csr", "csc")) else None


def _plain_nodes(group: h5py.Group, prefix: str, seen: set[Any]) -> Iterator[tuple[str, Any]]:
    for name, node in members(group):
        if isinstance(node, h5py.Dataset) or _sparse_layout(node):
            yield prefix + name, node
        elif isinstance(node, h5py.Group) and node.id not in seen:
            seen.add(node.id)
            yield from _plain_nodes(node, f"{prefix}{name}/", seen)


def _plain_value(node: Any, load: Loader) -> Any:
    if isinstance(node, h5py.Dataset):
        return load(node)
    parts = tuple(load(node[part]) for part in ("data", "indices", "indptr"))
    shape = tuple(node.attrs.get("shape", node.attrs.get("h5sparse_shape")))
    return (sparse.csr_array if _sparse_layout(node) == "csr" else sparse.csc_array)(parts, shape)


def _matlab_nodes(group: h5py.Group, prefix: str) -> Iterator[tuple[str, Any]]:
    for name, node in members(group):
        if isinstance(node, h5py.Group) and text_attribute(node, "MATLAB_class") == "struct":
            yield from _matlab_nodes(node, f"{prefix}{name}.")
        elif not name.startswith("#"):
            yield prefix + name, node


def _matlab_value(node: Any, load: Loader) -> Any:
    """MATLAB stores columns first, so each HDF5 dataset has its axes reversed."""
    kind = text_attribute(node, "MATLAB_class")
    if "MATLAB_sparse" in node.attrs:
        starts = load(node["jc"]).ravel().astype(np.int64)
        rows = load(node["ir"]).ravel().astype(np.int64) if "ir" in node else np.empty(0, int)
        values = load(node["data"]).ravel() if "data" in node else np.empty(0)
        shape = (int(node.attrs["MATLAB_sparse"]), len(starts) - 1)
        return sparse.csc_array((values, rows, starts), shape)
    if kind not in ("char", "logical") and node.attrs.get("MATLAB_object_decode", 0):
        return MATLAB_OBJECT
    if isinstance(node, h5py.Group):
        return {name: _matlab_value(field, load) for name, field in members(node)}
    if node.attrs.get("MATLAB_empty", 0):
        return np.empty((0, 0), dtype=str if kind == "char" else float)  # it holds only its shape
    array = load(node).T
    if h5py.check_ref_dtype(node.dtype):
        file = node.file
        return cell_array((_matlab_value(file[ref], load) for ref in array.flat), array.shape)
    if kind == "char":
        rows = np.atleast_2d(array).astype("<u2")
        return np.array([row.tobytes().decode("utf-16-le", "replace") for row in rows])
    return array["real"] + 1j * array["imag"] if array.dtype.names else array
