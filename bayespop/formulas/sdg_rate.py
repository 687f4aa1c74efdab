"""The firing probability under a skewed common input (Baravalle & Montani 2021, eq. 14)."""

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayespop.formulas import sdg, skew_normal
from bayespop.formulas.quadrature import mean_and_variance, panel_rule
from bayespop.formulas.special import (
    LOG_SQRT_2PI,
    Tensor,
    normal_log_tails,
    skew_normal_log_density,
)

_STEPS = np.arange(-38.0, 39.0, 2.0)  # as far as a normal density exists in float64
_NODES_PER_PANEL = 12


def _log_density(v: Tensor, s: Tensor, scale: Tensor, gamma: Tensor) -> Tensor:
    return skew_normal_log_density(s, gamma) - pt.log(scale) + 0.5 * v * v + LOG_SQRT_2PI


def log_density(r: Tensor, mu: Tensor, lam: Tensor, gamma: Tensor) -> Tensor:
    """For 0 < r < 1."""
    v, (location, scale) = skew_normal.probit(r), sdg.probit_location_scale(mu, lam)
    return _log_density(v, (v - location) / scale, scale, gamma)


def log_odds_above(r: Tensor, mu: Tensor, lam: Tensor, gamma: Tensor) -> Tensor:
    """log P(R > r) − log P(R ≤ r), for 0 < r < 1."""
    location, scale = sdg.probit_location_scale(mu, lam)
    return skew_normal.log_odds_above((skew_normal.probit(r) - location) / scale, gamma)


def rate(common_input: Tensor, mu: Tensor, lam: Tensor) -> Tensor:
    """A unit's firing probability, given the common input."""
    location, scale = sdg.probit_location_scale(mu, lam)
    return pt.exp(normal_log_tails(location + scale * common_input)[0])


def moments(
    mu: Tensor, lam: Tensor, gamma: Tensor, of_log_density: bool = False
) -> tuple[Tensor, Tensor]:
    """The mean and variance of the rate, or of its log density.

    The panels over S are narrow on all three scales: those of φ(S), Φ(γS) and the rate.
    """
    mu, lam, gamma = (x[..., None] for x in pt.broadcast_arrays(mu, lam, gamma))
    location, scale = sdg.probit_location_scale(mu, lam)
    cuts = [_STEPS + 0 * mu, _STEPS / (1 + pt.abs(gamma)), (_STEPS - location) / scale]
    breaks = pt.sort(pt.clip(pt.concatenate(cuts, axis=-1), _STEPS[0], _STEPS[-1]), axis=-1)
    s, weights = panel_rule(_NODES_PER_PANEL, disconnected_grad(breaks), 3 * len(_STEPS) - 1)
    shares = weights * pt.exp(skew_normal_log_density(s, gamma))
    v = location + scale * s
    if of_log_density:
        return mean_and_variance(shares, _log_density(v, s, scale, gamma))
    # Rates near 1 have lost their digits, so the rarer outcome's probability is used.
    busy = location + scale * sdg.common_input_mean(gamma) > 0
    mean, variance = mean_and_variance(shares, pt.exp(normal_log_tails(pt.where(busy, -v, v))[0]))
    return pt.where(busy[..., 0], 1 - mean, mean), variance
