"""The polylogarithmic family (Rodríguez-Domínguez & Shimazaki 2023, eqs. 16 and 21)."""

import math

import numpy as np
import pytensor.tensor as pt

from bayespop.formulas import bounded_exponential
from bayespop.formulas.rate_density import RateDensity
from bayespop.formulas.special import Tensor, weighted_sum


def _acceleration_weights(terms: int) -> np.ndarray:
    """Weights w with Σ w_i a_i ≈ Σ (−1)^i a_i, to 5.83^−terms if a is totally monotone.

    They are tail sums of the coefficients of the shifted Chebyshev polynomial (Cohen,
    Rodriguez Villegas & Zagier 2000).
    """
    coefficients = [
        terms * math.comb(terms + j, 2 * j) * 4**j // (terms + j) for j in range(terms + 1)
    ]
    total = sum(coefficients)
    return np.array([(-1) ** i * sum(coefficients[i + 1 :]) / total for i in range(terms)])


_WEIGHTS = _acceleration_weights(22)
_ORDERS = np.arange(1.0, len(_WEIGHTS) + 1)


def _power_sum(r: Tensor, m: Tensor, orders: Tensor, weights: Tensor) -> Tensor:
    """Σ weights · r^orders / orders^m, for rates along the last axis of `r`."""
    coefficients = weights * pt.exp(-m[..., None] * pt.log(orders))
    return weighted_sum(coefficients, r[..., None, :] ** orders[..., None])


def count_log_weight(k: Tensor, n: Tensor, f: Tensor, m: Tensor) -> Tensor:
    """−f Σ_{j=1..n} (−1)^(j+1) (k/n)^j / j^m: the whole series less its tail, in one sum."""
    n, in_tail = n[..., None], np.repeat([0, 1], len(_WEIGHTS))
    weights = np.tile(_WEIGHTS, 2) * pt.where(in_tail, 2 * (n % 2) - 1, 1)
    return -f[..., None] * _power_sum(k / n, m, np.tile(_ORDERS, 2) + in_tail * n, weights)


class PolylogDensity(RateDensity):
    """Eq. 21. The slope of −Li_m(−r) stays between ½ and 1."""

    def __init__(self, f: Tensor, m: Tensor) -> None:
        self.f, self.m, self.least_slope = f, m, f / 2

    def energy(self, r: Tensor) -> Tensor:
        return self.f[..., None] * _power_sum(r, self.m, _ORDERS, _WEIGHTS)


class FirstOrderDensity(RateDensity):
    """Eq. 21 at m = 1, where log₂(1 + r) is bounded exponential. No f is a special case."""

    def __init__(self, f: Tensor) -> None:
        self.f, self.least_slope, self._decay = f, f / 2, f - 1

    def energy(self, r: Tensor) -> Tensor:
        return self.f[..., None] * pt.log1p(r)

    def log_mass(self, low: Tensor, high: Tensor) -> Tensor:
        width = pt.log1p((high - low) / (1 + low))
        return bounded_exponential.log_mass(0, width, self._decay) - self._decay * pt.log1p(low)

    def inner_quantile(self, q: Tensor) -> Tensor:
        return pt.expm1(np.log(2) * bounded_exponential.quantile(q, np.log(2) * self._decay))
