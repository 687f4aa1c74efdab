"""The mean avalanche size of a recording, and what independent bins would make of it."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax, xlogy

from bayespop.data.avalanches import avalanches
from bayespop.data.raster import Raster

_FEWEST_AVALANCHES = 10
_DURATION_RATIO = 1.05  # long durations are drawn in classes this wide


@dataclass(frozen=True)
class ObservedAvalanches:
    """`places[i]` counts the ways to fit a run of about `durations[i]` bins within an epoch."""

    number: int
    mean_size: float
    durations: np.ndarray
    places: np.ndarray

    def replicate(self, pmf: np.ndarray, times: int, rng: np.random.Generator) -> np.ndarray:
        """The mean size of as many whole avalanches, `times` for each law on the first axis.

        A run of d independent bins has probability P(active)^d in each place, so only the total
        duration and the histogram of its bins need be drawn, however long the recording is.
        """
        active = pmf[:, 1:].sum(axis=1, keepdims=True)
        by_duration = softmax(np.log(self.places) + xlogy(self.durations, active), axis=1)
        runs = rng.multinomial(self.number, by_duration, size=(times, len(pmf)))
        bins = np.round(runs @ self.durations).astype(int)
        sizes = rng.multinomial(bins, pmf[:, 1:] / active) @ np.arange(1, pmf.shape[1])
        return sizes.ravel() / self.number


def observe_avalanches(raster: Raster) -> ObservedAvalanches | None:
    """None if there are too few whole avalanches to judge by."""
    sizes = avalanches(raster).sizes
    if len(sizes) < _FEWEST_AVALANCHES:
        return None
    # A run of d bins and its two silent neighbours fit in L − d − 1 places in an epoch of L.
    longer = np.cumsum(np.bincount(raster.epoch_lengths)[::-1])
    places = np.cumsum(longer)[::-1][3:].astype(float)
    steps = np.arange(np.log(len(places)) // np.log(_DURATION_RATIO) + 1)
    starts = np.unique(np.floor(_DURATION_RATIO**steps).astype(int)) - 1
    by_class = np.add.reduceat(places, starts)
    durations = np.add.reduceat(places * np.arange(1, len(places) + 1), starts) / by_class
    return ObservedAvalanches(len(sizes), float(sizes.mean()), durations, by_class)
