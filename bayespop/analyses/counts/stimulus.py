"""How much of what units share is locked to a repeated stimulus."""

import numpy as np

from bayespop.data.raster import Raster, raster_arrays

_FEWEST_EQUAL_EPOCHS = 5  # to be taken for trials, where the source does not say that they are


def stimulus_share(raster: Raster) -> float:
    """Of the count's variance above independence, the part left when trials are shuffled.

    No shuffle is drawn. Its mean is exact: each unit is paired with the others at the same time of
    every other trial. Leaving out the unit's own trial keeps few trials from inflating the share.
    NaN without repeated trials.
    """
    time = _time_in_trial(raster)
    if time is None or raster.active is None:
        return np.nan
    trials = np.bincount(time)
    repeated = trials > 1
    if not repeated.any():
        return np.nan
    # At each time, ordered pairs of events of two different units: in any trials, and in one trial.
    anywhere, totals = np.bincount(time, raster.counts) ** 2, []
    for bins in np.split(raster.active.indices, raster.active.indptr[1:-1]):
        times, events = np.unique(time[bins], return_counts=True)
        anywhere[times] -= events**2
        totals.append(events[repeated[times]].sum())
    together = np.bincount(time, raster.counts * (raster.counts - 1.0))[repeated]
    shuffled = (anywhere[repeated] - together) / (trials[repeated] - 1)
    events = np.array(totals, dtype=float)
    by_chance = events @ (events.sum() - events) / trials[repeated].sum()
    excess = together.sum() - by_chance
    return float((shuffled.sum() - by_chance) / excess) if excess > 0 else np.nan


def _time_in_trial(raster: Raster) -> np.ndarray | None:
    """For each bin, a number that it shares with the same bin of the other trials."""
    lengths = raster.epoch_lengths
    if raster.n_trials is None:
        if len(lengths) < _FEWEST_EQUAL_EPOCHS or np.ptp(lengths):
            return None
        return np.tile(np.arange(lengths[0]), len(lengths))
    first = np.rint(raster_arrays(raster)["first_bins"]).astype(np.int64)
    time = np.arange(raster.n_bins) + np.repeat(first - (np.cumsum(lengths) - lengths), lengths)
    return np.unique(time, return_inverse=True)[1]
