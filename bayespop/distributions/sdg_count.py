"""The number of active units under a skewed common input."""

from typing import Any

import numpy as np
import pytensor.tensor as pt

from bayespop._compat import draw_with_next_rng
from bayespop.distributions.base import WholeNumbers
from bayespop.distributions.count_base import CountRV
from bayespop.distributions.parameters import N_UNITS, SDG_PARAMETERS
from bayespop.formulas import sdg, sdg_op, sdg_rate
from bayespop.formulas.special import Tensor


def draw_rate(rng: Any, size: Tensor, mu: Tensor, lam: Tensor, gamma: Tensor) -> tuple[Any, Tensor]:
    """The next generator, and firing probabilities drawn through the common input."""
    rng, folded = draw_with_next_rng(pt.random.normal, size=size, rng=rng)
    rng, free = draw_with_next_rng(pt.random.normal, size=size, rng=rng)
    return rng, sdg_rate.rate(sdg.common_input(folded, free, gamma), mu, lam)


class SDGCountRV(CountRV):
    name = "SDGCount"
    parameters = (N_UNITS, *SDG_PARAMETERS)

    @staticmethod
    def log_weight(k: Tensor, n: Tensor, *params: Tensor) -> Tensor:
        return sdg_op.count_log_pmf(k, *(p[..., None] for p in (n, *params)))

    @classmethod
    def log_normaliser(cls, n: Tensor, *params: Tensor) -> Tensor:
        return np.float64(0)

    @classmethod
    def typical(cls, n: Tensor, mu: Tensor, lam: Tensor, gamma: Tensor) -> Tensor:
        return pt.round(n * sdg_rate.rate(sdg.common_input_mean(gamma), mu, lam))

    @classmethod
    def draw(cls, rng: Any, size: Tensor, n: Tensor, *params: Tensor) -> tuple[Any, Tensor]:
        # Checked first, or the binomial generator would complain in its own words.
        rng, rate = draw_rate(rng, size, *params)
        rate = cls.checked(rate, (n, *params), always_raise=True)
        return draw_with_next_rng(pt.random.binomial, n, rate, size=size, rng=rng)


class SDGCount(WholeNumbers):
    r"""Counts of threshold units that share a skewed input (skewed dichotomized Gaussian).

    A unit fires when :math:`\mu + \sqrt{1-\lambda} N + \sqrt\lambda S > 0`, where N is its own
    standard normal noise and S is common to all (Baravalle & Montani 2021, eq. 9):

    .. math:: P(k) = \binom{n}{k} \int 2 \phi(s) \Phi(\gamma s)\, r(s)^k (1 - r(s))^{n-k} ds,
        \qquad r(s) = \Phi\Big(\frac{\mu + \sqrt\lambda s}{\sqrt{1-\lambda}}\Big)

    The three parameters trade off along a curved ridge. If NUTS struggles, sample the input's
    mean, variance and skewness, as `bayespop.fit` does.

    Parameters
    ----------
    n : int
        Number of units, at least 1.
    mu : float
        Location of the input relative to the threshold.
    lam : float
        Weight of the common input, between 0 and 1.
    gamma : float, default 0
        Shape of the common input. Zero gives the dichotomized Gaussian.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> active = bp.SDGCount.dist(n=50, mu=0.2, lam=0.8, gamma=-1.9)
    >>> round(float(pm.logp(active, 0).eval()), 4)
    -1.6701
    """

    rv_type = SDGCountRV
    rv_op = SDGCountRV.rv_op

    @classmethod
    def dist(cls, n: Tensor, mu: Tensor, lam: Tensor, gamma: Tensor = 0, **kwargs: Any) -> Tensor:
        return super().dist([n, mu, lam, gamma], **kwargs)
