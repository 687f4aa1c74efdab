"""Finding the recording among the variables of a MATLAB, NumPy or HDF5 file."""

import re
from collections import defaultdict
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from bayespop._invocation import option
from bayespop.errors import InputError
from bayespop.io import names
from bayespop.io.arrays.variables import LARGE, Variables, cell_array, read_variables
from bayespop.io.clock import is_whole
from bayespop.io.contents import Columns, Contents, Request
from bayespop.io.names import listing, stated_unit, time_unit_named, unit_in_name
from bayespop.io.recording.arrays import from_matrix, is_narrow
from bayespop.io.recording.cells import from_cells
from bayespop.io.recording.rasters import raster_from_array
from bayespop.io.trains import from_trains, is_sorted, is_vector


def read_array_file(path: Path, request: Request) -> Contents:
    return from_variables(read_variables(path, wanted=request.options.get("variable")), request)


def from_array(array: Any, request: Request) -> Contents:
    """Read one dense or sparse array of numbers."""
    if sparse.issparse(array):
        return Contents(raster_from_array(array, request))
    if is_narrow(array) and not request.has("dt", "axes") and not np.ma.is_masked(array):
        from bayespop.io.recording.frames import from_unnamed_columns  # pandas is slow to import

        columns = array.T if array.shape[0] >= array.shape[1] else array
        roles = "=" in (request.options.get("variable") or "")
        if roles or _has_times(columns):
            return from_unnamed_columns(list(columns), request)
    return from_matrix(array, request)


def _has_times(columns: np.ndarray) -> bool:
    """Whether just one of a few columns is unlike labels and counts."""
    if columns.dtype.kind not in "iuf" or not np.isfinite(columns).all():
        return False
    fractional = sum(not is_whole(column) for column in columns)
    return fractional == 1 or (not fractional and np.ptp(columns.astype(float)) > 100)


def _split(name: str) -> tuple[str, str]:
    """The struct or group of a variable, and its own name."""
    match = re.fullmatch(r"(?:(.*)[./])?(.*)", name, re.DOTALL)
    return (match[1] or "", match[2]) if match else ("", name)


def _is_numeric(value: Any) -> bool:
    return getattr(value, "dtype", np.dtype(object)).kind in "biuf"


def _holds_trains(value: Any) -> bool:
    """Whether cells hold more than single numbers and text."""
    if isinstance(value, dict):
        return any(map(_holds_trains, value.values()))
    if _is_numeric(value):
        return bool(np.prod(value.shape) > 1)
    return getattr(value, "dtype", None) == np.dtype(object) and any(map(_holds_trains, value.flat))


def _could_be_recording(value: Any) -> bool:
    if not _is_numeric(value):
        return _holds_trains(value)
    if sparse.issparse(value):
        return True
    if is_vector(value) or not value.size or value.size <= 4:
        return False
    corner = value[tuple(slice(1000) for _ in value.shape)]
    return is_narrow(value) or bool(is_whole(corner) and not (corner < 0).any())


def _column(value: Any) -> np.ndarray | None:
    """A vector, or a cell array of single numbers or words, as one plain vector."""
    if not is_vector(value):
        return None
    if value.dtype != object:
        return value.ravel()
    if not all(isinstance(cell, np.ndarray) and cell.size <= 1 for cell in value.flat):
        return None
    return np.array([cell.item() if cell.size else None for cell in value.flat], dtype=object)


def _beside(variables: Variables, name: str) -> Columns:
    """The vectors in the same struct or group as a variable, by their own names."""
    parent = _split(name)[0]
    columns = {_split(n)[1]: _column(v) for n, v in variables.items() if _split(n)[0] == parent}
    return {short: column for short, column in columns.items() if column is not None}


def _parallel(variables: Variables, name: str) -> Columns:
    return {n: c for n, c in _beside(variables, name).items() if len(c) == variables[name].size}


def _candidates(variables: Variables) -> list[str]:
    """Each value of --variable that would give a recording."""
    found = [name for name, value in variables.items() if _could_be_recording(value)]
    found += [name for name, reason in variables.skipped.items() if reason == LARGE]
    families = defaultdict(list)
    for name, value in variables.items():
        if _is_numeric(value) and is_vector(value):
            families[re.sub(r"\d+[a-zU]?(?![a-zA-Z])", "*", name)].append(name)
    for pattern, members in families.items():
        if len(members) > 1:
            found += [pattern] * all(is_sorted(variables[name].ravel()) for name in members)
        elif _is_time(members[0]):
            roles = names.usual_roles(_parallel(variables, members[0]))
            found += members * bool(roles["unit"] and _split(members[0])[1] in roles["time"])
    # Of a struct's fields, those named as spike times are the ones meant.
    timed = {_split(name)[0] for name in found if _is_time(name)} - {""}
    return [name for name in found if _is_time(name) or _split(name)[0] not in timed]


def _is_time(name: str) -> bool:
    return bool(names.usual_roles([_split(name)[1]])["time"])


