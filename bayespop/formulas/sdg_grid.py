"""Eq. 9 for many parameter sets at once, as a matrix product.

On a grid in v = Φ⁻¹(rate) the binomial kernel is one matrix for all parameter sets. Entries
that a grid cannot vouch for, or would be slow at, are computed by the general formula.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
import pytensor.tensor as pt

from bayespop.formulas import sdg
from bayespop.formulas.special import log_binomial, skew_normal_density, uncompiled

_UNDERFLOW_SIGMAS = 37.0
_SMALLEST_TRUSTED_SUM = 1e-250
_LARGEST_KERNEL = 2e7
_GRID_NODES_PER_GENERAL_VALUE = 500  # the measured ratio of their costs
_CHUNK = 2**16  # numbers in a temporary array, so that it stays in the processor's cache


@cache
def _general() -> Callable[..., np.ndarray]:
    inputs = [pt.dvector() for _ in range(5)]
    return uncompiled(inputs, sdg.count_log_pmf(*inputs))


@cache
def _location_scale() -> Callable[..., list[np.ndarray]]:
    mu, lam = pt.dvector(), pt.dvector()
    return uncompiled([mu, lam], list(sdg.probit_location_scale(mu, lam)))


@cache
def _log_kernel() -> Callable[..., np.ndarray]:
    k, n, v = pt.dvector(), pt.dscalar(), pt.dvector()
    return uncompiled([k, n, v], log_binomial(n, k) + sdg.pattern_log_probability(k, n, v[:, None]))


@cache
def _density() -> Callable[..., np.ndarray]:
    v, location, scale, gamma = (pt.dvector() for _ in range(4))
    s = (v - location[:, None]) / scale[:, None]
    density = skew_normal_density(s, gamma[:, None]) / scale[:, None]
    return uncompiled([v, location, scale, gamma], density)


def _on_grid(k: np.ndarray, n: float, v: np.ndarray, *params: np.ndarray) -> np.ndarray:
    """Sums of shape (parameter sets, counts), NaN where the grid misses the integrand."""
    kernel = np.exp(_log_kernel()(k, n, v))
    kernel[kernel < 1e-290] = 0  # subnormal numbers slow the product a hundredfold
    sums = np.empty((len(params[0]), len(k)))
    rows = max(1, _CHUNK // len(v))
    for first in range(0, len(sums), rows):
        density = _density()(v, *(p[first : first + rows] for p in params))
        total = density @ kernel
        ends = density[:, [0, -1]] @ kernel[[0, -1]]
        trusted = (total > _SMALLEST_TRUSTED_SUM) & (ends < np.exp(-sdg.NEGLIGIBLE_NATS) * total)
        sums[first : first + rows] = np.where(trusted, total, np.nan)
    return sums


def _grid_table(
    k: np.ndarray, n: float, mu: np.ndarray, lam: np.ndarray, gamma: np.ndarray
) -> np.ndarray:
    """Log-probabilities of shape (parameter sets, counts), NaN where no grid serves."""
    location, scale = _location_scale()(mu, lam)
    table = np.full((len(mu), len(k)), np.nan)
    with np.errstate(all="ignore"):  # impossible parameters get no finite level, so no grid
        level = np.ceil(-np.log2(scale * sdg.trapezoid_step(n, scale, gamma)))
        level[~np.isfinite(location + scale)] = np.nan
        bulk, reach = sdg.SATURATION * scale, _UNDERFLOW_SIGMAS * scale
        low = np.maximum(location - reach, np.minimum(location - bulk, -sdg.SATURATION))
        high = np.minimum(location + reach, np.maximum(location + bulk, sdg.SATURATION))
    for halvings in np.unique(level[np.isfinite(level)]):
        sets, step = np.flatnonzero(level == halvings), 2.0**-halvings
        first, last = np.floor(low[sets].min() / step), np.ceil(high[sets].max() / step)
        nodes = last - first + 1
        worthwhile = _GRID_NODES_PER_GENERAL_VALUE * len(sets) * len(k)
        if 1 < nodes * len(k) <= _LARGEST_KERNEL and nodes * (len(sets) + len(k) / 4) < worthwhile:
            v = (first + np.arange(nodes)) * step
            table[sets] = np.log(step * _on_grid(k, n, v, location[sets], scale[sets], gamma[sets]))
    return table


def log_pmf(k: np.ndarray, n: np.ndarray, *params: np.ndarray) -> np.ndarray:
    """`sdg.count_log_pmf` for arrays."""
    everything = np.broadcast_arrays(k, n, *params)
    result = np.full(everything[0].shape, np.nan)
    sets = np.broadcast_arrays(*params)
    distinct, column = np.unique(k, return_inverse=True)
    if result.size and np.ptp(n) == 0 and sets[0].size * len(distinct) <= 8 * result.size:
        table = _grid_table(distinct, float(n.flat[0]), *(p.ravel() for p in sets))
        result[...] = table[np.arange(len(table)).reshape(sets[0].shape), column.reshape(k.shape)]
    missing = np.flatnonzero(np.isnan(result))
    for first in range(0, len(missing), _CHUNK // 128):
        part = missing[first : first + _CHUNK // 128]
        result.flat[part] = _general()(*(values.flat[part] for values in everything))
    return result
