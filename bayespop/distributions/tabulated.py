"""A law on 0..n that is given as a table, so that any law has the statistics of ours."""

from typing import Any

from bayespop.distributions.base import WholeNumbers
from bayespop.distributions.count_base import CountRV
from bayespop.distributions.parameters import N_UNITS, Parameter
from bayespop.formulas.finite import take
from bayespop.formulas.special import Tensor


class TabulatedCountRV(CountRV):
    name = "TabulatedCount"
    parameters = (N_UNITS, Parameter("count_logp", closed_below=True, ndim=1))

    @staticmethod
    def log_weight(k: Tensor, n: Tensor, *params: Tensor) -> Tensor:
        return take(params[0], k)


class TabulatedCount(WholeNumbers):
    """P(k) ∝ exp(count_logp[k]), for k = 0, …, n."""

    rv_type, rv_op = TabulatedCountRV, TabulatedCountRV.rv_op

    @classmethod
    def dist(cls, n: Tensor, count_logp: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([n, count_logp], **kwargs)
