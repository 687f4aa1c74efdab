"""The skewed dichotomized Gaussian (Baravalle & Montani 2021).

A unit fires when μ + √(1−λ) N + √λ S > 0, with private N ~ Normal(0, 1) and common
S ~ SkewNormal(γ). Given S it fires with probability Φ(v), where v = location + scale·S.
"""

import math
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayespop.formulas.arrays import library
from bayespop.formulas.quadrature import panel_rule
from bayespop.formulas.special import (
    Tensor,
    log_binomial,
    logsumexp,
    normal_log_tails,
    skew_normal_log_density,
)

NEGLIGIBLE_NATS = 30.0
# Beyond this |v|, a unit's firing is certain to rounding.
SATURATION = 9.0
_SEARCH_POINTS = np.linspace(0, 1, 20)
_SEARCH_ROUNDS = 5
NODES_PER_PANEL = 18
_STEP_IN_SIGMAS = 0.9  # an error of 5e-11
_MEAN_SQUARED_LIMIT = 2 / math.pi  # E[S]² as |γ| → ∞


def probit_location_scale(mu: Tensor, lam: Tensor) -> tuple[Tensor, Tensor]:
    """The location and scale of v = Φ⁻¹(rate)."""
    xp = library(mu, lam)
    return mu / xp.sqrt(1 - lam), xp.sqrt(lam / (1 - lam))


def common_input(folded: Tensor, free: Tensor, gamma: Tensor) -> Tensor:
    """A SkewNormal(γ) variable made of two standard normal ones."""
    return (gamma * abs(folded) + free) / library(gamma).sqrt(1 + gamma * gamma)


def common_input_mean(gamma: Tensor) -> Tensor:
    """E[S]."""
    return gamma * pt.sqrt(_MEAN_SQUARED_LIMIT / (1 + gamma * gamma))


def gamma_from_skew(skew: Tensor) -> Tensor:
    """The γ at which S has skewness 0.9953 tanh(skew); 0.9953 is the most it can have."""
    size = pt.abs(skew)
    decay = pt.exp(-2 * size)
    log_ratio = (2 / 3) * (pt.log1p(-decay) - pt.log1p(decay))
    return pt.sign(skew) / pt.sqrt((1 - _MEAN_SQUARED_LIMIT) * pt.expm1(-log_ratio))


def lam_from_correlation(correlation: Tensor, gamma: Tensor) -> Tensor:
    """The λ at which two units' inputs have the given correlation."""
    return correlation / (1 - (1 - correlation) * common_input_mean(gamma) ** 2)


def loading_from_correlation(correlation: Tensor, gamma: Tensor) -> Tensor:
    """The loading at which a unit's input has the given correlation with S."""
    return correlation / pt.sqrt(1 - (1 - correlation**2) * common_input_mean(gamma) ** 2)


def mu_from_input_mean(input_mean: Tensor, lam: Tensor, gamma: Tensor) -> Tensor:
    """The μ at which a unit's input has the given mean, in standard deviations."""
    return mu_at_loading(input_mean, pt.sqrt(lam), gamma)


def mu_at_loading(input_mean: Tensor, loading: Tensor, gamma: Tensor) -> Tensor:
    """`mu_from_input_mean` for a loading of either sign, in place of √λ."""
    shift = loading * common_input_mean(gamma)
    return input_mean * pt.sqrt(1 - shift * shift) - shift


def pattern_log_probability(k: Tensor, n: Tensor, v: Tensor) -> Tensor:
    """log Φ(v)^k Φ(−v)^(n−k)."""
    log_active, log_silent = normal_log_tails(v)
    return k * log_active + (n - k) * log_silent


def trapezoid_step(n: Tensor, scale: Tensor, gamma: Tensor) -> Tensor:
    """A step in S with which the trapezoid rule serves for every count.

    With step h its relative error is below 2 exp(−2π² σ²/h²), where 1/σ² = 1 + γ² + n scale²
    bounds the curvature of the log integrand.
    """
    return _STEP_IN_SIGMAS / (1 + gamma * gamma + n * scale * scale) ** 0.5


def edges(
    xp: Any, k: Tensor, n: Tensor, location: Tensor, scale: Tensor, gamma: Tensor
) -> tuple[Tensor, ...]:
    """The values of S around which the integrand can bend sharply; `xp` is NumPy or PyTensor."""
    # Φ(γS) turns on within 6/|γ| of zero. With all units alike, Φ(v)^n is an edge too.
    skew = 6 / xp.maximum(xp.abs(gamma), 1e-3)
    side, log_n = 2.0 * (2 * k > n) - 1, xp.log(n)
    half_way, unit = (side * xp.sqrt(log_n) - location) / scale, 1 / scale
    certain = (side * xp.sqrt(2 * log_n + 30) - location) / scale
    return -skew, 0 * skew, skew, half_way - unit, half_way + unit, certain


def count_log_pmf(k: Tensor, n: Tensor, mu: Tensor, lam: Tensor, gamma: Tensor) -> Tensor:
    """Eq. 9, element by element.

    The integrand over S is log-concave. A grid search closes in on the window where it
    matters, and Gauss–Legendre panels cover that window, split at the mode and around each edge.
    """
    multiplicity = log_binomial(n, k)
    k, n, mu, lam, gamma = (pt.cast(x, "float64")[..., None] for x in (k, n, mu, lam, gamma))
    location, scale = probit_location_scale(mu, lam)

    def log_integrand(s: Tensor) -> Tensor:
        pattern = pattern_log_probability(k, n, location + scale * s)
        return pattern + skew_normal_log_density(s, gamma)

    # The counts cannot pull the mode past saturation, nor further than their slope at S = 0.
    offset = pt.abs(location)
    high = 10 + pt.minimum((SATURATION + offset) / scale, scale * n * (1 + offset))
    low = -high
    for _ in range(_SEARCH_ROUNDS):
        s = low + (high - low) * _SEARCH_POINTS
        step = (high - low) * _SEARCH_POINTS[1]
        height = log_integrand(s)
        peak = pt.max(height, axis=-1, keepdims=True)
        matters = height >= peak - NEGLIGIBLE_NATS
        low = pt.min(pt.where(matters, s, np.inf), axis=-1, keepdims=True) - step
        high = pt.max(pt.where(matters, s, -np.inf), axis=-1, keepdims=True) + step
    mode = pt.max(pt.where(height >= peak, s, -np.inf), axis=-1, keepdims=True)

    cuts = [*edges(pt, k, n, location, scale, gamma), mode, low, high]
    breaks = pt.minimum(pt.concatenate([pt.maximum(cut, low) for cut in cuts], axis=-1), high)
    breaks = disconnected_grad(pt.sort(breaks, axis=-1))
    nodes, weights = panel_rule(NODES_PER_PANEL, breaks, n_panels=8)
    return multiplicity + logsumexp(log_integrand(nodes) + pt.log(weights))
