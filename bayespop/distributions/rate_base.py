"""What all laws of a rate between 0 and 1 share."""

from typing import ClassVar

import numpy as np
import pytensor.tensor as pt

from bayespop.distributions.base import FormulaRV
from bayespop.formulas.arrays import tails_from_odds
from bayespop.formulas.special import Tensor


class RateRV(FormulaRV):
    """Handles the ends of [0, 1] and beyond, so that a subclass's `inner_` formulas need not."""

    includes_ends: ClassVar[bool] = True

    @classmethod
    def inner_log_density(cls, r: Tensor, *params: Tensor) -> Tensor:
        raise NotImplementedError

    @classmethod
    def inner_log_odds_above(cls, r: Tensor, *params: Tensor) -> Tensor:
        """log P(R > r) − log P(R ≤ r)."""
        raise NotImplementedError

    @classmethod
    def inner_quantile(cls, q: Tensor, *params: Tensor) -> Tensor:
        raise NotImplementedError

    @classmethod
    def moments(cls, *params: Tensor, of_log_density: bool = False) -> tuple[Tensor, Tensor]:
        """The mean and variance of the rate, or of its log density."""
        raise NotImplementedError

    @classmethod
    def mean(cls, *params: Tensor) -> Tensor:
        return cls.moments(*params)[0]

    @classmethod
    def variance(cls, *params: Tensor) -> Tensor:
        return cls.moments(*params)[1]

    @classmethod
    def entropy(cls, *params: Tensor) -> Tensor:
        return -cls.moments(*params, of_log_density=True)[0]

    @classmethod
    def heat_capacity(cls, *params: Tensor) -> Tensor:
        return cls.moments(*params, of_log_density=True)[1]

    @classmethod
    def log_density(cls, value: Tensor, *params: Tensor) -> Tensor:
        possible = (value >= 0) & (value <= 1) if cls.includes_ends else _interior(value)
        inner = cls.inner_log_density(pt.where(possible, value, 0.5), *params)
        return pt.where(possible, inner, -np.inf)

    @classmethod
    def log_tails(cls, value: Tensor, *params: Tensor) -> tuple[Tensor, Tensor]:
        odds = cls.inner_log_odds_above(pt.where(_interior(value), value, 0.5), *params)
        return tails_from_odds(value, odds, value <= 0, value >= 1)

    @classmethod
    def quantile(cls, q: Tensor, *params: Tensor) -> Tensor:
        inner = cls.inner_quantile(pt.where(_interior(q), q, 0.5), *params)
        return pt.where(_interior(q), pt.clip(inner, 0, 1), q)  # rounding may pass an end


def _interior(x: Tensor) -> Tensor:
    return (x > 0) & (x < 1)
