"""Binned activity that comes with the time of each bin: wide tables and labelled arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayespop._invocation import option
from bayespop.data.raster import Raster
from bayespop.data.validation import as_seconds
from bayespop.errors import InputError
from bayespop.io.clock import given_rate, is_whole
from bayespop.io.contents import Request
from bayespop.io.recording.rasters import raster_from_array

_UNEVEN = 0.25  # of a step; times are often written with few digits


def timed_raster(
    array: Any,
    request: Request,
    *,
    axes: Sequence[str],
    unit_ids: Any,
    times: np.ndarray | None,
    stated: str | None = None,
    trials: np.ndarray | None = None,
) -> Raster:
    """A raster whose bins have these times and trial labels. A jump in time opens an epoch."""
    n_bins = array.shape[axes.index("time")]
    new_trial = np.zeros(n_bins - 1, dtype=bool) if trials is None else trials[1:] != trials[:-1]
    opens, dt, positions = new_trial, None, np.zeros(n_bins)
    if times is not None and not new_trial.all():
        times = as_seconds(times, "times of the bins")
        step, jumps = _step(np.diff(times), new_trial, request)
        rate = given_rate(request, stated)
        if rate is None and not is_whole(times):
            rate = 1.0
            request.notes.append(
                f"The bins' times have no unit; seconds were assumed ({option('time_unit')})."
            )
        dt = None if rate is None else float(f"{step / rate:.9g}")
        opens, positions = new_trial | jumps, times / step
        if jumps.any():
            request.notes.append(
                f"{jumps.sum():,} jumps in time were taken as gaps between epochs."
            )
    raster = raster_from_array(array, request, axes=axes, unit_ids=unit_ids, dt=dt)
    first = np.flatnonzero(np.r_[True, opens])
    repeats = raster.n_trials or 1
    raster.epoch_lengths = np.tile(np.diff(first, append=n_bins), repeats)
    raster._first_bins = np.tile(_snapped(positions[first]), repeats)
    if raster._trials is not None:
        raster._trials = np.repeat(raster._trials, len(first))
    elif trials is not None:
        raster._trials = np.cumsum(np.r_[0, new_trial])[first]
        raster._trial_ids = trials[np.r_[True, new_trial]]
        request.notes.append(f"There are {raster.n_trials:,} trials.")
        if (n_names := len(np.unique(trials))) < len(raster._trial_ids):
            request.warnings.append(
                f"The rows of one trial are not together, so {n_names:,} trial names made "
                f"{raster.n_trials:,} trials. If that is wrong, sort the rows by trial and time."
            )
    return raster


def _step(steps: np.ndarray, new_trial: np.ndarray, request: Request) -> tuple[float, np.ndarray]:
    """The usual step between bins, and where a longer one occurs."""
    usual = np.median(steps[~new_trial])
    even = ~new_trial & (np.abs(steps - usual) < _UNEVEN * usual)
    jumps = ~new_trial & ~even
    if 2 * even.sum() <= jumps.sum() * 3 or (steps[jumps] < usual).any():
        raise InputError(
            f"The times in {request.name} do not rise in even steps, so it is not a raster with a "
            "row for each bin. For a list of spikes, name its columns, as "
            f"{option('variable', 'time=COLUMN,unit=COLUMN')}; for trials, add a column named "
            "trial."
        )
    return float(steps[even].mean()), jumps


def _snapped(positions: np.ndarray) -> np.ndarray:
    """Undo the rounding of the step in positions that are meant to be whole or half bins."""
    halves = np.round(2 * positions) / 2
    return np.where(np.abs(positions - halves) < 1e-3, halves, positions)
