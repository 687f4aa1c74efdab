"""The population rate under a skewed common input."""

from typing import Any

import pytensor.tensor as pt

from bayespop.distributions.base import UnitInterval
from bayespop.distributions.parameters import SDG_PARAMETERS
from bayespop.distributions.rate_base import RateRV
from bayespop.distributions.sdg_count import draw_rate
from bayespop.formulas import sdg, sdg_rate, skew_normal
from bayespop.formulas.special import Tensor


def _representable(rate: Tensor) -> Tensor:
    """Round a rate that float64 cannot tell from 0 or 1 into the support, not out of it."""
    return pt.clip(rate, 2.0**-1022, 1 - 2.0**-53)


class SDGRateRV(RateRV):
    name = "SDGRate"
    parameters = SDG_PARAMETERS
    includes_ends = False
    long_density = True

    inner_log_density = staticmethod(sdg_rate.log_density)
    moments: Any = staticmethod(sdg_rate.moments)
    inner_log_odds_above = staticmethod(sdg_rate.log_odds_above)

    @classmethod
    def inner_quantile(cls, q: Tensor, mu: Tensor, lam: Tensor, gamma: Tensor) -> Tensor:
        return sdg_rate.rate(skew_normal.quantile(q, gamma), mu, lam)

    @classmethod
    def draw(cls, rng: Any, size: Tensor, *params: Tensor) -> tuple[Any, Tensor]:
        rng, rate = draw_rate(rng, size, *params)
        return rng, _representable(rate)

    @classmethod
    def typical(cls, mu: Tensor, lam: Tensor, gamma: Tensor) -> Tensor:
        return _representable(sdg_rate.rate(sdg.common_input_mean(gamma), mu, lam))


class SDGRate(UnitInterval):
    r"""The rate of infinitely many threshold units that share a skewed input.

    .. math:: p(r) = 2 \sqrt{\frac{1-\lambda}{\lambda}}\, \frac{\phi(s)\, \Phi(\gamma s)}{\phi(v)},
        \qquad v = \Phi^{-1}(r), \quad s = \frac{\sqrt{1-\lambda}\, v - \mu}{\sqrt\lambda},
        \qquad 0 < r < 1

    Eq. 14 of Baravalle & Montani (2021), and the limit of k/n under `SDGCount`. Use that class
    for observed counts: this density is 0 or infinite at the rates 0 and 1. Above `lam` = 0.9
    or so, some rates lie closer to 1 than float64 can hold, and are drawn as its last number
    below 1. To use such a law as a prior, give the prior to s, a `pm.SkewNormal`.

    Parameters
    ----------
    mu : float
        Location of the input relative to the threshold.
    lam : float
        Weight of the common input, between 0 and 1.
    gamma : float, default 0
        Shape of the common input. Zero gives the dichotomized Gaussian.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> round(float(pm.logp(bp.SDGRate.dist(mu=0.2, lam=0.2, gamma=2), 0.6).eval()), 4)
    0.8139
    """

    rv_type = SDGRateRV
    rv_op = SDGRateRV.rv_op

    @classmethod
    def dist(cls, mu: Tensor, lam: Tensor, gamma: Tensor = 0, **kwargs: Any) -> Tensor:
        return super().dist([mu, lam, gamma], **kwargs)
