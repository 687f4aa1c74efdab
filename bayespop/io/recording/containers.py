"""Finding the recording among the variables of a MATLAB, NumPy or HDF5 file."""

import re
from collections import defaultdict
from fnmatch import fnmatchcase
from typing import Any

import numpy as np
from scipy import sparse

from bayespop._invocation import option
from bayespop.errors import InputError
from bayespop.io import names
from bayespop.io.arrays.named import LARGE, Variables, cell_array, split_name
from bayespop.io.clock import is_whole
from bayespop.io.contents import Columns, Contents, Request
from bayespop.io.names import listing, stated_unit
from bayespop.io.recording.arrays import from_matrix, is_narrow
from bayespop.io.recording.cells import from_cells
from bayespop.io.recording.doubts import doubt_of_unit_axis
from bayespop.io.recording.rasters import raster_from_array
from bayespop.io.trains import from_trains, is_sorted, is_vector

_SURELY_PARALLEL = 100  # so long a vector in another group has the spikes' length by no chance


def from_array(array: Any, request: Request) -> Contents:
    """Read one dense or sparse array of numbers."""
    if sparse.issparse(array):
        return Contents(raster_from_array(array, request))
    if (
        is_narrow(array)
        and not request.has("dt", "axes", "threshold")
        and not np.ma.is_masked(array)
    ):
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


def _is_numeric(value: Any) -> bool:
    return getattr(value, "dtype", np.dtype(object)).kind in "biuf"


def _holds_trains(value: Any) -> bool:
    """Whether cells hold more than single numbers and text."""
    if isinstance(value, dict):
        return any(map(_holds_trains, value.values()))
    if _is_numeric(value):
        return bool(np.prod(value.shape) > 1)
    return getattr(value, "dtype", None) == np.dtype(object) and any(map(_holds_trains, value.flat))


def _could_be_recording(value: Any, is_graded: bool) -> bool:
    if not _is_numeric(value):
        return _holds_trains(value)
    if sparse.issparse(value):
        return True
    if is_vector(value) or not value.size or value.size <= 4:
        return False
    corner = value[tuple(slice(1000) for _ in value.shape)]
    return is_graded or is_narrow(value) or bool(is_whole(corner) and not (corner < 0).any())


def _candidates(variables: Variables, is_graded: bool = False) -> list[str]:
    """Each value of `variable` that would give a recording, the likeliest first."""
    found = [name for name, value in variables.items() if _could_be_recording(value, is_graded)]
    families, lists = defaultdict(list), []
    for name, value in variables.items():
        if _is_numeric(value) and is_vector(value):
            if _is_spike_list(variables, name):
                lists.append(name)
            else:
                families[re.sub(r"\d+[a-zU]?(?![a-zA-Z])", "*", name)].append(name)
    found += [
        pattern
        for pattern, members in families.items()
        if len(members) > 1 and all(is_sorted(variables[name].ravel()) for name in members)
    ]
    if lists:
        # Beside a list that is named as spikes, other vectors and narrow matrices are events.
        found = [
            n for n in found if _is_time(n) or (n in variables and not _is_events(variables[n]))
        ]
    found += lists + [name for name, reason in variables.skipped.items() if reason == LARGE]
    # Of a struct's fields, those named as spike times are the ones meant.
    timed = {split_name(name)[0] for name in found if _is_time(name)} - {""}
    found = [name for name in found if _is_time(name) or split_name(name)[0] not in timed]
    return sorted(found, key=lambda name: _likelihood(variables, name), reverse=True)


def _is_spike_list(variables: Variables, name: str) -> bool:
    """Whether these are times, beside a vector of their units."""
    if not _is_time(name):
        return False
    parent, own = split_name(name)
    roles = names.usual_roles(variables.columns(parent, variables[name].size))
    return bool(roles["unit"] and own in roles["time"])


def _is_events(value: Any) -> bool:
    return isinstance(value, np.ndarray) and _is_numeric(value) and is_narrow(value)


def _likelihood(variables: Variables, name: str) -> tuple[bool, bool, int]:
    size = int(np.prod(variables[name].shape)) if name in variables else 0
    return bool(re.search(r"(?i)spike|spk|raster", name)), _is_time(name), size


def _is_time(name: str) -> bool:
    return bool(names.usual_roles([split_name(name)[1]])["time"])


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
        found = [name for name in variables if time[1].strip() in (name, split_name(name)[1])]
        found = found or _candidates(variables) or list(variables)
    else:
        is_alone = len(variables) == 1 and LARGE not in variables.skipped.values()
        found = list(variables) if is_alone else _candidates(variables, request.has("threshold"))
    if len(found) == 1:
        return found[0]
    if found:
        raise InputError(
            f"Choose with {option('variable', found[0])} or another: in {request.name}, each of "
            f"{listing(found, 8)} could be the recording. It holds {variables.contents()}."
        )
    raise InputError(
        f"Nothing in {request.name} is plainly a recording. Choose with "
        f"{option('variable', 'NAME')}; or {option('variable', 'time=NAME,unit=NAME')} for "
        f"parallel vectors; or {option('variable', 'NAME*')} for a vector for each unit. It holds "
        f"{variables.contents()}."
    )


def from_variables(variables: Variables, request: Request) -> Contents:
    """Read the one recording among the variables, or the one that `variable` names."""
    name = _choose(variables, request)
    if len(variables) > 1:
        request.notes.append(
            f"The variable {name} was read ({option('variable')}). The file holds "
            f"{variables.contents()}."
        )
    contents = _read_variable(variables, name, request)
    if name in variables and not request.has("axes") and not _is_spike_list(variables, name):
        (parent, own), value = split_name(name), variables[name]
        if value.dtype == object or not (is_vector(value) or _is_events(value)):
            beside = {n: c for n, c in variables.columns(parent).items() if n != own}
            request.warnings += doubt_of_unit_axis(name, beside, contents.recording)
    contents.intervals |= {n: rows for n, rows in variables.intervals().items() if n != name}
    return contents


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
    value, stated, (parent, own) = variables[name], variables.time_unit(name), split_name(name)
    if value.dtype == object:
        stated = stated or stated_unit(own)
        return from_cells(value, request, stated=stated, columns=variables.columns(parent))
    if is_vector(value) and len(columns := variables.columns(parent, value.size)) > 1:
        if value.size >= _SURELY_PARALLEL:
            for other in variables.by_parent():
                if other != parent:
                    beside = variables.columns(other, value.size)
                    columns |= {f"{other}/{field}": vector for field, vector in beside.items()}
        return _from_parallel(columns, own, stated, request)
    contents = from_array(value, request)
    n_units = contents.recording.n_units
    if contents.recording.unit_ids.tolist() == list(range(n_units)):
        contents.unit_columns = variables.columns(parent, n_units)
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
    if names.is_numbered_trial(pattern):
        raise InputError(
            f"The variables {pattern} of {request.name} are trials, not units. Save one list with "
            "a time, a unit and a trial for each spike."
        )
    if lists := [name for name in members if _is_spike_list(variables, name)]:
        raise InputError(
            f"Each of {listing(lists, 8)} in {request.name} is a list of many units' spikes, not "
            f"one unit. Choose one, as {option('variable', lists[0])}."
        )
    stated = {variables.time_unit(name) for name in members}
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
