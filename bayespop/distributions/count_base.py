"""What all laws on the counts 0..n share."""

import numpy as np
import pytensor.tensor as pt

from bayespop._compat import register_truncated
from bayespop.distributions.base import FormulaRV
from bayespop.distributions.truncated import truncated
from bayespop.formulas import finite
from bayespop.formulas.arrays import tails_from_odds
from bayespop.formulas.special import Tensor, logsumexp


class CountRV(FormulaRV):
    """A law on 0..n, where n is the first parameter. A subclass supplies `log_weight`."""

    @staticmethod
    def log_weight(k: Tensor, n: Tensor, *params: Tensor) -> Tensor:
        """Log-probabilities up to a constant, for counts along the last axis of `k`."""
        raise NotImplementedError

    @classmethod
    def log_weight_table(cls, n: Tensor, *params: Tensor) -> Tensor:
        """`log_weight` at 0..max(n) along a new last axis; −inf beyond an element's own n."""
        k = pt.arange(pt.max(n) + 1)
        if n.ndim == 0:
            return cls.log_weight(k, n, *params)
        top = n[..., None]
        return pt.where(k <= top, cls.log_weight(pt.minimum(k, top), n, *params), -np.inf)

    @classmethod
    def log_normaliser(cls, n: Tensor, *params: Tensor) -> Tensor:
        return logsumexp(cls.log_weight_table(n, *params))

    @classmethod
    def log_density(cls, value: Tensor, n: Tensor, *params: Tensor) -> Tensor:
        possible = (value >= 0) & (value <= n) & pt.eq(value, pt.floor(value))
        k = pt.where(possible, value, 0).astype("int64")
        log_weight = cls.log_weight(k[..., None], n, *params)[..., 0]
        return pt.where(possible, log_weight - cls.log_normaliser(n, *params), -np.inf)

    @classmethod
    def log_tails(cls, value: Tensor, *params: Tensor) -> tuple[Tensor, Tensor]:
        n = params[0]
        k = pt.where((value >= 0) & (value < n), pt.floor(value), 0).astype("int64")
        odds = finite.log_odds_above(cls.log_weight_table(*params), k)
        return tails_from_odds(value, odds, value < 0, value >= n)

    @classmethod
    def quantile(cls, q: Tensor, n: Tensor, *params: Tensor) -> Tensor:
        k = finite.quantile(cls.log_weight_table(n, *params), q)
        return pt.where(q >= 1, n, k).astype("int64")

    @classmethod
    def ends(cls, n: Tensor, *params: Tensor) -> tuple[Tensor, Tensor]:
        return 0, n

    @classmethod
    def quantile_between(cls, q: Tensor, low: Tensor, high: Tensor, *params: Tensor) -> Tensor:
        """For 0 < q ≤ 1, given that the count is within these bounds, however unlikely that is."""
        table = cls.log_weight_table(*params)
        k = pt.arange(table.shape[-1])
        within = (k >= low[..., None]) & (k <= high[..., None])
        return finite.quantile(pt.where(within, table, -np.inf), q).astype("int64")


register_truncated(CountRV)(truncated)
