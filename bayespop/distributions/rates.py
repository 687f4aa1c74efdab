"""Sparse, widespread densities of the population rate (Rodríguez-Domínguez & Shimazaki 2023)."""

from typing import Any

import pytensor.tensor as pt
from pymc.logprob.utils import ParameterValueError
from pytensor.graph import Constant

from bayespop._compat import draw_with_next_rng
from bayespop.distributions.base import UnitInterval
from bayespop.distributions.joint_rules import JointlyRuledRV
from bayespop.distributions.parameters import (
    GEOMETRIC_RATIO,
    POLYLOG_ORDER,
    SPARSITY,
    Parameter,
    convert_by_name,
)
from bayespop.distributions.rate_base import RateRV
from bayespop.formulas.alternating_shrinking import CutSeriesDensity
from bayespop.formulas.polylog import FirstOrderDensity, PolylogDensity
from bayespop.formulas.rate_density import ExponentialDensity, RateDensity
from bayespop.formulas.shifted_geometric import ShiftedGeometricDensity
from bayespop.formulas.special import Tensor


class SparseRateRV(RateRV):
    """A subclass supplies `density`, which makes a `RateDensity` of the parameters."""

    density: Any

    @classmethod
    def inner_log_density(cls, r: Tensor, *params: Tensor) -> Tensor:
        return cls.density(*params).log_density(r)

    @classmethod
    def inner_log_odds_above(cls, r: Tensor, *params: Tensor) -> Tensor:
        return cls.density(*params).log_odds_above(r)

    @classmethod
    def inner_quantile(cls, q: Tensor, *params: Tensor) -> Tensor:
        return cls.density(*params).inner_quantile(q)

    @classmethod
    def draw(cls, rng: Any, size: Tensor, *params: Tensor) -> tuple[Any, Tensor]:
        rng, uniform = draw_with_next_rng(pt.random.uniform, size=size, rng=rng)
        return rng, pt.minimum(cls.density(*params).quick_quantile(uniform), 1)

    @classmethod
    def typical(cls, *params: Tensor) -> Tensor:
        return cls.mean(*params)

    @classmethod
    def moments(cls, *params: Tensor, of_log_density: bool = False) -> tuple[Tensor, Tensor]:
        return cls.density(*params).moments(of_log_density)


class BoundedExponentialRV(SparseRateRV):
    name = "BoundedExponential"
    parameters = (SPARSITY,)
    density = ExponentialDensity


