"""Responsive neurons and evocative stimuli, and the sparseness that they imply."""

from functools import lru_cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import SharedVariable
from pytensor.graph import Constant, graph_inputs

from bayespop._compat import draw_with_next_rng
from bayespop.distributions.base import FormulaRV, UnitInterval, WholeNumbers
from bayespop.distributions.joint_rules import JointlyRuledRV
from bayespop.distributions.parameters import Parameter
from bayespop.formulas import sparseness
from bayespop.formulas.arrays import known, library
from bayespop.formulas.sparseness_posterior import Quadrature
from bayespop.formulas.special import Tensor

SPARSENESS = Parameter("a", lower=0, upper=1, closed_below=True, closed_above=True)
_SIZES = tuple(
    Parameter(name, lower=1, closed_below=True, integer=True) for name in ("n_neurons", "n_stimuli")
)
_COUNTS = tuple(
    Parameter(name, lower=0, closed_below=True, integer=True)
    for name in ("n_responsive", "n_evocative")
)


class ResponseCountsRV(FormulaRV):
    name = "ResponseCounts"
    parameters = (SPARSENESS, *_SIZES)
    extended_signature = "[rng],[size],(),(),()->[rng],(2)"
    long_density = True

    @classmethod
    def log_density(cls, value: Tensor, a: Tensor, n_neurons: Tensor, n_stimuli: Tensor) -> Tensor:
        if value.ndim == 0 or value.type.shape[-1] not in (2, None):
            raise ValueError("ResponseCounts: a value is the pair [N_r, S_r], along the last axis")
        pair = known(pt.specify_shape(value, (*[None] * (value.ndim - 1), 2)))
        # JAX needs the length of the series before it sees the value.
        fixed = all(isinstance(x, Constant | SharedVariable) for x in graph_inputs([value]))
        widest = None if fixed else pt.minimum(n_neurons, n_stimuli).astype("float64")
        sizes = known(n_neurons), known(n_stimuli)
        shared = all(all(x.broadcastable) for x in (a, n_neurons, n_stimuli))
        if shared and isinstance(pair, np.ndarray) and pair.ndim > 1:
            # Recordings that share their parameters need each distinct pair only once.
            distinct, place = np.unique(pair.reshape(-1, 2), axis=0, return_inverse=True)
            (n, s), (rows, columns) = distinct.T, (x.squeeze() for x in sizes)
            each = sparseness.log_joint(n, s, a.squeeze(), rows, columns)
            return pt.atleast_Nd(
                each[place.reshape(pair.shape[:-1])], n=max(a.ndim, *(x.ndim for x in sizes))
            )
        return sparseness.log_joint(pair[..., 0], pair[..., 1], a, *sizes, widest)

    @classmethod
    def typical(cls, a: Tensor, n_neurons: Tensor, n_stimuli: Tensor) -> Tensor:
        means = n_neurons * (1 - (1 - a) ** n_stimuli), n_stimuli * (1 - (1 - a) ** n_neurons)
        pair = pt.maximum(pt.round(pt.stack(means, axis=-1)), 1)
        return pt.where(a[..., None] > 0, pair, 0).astype("int64")

    @classmethod
    def draw(cls, rng: Any, size: Tensor, *params: Tensor) -> tuple[Any, Tensor]:
        """Draw each row's first response, then the columns hit between one first and the next.

        No table is built: a draw costs min(N, S) numbers.
        """
        a, n_neurons, n_stimuli = params
        # Checked first, or the binomial generator would complain in its own words.
        a = cls.checked(a, params, always_raise=True)[..., None]
        rows, columns = pt.minimum(n_neurons, n_stimuli), pt.maximum(n_neurons, n_stimuli)
        row, end = pt.arange(pt.max(rows) + 1), columns[..., None]
        hazard = -pt.log1p(-pt.where((a > 0) & (a < 1), a, 0.5))
        rng, wait = draw_with_next_rng(pt.random.exponential, size=(*size, row.shape[0]), rng=rng)
        first = pt.where(a < 1, pt.floor(pt.minimum(wait, hazard * (end + 1)) / hazard), 0)
        first = pt.where((row < rows[..., None]) & (a > 0), pt.minimum(first, end), end)
        first = pt.sort(first, axis=-1).astype("int64")

        gaps = first[..., 1:] - first[..., :-1]
        chance = pt.where(a < 1, -pt.expm1(-hazard * row[1:]), 1.0)
        between = pt.maximum(gaps - 1, 0)
        rng, hits = draw_with_next_rng(pt.random.binomial, between, chance, size=None, rng=rng)
        rows_hit, columns_hit = pt.sum(first < end, axis=-1), pt.sum(hits + (gaps > 0), axis=-1)
        pair = pt.stack([rows_hit, columns_hit], axis=-1)
        return rng, pt.where((n_neurons <= n_stimuli)[..., None], pair, pair[..., ::-1])


