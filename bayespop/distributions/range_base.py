"""What all laws on the whole numbers lower..upper share."""

from typing import Any, ClassVar

from bayespop._compat import register_truncated
from bayespop.distributions.count_base import CountRV
from bayespop.distributions.joint_rules import JointlyRuledRV
from bayespop.distributions.parameters import Parameter
from bayespop.distributions.truncated import truncated
from bayespop.formulas.special import Tensor

# The normaliser is a sum over the whole range.
RANGE = tuple(
    Parameter(name, lower=1, upper=1e7, closed_below=True, closed_above=True, integer=True)
    for name in ("lower", "upper")
)


class RangeRV(JointlyRuledRV):
    """A law whose last two parameters are `RANGE`. A subclass supplies `log_weight`."""

    _from_zero: ClassVar[type[CountRV]]

    def __init_subclass__(cls, **kwargs: Any) -> None:
        super().__init_subclass__(**kwargs)

        class FromZero(CountRV):
            @staticmethod
            def log_weight(k: Tensor, n: Tensor, *params: Tensor) -> Tensor:
                *shape, lower = (p[..., None] for p in params)
                return cls.log_weight((k + lower).astype("float64"), *shape)

        cls._from_zero = FromZero

    @staticmethod
    def log_weight(k: Tensor, *shape: Tensor) -> Tensor:
        """Log-probabilities up to a constant, element by element."""
        raise NotImplementedError

    @classmethod
    def joint_rules(cls, *params: Tensor) -> dict[str, Tensor]:
        return {"upper must be >= lower": params[-1] >= params[-2]}

    @staticmethod
    def _shifted(params: tuple[Tensor, ...]) -> tuple[Tensor, ...]:
        *shape, lower, upper = params
        # The size keeps the table whole until `joint_rules` reports a reversed range.
        return abs(upper - lower), *shape, lower

    @classmethod
    def log_density(cls, value: Tensor, *params: Tensor) -> Tensor:
        return cls._from_zero.log_density(value - params[-2], *cls._shifted(params))

    @classmethod
    def log_tails(cls, value: Tensor, *params: Tensor) -> tuple[Tensor, Tensor]:
        return cls._from_zero.log_tails(value - params[-2], *cls._shifted(params))

    @classmethod
    def quantile(cls, q: Tensor, *params: Tensor) -> Tensor:
        return params[-2] + cls._from_zero.quantile(q, *cls._shifted(params))

    @classmethod
    def ends(cls, *params: Tensor) -> tuple[Tensor, Tensor]:
        return params[-2], params[-1]

    @classmethod
    def quantile_between(cls, q: Tensor, low: Tensor, high: Tensor, *params: Tensor) -> Tensor:
        bounds = low - params[-2], high - params[-2]
        return params[-2] + cls._from_zero.quantile_between(q, *bounds, *cls._shifted(params))


register_truncated(RangeRV)(truncated)
