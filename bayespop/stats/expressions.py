"""Moments and entropy as PyTensor expressions, for parameters that are a model's unknowns."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Constant

from bayespop.distributions.parameters import require
from bayespop.formulas.arrays import library
from bayespop.formulas.quadrature import mean_and_variance
from bayespop.formulas.special import LEFT_OUT, Tensor, logsumexp
from bayespop.stats import laws


def statistic_of_table(k: Tensor, log_pmf: Tensor, statistic: str) -> Tensor:
    """From the log-probabilities of all values k, along a last axis. It also takes arrays."""
    values = k if statistic in ("mean", "variance") else -log_pmf
    centre, spread = mean_and_variance(library(log_pmf).exp(log_pmf), values)
    return centre if statistic in ("mean", "entropy") else spread


def statistic_expression(rv: Any, law_name: str, params: list[Tensor], statistic: str) -> Tensor:
    """The "mean", "variance", "entropy" or "heat_capacity", in the shape of the parameters."""
    parameters = laws.parameters_of(rv)
    params = [
        p.convert(laws.without_padding(value), law_name)
        for p, value in zip(parameters, params, strict=True)
    ]
    # A bad parameter raises an error: the −inf that suits a log-probability would pass as a result.
    if hasattr(rv, statistic):
        return rv.checked(getattr(rv, statistic)(*params), params, always_raise=True)
    result = statistic_of_table(*_table(rv, params), statistic)
    if hasattr(rv, "checked"):
        return rv.checked(result, params, always_raise=True)
    for p, value in zip(parameters, params, strict=True):
        result = require(result, p.holds(value), f"{law_name}: {p.rule}", always_raise=True)
    return result


def _table(rv: Any, params: list[Tensor]) -> tuple[Tensor, Tensor]:
    """Every value, and its log-probability along a last axis."""
    parameters = laws.parameters_of(rv)
    whole = [value for p, value in zip(parameters, params, strict=True) if p.integer]
    lower, upper = (pt.as_tensor(end) for end in laws.support_ends(rv, whole))
    if isinstance(upper, Constant):
        laws.check_table_size(np.max(upper.data))
    k = pt.arange(pt.min(lower), pt.max(upper) + 1, dtype="int64")
    # Where ranges differ, a value outside one is evaluated inside it, to keep gradients finite.
    within = pt.clip(k, lower[..., None], upper[..., None])
    columns = [
        pt.expand_dims(value, value.ndim - p.ndim) if value.ndim else value
        for p, value in zip(parameters, params, strict=True)
    ]
    log_pmf = pt.where(pt.eq(within, k), laws.log_pmf_expression(rv, within, columns), LEFT_OUT)
    return pt.cast(k, "float64"), log_pmf - logsumexp(log_pmf, keepdims=True)