class ResponseCounts(WholeNumbers):
    r"""The pair [N_r, S_r]: neurons that respond to something, and stimuli that drive something.

    Each of N neurons responds to each of S stimuli independently, with probability a
    (Waydo et al. 2006, eq. 10):

    .. math:: P(n, s) = \binom{N}{n} \binom{S}{s} (1-a)^{NS}
        \sum_{k=0}^{n} (-1)^{n-k} \binom{n}{k} \big[(1-a)^{-k} - 1\big]^s

    The support is (0, 0) and all pairs with 1 ≤ n ≤ N and 1 ≤ s ≤ S. The sum is evaluated in a
    form that does not cancel. If responses are also detected falsely at a rate f, pass
    ``f + (1 - f) * a``.

    Parameters
    ----------
    a : float
        Sparseness, from 0 to 1.
    n_neurons, n_stimuli : int
        N and S, at least 1. They may differ between recordings.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> with pm.Model() as model:
    ...     a = pm.Beta("a", 1, 20)
    ...     pairs = bp.ResponseCounts("pairs", a, [42, 30], [88, 90], observed=[[8, 16], [0, 0]])
    >>> round(float(pm.logp(bp.ResponseCounts.dist(0.005, 42, 88), [8, 16]).eval()), 4)
    -12.6878
    """

    rv_type = ResponseCountsRV
    rv_op = ResponseCountsRV.rv_op

    @classmethod
    def dist(cls, a: Tensor, n_neurons: Tensor, n_stimuli: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([a, n_neurons, n_stimuli], **kwargs)


@lru_cache(maxsize=2)  # pm.Truncated and pm.Censored ask for several functions of one law
def _posterior(*params: Tensor) -> Quadrature:
    n_neurons, n_stimuli, n, s, *shapes = map(known, params)
    # Bad parameters must reach their own error, not one from the arithmetic.
    valid = sparseness.possible(n_neurons, n_stimuli, n, s)
    likelihood = sparseness.Likelihood(n_neurons, n_stimuli, valid * n, valid * s)
    alpha, beta = (library(x).where((x > 0) & (x < np.inf), x, 1.0) for x in shapes)
    return Quadrature(likelihood, alpha, beta)


class SparsenessPosteriorRV(JointlyRuledRV):
    name = "SparsenessPosterior"
    parameters = (*_SIZES, *_COUNTS, Parameter("alpha", lower=0), Parameter("beta", lower=0))
    draws_from_constants = True
    long_density = True

    @classmethod
    def joint_rules(cls, *params: Tensor) -> dict[str, Tensor]:
        n_neurons, n_stimuli, n, s, *_ = params
        return {
            "n_responsive cannot exceed n_neurons": n <= n_neurons,
            "n_evocative cannot exceed n_stimuli": s <= n_stimuli,
            "n_responsive and n_evocative must be both 0 or both positive": pt.eq(n > 0, s > 0),
        }

    @classmethod
    def log_density(cls, value: Tensor, *params: Tensor) -> Tensor:
        return _posterior(*params).log_density(value)

    @classmethod
    def log_tails(cls, value: Tensor, *params: Tensor) -> tuple[Tensor, Tensor]:
        return _posterior(*params).log_tails(value)

    @classmethod
    def quantile(cls, q: Tensor, *params: Tensor) -> Tensor:
        return _posterior(*params).quantile(q)

    @classmethod
    def typical(cls, *params: Tensor) -> Tensor:
        return cls.mean(*params)

    @classmethod
    def mean(cls, *params: Tensor) -> Tensor:
        return pt.as_tensor(_posterior(*params).mean())

    @classmethod
    def variance(cls, *params: Tensor) -> Tensor:
        return pt.as_tensor(_posterior(*params).variance())

    @classmethod
    def entropy(cls, *params: Tensor) -> Tensor:
        return pt.as_tensor(_posterior(*params).entropy())


class SparsenessPosterior(UnitInterval):
    r"""The sparseness a in [0, 1], given one recording's counts and a Beta prior.

    With P the law of `ResponseCounts` (Waydo et al. 2006, eq. 11),

    .. math:: p(a) \propto P(N_r, S_r \mid a)\, a^{\alpha-1} (1-a)^{\beta-1}

    Use it as the prior that an earlier recording gives to a new model. For the numbers alone,
    `bayespop.sparseness.posterior` builds no graph and is much quicker.

    Parameters
    ----------
    n_neurons, n_stimuli : int
        N and S, at least 1.
    n_responsive, n_evocative : int
        N_r and S_r: both 0, or both positive and at most N and S.
    alpha, beta : float, default 1
        The Beta prior; by default uniform.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> a = bp.SparsenessPosterior.dist(42, 88, 8, 16)
    >>> round(float(pm.logp(a, 0.005).eval()), 4)
    5.7564
    """

    rv_type = SparsenessPosteriorRV
    rv_op = SparsenessPosteriorRV.rv_op

    @classmethod
    def dist(
        cls,
        n_neurons: Tensor,
        n_stimuli: Tensor,
        n_responsive: Tensor,
        n_evocative: Tensor,
        alpha: Tensor = 1,
        beta: Tensor = 1,
        **kwargs: Any,
    ) -> Tensor:
        params = [n_neurons, n_stimuli, n_responsive, n_evocative, alpha, beta]
        return super().dist(params, **kwargs)
