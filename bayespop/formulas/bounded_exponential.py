"""The bounded exponential family (Rodríguez-Domínguez & Shimazaki 2023, eqs. 13 and 14)."""

from bayespop.formulas.special import Tensor


def count_log_weight(k: Tensor, n: Tensor, f: Tensor) -> Tensor:
    """−f k/n, for counts along the last axis of `k`."""
    return -f[..., None] * (k / n[..., None])
