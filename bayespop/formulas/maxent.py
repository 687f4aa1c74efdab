"""The homogeneous maximum-entropy family (Rodríguez-Domínguez & Shimazaki 2023, eq. 3)."""

import pytensor.tensor as pt

from bayespop.formulas.special import Tensor, log_binomial, weighted_sum


def count_log_weight(k: Tensor, n: Tensor, theta: Tensor) -> Tensor:
    """log C(n, k) + Σ_j C(k, j) θ_j, for counts along the last axis of `k`."""
    below = pt.arange(theta.shape[-1], dtype="float64")[:, None]
    subsets = pt.cumprod((k[..., None, :] - below) / (below + 1), axis=-2)
    return log_binomial(n[..., None], k) + weighted_sum(theta, subsets)
