"""Adding groups to a netCDF-4 file.

Through xarray each variable takes 10 to 20 ms, which made saving as slow as sampling. Groups of
plain numbers are therefore written with h5py, as the format lays them out: a coordinate is an
HDF5 dimension scale with a number that is unique in the file. All other groups go through xarray.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import xarray as xr

_DIMENSION_NUMBER, _DIMENSION_NUMBERS = "_Netcdf4Dimid", "_Netcdf4Coordinates"


def add_groups(path: Path, attributes: Mapping[str, Any], groups: Mapping[str, xr.Dataset]) -> None:
    """Add root attributes and groups to an existing file."""
    plain = {name: group for name, group in groups.items() if _is_plain(group)}
    for name, group in groups.items():
        if name not in plain:
            group.to_netcdf(path, mode="a", group=name, engine="h5netcdf")
    with h5py.File(path, "a") as file:
        for key, value in attributes.items():
            file.attrs[key] = value if isinstance(value, str) else np.atleast_1d(value)
        used = [
            item.attrs.get(_DIMENSION_NUMBER, -1)
            for group in file.values()
            for item in group.values()
        ]
        first = max(used, default=-1) + 1
        for name, group in plain.items():
            _write_plain(file.create_group(name, track_order=True), group, first)
            first += len(group.dims)


def _is_plain(group: xr.Dataset) -> bool:
    """Whether it holds numbers alone, with one coordinate for each dimension and no other."""
    return (
        not group.attrs
        and set(group.coords) == set(group.dims)
        and all(v.dtype.kind in "iuf" and v.size and not v.attrs for v in group.variables.values())
    )


def _write_plain(place: h5py.Group, group: xr.Dataset, first_number: int) -> None:
    numbers = {dim: first_number + i for i, dim in enumerate(group.dims)}
    scales = {}
    for name in (*group.dims, *group.data_vars):
        variable = group.variables[name]
        stored = place.create_dataset(name, data=variable.values, track_order=True)
        if name in numbers:
            scales[name] = stored
            stored.make_scale(name)
            stored.attrs[_DIMENSION_NUMBER] = np.int32(numbers[name])
        else:
            for axis, dim in enumerate(variable.dims):
                stored.dims[axis].attach_scale(scales[dim])
        if variable.dims:
            stored.attrs[_DIMENSION_NUMBERS] = np.array([numbers[d] for d in variable.dims], "i4")
