"""Arrays of binned activity, and which of their axes is which."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from bayespop._invocation import option
from bayespop.data.raster import Raster, check_shape
from bayespop.data.sparse import count_matrix, nonzero_counts
from bayespop.errors import InputError
from bayespop.io.arrays.threshold import events
from bayespop.io.clock import is_whole
from bayespop.io.contents import Request
from bayespop.io.names import SURE_UNIT_NAMES, TIME_NAMES, TRIAL_NAMES, simplified, stated_unit

BIN_NAMES = (*TIME_NAMES, "bin", "bins", "timebin", "timebins", "binstart", "frame", "frames")
_FEWEST_BINS = 100
_IMPLAUSIBLE_COUNT = 1000


def axis_named(name: Any) -> str | None:
    """Which of "trial", "unit" and "time" a name stands for."""
    if simplified(name) in TRIAL_NAMES:
        return "trial"
    if any(simplified(name) in names for names in SURE_UNIT_NAMES):
        return "unit"
    return None if stated_unit(name, BIN_NAMES) is None else "time"


def given_axes(request: Request) -> list[str] | None:
    if (axes := request.take("axes")) is None:
        return None
    words = axes.split(",") if isinstance(axes, str) else list(axes)
    names = [name for word in words if (name := axis_named(word))]
    if len(names) < len(words):
        raise InputError(
            f"{option('axes')} takes trial, unit and time, with commas between; got {axes!r}."
        )
    return names


def refuse_other_axes(axes: list[str], reason: str, request: Request) -> None:
    """For a source that shows by itself what its axes are."""
    if given_axes(request) not in (None, axes):
        raise InputError(f"In {request.name} {reason}. Leave out {option('axes')}.")


def raster_axes(shape: tuple[int, ...], request: Request) -> list[str]:
    """The axes that were given, or those that the shape makes plain."""
    axes = given_axes(request)
    if axes is None and len(shape) == 2:
        short, long = sorted(shape)
        # Either the other reading has too few bins to fit, or it has absurdly many units.
        if (short < _FEWEST_BINS <= long and long >= 5 * short) or long >= max(10 * short, 10_000):
            axes = ["time", "unit"] if shape[0] == long else ["unit", "time"]
            request.notes.append(
                f"The array is {shape[0]:,} × {shape[1]:,}; its longer axis was assumed to be "
                f"time ({option('axes', ','.join(axes))})."
            )
    if axes is None:
        ways = ["time,unit", "unit,time"] if len(shape) == 2 else ["trial,unit,time"]
        example = " or ".join(option("axes", way) for way in ways)
        raise InputError(
            f"The array in {request.name} has the shape {shape}. Say what its axes are, as "
            f"{example}."
        )
    if len(axes) != len(shape) or sorted(axes) != ["time", *["trial"] * (len(axes) - 2), "unit"]:
        raise InputError(
            f"{option('axes', ','.join(axes))} does not describe the shape {shape}: name each "
            f"axis, with one unit and one time, as {option('axes', 'trial,unit,time')}."
        )
    return axes


def raster_from_array(
    array: Any,
    request: Request,
    *,
    axes: Sequence[str] | None = None,
    unit_ids: Any = None,
    dt: float | None = None,
) -> Raster:
    """A raster from dense or sparse counts. `axes` and `dt` are what the source itself states."""
    if 0 in array.shape:
        raise InputError(f"{request.name} is empty: its shape is {array.shape}.")
    array = events(array, request)
    try:
        where, counts = nonzero_counts(array)
    except InputError as error:
        values = array.tocoo().data if sparse.issparse(array) else np.asarray(array)
        if is_whole(values) or np.isnan(values).any():
            raise
        raise InputError(
            f"{error} For deconvolved calcium activity, say what counts as an event with "
            f"{option('threshold')}."
        ) from None
    if not request.has("axes", "dt") and counts.size and counts.max() > _IMPLAUSIBLE_COUNT:
        raise InputError(
            f"{request.name} has values up to {counts.max():,.0f}, too large for spikes in a bin. "
            f"If they are spike times, give {option('time_unit')} or {option('sample_rate')}; if "
            f"counts, give {option('dt')}."
        )
    axes = axes or raster_axes(array.shape, request)
    # Bins run through time, then through each axis of trials.
    along = [i for i, name in enumerate(axes) if name == "trial"] + [axes.index("time")]
    sizes, unit = [array.shape[i] for i in along], axes.index("unit")
    shape = (math.prod(sizes), array.shape[unit])
    check_shape(*shape)
    bins = np.ravel_multi_index([where[i] for i in along], sizes)
    n_trials = math.prod(sizes[:-1])
    raster = Raster._from_matrix(
        count_matrix(bins, where[unit], counts, shape),
        _agreed_width(dt, request),
        [sizes[-1]] * n_trials,
        unit_ids,
        None,
    )
    if len(along) > 1:
        raster._trials, raster._first_bins = np.arange(n_trials), np.zeros(n_trials)
        request.notes.append(f"There are {n_trials:,} trials of {sizes[-1]:,} bins.")
    return raster


def _agreed_width(stated: float | None, request: Request) -> float | None:
    given = request.take("dt")
    if given is None or stated is None:
        return stated if given is None else given
    if not math.isclose(given, stated, rel_tol=0.01):
        raise InputError(
            f"The times in {request.name} step by {stated:g} s, but {option('dt')} is {given:g} "
            f"s. Leave out {option('dt')}, or check {option('time_unit')}."
        )
    return float(given)
