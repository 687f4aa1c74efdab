"""Times stored end to end, one unit after another, beside a count or an index for each unit.

Names differ from lab to lab, so the signature is in the values: the counts add up to the number of
times, and the times go back only where one unit ends and the next begins.
"""

import re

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
    return values if values[-1] == n_spikes else None


def _found(source: Source) -> dict[str, tuple[str, str, np.ndarray]]:
    """For each vector of times: its struct or group, the vector that divides it, and the ends."""
    found, full_names = {}, {split_name(name): name for name in source.variables}
    for parent, fields in source.variables.by_parent().items():
        vectors = {
            n: v.ravel() for n, v in fields.items() if is_vector(v) and v.dtype.kind in "iuf"
        }
        for name, times in vectors.items():
            beside = [n for n, v in fields.items() if v.size == times.size and n != name]
            # A list with a unit for each spike needs no counts, and a raster is read as one.
            if names.usual_roles(beside)["unit"] or any(
                v.size > times.size and times.size not in v.shape and not is_vector(v)
                for v in fields.values()
            ):
                continue
            for other, values in vectors.items():
                if (ends := _ends(values, len(times))) is not None and _divides(ends, times):
                    found[full_names[parent, name]] = parent, other, ends
    return {n: f for n, f in found.items() if source.wanted in (None, n, *split_name(n))}


def _divides(ends: np.ndarray, times: np.ndarray) -> bool:
    restarts = np.flatnonzero(times[1:] < times[:-1]) + 1
    repeats = np.count_nonzero(times[1:] == times[:-1])
    is_train = 2 * repeats < len(times) and 2 * len(restarts) >= len(np.unique(ends)) - 1
    return bool(is_train and len(restarts) and np.isin(restarts, ends).all())


def matches(source: Source) -> bool:
    return bool(_found(source))


def read(source: Source, request: Request) -> Contents:
    found, variables = _found(source), source.variables
    request.take("variable")
    name = next(iter(found)) if len(found) == 1 else only(found, "spike times", request)
    parent, counts, ends = found[name]
    if re.search("trial|repeat|sweep", counts, re.IGNORECASE):
        raise InputError(
            f"In {request.name}, {counts} divides {name} into trials, not units. Save one list "
            "with a time, a unit and a trial for each spike."
        )
    columns = variables.columns(parent, len(ends))
    labels = [c for n, c in columns.items() if n != counts and names.simplified(n) in _ID_NAMES]
    labels = [c for c in labels if len(set(c.tolist())) == len(c)]
    ids = np.array(labels[0].tolist()) if labels else np.arange(len(ends))
    request.notes.append(
        f"{name} holds the times of one unit after another, and {counts} divides them into "
        f"{len(ends):,} units ({option('variable')})."
    )
    trains = np.split(variables[name].ravel(), ends[:-1])
    stated = names.time_unit_named(variables.units.get(name, "")) or names.unit_in_name(name)
    contents = from_trains(trains, ids, request, stated=stated, columns=columns)
    contents.intervals = variables.intervals()
    return contents
