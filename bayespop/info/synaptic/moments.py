"""Entropies of the moment-matched law, for large ensembles and with patterns left out."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy.linalg.lapack import dpotrf

from bayespop.formulas import hebbian
from bayespop.formulas.special import uncompiled

_BLOCK = 2**16  # elements in a working array, so that it stays in the processor's cache
_HELD = 2**26  # elements of the covariance matrices whose triangles are held at once
_SMALL_ENSEMBLE = 2**22  # patterns × synapses², up to which log space needs no blocks
_LOWEST_EXCESS = -0.999  # nearer to −1, log1p would lose digits


@cache
def _matched_moments() -> Callable[..., Any]:
    inputs = pt.dmatrix(), pt.dtensor3(), pt.lmatrix()
    return uncompiled(inputs, hebbian.matched_moments(*inputs))


class Ensemble:
    """Validated patterns, cut down to the neurons that the synapses join.

    `location` and `variance`, of shape (patterns, synapses), describe each term's logarithm.
    """

    def __init__(self, mu: np.ndarray, cov: np.ndarray, pairs: np.ndarray) -> None:
        used, renumbered = np.unique(pairs, return_inverse=True)
        if len(used) < mu.shape[1]:
            mu, cov, pairs = mu[:, used], cov[:, used[:, None], used], renumbered.reshape(-1, 2)
        self.mu, self.cov, self.pairs = mu, cov, pairs
        i, j = pairs.T
        self.location = hebbian.pair_sum(mu, pairs)
        self.variance = cov[:, i, i] + cov[:, j, j] + 2 * cov[:, i, j]
        self.log_term_mean = self.location + self.variance / 2

    def entropies(self, left_out: Sequence[int | None]) -> tuple[np.ndarray, np.ndarray]:
        """The entropy without each of some patterns (None: with all), and its `least_own`.

        `least_own` is the smallest part of a log weight's variance that those before it leave
        unexplained. Both are NaN where the covariance is not positive definite.
        """
        results = np.full((2, len(left_out)), np.nan)
        for place, (mean, covariance) in enumerate(self.moments(left_out)):
            variance = covariance.diagonal().copy()
            root, failed = dpotrf(covariance.T, lower=False, clean=False, overwrite_a=True)
            if not failed:
                own = root.diagonal() ** 2
                if (least := np.min(own / variance)) > hebbian.SINGULAR:
                    results[:, place] = np.sum(mean + np.log(2 * np.pi * np.e * own) / 2), least
        return results[0], results[1]

    def moments(self, left_out: Sequence[int | None]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The mean of log w and its covariance's lower triangle, which the next may overwrite."""
        kept = np.array([np.arange(len(self.mu)) != pattern for pattern in left_out])
        step = max(2, _HELD // len(self.pairs) ** 2)
        for first in range(0, len(kept), step):
            group = kept[first : first + step]
            yield from self._direct(group) if self._is_moderate else map(self._in_logs, group)

    @cached_property
    def _is_moderate(self) -> bool:
        """Whether the sums can be taken without logarithms, with no overflow or cancellation."""
        widest = np.ptp(self.log_term_mean, axis=0).max()
        return widest < 100 and self.cov.min() > -3 and self.cov.max() < 25

    def _direct(self, kept: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """`matched_moments` for several sets of patterns at once, with few exponentials.

        Each set is summed afresh: taking one pattern from the total could cancel every digit.
        """
        peak = self.log_term_mean.max(axis=0)
        size = np.exp(self.log_term_mean - peak)
        totals, size = kept @ size, size.T.copy()
        (n, patterns), (i, j) = size.shape, self.pairs.T
        neurons = np.expm1(self.cov.transpose(1, 2, 0), order="C")
        strips, cancelled = [], np.zeros(len(kept), dtype=bool)
        step = max(1, _BLOCK // (patterns * n))
        for first in range(0, n, step):
            rows, end = slice(first, first + step), min(first + step, n)
            half = _expm1_of_sum(neurons[i[rows]], neurons[j[rows]])
            block = _expm1_of_sum(half.take(i[:end], axis=1), half.take(j[:end], axis=1))
            block *= size[:end]
            shares = kept * size[rows, None] / totals.T[rows, :, None]
            excess = shares @ block.mT
            excess /= totals[:, :end]
            cancelled |= excess.min(axis=(0, 2)) < _LOWEST_EXCESS
            excess[:, cancelled] = 0
            strips.append((np.s_[rows, :end], np.log1p(excess, out=excess)))
        covariance = np.zeros((n, n))
        for which, keep in enumerate(kept):
            for place, strip in strips:
                covariance[place] = strip[:, which]
            mean = peak + np.log(totals[which]) - covariance.diagonal() / 2
            yield self._in_logs(keep) if cancelled[which] else (mean, covariance)

    def _in_logs(self, keep: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`matched_moments` itself, on two blocks of synapses at a time to bound its memory."""
        mu, cov, n = self.mu[keep], self.cov[keep], len(self.pairs)
        mean, covariance = np.empty(n), np.empty((n, n))
        step = max(1, int(np.sqrt(_SMALL_ENSEMBLE / len(mu)) / 2))
        blocks = np.split(np.arange(n), range(step, n, step))
        for position, rows in enumerate(blocks):
            for columns in blocks[: max(position, 1)]:
                both = np.union1d(rows, columns)
                found = _matched_moments()(mu, cov, self.pairs[both])
                mean[both], covariance[np.ix_(both, both)] = found
        return mean, covariance


def _expm1_of_sum(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """expm1(x + y) from a = expm1(x) and b = expm1(y). It overwrites a."""
    product = a * b
    a += b
    a += product
    return a
