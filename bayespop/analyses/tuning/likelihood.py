"""The likelihood of trial counts, through their sums for each stimulus and unit."""

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from bayespop.analyses.tuning.model import rate_of
from bayespop.data.responses import Responses

DRIVE, LOG_LIKELIHOOD, SCORE = range(3)


def sums_by_stimulus(values: np.ndarray, stimulus: np.ndarray, n_stimuli: int) -> np.ndarray:
    """Add up the rows of each stimulus."""
    trials = np.arange(len(stimulus))
    shape = (n_stimuli, len(trials))
    return sparse.csr_array((np.ones(len(trials)), (stimulus, trials)), shape=shape) @ values


def _distinct(keys: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique` with its inverse, for whole numbers; where they lie close, with no sorting."""
    if keys.max() > 8 * keys.size:
        values, place = np.unique(keys.ravel(), return_inverse=True)
        return values, place.reshape(keys.shape)
    present = np.zeros(keys.max() + 1, dtype=bool)
    present[keys] = True
    return np.flatnonzero(present), (np.cumsum(present) - 1)[keys]


def _log_rising(count: np.ndarray, overdispersion: np.ndarray) -> np.ndarray:
    """Σ_{j < count} ln(1 + j φ), the part of the negative binomial that has no rate in it."""
    shape = 1 / overdispersion
    return gammaln(count + shape) - gammaln(shape) + count * np.log(overdispersion)


def _log_kernel(
    total: np.ndarray, trials: np.ndarray | int, rate: np.ndarray, overdispersion: np.ndarray | None
) -> np.ndarray:
    if overdispersion is None:
        return total * np.log(rate) - trials * rate
    return total * np.log(rate) - (total + trials / overdispersion) * np.log1p(
        overdispersion * rate
    )


class DistinctCounts:
    """Counts with repeats removed, since many trials of a stimulus give a unit the same count."""

    def __init__(self, data: Responses, trials: np.ndarray | slice = slice(None)) -> None:
        counts, stimulus = data.counts[trials], data.stimulus_index[trials]
        cells = stimulus[:, None] * data.n_units + np.arange(data.n_units)
        radix = counts.max() + 1
        keys, self._place = _distinct(cells * radix + counts)
        self._cell, self._count = np.divmod(keys, radix)
        self._unit = self._cell % data.n_units
        pairs, self._pair = _distinct(self._unit * radix + self._count)
        self._pair_unit, self._pair_count = np.divmod(pairs, radix)

    def log_pmf(self, rate: np.ndarray, overdispersion: np.ndarray | None) -> np.ndarray:
        """Of each distinct count, under one draw of the rates (stimuli, units)."""
        constant, own = -gammaln(self._pair_count + 1), None
        if overdispersion is not None:
            constant += _log_rising(self._pair_count, overdispersion[self._pair_unit])
            own = overdispersion[self._unit]
        return constant[self._pair] + _log_kernel(self._count, 1, rate.ravel()[self._cell], own)

    def by_trial(self, values: np.ndarray) -> np.ndarray:
        """Add up a value of each distinct count over the units of each trial."""
        return values[self._place].sum(axis=1)


class Likelihood:
    """Of the trials that each chain sees: `seen` is boolean, (chains, trials)."""

    def __init__(self, data: Responses, seen: np.ndarray) -> None:
        def sums(values: np.ndarray) -> np.ndarray:
            parts = [(values[rows], data.stimulus_index[rows], data.n_stimuli) for rows in seen]
            return np.array([sums_by_stimulus(*part) for part in parts])

        self.trials = sums(np.ones((data.n_trials, 1)))  # (chains, stimuli, 1)
        self.totals, self.squares = sums(data.counts), sums(data.counts**2)
        radix = data.counts.max() + 1
        pairs, place = _distinct(np.arange(data.n_units) * radix + data.counts)
        self._unit, self._count = np.divmod(pairs, radix)
        self._repeats = np.array([np.bincount(place[r].ravel(), None, len(pairs)) for r in seen])
        self._first_of_unit = np.searchsorted(self._unit, np.arange(data.n_units))

    def cells(self, drive: np.ndarray, overdispersion: np.ndarray | None) -> np.ndarray:
        """The drive, the log-likelihood and its slope, stacked on (chains, stimuli, units)."""
        rate = rate_of(drive)
        score = (self.totals - self.trials * rate) * log_slope(drive)
        if overdispersion is not None:
            overdispersion = overdispersion[:, None]
            score /= 1 + overdispersion * rate
        return np.array([drive, _log_kernel(self.totals, self.trials, rate, overdispersion), score])

    def remainder(self, overdispersion: np.ndarray) -> np.ndarray:
        """What `cells` leaves out of each unit's log-likelihood, since no rate affects it."""
        terms = self._repeats * _log_rising(self._count, overdispersion[:, self._unit])
        return np.add.reduceat(terms, self._first_of_unit, axis=1)


def log_slope(drive: np.ndarray) -> np.ndarray:
    """d ln rate / d drive."""
    return 2 / np.sqrt(drive * drive + 1)
