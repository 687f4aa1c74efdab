"""Count probabilities for many thousands of units, at a cost that follows their activity.

A law's normaliser sums over every count from 0 to n, though nearly all of those terms are
negligible. A coarse grid shows where the others lie. That is exact to rounding as long as the log
weight does not turn twice within two steps of the grid.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy.special import logsumexp

from bayespop.distributions import counts
from bayespop.formulas.special import uncompiled

_SMOOTH = (
    counts.BoundedExponentialCount,
    counts.PolylogCount,
    counts.ShiftedGeometricCount,
    counts.ConwayMaxwellBinomial,
)
_MANY_UNITS = 4000
_NEGLIGIBLE = 50.0  # nats below the peak: 100,000 such terms add 2e-17 of it
_SETS_PER_CALL = 64


def applies(rv: Any, n_units: int, params: list[np.ndarray]) -> bool:
    """Whether the law has at most two peaks, among enough counts to make a search worthwhile."""
    is_pairwise = rv is counts.HomogeneousMaxEnt.rv_type and params[0].shape[-1] <= 2
    return n_units >= _MANY_UNITS and (is_pairwise or any(rv is law.rv_type for law in _SMOOTH))


def log_pmf(rv: Any, k: np.ndarray, n_units: int, params: list[np.ndarray]) -> np.ndarray:
    """log P(k), of shape (parameter sets, counts)."""
    log_weight, parts = _log_weight_function(rv), []
    # As the width of a binomial peak does, the steps shrink towards 0 and n.
    angles = np.linspace(0, np.pi / 2, round(np.sqrt(n_units)))
    grid = np.unique(np.round(n_units * np.sin(angles) ** 2).astype(int))
    for first in range(0, len(params[0]), _SETS_PER_CALL):
        some = [values[first : first + _SETS_PER_CALL] for values in params]
        summed = _counts_that_matter(grid, log_weight(grid, n_units, *some))
        table = log_weight(np.r_[k, summed], n_units, *some)
        parts.append(table[:, : len(k)] - logsumexp(table[:, len(k) :], axis=1, keepdims=True))
    return np.concatenate(parts)


def _counts_that_matter(grid: np.ndarray, log_weights: np.ndarray) -> np.ndarray:
    """All counts beside a grid point that, for any parameter set, is high or is a peak."""
    padded = np.pad(log_weights, [(0, 0), (1, 1)], constant_values=-np.inf)
    is_peak = (log_weights >= padded[:, :-2]) & (log_weights >= padded[:, 2:])
    is_high = log_weights >= log_weights.max(axis=1, keepdims=True) - _NEGLIGIBLE
    marked = (is_peak | is_high).any(axis=0)
    # Stretch i runs from grid[i] up to grid[i + 1]; the last holds n alone.
    stretches = marked | np.r_[marked[1:], False]
    return np.flatnonzero(np.repeat(stretches, np.r_[np.diff(grid), 1]))


@cache
def _log_weight_function(rv: Any) -> Callable[..., np.ndarray]:
    k, n = pt.lvector("k"), pt.lscalar("n")
    sets = [pt.tensor(dtype="float64", shape=(None,) * (1 + p.ndim)) for p in rv.parameters[1:]]
    return uncompiled([k, n, *sets], rv.checked(rv.log_weight(k, n, *sets), [n, *sets]))
