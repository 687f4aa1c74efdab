"""`pm.Truncated` for our laws of whole numbers. PyMC's general rule would give floats."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pymc.distributions.shape_utils import change_dist_size, rv_size_is_none
from pymc.distributions.truncated import TruncatedRV

from bayespop._compat import UncompiledWhenWhole, draw_with_next_rng, register_support_point
from bayespop.distributions.parameters import require
from bayespop.formulas.interpreter.marks import interpreted
from bayespop.formulas.special import Tensor


class TruncatedCountRV(UncompiledWhenWhole, TruncatedRV):
    """Its inputs are those of the whole law, then the two bounds."""


def truncated(op: Any, lower: Any, upper: Any, size: Any, *inputs: Any) -> Tensor:
    """For an Op that supplies `ends` and `quantile_between`."""
    lower = pt.as_tensor(-np.inf if lower is None else lower)
    upper = pt.as_tensor(np.inf if upper is None else upper)
    whole = op(*inputs)
    if size is None or rv_size_is_none(size := pt.as_tensor(size, dtype="int64", ndim=1)):
        size = pt.broadcast_shape(whole, lower, upper)
    whole = change_dist_size(whole, size)

    outer = [*whole.owner.inputs, lower, upper]
    rng, size, *params, low, high = inner = [x.type() for x in outer]
    next_rng, uniform = draw_with_next_rng(pt.random.uniform, size=size, rng=rng)
    draws = interpreted(op.quantile_between, 1 - uniform, low, high, *params)
    least, most = op.ends(*params)
    some = pt.maximum(pt.ceil(low), least) <= pt.minimum(high, most)
    draws = require(draws, some, f"{op.name}: no possible value lies between the bounds", True)
    outputs = [op.checked(draws, params, always_raise=True), next_rng]
    return TruncatedCountRV(
        inputs=inner, outputs=outputs, base_rv_op=whole.owner.op, max_n_steps=1, ndim_supp=0
    )(*outer)


@register_support_point(TruncatedCountRV)
def _support_point_within(op: TruncatedCountRV, rv: Tensor, *inputs: Tensor) -> Tensor:
    *own, lower, upper = inputs
    typical = support_point(op.base_rv_op(*own))
    return pt.clip(typical, pt.ceil(lower), pt.floor(upper)).astype("int64")
