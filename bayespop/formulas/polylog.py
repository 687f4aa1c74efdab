"""The polylogarithmic family (Rodríguez-Domínguez & Shimazaki 2023, eqs. 16 and 21)."""

import math

import numpy as np
import pytensor.tensor as pt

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


def alternating_tail(r: Tensor, m: Tensor, first: Tensor) -> Tensor:
    """Σ_{j ≥ first} (−1)^(j − first) r^j / j^m, for rates along the last axis of `r`.

    With `first` = 1 this is −Li_m(−r).
    """
    orders = pt.as_tensor(first)[..., None] + np.arange(len(_WEIGHTS), dtype="float64")
    coefficients = _WEIGHTS * pt.exp(-m[..., None] * pt.log(orders))
    return weighted_sum(coefficients, r[..., None, :] ** orders[..., None])


def count_log_weight(k: Tensor, n: Tensor, f: Tensor, m: Tensor) -> Tensor:
    """−f Σ_{j=1..n} (−1)^(j+1) (k/n)^j / j^m: the whole series less its tail."""
    r = k / n[..., None]
    tail_sign = (1 - 2 * (n % 2))[..., None]
    return -f[..., None] * (alternating_tail(r, m, 1) - tail_sign * alternating_tail(r, m, n + 1))
