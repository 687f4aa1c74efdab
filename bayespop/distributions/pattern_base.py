"""What all laws on vectors of zeros and ones share."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Constant

from bayespop._compat import draw_with_next_rng, register_logp, resize_like_builtin
from bayespop.distributions.joint_rules import JointlyRuledRV
from bayespop.distributions.parameters import require
from bayespop.errors import InputError
from bayespop.formulas.interpreter.marks import interpreted
from bayespop.formulas.special import Tensor


class PatternRV(JointlyRuledRV):
    """A law on patterns. A subclass supplies `log_pmf`, for values that are all 0 or 1."""

    @classmethod
    def log_pmf(cls, patterns: Tensor, *params: Tensor) -> Tensor:
        raise NotImplementedError

    @classmethod
    def log_density(cls, value: Tensor, *params: Tensor) -> Tensor:
        rule = f"{cls.name}: a pattern must have one entry for each unit, along its last axis"
        given, wanted = length(value) if value.ndim else 0, length(params[0])
        if not (isinstance(given, int) and isinstance(wanted, int)):
            value = require(value, pt.eq(given, wanted), rule, always_raise=True)
        elif given != wanted:
            raise InputError(f"{rule}. There are {wanted} units, and {given} entries.")
        active = pt.eq(value, 1)
        possible = pt.all(active | pt.eq(value, 0), axis=-1)
        return pt.where(possible, cls.log_pmf(active.astype("float64"), *params), -np.inf)


def length(vector: Tensor) -> Tensor:
    """The length of the last axis, as a plain number if it is known."""
    return vector.type.shape[-1] or vector.shape[-1]


def draw_index(rng: Any, size: Tensor, log_weights: Tensor) -> tuple[Any, Tensor]:
    """The next generator, and positions along the last axis drawn in proportion to the weights."""
    rng, uniform = draw_with_next_rng(pt.random.uniform, size=size, rng=rng)
    cdf = pt.cumsum(pt.exp(log_weights - pt.max(log_weights, axis=-1, keepdims=True)), axis=-1)
    # Laid end to end, all the tables are searched at once, with no copy of one for each draw.
    total = cdf[..., -1]
    row = pt.cumsum(pt.ones_like(total).ravel()).reshape(total.shape, ndim=total.ndim) - 1
    row = pt.specify_shape(row, total.type.shape)
    tables, targets = (cdf / total[..., None] + 2 * row[..., None]).ravel(), uniform + 2 * row
    found = pt.searchsorted(tables, targets.ravel(), side="right") % length(log_weights)
    return rng, found.reshape(targets.shape, ndim=targets.ndim)


@register_logp(PatternRV)
def _pattern_logprob(op: PatternRV, values: list[Tensor], *inputs: Tensor, **_: Any) -> Tensor:
    [value], (_rng, size, *params) = values, inputs
    batches = [
        p.type.shape[: p.ndim - core] for p, core in zip(params, op.ndims_params, strict=True)
    ]
    place = None
    if isinstance(value, Constant) and value.ndim == 2 and set(batches) <= {(), (1,)}:
        # Recordings repeat their patterns, and each is worked out only once.
        distinct, place = np.unique(value.data, axis=0, return_inverse=True)
        value = pt.constant(distinct)
    result = op.checked(interpreted(op.log_density, value, *params), params, marked=True)
    if place is not None:
        result = result[place.ravel()]
    return resize_like_builtin(result, size)
