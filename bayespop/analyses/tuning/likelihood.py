"""The likelihood of trial counts, through their sums for each stimulus and unit."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from bayespop.analyses.tuning.model import rate_of
from bayespop.data.responses import Responses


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


def _kernel(rate: np.ndarray, overdispersion: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """What each spike and each trial adds to the log-likelihood, through the rate."""
    if overdispersion is None:
        return np.log(rate), -rate
    log_fano = np.log1p(overdispersion * rate)
    return np.log(rate) - log_fano, log_fano / -overdispersion


class DistinctCounts:
    """Counts with repeats removed, since many trials of a stimulus give a unit the same count."""

    def __init__(self, data: Responses, trials: np.ndarray | slice = slice(None)) -> None:
        counts, stimulus = data.counts[trials], data.stimulus_index[trials]
        cells = stimulus[:, None] * data.n_units + np.arange(data.n_units)
        radix = counts.max() + 1
        keys, self._place = _distinct(cells * radix + counts)
        self._cell, self._count = np.divmod(keys, radix)
        self.repeats = np.bincount(self._place.ravel())
        pairs, self._pair = _distinct(self._cell % data.n_units * radix + self._count)
        self._pair_unit, self._pair_count = np.divmod(pairs, radix)

    def log_pmf(self, rate: np.ndarray, overdispersion: np.ndarray | None) -> np.ndarray:
        """Of each distinct count, under one draw of the rates (stimuli, units)."""
        constant = -gammaln(self._pair_count + 1)
        if overdispersion is not None:
            constant += _log_rising(self._pair_count, overdispersion[self._pair_unit])
        per_spike, per_trial = (x.ravel()[self._cell] for x in _kernel(rate, overdispersion))
        return constant[self._pair] + self._count * per_spike + per_trial

    def by_trial(self, values: np.ndarray) -> np.ndarray:
        """Add up a value of each distinct count over the units of each trial."""
        return values[self._place].sum(axis=1)


class Likelihood:
    """Of several sets of trials, one for each chain: `parts` holds their counts and stimuli.

    A drive is (chains, stimuli, units). The logarithm of the overdispersion is (chains, units),
    or None for Poisson counts.
    """

    def __init__(self, parts: Sequence[tuple[np.ndarray, np.ndarray]], n_stimuli: int) -> None:
        self.trials = np.array([np.bincount(s, minlength=n_stimuli) for _, s in parts])[..., None]
        self.totals = np.array([sums_by_stimulus(counts, s, n_stimuli) for counts, s in parts])
        self.squares = np.array([sums_by_stimulus(counts**2, s, n_stimuli) for counts, s in parts])
        # The distinct counts of each unit of each chain, and how often they occur.
        n_units, radix = self.totals.shape[2], max(counts.max() for counts, _ in parts) + 1
        seen = [
            np.unique((chain * n_units + np.arange(n_units)) * radix + counts, return_counts=True)
            for chain, (counts, _) in enumerate(parts)
        ]
        keys, self._repeats = (np.concatenate(values) for values in zip(*seen, strict=True))
        self._unit, self._count = np.divmod(keys, radix)

    def cells(self, drive: np.ndarray, log_overdispersion: np.ndarray | None) -> np.ndarray:
        """The log-likelihood of each stimulus and unit, but for terms that have no rate in them."""
        own = None if log_overdispersion is None else np.exp(log_overdispersion)[:, None]
        per_spike, per_trial = _kernel(rate_of(drive), own)
        return self.totals * per_spike + self.trials * per_trial

    def of_units(self, drive: np.ndarray, log_overdispersion: np.ndarray) -> np.ndarray:
        """Each unit's log-likelihood, with every term that depends on its overdispersion."""
        terms = _log_rising(self._count, np.exp(log_overdispersion).ravel()[self._unit])
        rest = np.bincount(self._unit, self._repeats * terms).reshape(log_overdispersion.shape)
        return self.cells(drive, log_overdispersion).sum(axis=1) + rest

    def gradient(self, drive: np.ndarray, log_overdispersion: np.ndarray | None) -> np.ndarray:
        """Of `cells`, in the drive."""
        rate = rate_of(drive)
        residual = self.totals - self.trials * rate
        return residual * _log_slope(drive) / _fano(rate, log_overdispersion)


def fisher_information(drive: np.ndarray, log_overdispersion: np.ndarray | None) -> np.ndarray:
    """What one trial's count tells of its drive."""
    rate = rate_of(drive)
    return rate * _log_slope(drive) ** 2 / _fano(rate, log_overdispersion)


def _fano(rate: np.ndarray, log_overdispersion: np.ndarray | None) -> np.ndarray | float:
    return 1.0 if log_overdispersion is None else 1 + np.exp(log_overdispersion)[:, None] * rate


def _log_slope(drive: np.ndarray) -> np.ndarray:
    """d ln rate / d drive."""
    return 2 / np.sqrt(drive * drive + 1)
