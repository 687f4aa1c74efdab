"""The skewed law of the inputs to several units."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.logprob.utils import ParameterValueError

from bayespop._compat import draw_with_next_rng
from bayespop.distributions.joint_rules import JointlyRuledRV
from bayespop.distributions.parameters import Parameter, convert_by_name, require
from bayespop.formulas import closed_skew_normal
from bayespop.formulas.special import Tensor

_NO_CLOSED_FORM = (
    "skew must have at most 3 rows, or else make skew @ cov @ skew.T diagonal: the normaliser "
    "is a Gaussian orthant probability, which otherwise has no closed form"
)


class ClosedSkewNormalRV(JointlyRuledRV):
    name = "ClosedSkewNormal"
    long_density = True
    parameters = (Parameter("mu", ndim=1), Parameter("cov", ndim=2), Parameter("skew", ndim=2))
    extended_signature = "[rng],[size],(d),(d,d),(q,d)->[rng],(d)"
    typical = staticmethod(closed_skew_normal.central_point)

    @classmethod
    def joint_rules(cls, mu: Tensor, cov: Tensor, skew: Tensor) -> dict[str, Tensor]:
        return {
            "cov must be symmetric and positive definite": closed_skew_normal.is_covariance(cov),
            _NO_CLOSED_FORM: closed_skew_normal.has_closed_form(cov, skew),
        }

    @classmethod
    def log_density(cls, value: Tensor, mu: Tensor, cov: Tensor, skew: Tensor) -> Tensor:
        finite = ~(pt.isinf(value) | pt.isnan(value))
        inner = closed_skew_normal.log_density(pt.where(finite, value, 0.0), mu, cov, skew)
        # Such parameters are not impossible, so a sampler must not pass over them in silence.
        known = closed_skew_normal.has_closed_form(cov, skew)
        inner = require(inner, known, f"{cls.name}: {_NO_CLOSED_FORM}", always_raise=True)
        return pt.where(pt.all(finite, axis=-1), inner, -np.inf)

    @classmethod
    def draw(
        cls, rng: Any, size: Tensor, mu: Tensor, cov: Tensor, skew: Tensor
    ) -> tuple[Any, Tensor]:
        numbers = mu.shape[-1] + 2 * skew.shape[-2] + 3
        rng, normal = draw_with_next_rng(pt.random.normal, size=(*size, numbers), rng=rng)
        rng, uniform = draw_with_next_rng(pt.random.uniform, size=(*size, 2), rng=rng)
        return rng, closed_skew_normal.from_noise(normal, uniform, mu, cov, skew)


class ClosedSkewNormal(pm.Continuous):
    r"""A multivariate normal law, tilted by a product of normal distribution functions.

    .. math:: p(z) = \frac{\phi_d(z; \mu, \Sigma) \prod_i \Phi\big([\Gamma (z - \mu)]_i\big)}
        {\Phi_q(0; I + \Gamma \Sigma \Gamma^T)}

    Eq. 1 of Baravalle & Montani (2021). The denominator is known in closed form if Γ has at most
    three rows or ΓΣΓᵀ is diagonal; other cases are refused. `mu` and `cov` are the mean and
    covariance only when Γ = 0.

    Parameters
    ----------
    mu : array_like, shape (d,)
        Location.
    cov : array_like, shape (d, d)
        Symmetric and positive definite.
    skew : array_like, shape (q, d)
        Γ. The paper's is square; a single row gives the usual multivariate skew-normal.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> cov, skew = [[0.3, 0.05], [0.05, 0.3]], [[1, -1], [-1, -2]]
    >>> inputs = bp.ClosedSkewNormal.dist([0.1, -0.2], cov, skew)
    >>> round(float(pm.logp(inputs, [0.4, -0.7]).eval()), 4)
    -0.4935
    """

    rv_type = ClosedSkewNormalRV
    rv_op = ClosedSkewNormalRV.rv_op

    @classmethod
    def dist(cls, mu: Tensor, cov: Tensor, skew: Tensor, **kwargs: Any) -> Tensor:
        (mu, cov, skew), _ = convert_by_name(cls.rv_type.parameters, (mu, cov, skew), cls.__name__)
        lengths = {mu.type.shape[-1], *cov.type.shape[-2:], skew.type.shape[-1]} - {None}
        if len(lengths) > 1:
            raise ParameterValueError(
                "ClosedSkewNormal: mu, cov and skew must have the shapes (d,), (d, d) and (q, d), "
                f"not {mu.type.shape}, {cov.type.shape} and {skew.type.shape}"
            )
        return super().dist([mu, cov, skew], **kwargs)
