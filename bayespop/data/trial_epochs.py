"""Epochs that differ from trial to trial."""

import copy

import numpy as np

from bayespop.data.raster import Raster, refuse_session_times
from bayespop.errors import InputError


def trial_of_each_epoch(raster: Raster) -> np.ndarray | None:
    """The name of each epoch's trial, or its number from 0; None if there are no trials."""
    if raster._trials is None or raster._trial_ids is None or raster._trial_ids.ndim != 1:
        return raster._trials
    return raster._trial_ids[raster._trials]


def within_trials(raster: Raster, epochs: np.ndarray, trials: np.ndarray) -> Raster:
    """Keep the bins inside each row of (start, stop), in the trial that is named beside it."""
    own, dt = trial_of_each_epoch(raster), raster._known_dt("Choosing times")
    assert own is not None and raster._trials is not None
    number_of = dict(zip(map(str, own), raster._trials, strict=True))
    if unknown := [name for name in map(str, trials) if name not in number_of]:
        raise InputError(
            f"The epochs name the trial {unknown[0]}, but the recording's trials run from "
            f"{own[0]} to {own[-1]}."
        )
    first, end = raster._first_bins.min(), (raster._first_bins + raster.epoch_lengths).max()
    refuse_session_times(np.sort(epochs, axis=0), end * dt)
    # Laid end to end on one clock, with gaps between, the trials are one recording.
    stride, apart = np.ceil(end - first) + 2, copy.copy(raster)
    apart._first_bins = raster._first_bins + stride * raster._trials
    shift = stride * dt * np.array([number_of[str(name)] for name in trials])
    kept = apart.restrict(np.clip(epochs, (first - 0.5) * dt, (end + 0.5) * dt) + shift[:, None])
    kept._first_bins -= stride * ((kept._first_bins - first + 0.5) // stride)
    return kept
