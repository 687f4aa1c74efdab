"""Eq. 9 for many parameter sets at once, as a matrix product.

On a grid in v = Φ⁻¹(rate) the binomial kernel is one matrix for all parameter sets. Entries
that a grid cannot vouch for, or would be slow at, are computed by the general formula.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy.special import erfc, ndtr

from bayespop.formulas import sdg
from bayespop.formulas.special import LOG_SQRT_2PI, log_binomial, uncompiled

_UNDERFLOW_SIGMAS = 37.0
_SIDE_IN_SIGMAS = 2.0  # the width of a window's side, beside that of the narrowest integrand
_SMALLEST_TRUSTED_SUM = 1e-250
_LARGEST_KERNEL = 2e7
_GRID_NODES_PER_GENERAL_VALUE = 500  # the measured ratio of their costs
_CHUNK = 2**16  # numbers in a temporary array, so that it stays in the processor's cache


@cache
def _general() -> Callable[..., np.ndarray]:
    inputs = [pt.dvector() for _ in range(5)]
    return uncompiled(inputs, sdg.count_log_pmf(*inputs))


@cache
def _log_kernel() -> Callable[..., np.ndarray]:
    k, n, v = pt.dvector(), pt.dscalar(), pt.dvector()
    return uncompiled([k, n, v], log_binomial(n, k) + sdg.pattern_log_probability(k, n, v[:, None]))


def _density(v: np.ndarray, location: Any, scale: Any, gamma: Any) -> np.ndarray:
    """That of v, at a third of the cost of its log. These sums can bear underflow."""
    s = (v - location) / scale
    return np.exp(-0.5 * s * s - LOG_SQRT_2PI) * erfc(-np.sqrt(0.5) * gamma * s) / scale


def _on_grid(
    k: np.ndarray, n: float, v: np.ndarray, weights: np.ndarray, *params: np.ndarray
) -> np.ndarray:
    """Integrals of shape (parameter sets, counts), NaN where the grid misses the integrand."""
    kernel = np.exp(_log_kernel()(k, n, v)) * weights[:, None]
    kernel[kernel < 1e-290] = 0  # subnormal numbers slow the product a hundredfold
    sums = np.empty((len(params[0]), len(k)))
    rows = max(1, _CHUNK // len(v))
    for first in range(0, len(sums), rows):
        density = _density(v, *(p[first : first + rows, None] for p in params))
        total = density @ kernel
        ends = density[:, [0, -1]] @ kernel[[0, -1]]
        trusted = (total > _SMALLEST_TRUSTED_SUM) & (ends < np.exp(-sdg.NEGLIGIBLE_NATS) * total)
        sums[first : first + rows] = np.where(trusted, total, np.nan)
    return sums


def _halvings(n: float, scale: np.ndarray, gamma: np.ndarray | float) -> np.ndarray:
    """How often a step of 1 in v must be halved to serve for the trapezoid rule."""
    return np.ceil(-np.log2(scale * sdg.trapezoid_step(n, scale, gamma)))


@np.errstate(all="ignore")  # absurd parameters ask for endless nodes, and get no rule
def _rule(
    n: float, most_nodes: float, location: np.ndarray, scale: np.ndarray, gamma: np.ndarray
) -> tuple[np.ndarray, np.ndarray] | None:
    """Nodes and weights that serve all these parameter sets, unless too many are needed.

    A large |γ| needs short steps only at the edge of Φ(γS). So a smooth window splits the
    integrand into two positive parts, and each gets a trapezoid rule with its own step.
    """
    bulk, reach = sdg.SATURATION * scale, _UNDERFLOW_SIGMAS * scale
    edge = reach / np.hypot(1, gamma)
    below, above = np.where(gamma > 0, edge, reach), np.where(gamma < 0, edge, reach)
    low = np.maximum(location - below, np.minimum(location - bulk, -sdg.SATURATION)).min()
    high = np.minimum(location + above, np.maximum(location + bulk, sdg.SATURATION)).max()

    # The window's sides add their own curvature, which the long step must allow for.
    side = _SIDE_IN_SIGMAS / np.sqrt(n + scale.min() ** -2)
    short = 2.0 ** -_halvings(n, scale, gamma).max()
    long = max(short, 2.0 ** -_halvings(n + side**-2, scale, 0.0).max())
    low, high = np.floor(low / long) * long, np.ceil(high / long) * long
    margin = side * np.sqrt(2 * sdg.NEGLIGIBLE_NATS)
    opens, closes = (location - edge).min() - margin, (location + edge).max() + margin
    start, stop = max(low, opens - margin), min(high, closes + margin)
    nodes = (high - low - (stop - start)) / long + (stop - start) / short
    # Far enough out, floats are further apart than the nodes should be.
    if not nodes <= most_nodes or max(-low, high) / short > 2**52:
        return None

    sparse = np.arange(low / long, high / long + 1) * long
    v = np.union1d(sparse, np.arange(np.ceil(start / short), np.floor(stop / short) + 1) * short)
    window = ndtr((v - opens) / side) * ndtr((closes - v) / side)
    return v, short * window + long * (1 - window) * np.isin(v, sparse)


def _grid_table(
    k: np.ndarray, n: float, mu: np.ndarray, lam: np.ndarray, gamma: np.ndarray
) -> np.ndarray:
    """Log-probabilities of shape (parameter sets, counts), NaN where no grid serves."""
    table = np.full((len(mu), len(k)), np.nan)
    with np.errstate(all="ignore"):  # impossible parameters get no finite level, so no grid
        location, scale = sdg.probit_location_scale(mu, lam)
        level = np.where(np.isfinite(location + scale), _halvings(n, scale, gamma), np.nan)
    for halvings in np.unique(level[np.isfinite(level)]):
        sets = np.flatnonzero(level == halvings)
        params = location[sets], scale[sets], gamma[sets]
        worthwhile = _GRID_NODES_PER_GENERAL_VALUE * len(sets) * len(k) / (len(sets) + len(k) / 4)
        if rule := _rule(n, min(worthwhile, _LARGEST_KERNEL / len(k)), *params):
            table[sets] = np.log(_on_grid(k, n, *rule, *params))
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