class BoundedExponential(UnitInterval):
    r"""An exponential law for a rate, cut off at 1.

    .. math:: p(r) = \frac{f e^{-f r}}{1 - e^{-f}}, \qquad 0 \le r \le 1

    Eq. 14 of Rodríguez-Domínguez & Shimazaki (2023), and the limit of k/n under
    `BoundedExponentialCount`. For observed counts use that class: the density at k/n is not
    their likelihood.

    Parameters
    ----------
    f : float
        Sparsity, above 0. The law is uniform as `f` nears 0, and its mean nears 1/f as it grows.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> round(float(pm.logp(bp.BoundedExponential.dist(f=3), 0.1).eval()), 4)
    0.8497
    """

    rv_type = BoundedExponentialRV
    rv_op = BoundedExponentialRV.rv_op

    @classmethod
    def dist(cls, f: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([f], **kwargs)


class PolylogExponentialRV(SparseRateRV):
    name = "PolylogExponential"
    parameters = (SPARSITY, POLYLOG_ORDER)

    @staticmethod
    def density(f: Tensor, m: Tensor) -> RateDensity:
        if isinstance(m, Constant) and m.ndim == 0 and m.data == 1:
            return FirstOrderDensity(f)
        return PolylogDensity(f, m)


class PolylogExponential(UnitInterval):
    r"""A sparse rate, from alternating interactions that shrink as a power of their order.

    .. math:: p(r) \propto \exp[f \operatorname{Li}_m(-r)], \qquad 0 \le r \le 1

    Eq. 21 of Rodríguez-Domínguez & Shimazaki (2023), and the limit of k/n under `PolylogCount`.
    At `m` = 1 it is proportional to (1 + r)^−f; as `m` grows it becomes `BoundedExponential`.
    Data say little about `m`: fix it, or give it a proper prior.

    Parameters
    ----------
    f : float
        Sparsity, above 0.
    m : float, default 1
        Any real order of at least 1. A fixed 1 is the quickest, having closed forms.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> round(float(pm.logp(bp.PolylogExponential.dist(f=3, m=2), 0.1).eval()), 4)
    0.7692
    """

    rv_type = PolylogExponentialRV
    rv_op = PolylogExponentialRV.rv_op

    @classmethod
    def dist(cls, f: Tensor, m: Tensor = 1, **kwargs: Any) -> Tensor:
        return super().dist([f, m], **kwargs)


class ShiftedGeometricExponentialRV(SparseRateRV):
    name = "ShiftedGeometricExponential"
    parameters = (SPARSITY, GEOMETRIC_RATIO)
    density = ShiftedGeometricDensity


class ShiftedGeometricExponential(UnitInterval):
    r"""A sparse rate, from alternating interactions that shrink geometrically.

    .. math:: p(r) \propto \exp\Big[-\frac{f \tau r}{1 + \tau r}\Big], \qquad 0 \le r \le 1

    Eq. 27 of Rodríguez-Domínguez & Shimazaki (2023), and the limit of k/n under
    `ShiftedGeometricCount`. For small `tau` only the product f·tau is identified: put priors on
    that product and on `tau`.

    Parameters
    ----------
    f : float
        Sparsity, above 0.
    tau : float
        Ratio of successive coefficients, between 0 and 1.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> round(float(pm.logp(bp.ShiftedGeometricExponential.dist(f=5, tau=0.8), 0.1).eval()), 4)
    0.7503
    """

    rv_type = ShiftedGeometricExponentialRV
    rv_op = ShiftedGeometricExponentialRV.rv_op

    @classmethod
    def dist(cls, f: Tensor, tau: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([f, tau], **kwargs)


class AlternatingShrinkingRV(SparseRateRV, JointlyRuledRV):
    name = "AlternatingShrinking"
    parameters = (SPARSITY, Parameter("coefficients", lower=0, ndim=1))
    density = CutSeriesDensity

    @classmethod
    def joint_rules(cls, f: Tensor, coefficients: Tensor) -> dict[str, Tensor]:
        shrinking = pt.all(coefficients[..., 1:] < coefficients[..., :-1])
        return {"coefficients must each be below the one before, and above 0": shrinking}


class AlternatingShrinking(UnitInterval):
    r"""A sparse rate whose alternating series stops after the given coefficients.

    .. math:: p(r) \propto \exp\Big[-f \sum_{j=1}^J (-1)^{j+1} C_j r^j\Big],
        \qquad 0 \le r \le 1

    Eq. 20 and fig. 3 of Rodríguez-Domínguez & Shimazaki (2023). An even J can give a second,
    lower mode at r = 1. Only the products f·C_j are identified: fix C_1 = 1.

    Parameters
    ----------
    f : float
        Sparsity, above 0.
    coefficients : array_like
        C_1 > C_2 > … > C_J > 0, along the last axis.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> rate = bp.AlternatingShrinking.dist(f=5, coefficients=[1, 0.5, 0.25])
    >>> round(float(pm.logp(rate, 0.1).eval()), 4)
    0.9828
    """

    rv_type = AlternatingShrinkingRV
    rv_op = AlternatingShrinkingRV.rv_op

    @classmethod
    def dist(cls, f: Tensor, coefficients: Tensor, **kwargs: Any) -> Tensor:
        (_, terms), _ = convert_by_name(cls.rv_type.parameters, (f, coefficients), cls.__name__)
        if terms.type.shape[-1] == 0:
            raise ParameterValueError("AlternatingShrinking: coefficients must not be empty")
        return super().dist([f, coefficients], **kwargs)
