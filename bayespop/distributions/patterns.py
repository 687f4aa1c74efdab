"""Laws for which units fire, when each unit has its own rate."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
import pytensor
import pytensor.tensor as pt

from bayespop._compat import draw_with_next_rng
from bayespop.distributions.base import WholeNumbers
from bayespop.distributions.parameters import Parameter, require
from bayespop.distributions.pattern_base import PatternRV, draw_index, length
from bayespop.formulas import coupled, ising, sdg, sdg_pattern
from bayespop.formulas.finite import take
from bayespop.formulas.special import Tensor, logsumexp

_BIAS = Parameter("bias", ndim=1)


class SDGPatternRV(PatternRV):
    name = "SDGPattern"
    extended_signature = "[rng],[size],(n),(m),()->[rng],(n)"
    parameters = (
        Parameter("mu", ndim=1),
        Parameter("loading", lower=-1, upper=1, ndim=1),
        Parameter("gamma"),
    )
    log_pmf = staticmethod(sdg_pattern.log_pmf)

    @classmethod
    def joint_rules(cls, mu: Tensor, loading: Tensor, gamma: Tensor) -> dict[str, Tensor]:
        fits = pt.eq(length(loading), length(mu)) | np.array(loading.type.shape[-1] == 1)
        return {"loading must be one number, or one for each unit of mu": fits}

    @classmethod
    def typical(cls, mu: Tensor, loading: Tensor, gamma: Tensor) -> Tensor:
        return (mu + loading * sdg.common_input_mean(gamma)[..., None] > 0).astype("int64")

    @classmethod
    def draw(cls, rng: Any, size: Tensor, *params: Tensor) -> tuple[Any, Tensor]:
        mu, loading, gamma = params
        rng, folded = draw_with_next_rng(pt.random.normal, size=size, rng=rng)
        rng, free = draw_with_next_rng(pt.random.normal, size=size, rng=rng)
        rng, noise = draw_with_next_rng(pt.random.normal, size=(*size, length(mu)), rng=rng)
        location, scale = sdg_pattern.location_scale(mu, loading)
        common = sdg.common_input(folded, free, gamma)[..., None]
        return rng, (location + scale * common + noise > 0).astype("int64")


class SDGPattern(WholeNumbers):
    r"""Patterns of unequal threshold units that share a skewed input.

    Unit i fires when :math:`\mu_i + l_i S + \sqrt{1-l_i^2}\,\epsilon_i > 0`, where ε is its own
    standard normal noise and S is common to all (Baravalle & Montani 2021):

    .. math:: P(x) = \int 2 \phi(s) \Phi(\gamma s) \prod_i r_i(s)^{x_i} (1 - r_i(s))^{1-x_i} ds,
        \qquad r_i(s) = \Phi\Big(\frac{\mu_i + l_i s}{\sqrt{1-l_i^2}}\Big)

    With equal `mu` and `loading` = √lam, the count follows `SDGCount`. The integral is a sum over
    512 values of S, and is exactly normalised. Log-probabilities are right to 1e-6 while
    Σ l²/(1 − l²) is below 1,000 and \|γ\| below 30; far beyond that the grid is too coarse.

    Parameters
    ----------
    mu : array_like
        Each unit's mean input relative to its threshold, along the last axis.
    loading : float or array_like
        The weight l of the common input, between −1 and 1: one for all, or one for each unit.
    gamma : float, default 0
        Shape of the common input. Zero gives the dichotomized Gaussian.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> pair = bp.SDGPattern.dist(mu=[0, 0], loading=0.5**0.5)
    >>> round(float(pm.math.exp(pm.logp(pair, [1, 1])).eval()), 4)
    0.3333
    """

    rv_type = SDGPatternRV
    rv_op = SDGPatternRV.rv_op

    @classmethod
    def dist(cls, mu: Tensor, loading: Tensor, gamma: Tensor = 0, **kwargs: Any) -> Tensor:
        if isinstance(loading, Real) or getattr(loading, "ndim", None) == 0:
            loading = [loading]
        return super().dist([mu, loading, gamma], **kwargs)


def _loop(step: Callable[..., Tensor], sequences: list[Tensor], first: Tensor) -> Tensor:
    return pytensor.scan(step, sequences, [first], return_updates=False)


def _unit_by_unit(odds: Tensor) -> tuple[Tensor, Tensor]:
    """The odds with the units first; and the ratios of `coupled.add_unit` after each unit."""
    by_unit = pt.moveaxis(odds, -1, 0)[..., None]

    def add_unit(unit: Tensor, before: Tensor) -> Tensor:
        return pt.specify_shape(coupled.add_unit(unit, before), odds.type.shape)

    return by_unit, _loop(add_unit, [by_unit], pt.zeros_like(odds))


def _count_log_weights(bias: Tensor, count_logp: Tensor) -> Tensor:
    odds, centre = coupled.centred_odds(bias)
    ratios = _unit_by_unit(odds)[1][-1]
    return coupled.count_log_weights(ratios, centre, coupled.count_terms(count_logp))


class CoupledPatternRV(PatternRV):
    name = "CoupledPattern"
    extended_signature = "[rng],[size],(n),(k)->[rng],(n)"
    parameters = (_BIAS, Parameter("count_logp", closed_below=True, ndim=1))

    @classmethod
    def joint_rules(cls, bias: Tensor, count_logp: Tensor) -> dict[str, Tensor]:
        return {
            "count_logp must have one entry more than bias, for the counts 0 to n": pt.eq(
                length(count_logp), length(bias) + 1
            ),
            "count_logp must allow some count": pt.max(count_logp, axis=-1) > -np.inf,
        }

    @classmethod
    def log_pmf(cls, patterns: Tensor, *params: Tensor) -> Tensor:
        bias, count_logp = params
        k = pt.sum(patterns, axis=-1, keepdims=True).astype("int64")
        own = pt.sum(patterns * bias, axis=-1) + take(coupled.count_terms(count_logp), k)[..., 0]
        return own - logsumexp(_count_log_weights(bias, count_logp))

    @classmethod
    def typical(cls, bias: Tensor, count_logp: Tensor) -> Tensor:
        k = pt.argmax(_count_log_weights(bias, count_logp), axis=-1)
        return (pt.argsort(pt.argsort(-bias, axis=-1), axis=-1) < k[..., None]).astype("int64")

    @classmethod
    def draw(cls, rng: Any, size: Tensor, *params: Tensor) -> tuple[Any, Tensor]:
        bias, count_logp = params
        odds, centre = coupled.centred_odds(bias)
        odds, after = _unit_by_unit(odds)
        terms = coupled.count_terms(count_logp)
        rng, k = draw_index(rng, size, coupled.count_log_weights(after[-1], centre, terms))
        rng, uniform = draw_with_next_rng(pt.random.uniform, size=(length(bias), *size), rng=rng)
        before = pt.concatenate([pt.zeros_like(after[:1]), after[:-1]])

        def decide(unit: Tensor, ratios: Tensor, chance: Tensor, left: Tensor) -> Tensor:
            fires = chance < coupled.firing_chance(unit, ratios, left)
            return pt.specify_shape(left - fires, k.type.shape)

        left = _loop(decide, [odds[::-1], before[::-1], uniform], k)
        running = pt.concatenate([left[::-1], k[None]])
        return rng, pt.moveaxis(running[1:] - running[:-1], 0, -1)


class CoupledPattern(WholeNumbers):
    r"""Patterns of unequal units that interact only through the number k of active units.

    .. math:: P(x) \propto \exp\big(b \cdot x + c_k\big) \Big/ \binom{n}{k}

    With no biases, k has the log-probabilities c. This gives each unit its own rate in any law of
    counts, such as those of Rodríguez-Domínguez & Shimazaki (2023). The normaliser is exact, and
    takes n² steps. Adding a constant to every bias is the same as tilting c, so make the biases
    sum to zero when c is free to tilt.

    Parameters
    ----------
    bias : array_like
        b, one for each unit along the last axis.
    count_logp : array_like
        c, for k = 0, …, n along the last axis. It need not be normalised; −inf forbids a count.

    Examples
    --------
    >>> import bayespop as bp, numpy as np, pymc as pm
    >>> pair = bp.CoupledPattern.dist(bias=[0, 0], count_logp=np.log([0.5, 0.3, 0.2]))
    >>> round(float(pm.math.exp(pm.logp(pair, [1, 0])).eval()), 4)
    0.15
    """

    rv_type = CoupledPatternRV
    rv_op = CoupledPatternRV.rv_op

    @classmethod
    def dist(cls, bias: Tensor, count_logp: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([bias, count_logp], **kwargs)


_FEW_UNITS = f"bias must have at most {ising.MAX_UNITS} units, since all patterns are summed"


def _ising_table(bias: Tensor, coupling: Tensor) -> Tensor:
    n = length(bias)
    if not isinstance(n, int):  # checked before 2ⁿ numbers are asked for
        n = require(n, n <= ising.MAX_UNITS, f"Ising: {_FEW_UNITS}", always_raise=True)
    return ising.log_weight_table(bias, coupling, n)


def _flat_ising_table(bias: Tensor, coupling: Tensor) -> Tensor:
    table = _ising_table(bias, coupling)
    flat = table.reshape((*tuple(table.shape)[:-2], -1))
    return pt.specify_shape(flat, (*table.type.shape[:-2], None))


class IsingRV(PatternRV):
    name = "Ising"
    extended_signature = "[rng],[size],(n),(n,n)->[rng],(n)"
    parameters = (_BIAS, Parameter("coupling", ndim=2))

    @classmethod
    def joint_rules(cls, bias: Tensor, coupling: Tensor) -> dict[str, Tensor]:
        n = length(bias)
        square = pt.eq(length(coupling), n) & pt.eq(length(coupling.mT), n)
        return {
            _FEW_UNITS: pt.le(n, ising.MAX_UNITS),
            "coupling must have a row and a column for each unit of bias": square,
        }

    @classmethod
    def log_pmf(cls, patterns: Tensor, *params: Tensor) -> Tensor:
        return ising.log_weight(patterns, *params) - ising.log_normaliser(_ising_table(*params))

    @classmethod
    def typical(cls, bias: Tensor, coupling: Tensor) -> Tensor:
        return ising.bits(pt.argmax(_flat_ising_table(bias, coupling), axis=-1), length(bias))

    @classmethod
    def draw(cls, rng: Any, size: Tensor, *params: Tensor) -> tuple[Any, Tensor]:
        rng, number = draw_index(rng, size, _flat_ising_table(*params))
        return rng, ising.bits(number, length(params[0]))


class Ising(WholeNumbers):
    r"""Patterns of up to 20 units with pairwise interactions: the maximum-entropy model.

    .. math:: P(x) \propto \exp\Big(\sum_i b_i x_i + \sum_{i<j} J_{ij} x_i x_j\Big),
        \qquad x_i \in \{0, 1\}

    The normaliser is the exact sum over all 2ⁿ patterns. With equal biases and equal couplings,
    the count follows `HomogeneousMaxEnt`.

    Parameters
    ----------
    bias : array_like
        b, one for each unit along the last axis.
    coupling : array_like
        J, of shape (n, n). Only the entries above the diagonal are used.

    Examples
    --------
    >>> import bayespop as bp, numpy as np, pymc as pm
    >>> pair = bp.Ising.dist(bias=[0, 0], coupling=[[0, np.log(3)], [0, 0]])
    >>> round(float(pm.math.exp(pm.logp(pair, [1, 1])).eval()), 4)
    0.5
    """

    rv_type = IsingRV
    rv_op = IsingRV.rv_op

    @classmethod
    def dist(cls, bias: Tensor, coupling: Tensor, **kwargs: Any) -> Tensor:
        return super().dist([bias, coupling], **kwargs)
