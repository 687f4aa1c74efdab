"""A raster whose units are independent given a hidden state that follows a Markov chain."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.logprob.utils import ParameterValueError

from bayespop._compat import draw_with_next_rng
from bayespop.distributions.base import WholeNumbers
from bayespop.distributions.joint_rules import JointlyRuledRV
from bayespop.distributions.parameters import Parameter
from bayespop.formulas import hidden_markov
from bayespop.formulas.special import Tensor

_ROUNDING = 1e-4  # by which probabilities may miss a sum of 1; they are then divided by it


def _probabilities(name: str, ndim: int) -> Parameter:
    return Parameter(name, lower=0, upper=1, closed_below=True, closed_above=True, ndim=ndim)


def _without_batch(n_bins: Tensor, epoch_lengths: Tensor) -> tuple[Tensor, Tensor]:
    # PyMC pads every parameter with the batch's axes.
    return n_bins[(0,) * n_bins.ndim], epoch_lengths[(0,) * (epoch_lengths.ndim - 1)]


def _restarts(*lengths: Tensor) -> Tensor:
    return hidden_markov.restarts(*_without_batch(*lengths))


class HiddenMarkovPatternsRV(JointlyRuledRV):
    name = "HiddenMarkovPatterns"
    extended_signature = "[rng],[size],(s,u),(s,s),(s),(),(e)->[rng],(t,u)"
    parameters = (
        _probabilities("p", 2),
        _probabilities("transition", 2),
        _probabilities("initial", 1),
        Parameter("n_bins", lower=1, closed_below=True, integer=True),
        Parameter("epoch_lengths", lower=0, closed_below=True, integer=True, ndim=1),
    )
    draws_from_constants = True

    @classmethod
    def joint_rules(cls, *params: Tensor) -> dict[str, Tensor]:
        p, transition, initial, n_bins, epoch_lengths = params
        states = p.shape[-2]
        square = pt.eq(transition.shape[-2], states) & pt.eq(transition.shape[-1], states)
        return {
            "transition must have a row and a column for each row of p": square,
            "initial must have an entry for each row of p": pt.eq(initial.shape[-1], states),
            "each row of transition must sum to 1": pt.all(abs(transition.sum(-1) - 1) < _ROUNDING),
            "initial must sum to 1": pt.all(abs(initial.sum(-1) - 1) < _ROUNDING),
            "epoch_lengths must sum to n_bins": pt.all(pt.eq(epoch_lengths.sum(-1), n_bins)),
        }

    @classmethod
    def log_density(cls, value: Tensor, *params: Tensor) -> Tensor:
        p, transition, initial, *lengths = params
        if value.ndim < 2:
            raise ValueError("HiddenMarkovPatterns: a value is an array of (bins, units)")
        n_bins, _ = _without_batch(*lengths)
        value = pt.specify_shape(value, (*[None] * (value.ndim - 2), n_bins, p.shape[-1]))
        binary = pt.eq(value, 0) | pt.eq(value, 1)
        patterns, restart = pt.where(binary, value, 0.0), _restarts(*lengths)
        total = hidden_markov.log_probability(patterns, p, transition, initial, restart)
        return pt.where(pt.all(binary, axis=(-2, -1)), total, -np.inf)

    @classmethod
    def typical(cls, *params: Tensor) -> Tensor:
        p, transition, initial, *lengths = params
        rates = hidden_markov.likely_rates(p, transition, initial, _restarts(*lengths))
        return (rates > 0.5).astype("int64")

    @classmethod
    def draw(cls, rng: Any, size: Tensor, *params: Tensor) -> tuple[Any, Tensor]:
        p, transition, initial, *lengths = params
        n_bins, _ = _without_batch(*lengths)
        rng, uniform = draw_with_next_rng(pt.random.uniform, size=(n_bins, *size), rng=rng)
        rates = hidden_markov.rates_along_path(uniform, p, transition, initial, _restarts(*lengths))
        shape = (*size, n_bins, p.shape[-1])
        rng, noise = draw_with_next_rng(pt.random.uniform, size=shape, rng=rng)
        return rng, (noise < rates).astype("int64")


class HiddenMarkovPatterns(WholeNumbers):
    r"""A (bins, units) array of zeros and ones, driven by a hidden Markov chain.

    Given the state z_t of bin t, the units fire independently. With A for `transition`,

    .. math:: P(x) = \sum_z \mathrm{initial}_{z_1} \prod_{t>1} A_{z_{t-1} z_t}
        \prod_{t, i} p_{z_t i}^{x_{ti}} (1 - p_{z_t i})^{1 - x_{ti}}

    The forward algorithm sums over all paths, in log space, at a cost of bins × states².

    Parameters
    ----------
    p : array_like of shape (states, units)
        The probability that each unit is active, in each state.
    transition : array_like of shape (states, states)
        Row i is the law of the state that follows state i.
    initial : array_like of shape (states,)
        The law of the first state of each epoch.
    n_bins : int
    epoch_lengths : sequence of int, optional
        The bins in each epoch or trial, as in `Raster`; the chain starts anew in each. By default
        there is one.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> raster = [[0, 0], [1, 1], [0, 1]]
    >>> with pm.Model() as model:
    ...     p = pm.Beta("p", 1, [[9], [1]], shape=(2, 2))
    ...     moves = pm.Dirichlet("moves", [[9, 1], [1, 9]])
    ...     x = bp.HiddenMarkovPatterns("x", p, moves, [0.5, 0.5], n_bins=3, observed=raster)
    >>> model.free_RVs
    [p, moves]
    """

    rv_type = HiddenMarkovPatternsRV
    rv_op = HiddenMarkovPatternsRV.rv_op

    @classmethod
    def dist(
        cls,
        p: Tensor,
        transition: Tensor,
        initial: Tensor,
        n_bins: Tensor,
        epoch_lengths: Tensor = None,
        **kwargs: Any,
    ) -> Tensor:
        epoch_lengths = [n_bins] if epoch_lengths is None else epoch_lengths
        if pt.as_tensor(n_bins).ndim or pt.as_tensor(epoch_lengths).ndim != 1:
            raise ParameterValueError(
                "HiddenMarkovPatterns: n_bins must be one number, and epoch_lengths one vector"
            )
        return super().dist([p, transition, initial, n_bins, epoch_lengths], **kwargs)
