"""Times stored end to end, one unit after another, beside a count or an index for each unit.

Names differ from lab to lab, so the signature is in the values: the counts add up to the number of
times, and the times go back only where one unit ends and the next begins.
"""

import re
from typing import Any

import numpy as np

from bayespop._invocation import option
from bayespop.data import limits
from bayespop.errors import InputError
from bayespop.io import names
from bayespop.io.arrays.named import split_name
from bayespop.io.clock import is_whole
from bayespop.io.contents import Contents, Request
from bayespop.io.layouts.source import Source, only
from bayespop.io.trains import from_trains, is_vector

_ID_NAMES = (*names.UNIT_NAMES[0], "name", "names", "id", "ids", "label", "labels")


def _ends(values: np.ndarray, n_spikes: int) -> np.ndarray | None:
    """Where each train ends, if these are counts, ends or starts of that many spikes."""
    if not 2 <= len(values) <= min(limits.MAX_UNITS + 1, n_spikes // 2):
        return None
    if not (np.isfinite(values).all() and is_whole(values) and values.min() >= 0):
        return None
    values = values.astype(np.int64)
    if values.sum() == n_spikes and values[-1] != n_spikes:
        return np.cumsum(values)
    if (np.diff(values) < 0).any() or values[-1] > n_spikes:
        return None
    if values[0] == 0:
        return values[1:] if values[-1] == n_spikes else np.r_[values[1:], n_spikes]
    if values[-1] == n_spikes:
        return values
    return np.r_[values[1:] - 1, n_spikes] if values[0] == 1 else None  # MATLAB's starts


def _found(source: Source) -> dict[str, tuple[str, str, np.ndarray]]:
    """For each vector of times: its struct or group, the vector that divides it, and the ends."""
    found, parents = {}, source.variables.by_parent()
    for name, value in source.variables.items():
        parent, own = split_name(name)
        if not _is_numbers(value) or source.wanted not in (None, name, parent, own):
            continue
        times = value.ravel()
        restarts = np.flatnonzero(times[1:] < times[:-1]) + 1
        if not 0 < len(restarts) <= min(limits.MAX_UNITS, len(times) // 3):
            continue
        if 2 * np.count_nonzero(times[1:] == times[:-1]) >= len(times):
            continue
        for other, values in parents[parent].items():
            ends = _ends(values.ravel(), len(times)) if _is_numbers(values) else None
            if ends is None or 2 * len(restarts) < len(np.unique(ends)) - 1:
                continue
            if np.isin(restarts, ends).all() and not _has_more(parents[parent], len(times)):
                found[name] = parent, other, ends
    return found


def _is_numbers(value: Any) -> bool:
    return is_vector(value) and value.dtype.kind in "iuf"


def _has_more(fields: dict[str, Any], n_spikes: int) -> bool:
    """Whether there is also a unit for each spike, or a raster: those need no counts."""
    parallel = [name for name, value in fields.items() if value.size == n_spikes]
    has_raster = any(
        np.prod(value.shape) > n_spikes and value.min() == 0 and is_whole(value.max(axis=0))
        for value in fields.values()
        if isinstance(value, np.ndarray) and not is_vector(value) and value.dtype.kind in "biuf"
    )
    return has_raster or bool(names.usual_roles(parallel)["unit"])


def matches(source: Source) -> bool:
    return bool(_found(source))


def read(source: Source, request: Request) -> Contents:
    found, variables = _found(source), source.variables
    request.take("variable")
    name = next(iter(found)) if len(found) == 1 else only(found, "spike times", request)
    parent, counts, ends = found[name]
    columns = variables.columns(parent, len(ends))
    roles = names.usual_roles(columns)
    if re.search("(?i)trial|repeat|sweep", counts) or roles["trial"]:
        raise InputError(
            f"In {request.name}, {counts} divides {name} into trials, not units. Save one list "
            "with a time, a unit and a trial for each spike."
        )
    labels = [c for n, c in columns.items() if n != counts and names.simplified(n) in _ID_NAMES]
    labels = [c for c in labels if len(set(c.tolist())) == len(c)]
    ids = np.array(labels[0].tolist()) if labels else np.arange(len(ends))
    request.notes.append(
        f"{name} holds the times of one unit after another, and {counts} divides them into "
        f"{len(ends):,} units ({option('variable')})."
    )
    trains = np.split(variables[name].ravel(), ends[:-1])
    contents = from_trains(trains, ids, request, stated=variables.time_unit(name), columns=columns)
    contents.intervals = variables.intervals()
    return contents
