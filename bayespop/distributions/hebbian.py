"""The joint law of Hebbian synaptic weights."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.transforms import LogTransform
from pymc.logprob.utils import ParameterValueError
from pytensor.graph import Constant, Variable

from bayespop._compat import draw_with_next_rng, register_default_transform
from bayespop.data.patterns import as_pairs, as_patterns
from bayespop.distributions.base import Bounded, FormulaRV
from bayespop.distributions.parameters import Parameter, convert_by_name
from bayespop.errors import InputError
from bayespop.formulas import hebbian
from bayespop.formulas.special import Tensor


class HebbianWeightsRV(FormulaRV):
    name = "HebbianWeights"
    extended_signature = "[rng],[size],(k,d),(k,d,d),(n,two)->[rng],(n)"
    long_density = True
    parameters = (
        Parameter("mu", ndim=2),
        Parameter("cov", ndim=3),
        Parameter("pairs", lower=0, closed_below=True, integer=True, ndim=2),
    )

    @staticmethod
    def _moments(mu: Tensor, cov: Tensor, pairs: Tensor) -> tuple[Tensor, Tensor]:
        # PyMC pads every parameter with the batch's axes.
        pairs = pairs[(0,) * (pairs.ndim - 2)]
        return hebbian.matched_moments(mu, cov, pairs)

    @classmethod
    def log_density(cls, value: Tensor, *params: Tensor) -> Tensor:
        return hebbian.log_density(value, *cls._moments(*params))

    @classmethod
    def typical(cls, *params: Tensor) -> Tensor:
        return pt.exp(cls._moments(*params)[0])

    @classmethod
    def draw(cls, rng: Any, size: Tensor, *params: Tensor) -> tuple[Any, Tensor]:
        mean, covariance = cls._moments(*params)
        shape = (*size, mean.shape[-1])
        rng, normal = draw_with_next_rng(pt.random.normal, size=shape, rng=rng)
        return rng, pt.exp(mean + (pt.linalg.cholesky(covariance) @ normal[..., None])[..., 0])

    @classmethod
    def joint_rules(cls, mu: Tensor, cov: Tensor, pairs: Tensor) -> dict[str, Tensor]:
        rules = {}
        if not isinstance(cov, Constant):
            rules["cov must be symmetric and positive semi-definite"] = hebbian.is_covariance(cov)
        definite = hebbian.is_positive_definite(cls._moments(mu, cov, pairs)[1])
        # A bad parameter spoils the moments too, and is the cause to name.
        sound = pt.all([*rules.values(), pt.all(cls.parameters[0].holds(mu))])
        message = (
            "mu, cov and pairs give the log weights a covariance that is not positive definite"
        )
        return rules | {message: definite | ~sound}


class _VectorLog(LogTransform):
    """PyMC's log transform, with one Jacobian for the whole vector as its density has."""

    ndim_supp = 1

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value.sum(axis=-1)


@register_default_transform(HebbianWeightsRV)
def _hebbian_transform(op: HebbianWeightsRV, rv: Tensor) -> _VectorLog:
    return _VectorLog()


class HebbianWeights(Bounded):
    r"""Weights that store log-normal patterns, as the log-normal law with the same moments.

    Hebbian learning gives :math:`w_{ij} = \sum_k x_i^k x_j^k`, where the patterns are independent
    and :math:`\log x^k \sim N(\mu^k, \Sigma^k)`. The weights of the listed pairs are approximated
    by :math:`\log w \sim N(m, S)` (Fan & Mysore 2024, eq. 15):

    .. math:: S_{rs} = \log \frac{E[w_r w_s]}{E[w_r]\, E[w_s]},
        \qquad m_r = \log E[w_r] - S_{rr} / 2

    The true sums are narrower than this law once a product's logarithm has a standard deviation
    above about 1; `bayespop.info.hebbian_sums` draws them. S need not be positive definite. That
    is an error, and −inf inside a sampler. Weights alone do not identify the patterns, so give
    `mu` and `cov` few free parameters or firm priors.

    Parameters
    ----------
    mu : array_like, shape (..., patterns, d)
        Means of the log activities of d neurons.
    cov : array_like, shape (..., patterns, d, d)
        Their covariances.
    pairs : array_like of int, shape (n, 2)
        The two neurons of each synapse, counted from 0. (i, j) and (j, i) are the same synapse.

    Examples
    --------
    >>> import numpy as np, bayespop as bp, pymc as pm
    >>> mu, cov = np.zeros((10, 3)), np.tile(0.25 * np.eye(3), (10, 1, 1))
    >>> weights = bp.HebbianWeights.dist(mu, cov, pairs=[[0, 1], [1, 2]])
    >>> round(float(pm.logp(weights, [12.0, 14.0]).eval()), 3)
    -4.273
    """

    rv_type = HebbianWeightsRV
    rv_op = HebbianWeightsRV.rv_op
    within_bounds = _VectorLog()

    @classmethod
    def dist(cls, mu: Tensor, cov: Tensor, pairs: Any, **kwargs: Any) -> Tensor:
        (mu, cov), _ = convert_by_name(HebbianWeightsRV.parameters[:2], (mu, cov), cls.__name__)
        pairs = pairs.data if isinstance(pairs, Constant) else pairs
        try:
            if isinstance(pairs, Variable):
                raise InputError("pairs must be known numbers, not a PyTensor variable.")
            _check_sizes(mu.type.shape[-2:], cov.type.shape[-3:])
            if isinstance(cov, Constant):
                as_patterns(np.zeros(cov.data.shape[:-1]), cov.data)
            pairs = as_pairs(pairs, mu.type.shape[-1] or cov.type.shape[-1])
        except InputError as error:
            raise ParameterValueError(f"{cls.__name__}: {error}") from None
        return super().dist([mu, cov, pairs], **kwargs)


def _check_sizes(mu: tuple[int | None, ...], cov: tuple[int | None, ...]) -> None:
    """Compare the lengths of the axes, as far as they are known."""
    patterns, neurons = {mu[0], cov[0]} - {None}, {mu[1], *cov[1:]} - {None}
    if len(patterns) > 1 or len(neurons) > 1:
        raise InputError(
            f"mu has the shape (patterns, d) and cov (patterns, d, d); got {mu} and {cov}."
        )
