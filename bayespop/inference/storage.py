"""Saved fits: netCDF groups, and a JSON record in the root's attributes. Nothing is pickled."""

import json
import math
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from bayespop._files import PathLike, atomic_file
from bayespop._version import __version__
from bayespop.errors import InputError

FORMAT = 1
DATA_GROUP = "constant_data"
# A user's group whose name the file needs for itself is saved under this name.
ADDED_DATA_GROUP = "added_constant_data"


def strict_json(value: Any, indent: int | None = None) -> str:
    """JSON in which a number that is not finite is null."""
    return json.dumps(plain(value), indent=indent, allow_nan=False)


def plain(value: Any) -> Any:
    """Nested values as the types of strict JSON."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def check_format(version: Any, name: str) -> None:
    """Refuse a file that bayespop did not write, or that a later release did."""
    if not isinstance(version, int | np.integer):
        raise InputError(f"{name} was not saved by bayespop.")
    if version > FORMAT:
        raise InputError(
            f"{name} has format {version}; this release reads up to {FORMAT}. Upgrade bayespop."
        )


def write_fit(
    path: PathLike, data: bytes, attributes: dict[str, Any], groups: dict[str, xr.Dataset]
) -> None:
    """Write one fit, atomically. `data` comes from `data_file`."""
    root = xr.Dataset(attrs={"bayespop_format": FORMAT, "bayespop_version": __version__})
    groups = {ADDED_DATA_GROUP if name == DATA_GROUP else name: x for name, x in groups.items()}
    tree = xr.DataTree.from_dict({"/": root.assign_attrs(attributes), **groups})
    with atomic_file(path) as draft:
        draft.write_bytes(data)
        tree.to_netcdf(draft, mode="a", engine="h5netcdf")


def data_file(stored: xr.Dataset) -> bytes:
    """A netCDF file with the data alone, which every fit of that data is added to."""
    packed = {"zlib": True, "complevel": 1, "shuffle": True}
    large = [name for name in stored if stored[name].size > 1000 and stored[name].dtype.kind != "U"]
    # A real file: beside a Dask client, xarray names a lock after it, and a buffer has no name.
    with tempfile.TemporaryDirectory() as scratch:
        path, encoding = Path(scratch, "data.nc"), dict.fromkeys(large, packed)
        stored.to_netcdf(path, group=DATA_GROUP, engine="h5netcdf", encoding=encoding)
        return path.read_bytes()


def read_fit(path: Path) -> tuple[dict[str, Any], dict[str, xr.Dataset]]:
    """Return the root's attributes and the groups, in memory."""
    try:
        with xr.open_datatree(path, engine="h5netcdf", phony_dims="access") as tree:
            check_format(tree.attrs.get("bayespop_format"), path.name)
            groups = {name: node.to_dataset().load() for name, node in tree.children.items()}
            return {str(name): value for name, value in tree.attrs.items()}, groups
    except InputError:
        raise
    except (OSError, ValueError, KeyError):
        raise InputError(f"{path.name} is not a saved fit, or is damaged.") from None
