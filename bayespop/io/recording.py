"""Choosing the reader for a recording."""

from pathlib import Path
from typing import Any

from bayespop._files import PathLike
from bayespop.data.provenance import Provenance
from bayespop.data.raster import Raster
from bayespop.data.spikes import Spikes
from bayespop.errors import InputError
from bayespop.io.table import read_table
from bayespop.io.variables import read_variables


def read(
    source: PathLike,
    *,
    variable: str | None = None,
    axes: str | None = None,
    dt: float | None = None,
) -> Raster | Spikes:
    """Read a raster from a .npy or .mat file, or spikes from a unit,time CSV file."""
    path = Path(source)
    if not path.exists():
        raise InputError(f"There is no file {path}.")
    provenance = Provenance(path.name)
    if path.suffix.lower() == ".csv":
        table = read_table(path).rename(columns=str.lower)
        if not {"unit", "time"} <= set(table):
            raise InputError(f"{path.name} needs the columns unit and time; it has {list(table)}.")
        return Spikes(table["time"], table["unit"], provenance=provenance)
    variables = read_variables(path)
    if variable is None and len(variables) == 1:
        [variable] = variables
    if variable not in variables:
        raise InputError(f"{path.name} holds {', '.join(variables)}. Choose with --variable.")
    return _raster(variables[variable], axes, dt, provenance)


def _raster(array: Any, axes: str | None, dt: float | None, provenance: Provenance) -> Raster:
    if axes is None and array.ndim == 3:
        raise InputError(
            f"The array has the shape {array.shape}. Say what its axes are with --axes, "
            "for example --axes trial,unit,time."
        )
    names = (axes or "time,unit").split(",")
    order = [name for name in ("trial", "time", "unit") if name in names]
    if len(order) != array.ndim or sorted(order) != sorted(names):
        raise InputError(f"--axes {axes} does not describe an array of shape {array.shape}.")
    array = array.transpose([names.index(name) for name in order])
    lengths = [array.shape[1]] * len(array) if array.ndim == 3 else None
    flat = array.reshape(-1, array.shape[-1])
    return Raster(flat, dt=dt, epoch_lengths=lengths, provenance=provenance)
