"""Tails and quantiles of the normal and skew-normal laws, in log space, on every backend."""

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayespop.formulas.quadrature import gauss_legendre
from bayespop.formulas.special import (
    LOG_SQRT_2PI,
    Tensor,
    logsumexp,
    normal_log_tails,
    skew_normal_log_density,
)

_NEGLIGIBLE_NATS = 36.0
_NODES, _WEIGHTS = gauss_legendre(32, np.array([0.0, 1.0]))
_ERFINV_LIMIT = 1e-10
_HALLEY_STEPS = 2


def _rough_lower_probit(p: Tensor) -> Tensor:
    """Φ⁻¹(p) to 1e-4. erfinv loses a small p to rounding, and JAX lacks erfcinv."""
    far = p < _ERFINV_LIMIT
    level = -2 * (pt.log(pt.where(far, p, _ERFINV_LIMIT)) + LOG_SQRT_2PI)
    square = level - pt.log(level - pt.log(level))
    u = 1 / square
    square = level + pt.log(u) - u * (2 - u * (5 - u * 74 / 3))
    return pt.where(far, -pt.sqrt(square), np.sqrt(2) * pt.erfinv(2 * pt.where(far, 0.5, p) - 1))


def _halley_step(excess: Tensor, slope: Tensor, score: Tensor) -> Tensor:
    """For a log tail with this excess and slope; `score` is the slope of the log density."""
    return excess / (slope - 0.5 * excess * (score - slope))


def probit(p: Tensor) -> Tensor:
    """Φ⁻¹(p), for 0 < p < 1."""
    lower = p < 0.5
    tail = pt.where(lower, p, 1 - p)
    x = _rough_lower_probit(tail)
    log_tail = normal_log_tails(x)[0]
    slope = pt.exp(-0.5 * x * x - LOG_SQRT_2PI - log_tail)
    x = x - _halley_step(log_tail - pt.log(tail), slope, -x)
    return pt.where(lower, x, -x)


def _log_tails_right_skewed(s: Tensor, gamma: Tensor) -> tuple[Tensor, Tensor]:
    """log P(S ≤ s) and log P(S > s) for γ ≥ 0, both from the thin tail below −|s|."""
    negative = s <= 0
    distance = pt.where(negative, -s, s)
    # In that tail the log density falls at least as fast as this slope and curvature say.
    slope, curvature = distance * (1 + gamma * gamma), 1 + 0.63 * gamma * gamma
    root = pt.sqrt(slope * slope + 2 * _NEGLIGIBLE_NATS * curvature)
    width = disconnected_grad(2 * _NEGLIGIBLE_NATS / (slope + root))[..., None]
    terms = skew_normal_log_density(-distance[..., None] - width * _NODES, gamma[..., None])
    thin = logsumexp(terms + pt.log(width * _WEIGHTS))
    # |S| is half-normal whatever γ is, and the thin tail holds at most half of P(|S| > |s|).
    both = normal_log_tails(distance)[1] + np.log(2)
    between = pt.erf(pt.where(negative, 1.0, distance) * np.sqrt(0.5))
    return (
        pt.where(negative, thin, pt.log(between + pt.exp(thin))),
        pt.where(negative, pt.log1p(-pt.exp(thin)), both + pt.log1p(-pt.exp(thin - both))),
    )


def log_odds_above(s: Tensor, gamma: Tensor) -> Tensor:
    """log P(S > s) − log P(S ≤ s)."""
    sign = pt.where(gamma < 0, -1.0, 1.0)
    below, above = _log_tails_right_skewed(sign * s, sign * gamma)
    return sign * (above - below)


def quantile(q: Tensor, gamma: Tensor) -> Tensor:
    """For 0 < q < 1, by Halley's method on the log of the tail that lies away from zero."""
    mirrored = gamma < 0
    gamma = pt.where(mirrored, -gamma, gamma)
    below, above = pt.where(mirrored, 1 - q, q), pt.where(mirrored, q, 1 - q)
    below_zero = pt.arctan2(1.0, gamma) / np.pi
    left = below < below_zero
    side, tail = pt.where(left, 1.0, -1.0), pt.where(left, below, above)
    # Each side starts as a half-normal of the right mass, which is exact at γ = 0.
    s = _rough_lower_probit(tail / pt.where(left, below_zero, 1 - below_zero) / 2)
    s = pt.where(left, s / pt.sqrt(1 + gamma * gamma), -s)
    for _ in range(_HALLEY_STEPS):
        log_tail = pt.where(left, *_log_tails_right_skewed(s, gamma))
        log_density = skew_normal_log_density(s, gamma)
        slope = side * pt.exp(log_density - log_tail)
        score = gamma / np.pi * pt.exp(-0.5 * s * s * (1 + gamma * gamma) - log_density) - s
        s = s - _halley_step(log_tail - pt.log(tail), slope, score)
    return pt.where(mirrored, -s, s)
