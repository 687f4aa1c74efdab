"""The one place where formulas are handed to PyMC."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.continuous import UnitContinuous
from pymc.distributions.distribution import Continuous, Discrete
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.distributions.transforms import logodds
from pymc.pytensorf import normalize_rng_param
from pytensor.compile import SharedVariable
from pytensor.graph import Constant, Variable
from pytensor.tensor.random.utils import normalize_size_param

from bayespop._compat import (
    UncompiledWhenWhole,
    draw_with_next_rng,
    register_icdf,
    register_logccdf,
    register_logcdf,
    register_logp,
    register_support_point,
    resize_like_builtin,
    set_print_name,
)
from bayespop.distributions.parameters import Parameter, convert_by_name, require
from bayespop.errors import InputError
from bayespop.formulas.interpreter.marks import enter, interpreted, leave
from bayespop.formulas.special import Tensor


class FormulaRV(UncompiledWhenWhole):
    """A random variable defined by formulas.

    A subclass sets `name` (its public class's) and `parameters`, and supplies `log_density`,
    `typical`, and either `quantile` or `draw`; a scalar one also `log_tails`. Every formula gets
    float64 or int64 tensors and handles values outside its own support. A vector-valued subclass
    states its own `extended_signature`.
    """

    name: ClassVar[str]
    parameters: ClassVar[tuple[Parameter, ...]]
    # Whether `draw` gets constant parameters as they are, which lets it build a smaller graph.
    draws_from_constants: ClassVar[bool] = False
    # Whether Numba interprets `log_density`, as it does all the other formulas. That spares a long
    # one most of its compile time, and makes a call slower.
    long_density: ClassVar[bool] = False

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)
        if "parameters" in vars(cls):
            set_print_name(cls, cls.name)
            if "extended_signature" not in vars(cls):
                axes = ",".join(f"({p.name})" if p.ndim else "()" for p in cls.parameters)
                cls.extended_signature = f"[rng],[size],{axes}->[rng],()"

    @classmethod
    def log_density(cls, value: Tensor, *params: Tensor) -> Tensor:
        raise NotImplementedError

    @classmethod
    def log_tails(cls, value: Tensor, *params: Tensor) -> tuple[Tensor, Tensor]:
        """log P(X ≤ value) and log P(X > value)."""
        raise NotImplementedError(f"{cls.name} has no distribution function")

    @classmethod
    def quantile(cls, q: Tensor, *params: Tensor) -> Tensor:
        raise NotImplementedError(f"{cls.name} has no quantile function")

    @classmethod
    def typical(cls, *params: Tensor) -> Tensor:
        """A value of high probability, from which samplers start."""
        return cls.quantile(pt.constant(0.5, dtype="float64"), *params)

    @classmethod
    def draw(cls, rng: Any, size: Tensor, *params: Tensor) -> tuple[Any, Tensor]:
        """The next generator, and draws with batch shape `size`."""
        rng, uniform = draw_with_next_rng(pt.random.uniform, size=size, rng=rng)
        return rng, cls.quantile(uniform, *params)

    @classmethod
    def joint_rules(cls, *params: Tensor) -> dict[str, Tensor]:
        """Conditions on several parameters together, by the message for their failure."""
        return {}

    @classmethod
    def checked(
        cls,
        expression: Tensor,
        params: Sequence[Tensor],
        always_raise: bool = False,
        marked: bool = False,
    ) -> Tensor:
        """Guard an expression by the rules for parameters that were unknown at the start."""
        params = [enter(x) for x in params] if marked else params
        rules = {
            parameter.rule: parameter.holds(value)
            for parameter, value in zip(cls.parameters, params, strict=True)
            if not isinstance(value, Constant)
        }
        for rule, condition in (rules | cls.joint_rules(*params)).items():
            condition = leave(pt.all(condition)) if marked else condition
            expression = require(expression, condition, f"{cls.name}: {rule}", always_raise)
        return expression

    @classmethod
    def rv_op(cls, *params: Any, size: Any = None, rng: Any = None) -> Tensor:
        params, labels = convert_by_name(cls.parameters, params, cls.name)
        rng, size = normalize_rng_param(rng), normalize_size_param(size)
        if rv_size_is_none(size):
            size = implicit_size_from_params(*params, ndims_params=cls.ndims_params)
        inner = [value.type() for value in params]
        known = [
            value if cls.draws_from_constants and isinstance(value, Constant) else stand_in
            for value, stand_in in zip(params, inner, strict=True)
        ]
        next_rng, draws = cls.draw(rng, enter(size), *map(enter, known))
        draws = cls.checked(leave(draws), inner, always_raise=True, marked=True)
        rv = cls(inputs=[rng, size, *inner], outputs=[next_rng, draws])(rng, size, *params)
        rv.tag.labels = labels  # for bayespop.stats to put on its results
        return rv


def _evaluate(
    op: FormulaRV, formula: Any, value: Tensor, inputs: Sequence[Tensor], marked: bool = True
) -> Tensor:
    _, size, *params = inputs
    value = pt.cast(value, "float64")
    result = interpreted(formula, value, *params) if marked else formula(value, *params)
    return resize_like_builtin(op.checked(result, params, marked=marked), size)


@register_logp(FormulaRV)
def _formula_logprob(op: FormulaRV, values: list[Tensor], *inputs: Tensor, **_: Any) -> Tensor:
    return _evaluate(op, op.log_density, values[0], inputs, op.long_density)


@register_logcdf(FormulaRV)
def _formula_logcdf(op: FormulaRV, value: Tensor, *inputs: Tensor, **_: Any) -> Tensor:
    return _evaluate(op, lambda *x: op.log_tails(*x)[0], value, inputs)


@register_logccdf(FormulaRV)
def _formula_logccdf(op: FormulaRV, value: Tensor, *inputs: Tensor, **_: Any) -> Tensor:
    return _evaluate(op, lambda *x: op.log_tails(*x)[1], value, inputs)


@register_icdf(FormulaRV)
def _formula_icdf(op: FormulaRV, value: Tensor, *inputs: Tensor, **_: Any) -> Tensor:
    def quantile(q: Tensor, *params: Tensor) -> Tensor:
        possible = (q >= 0) & (q <= 1)
        result = op.quantile(pt.where(possible, q, 0.5), *params)
        return pt.where(possible, pt.cast(result, "float64"), np.nan)

    return _evaluate(op, quantile, value, inputs)


@register_support_point(FormulaRV)
def _formula_support_point(
    op: FormulaRV, rv: Tensor, rng: Any, size: Tensor, *params: Tensor
) -> Tensor:
    point = interpreted(op.typical, *params)
    value_shape = tuple(point.shape)[point.ndim - op.ndim_supp :]
    return pt.full((*size, *value_shape), point)


class Bounded(Continuous):
    """A continuous distribution whose imputed values stay within its bounds.

    PyMC gives its default transform to the NaN among observed values only for NumPy's own laws.
    """

    within_bounds: ClassVar[Any]

    def __new__(cls, name: str, *args: Any, **kwargs: Any) -> Tensor:
        if kwargs.get("observed") is not None and kwargs.get("transform", True) is not None:
            kwargs.setdefault("default_transform", cls.within_bounds)
        return super().__new__(cls, name, *args, **kwargs)


class UnitInterval(Bounded, UnitContinuous):
    """A distribution between 0 and 1."""

    within_bounds = logodds


class WholeNumbers(Discrete):
    """A discrete distribution that refuses fractions, which PyMC would cut to integers."""

    def __new__(cls, name: str, *args: Any, **kwargs: Any) -> Tensor:
        observed = kwargs.get("observed")
        if isinstance(observed, SharedVariable):
            observed = observed.get_value()
        elif isinstance(observed, Constant):
            observed = observed.data
        if observed is not None and not isinstance(observed, Variable):
            values = np.ma.masked_invalid(np.ma.asarray(observed, dtype=float)).compressed()
            fractions = values[values != np.floor(values)]
            if fractions.size:
                raise InputError(
                    f"{name!r} counts things, so its observed values must be whole numbers; "
                    f"found {fractions[0]:g}."
                )
        return super().__new__(cls, name, *args, **kwargs)
