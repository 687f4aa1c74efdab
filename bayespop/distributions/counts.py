"""Laws for the number of active units whose probabilities have a closed form up to a sum."""

from typing import Any

from bayespop.distributions.base import WholeNumbers
from bayespop.distributions.count_base import CountRV
from bayespop.distributions.parameters import (
    GEOMETRIC_RATIO,
    N_UNITS,
    POLYLOG_ORDER,
    SPARSITY,
    Parameter,
)
from bayespop.formulas import bounded_exponential, com_binomial, maxent, polylog, shifted_geometric
from bayespop.formulas.special import Tensor


class BoundedExponentialCountRV(CountRV):
    name = "BoundedExponentialCount"
    parameters = (N_UNITS, SPARSITY)
    log_weight = staticmethod(bounded_exponential.count_log_weight)


class BoundedExponentialCount(WholeNumbers):
    r"""Counts whose probability falls by a constant factor with each further active unit.

    .. math:: P(k) \propto e^{-f k / n},
        \qquad k = 0, \dots, n

    The simplest sparse, widespread law (Rodríguez-Domínguez & Shimazaki 2023, eq. 13). Its
    mode is always silence. A log-normal prior suits `f`, which spans orders of magnitude.

    Parameters
    ----------
    n : int
        Number of units, at least 1.
    f : float
        Sparsity, above 0. For large `f` the mean fraction of active units is near 1/f.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> active = bp.BoundedExponentialCount.dist(n=160, f=26)
    >>> round(float(pm.logp(active, 0).eval()), 4)
    -1.8972
    """

    rv_type = BoundedExponentialCountRV
    rv_op = BoundedExponentialCountRV.rv_op

    @classmethod
    def dist(cls, n: Tensor, f: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([n, f], **kwargs)


class PolylogCountRV(CountRV):
    name = "PolylogCount"
    parameters = (N_UNITS, SPARSITY, POLYLOG_ORDER)
    log_weight = staticmethod(polylog.count_log_weight)


class PolylogCount(WholeNumbers):
    r"""Sparse counts with alternating interactions that shrink as a power of their order.

    .. math:: P(k) \propto \exp\Big[-f \sum_{j=1}^n (-1)^{j+1} \frac{(k/n)^j}{j^m}\Big],
        \qquad k = 0, \dots, n

    Eq. 16 of Rodríguez-Domínguez & Shimazaki (2023). As `m` grows it becomes
    `BoundedExponentialCount`, so data rarely bound `m` from above: give it a proper prior.

    Parameters
    ----------
    n : int
        Number of units, at least 1.
    f : float
        Sparsity, above 0.
    m : float, default 1
        Any real order of at least 1. The tail is heaviest at 1.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> active = bp.PolylogCount.dist(n=10, f=3, m=1)
    >>> round(float(pm.logp(active, 0).eval()), 4)
    -1.4737
    """

    rv_type = PolylogCountRV
    rv_op = PolylogCountRV.rv_op

    @classmethod
    def dist(cls, n: Tensor, f: Tensor, m: Tensor = 1, **kwargs: Any) -> Tensor:
        return super().dist([n, f, m], **kwargs)


class ShiftedGeometricCountRV(CountRV):
    name = "ShiftedGeometricCount"
    parameters = (N_UNITS, SPARSITY, GEOMETRIC_RATIO)
    log_weight = staticmethod(shifted_geometric.count_log_weight)


class ShiftedGeometricCount(WholeNumbers):
    r"""Sparse counts with alternating interactions that shrink geometrically.

    .. math:: P(k) \propto \exp\Big[-f \sum_{j=1}^n (-1)^{j+1} (\tau k/n)^j\Big],
        \qquad k = 0, \dots, n

    Eq. 16 of Rodríguez-Domínguez & Shimazaki (2023). For small `tau` only the product
    f·tau is identified: put priors on that product and on `tau`.

    Parameters
    ----------
    n : int
        Number of units, at least 1.
    f : float
        Sparsity, above 0.
    tau : float
        Ratio of successive coefficients, between 0 and 1.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> active = bp.ShiftedGeometricCount.dist(n=10, f=5, tau=0.8)
    >>> round(float(pm.logp(active, 0).eval()), 4)
    -1.3585
    """

    rv_type = ShiftedGeometricCountRV
    rv_op = ShiftedGeometricCountRV.rv_op

    @classmethod
    def dist(cls, n: Tensor, f: Tensor, tau: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([n, f, tau], **kwargs)


class HomogeneousMaxEntRV(CountRV):
    name = "HomogeneousMaxEnt"
    parameters = (N_UNITS, Parameter("theta", ndim=1))
    log_weight = staticmethod(maxent.count_log_weight)


class HomogeneousMaxEnt(WholeNumbers):
    r"""Counts of identical units with interactions up to a given order.

    .. math:: P(k) \propto \binom{n}{k} \exp\Big[\sum_j \binom{k}{j} \theta_j\Big],
        \qquad k = 0, \dots, n

    Eq. 3 of Rodríguez-Domínguez & Shimazaki (2023) with base measure 1. One θ gives the
    binomial, two the pairwise (Ising) model. Scale a prior for θ_j by n^(1−j), or nearly all of
    it falls on full activity or silence.

    Parameters
    ----------
    n : int
        Number of units, at least 1.
    theta : array_like
        θ_1, θ_2, … along the last axis.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> active = bp.HomogeneousMaxEnt.dist(n=160, theta=[-3.58, 0.044])
    >>> round(float(pm.logp(active, 0).eval()), 4)
    -4.9296
    """

    rv_type = HomogeneousMaxEntRV
    rv_op = HomogeneousMaxEntRV.rv_op

    @classmethod
    def dist(cls, n: Tensor, theta: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([n, theta], **kwargs)


class ConwayMaxwellBinomialRV(CountRV):
    name = "ConwayMaxwellBinomial"
    parameters = (N_UNITS, Parameter("p", lower=0, upper=1), Parameter("nu"))
    log_weight = staticmethod(com_binomial.count_log_weight)


class ConwayMaxwellBinomial(WholeNumbers):
    r"""A binomial law made wider or narrower by one exponent (Kadane 2016).

    .. math:: P(k) \propto \binom{n}{k}^\nu p^k (1-p)^{n-k},
        \qquad k = 0, \dots, n

    `p` is the firing probability only at `nu` = 1, which is the binomial. Below `nu` = 0 the
    law can have modes at both silence and full activity.

    Parameters
    ----------
    n : int
        Number of units, at least 1.
    p : float
        Between 0 and 1.
    nu : float
        Below 1 the units fire together, above 1 they avoid each other.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> active = bp.ConwayMaxwellBinomial.dist(n=160, p=0.47, nu=-0.02)
    >>> round(float(pm.logp(active, 0).eval()), 4)
    -1.7421
    """

    rv_type = ConwayMaxwellBinomialRV
    rv_op = ConwayMaxwellBinomialRV.rv_op

    @classmethod
    def dist(cls, n: Tensor, p: Tensor, nu: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([n, p, nu], **kwargs)
