"""Lets a formula be written once, for PyTensor tensors and for NumPy arrays.

Building a posterior's graph takes far longer than its arithmetic, so `bayespop.sparseness` runs
the formulas on arrays directly, while the distributions run them on tensors.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad
from pytensor.graph import Constant, Variable, graph_inputs
from scipy.special import betaln, erfc, gammaln, log_ndtr

from bayespop.formulas import special
from bayespop.formulas.finite import take
from bayespop.formulas.special import Tensor


class _Library:
    """A module's functions, with those that the two libraries spell differently."""

    def __init__(self, module: Any, **functions: Any) -> None:
        self._module = module
        vars(self).update(functions)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)


def _logsumexp(x: np.ndarray) -> np.ndarray:
    # SciPy's takes several times as long. Terms below exp(−700) add nothing, and underflow slowly.
    peak = x.max(axis=-1, keepdims=True)
    terms = x - peak
    np.maximum(terms, -700, out=terms)
    return peak[..., 0] + np.log(np.exp(terms, out=terms).sum(axis=-1))


def _take(table: np.ndarray, index: np.ndarray) -> np.ndarray:
    batch = np.broadcast_shapes(table.shape[:-1], index.shape[:-1])
    table, index = (np.broadcast_to(x, (*batch, x.shape[-1])) for x in (table, index))
    return np.take_along_axis(table, index, axis=-1)


def _once_a_pair(formula: Callable[..., np.ndarray], k: np.ndarray, n: np.ndarray) -> np.ndarray:
    """formula(k, n) for whole numbers, worked out only for the distinct pairs."""
    base = n.max() + 1
    codes, place = np.unique(k * base + n, return_inverse=True)
    return formula(*np.divmod(codes, base))[place]


def _weighted_sum(coefficients: Any, terms: np.ndarray) -> np.ndarray:
    # The plain product also serves sparse coefficients.
    return coefficients @ terms if terms.ndim == 2 else np.einsum("...j,...jk", coefficients, terms)


_NUMPY = _Library(
    np,
    betaln=betaln,
    erfc=erfc,
    gammaln=gammaln,
    log_binomial=lambda n, k: -np.log1p(n) - betaln(n - k + 1, k + 1),
    logsumexp=_logsumexp,
    normal_log_tails=lambda x: (log_ndtr(x), log_ndtr(-x)),
    once_a_pair=_once_a_pair,
    take=_take,
    weighted_sum=_weighted_sum,
    without_gradient=lambda x: x,
)
_PYTENSOR = _Library(
    pt,
    betaln=pt.special.betaln,
    log_binomial=special.log_binomial,
    logsumexp=special.logsumexp,
    normal_log_tails=special.normal_log_tails,
    once_a_pair=lambda formula, k, n: formula(k, n),
    take=lambda table, index: take(pt.as_tensor(table), index),
    weighted_sum=special.weighted_sum,
    without_gradient=disconnected_grad,
)


def library(*values: Tensor) -> Any:
    """PyTensor if any value is a tensor, and otherwise NumPy."""
    return _PYTENSOR if any(isinstance(value, Variable) for value in values) else _NUMPY


def known(value: Tensor) -> Tensor:
    """The array itself if it is constant, so that what depends only on it needs no graph."""
    if isinstance(value, Constant):
        return np.asarray(value.data)
    if all(isinstance(x, Constant) for x in graph_inputs([value])):
        return special.uncompiled([], value)()
    return value


def softplus(x: Tensor) -> Tensor:
    """log(1 + exp(x)). PyTensor's own loops in Python when it is not compiled."""
    xp = library(x)
    return xp.where(x > 0, x, 0.0) + xp.log1p(xp.exp(xp.where(x > 0, -x, x)))


def tails_from_odds(
    value: Tensor, odds_above: Tensor, none_up_to: Tensor, none_above: Tensor
) -> tuple[Tensor, Tensor]:
    """log P(X ≤ value) and log P(X > value), from their log-odds where neither tail is empty."""
    xp = library(value, odds_above)
    odds = xp.where(xp.isnan(value), np.nan, odds_above)
    return (
        xp.where(none_up_to, -np.inf, xp.where(none_above, 0.0, -softplus(odds))),
        xp.where(none_above, -np.inf, xp.where(none_up_to, 0.0, -softplus(-odds))),
    )


def log_add(x: Tensor, y: Tensor) -> Tensor:
    """log(exp(x) + exp(y)), for a finite x or y."""
    xp = library(x, y)
    larger, smaller = xp.where(x > y, x, y), xp.where(x > y, y, x)
    return larger + xp.log1p(xp.exp(smaller - larger))
