"""The ranges of parameters, and the errors that name them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters
from pymc.logprob.utils import ParameterValueError
from pytensor.graph import Constant, Variable

from bayespop.data.labelled import Argument, Labels, by_name
from bayespop.formulas.special import Tensor


@dataclass(frozen=True)
class Parameter:
    """A parameter whose elements lie in (lower, upper), or at an end marked as closed."""

    name: str
    lower: float = -math.inf
    upper: float = math.inf
    closed_below: bool = False
    closed_above: bool = False
    integer: bool = False
    ndim: int = 0

    @property
    def rule(self) -> str:
        """The range, in words."""
        limits = []
        if math.isfinite(self.lower):
            limits.append(f"{'>=' if self.closed_below else '>'} {self.lower:g}")
        if math.isfinite(self.upper):
            limits.append(f"{'<=' if self.closed_above else '<'} {self.upper:g}")
        kind = "a whole number" if self.integer else "a finite number"
        return f"{self.name} must be {kind} {' and '.join(limits)}".rstrip()

    def holds(self, value: Any) -> Any:
        """Whether each element of an array or tensor is in range."""
        above = value >= self.lower if self.closed_below else value > self.lower
        below = value <= self.upper if self.closed_above else value < self.upper
        return above & below

    def convert(self, value: Any, owner: str) -> Tensor:
        """Return a float64 or int64 tensor. A known value out of range is refused at once."""
        dtype = "int64" if self.integer else "float64"
        if isinstance(value, Constant):
            value = value.data
        if isinstance(value, Variable) or _holds_tensors(value):
            tensor = pt.as_tensor(value)
            if self.integer and tensor.dtype.startswith("float"):
                whole = pt.eq(tensor, pt.floor(tensor))
                tensor = require(tensor, whole, f"{owner}: {self.rule}", always_raise=True)
            tensor = pt.cast(tensor, dtype)
        else:
            numbers = np.asarray(value, dtype="float64")
            valid = self.holds(numbers) & ((numbers == np.floor(numbers)) | (not self.integer))
            if not valid.all():
                raise ParameterValueError(f"{owner}: {self.rule}, not {numbers[~valid][0]:g}")
            tensor = pt.constant(numbers.astype(dtype), dtype=dtype)
        if tensor.ndim < self.ndim:
            axes = "a vector" if self.ndim == 1 else f"an array with {self.ndim} axes"
            raise ParameterValueError(f"{owner}: {self.name} must be {axes}")
        return tensor


def convert_by_name(
    parameters: Sequence[Parameter], values: Sequence[Any], owner: str
) -> tuple[tuple[Tensor, ...], Labels]:
    """`convert` each value, with xarray draws paired by name; and the labels of the batch."""
    given = {
        p: Argument(value, (None,) * p.ndim) for p, value in zip(parameters, values, strict=True)
    }
    # Scalars go first: all their dimensions are the batch's, which tells a vector's own apart.
    in_turn = sorted(parameters, key=lambda p: p.ndim)
    arrays, labels = by_name({p.name: given[p] for p in in_turn})
    return tuple(p.convert(arrays[in_turn.index(p)], owner) for p in parameters), labels


def _holds_tensors(value: Any) -> bool:
    return isinstance(value, list | tuple) and any(
        isinstance(item, Variable) or _holds_tensors(item) for item in value
    )


def require(expression: Tensor, condition: Tensor, rule: str, always_raise: bool = False) -> Tensor:
    """Fail with `rule` unless the condition holds; inside a sampler that means −inf."""
    return check_parameters(
        expression, condition, msg=rule, can_be_replaced_by_ninf=not always_raise
    )


N_UNITS = Parameter("n", lower=1, closed_below=True, integer=True)
SPARSITY = Parameter("f", lower=0)
POLYLOG_ORDER = Parameter("m", lower=1, closed_below=True)
GEOMETRIC_RATIO = Parameter("tau", lower=0, upper=1)
SDG_PARAMETERS = (Parameter("mu"), Parameter("lam", lower=0, upper=1), Parameter("gamma"))