def _choose(variables: Variables, request: Request) -> str:
    """The name, or the pattern of names, to read."""
    wanted = request.options.get("variable")
    if wanted is not None and "=" not in wanted:
        wanted = request.take("variable").strip("/")
        inside = [
            name for name in _candidates(variables) if re.match(rf"{re.escape(wanted)}[./]", name)
        ]
        ending = [name for name in variables if re.search(rf"[./]{re.escape(wanted)}$", name)]
        found = [] if wanted in variables else inside or ending
        if len(found) <= 1:
            return found[0] if found else str(wanted)
    elif wanted is not None and (time := re.search(r"time\s*=\s*([^,]+)", wanted)):
        found = [name for name in variables if time[1].strip() in (name, _split(name)[1])]
        found = found or _candidates(variables) or list(variables)
    else:
        is_alone = len(variables) == 1 and LARGE not in variables.skipped.values()
        found = list(variables) if is_alone else _candidates(variables)
    if len(found) == 1:
        return found[0]
    advice = (
        f"Choose with {option('variable')}: each of {listing(found)} could be the recording."
        if found
        else (
            f"None is plainly a recording. Choose with {option('variable', 'NAME')}; or "
            f"{option('variable', 'time=NAME,unit=NAME')} for parallel vectors; or "
            f"{option('variable', 'NAME*')} for a vector a unit."
        )
    )
    raise InputError(f"{request.name} holds {variables.contents()}. {advice}")


def from_variables(variables: Variables, request: Request) -> Contents:
    """Read the one recording among the variables, or the one that --variable names."""
    name = _choose(variables, request)
    if len(variables) > 1:
        request.notes.append(f"The variable {name} was read ({option('variable')}).")
    contents = _read_variable(variables, name, request)
    for other, value in variables.items():
        if other != name and _is_numeric(value) and value.shape[1:] == (2,):
            rows = value.toarray() if sparse.issparse(value) else value
            contents.intervals[other] = {"start_time": rows[:, 0], "stop_time": rows[:, 1]}
    return contents


def _stated(variables: Variables, name: str) -> str | None:
    return time_unit_named(variables.units.get(name, "")) or unit_in_name(name)


def _read_variable(variables: Variables, name: str, request: Request) -> Contents:
    if name in variables.skipped:
        raise InputError(
            f"In {request.name}, {name} is {variables.skipped[name]}. Choose with "
            f"{option('variable')}."
        )
    if name not in variables:
        if members := [other for other in variables if fnmatchcase(other, name)]:
            return _from_members(variables, name, members, request)
        return _from_part(variables, name, request)
    value, stated = variables[name], _stated(variables, name)
    if value.dtype == object:
        stated = stated or stated_unit(_split(name)[1])
        return from_cells(value, request, stated=stated, columns=_beside(variables, name))
    if is_vector(value) and len(columns := _parallel(variables, name)) > 1:
        return _from_parallel(columns, _split(name)[1], stated, request)
    contents = from_array(value, request)
    n_units = contents.recording.n_units
    if contents.recording.unit_ids.tolist() == list(range(n_units)):
        beside = _beside(variables, name)
        contents.unit_columns = {
            n: column for n, column in beside.items() if len(column) == n_units
        }
    return contents


def _from_parallel(columns: Columns, time: str, stated: str | None, request: Request) -> Contents:
    import pandas as pd

    from bayespop.io.recording.spike_list import find_roles, from_spike_list

    # pandas cannot hash big-endian numbers.
    table = pd.DataFrame({n: c.astype(c.dtype.newbyteorder("=")) for n, c in columns.items()})
    given = request.options.get("variable") or ""
    if "time=" not in given.replace(" ", ""):
        request.options["variable"] = f"time={time}" + (f",{given}" if "=" in given else "")
    roles = find_roles(table, request) or {}
    return from_spike_list(table, roles, request, stated)


def _from_members(
    variables: Variables, pattern: str, members: list[str], request: Request
) -> Contents:
    """One variable for each unit."""
    if re.search(r"(trial|repeat|sweep)s?[\W_]?\*", pattern, re.IGNORECASE):
        raise InputError(
            f"The variables {pattern} of {request.name} are trials, not units. Save one list with "
            "a time, a unit and a trial for each spike."
        )
    stated = {_stated(variables, name) for name in members}
    if len(stated) > 1:
        raise InputError(f"The variables {pattern} of {request.name} differ in their unit of time.")
    members.sort(key=names.in_counting_order)
    trains = [variables[name] for name in members]
    return from_trains(trains, members, request, stated=stated.pop())


def _from_part(variables: Variables, name: str, request: Request) -> Contents:
    """A part of a cell array, named as in MATLAB: spikes{2}{1}, or spikes.field."""
    match = re.fullmatch(r"(.+?)((?:\{\d+\})*)(?:\.(\w+))?", name)
    if not match or getattr(variables.get(match[1]), "dtype", None) != np.dtype(object):
        raise InputError(
            f"{request.name} has no variable {name}. Choose with {option('variable')} from "
            f"{variables.contents()}."
        )
    value = variables[match[1]]
    for number in map(int, re.findall(r"\d+", match[2])):
        if getattr(value, "dtype", None) != np.dtype(object) or not 1 <= number <= value.size:
            raise InputError(f"{request.name} has no cell {name}; cells are counted from 1.")
        value = value.ravel(order="F")[number - 1]
    if _is_numeric(value):
        return from_array(value, request)
    return from_cells(cell_array([value], (1,)), request, field=match[3])
