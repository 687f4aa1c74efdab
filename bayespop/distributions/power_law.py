"""The doubly truncated discrete power law, and the two laws that it is compared with."""

from typing import Any

from bayespop.distributions.base import WholeNumbers
from bayespop.distributions.parameters import Parameter
from bayespop.distributions.range_base import RANGE, RangeRV
from bayespop.formulas import size_laws
from bayespop.formulas.special import Tensor


class DiscretePowerLawRV(RangeRV):
    name = "DiscretePowerLaw"
    parameters = (Parameter("alpha"), *RANGE)
    log_weight = staticmethod(size_laws.power_law)


class DiscretePowerLaw(WholeNumbers):
    r"""A power law on the whole numbers between two limits.

    .. math:: P(k) \propto k^{-\alpha}, \qquad k = \text{lower}, \dots, \text{upper}

    The law for avalanche sizes in the appendix of Baravalle & Montani (2021). A narrow
    posterior for `alpha` does not show that data follow it: `bayespop.compare` holds it against
    other laws.

    Parameters
    ----------
    alpha : float
        Any real exponent, since the range is finite.
    lower, upper : int
        The limits, both included, from 1 to 10,000,000. The cost grows with their distance.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> size = bp.DiscretePowerLaw.dist(alpha=1.5, lower=1, upper=200)
    >>> round(float(pm.logp(size, 3).eval()), 4)
    -2.5526
    """

    rv_type = DiscretePowerLawRV
    rv_op = DiscretePowerLawRV.rv_op

    @classmethod
    def dist(cls, alpha: Tensor, lower: Tensor, upper: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([alpha, lower, upper], **kwargs)


class BoundedGeometricRV(RangeRV):
    name = "BoundedGeometric"
    parameters = (Parameter("p", lower=0, upper=1), *RANGE)
    log_weight = staticmethod(size_laws.geometric)


class BoundedLogNormalRV(RangeRV):
    name = "BoundedLogNormal"
    parameters = (Parameter("mu"), Parameter("sigma", lower=0), *RANGE)
    log_weight = staticmethod(size_laws.lognormal)
