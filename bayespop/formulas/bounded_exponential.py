"""The bounded exponential family (Rodríguez-Domínguez & Shimazaki 2023, eqs. 13 and 14)."""

import pytensor.tensor as pt

from bayespop.formulas.special import Tensor


def count_log_weight(k: Tensor, n: Tensor, f: Tensor) -> Tensor:
    """−f k/n, for counts along the last axis of `k`."""
    return -f[..., None] * (k / n[..., None])


def log_normaliser(f: Tensor) -> Tensor:
    """log ∫₀¹ exp(−f r) dr, for any real f."""
    small = pt.abs(f) < 0.05
    size, square = pt.where(small, 1.0, pt.abs(f)), f * f
    series = square / 24 * (1 - square / 120 * (1 - square / 63)) - f / 2
    return pt.where(small, series, pt.maximum(-f, 0) + pt.log(-pt.expm1(-size) / size))


def log_mass(low: Tensor, high: Tensor, f: Tensor) -> Tensor:
    """log ∫ exp(−f r) dr from `low` to `high`, for any real f."""
    return pt.log(high - low) + log_normaliser(f * (high - low)) - f * low


def quantile(q: Tensor, f: Tensor) -> Tensor:
    """The inverse distribution function, for any real f above −700."""
    small = pt.abs(f) < 1e-5
    series = q * (1 - f * (1 - q) * (3 - f * (1 - 2 * q)) / 6)
    f = pt.where(small, 1.0, f)
    change = q * pt.expm1(-f)
    far = change < -0.5
    log_left = pt.where(far, pt.log(1 - q + q * pt.exp(-f)), pt.log1p(pt.where(far, 0.0, change)))
    return pt.where(small, series, -log_left / f)
