"""Reading the named arrays in a MATLAB, NumPy or HDF5 file."""

import struct
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from bayespop._files import PathLike
from bayespop.data import limits
from bayespop.errors import InputError
from bayespop.io.arrays.named import LARGE, MATLAB_OBJECT, PICKLED, Variables, cell_array
from bayespop.io.files import ARRAY_FORMATS, check_size, file_format, reading

_COMPRESSED = 15  # the MAT-file data type miCOMPRESSED
_MAPPED_BYTES = 2**28


def read_variables(path: PathLike, *, wanted: str | None = None) -> Variables:
    """Read a file's arrays by name, with the axes in the order in which they were saved.

    Every value is a NumPy array or a SciPy sparse array. A struct's fields are named
    "struct.field", and HDF5 datasets "group/dataset". Cell arrays and struct arrays are object
    arrays, whose elements are arrays, or dicts for structs. What cannot be read, such as a MATLAB
    table, is listed in the result's `skipped`. So are HDF5 matrices over 256 MiB that stand
    beside other variables, unless `wanted` names them: they are usually raw signals.
    """
    path, variables = Path(path), Variables()
    kind = file_format(path)
    if kind not in ARRAY_FORMATS:
        raise InputError(f"{path.name} is not a MATLAB, NumPy or HDF5 file.")
    with reading(path, {"n": "a NumPy file", "m": "a MATLAB file", "h": "an HDF5 file"}[kind[0]]):
        if kind in ("hdf5", "mat73"):
            from bayespop.io.arrays.hdf5 import read_hdf5  # h5py is slow to import

            read_hdf5(path, variables, matlab=kind == "mat73", wanted=wanted)
        else:
            {"npy": _read_npy, "npz": _read_npz, "mat": _read_mat}[kind](path, variables)
        for value in variables.values():
            if sparse.issparse(value) and hasattr(value, "check_format"):
                value.check_format()  # SciPy trusts the indices in all later steps
    if not variables and not variables.skipped:
        raise InputError(f"{path.name} is empty: it holds no variables.")
    if not variables and LARGE not in variables.skipped.values():
        raise InputError(
            f"{path.name} holds only {variables.contents()}. Save plain arrays or a CSV file."
        )
    return variables


def _read_npy(path: Path, variables: Variables) -> None:
    check_size(path, path.stat().st_size, limits.MAX_ARRAY_BYTES)
    try:
        # Mapping checks the file's length against its header before any memory is taken.
        mapped = np.load(path, mmap_mode="r", allow_pickle=False)
    except ValueError as error:
        if "Python objects" not in str(error):
            raise
        variables.add(path.stem, PICKLED)
    else:
        array = np.asarray(mapped) if mapped.nbytes > _MAPPED_BYTES else np.array(mapped)
        variables.add("" if array.dtype.names else path.stem, array)


def _read_npz(path: Path, variables: Variables) -> None:
    with np.load(path, allow_pickle=False) as archive:
        if {"format", "shape", "data"} <= set(archive):
            variables.add(path.stem, sparse.load_npz(path))
            return
        for name in archive:
            try:
                variables.add(name, archive[name])
            except ValueError as error:
                if "allow_pickle" not in str(error):
                    raise
                variables.add(name, PICKLED)


def _read_mat(path: Path, variables: Variables) -> None:
    import warnings

    from scipy.io.matlab import MatReadWarning, loadmat

    check_size(path, _mat_size(path), limits.MAX_ARRAY_BYTES)
    with warnings.catch_warnings(), path.open("rb") as file:
        # Older SciPy calls every MATLAB object "None", and warns of the second one.
        warnings.filterwarnings("ignore", 'Duplicate variable name "None"', MatReadWarning)
        contents = loadmat(file, spmatrix=False)
    for name, value in contents.items():
        if not name.startswith("__"):
            variables.add(name, _from_matlab(value))


def _mat_size(path: Path) -> int:
    """The bytes of all variables once decompressed, from their tags alone."""
    total, place, end = 0, 128, path.stat().st_size
    with path.open("rb") as file:
        tag = struct.Struct("<II" if file.read(place).endswith(b"IM") else ">II")
        while place < end:
            file.seek(place)
            kind, size = tag.unpack(file.read(tag.size))
            place += tag.size + size
            if kind == _COMPRESSED:
                _, size = tag.unpack(zlib.decompressobj().decompress(file.read(4096), tag.size))
            total += size
    if place > end:
        raise EOFError(f"{place - end:,} bytes are missing")
    return total


def _from_matlab(value: Any) -> Any:
    if sparse.issparse(value):
        return value
    if value is None:
        return np.empty((0, 0))
    if isinstance(value, str):
        raise ValueError(value)  # SciPy's report of a variable that it could not read
    if type(value) is not np.ndarray:
        return MATLAB_OBJECT
    if value.dtype.names:
        fields = {name: _from_matlab(value[name]) for name in value.dtype.names}
        return {name: cell.item() for name, cell in fields.items()} if value.size == 1 else fields
    return (
        cell_array(map(_from_matlab, value.flat), value.shape) if value.dtype == object else value
    )
