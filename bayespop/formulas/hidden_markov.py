"""Patterns of units that are independent given the state of a hidden Markov chain.

Every argument may have leading batch axes. `restart` marks the bins in which the chain starts.
"""

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayespop.formulas.arrays import library
from bayespop.formulas.interpreter.marks import interpreted
from bayespop.formulas.special import LEFT_OUT, Tensor, logsumexp

# Interpreting spares a minute of compiling. With more states a sampler would lose that many times
# over: at 16, each call takes four times as long.
_MOST_INTERPRETED_STATES = 3


def _log(probability: Tensor) -> Tensor:
    possible = probability > 0
    return pt.where(possible, pt.log(pt.where(possible, probability, 1.0)), LEFT_OUT)


def _normalised(weights: Tensor) -> Tensor:
    return weights / pt.sum(weights, axis=-1, keepdims=True)


def restarts(n_bins: Tensor, epoch_lengths: Tensor) -> Tensor:
    """Whether each bin is the first of its epoch."""
    firsts = pt.minimum(pt.cumsum(epoch_lengths) - epoch_lengths, n_bins)
    return pt.set_subtensor(pt.zeros(n_bins + 1, "int8")[firsts], 1)[:-1]


def log_emissions(patterns: Tensor, p: Tensor) -> Tensor:
    """log P(pattern | state), as (bins, states)."""
    fires, rests = p > 0, p < 1
    log_fire, log_rest = pt.log(pt.where(fires, p, 1.0)), pt.log1p(-pt.where(rests, p, 0.0))
    total = patterns @ (log_fire - log_rest).mT + pt.sum(log_rest, axis=-1)[..., None, :]
    never, always = pt.where(fires, 0.0, 1.0), pt.where(rests, 0.0, 1.0)
    ruled_out = patterns @ (never - always).mT + pt.sum(always, axis=-1)[..., None, :]
    return pt.where(ruled_out > 0, LEFT_OUT, total)


def log_probability(
    patterns: Tensor, p: Tensor, transition: Tensor, initial: Tensor, restart: Tensor
) -> Tensor:
    """log P(patterns). The raster stays out of the interpreted part, which would copy it."""
    inputs = log_emissions(patterns, p), transition, initial, restart
    few = (p.type.shape[-2] or np.inf) <= _MOST_INTERPRETED_STATES
    return interpreted(_forward, *inputs) if few else _forward(*inputs)


def _forward(emissions: Tensor, transition: Tensor, initial: Tensor, restart: Tensor) -> Tensor:
    """The forward algorithm in log space. Each step takes out its peak, so that nothing drifts."""
    log_arrivals, log_initial = _log(_normalised(transition)).mT, _log(_normalised(initial))
    start = log_initial + pt.zeros_like(emissions[..., 0, :]) + pt.zeros_like(log_arrivals[..., 0])

    def step(
        emission: Tensor, begins: Tensor, belief: Tensor, arrivals: Tensor, first: Tensor
    ) -> tuple[Tensor, Tensor]:
        # An epoch begins with a move by `initial`, from whichever state came before.
        joint = logsumexp(belief[..., None, :] + pt.where(begins, first, arrivals)) + emission
        peak = disconnected_grad(pt.max(joint, axis=-1))
        return pt.maximum(joint - peak[..., None], LEFT_OUT), peak

    beliefs, peaks = pytensor.scan(
        step,
        sequences=[pt.moveaxis(emissions, -2, 0), restart],
        outputs_info=[start, None],
        non_sequences=[log_arrivals, log_initial[..., None]],
        return_updates=False,
    )
    possible = peaks > LEFT_OUT / 2
    taken_out = pt.sum(pt.where(possible, peaks, 0), axis=0)
    return pt.where(pt.all(possible, axis=0), taken_out + logsumexp(beliefs[-1]), -np.inf)


def rates_along_path(
    uniform: Tensor, p: Tensor, transition: Tensor, initial: Tensor, restart: Tensor
) -> Tensor:
    """`p` of each bin's state, on the path that these uniform numbers (bins, …) choose."""

    def step(u: Tensor, begins: Tensor, state: Tensor, moves: Tensor, first: Tensor) -> Tensor:
        weights = pt.where(begins, first, pt.sum(state[..., None] * moves, axis=-2))
        running = pt.cumsum(weights, axis=-1)
        chosen = pt.sum(running <= u[..., None] * running[..., -1:], axis=-1, keepdims=True)
        following = pt.eq(pt.cumsum(pt.ones_like(state), axis=-1) - 1, chosen).astype("float64")
        return pt.specify_shape(following, state.type.shape)

    path = pytensor.scan(
        step,
        sequences=[uniform, restart],
        outputs_info=[pt.zeros_like(uniform[0, ..., None] + initial)],
        non_sequences=[transition, initial],
        return_updates=False,
    )
    return pt.moveaxis(path, 0, -2) @ p


def likely_rates(p: Tensor, transition: Tensor, initial: Tensor, restart: Tensor) -> Tensor:
    """`p` along one path that is possible: the median at each step."""
    batch = pt.zeros_like(transition[..., 0, 0] + initial[..., 0])
    halves = pt.full((restart.shape[0], *batch.shape), 0.5, dtype="float64")
    return rates_along_path(halves, p, transition, initial, restart)


def ar1_transition(nodes: Tensor, rho: Tensor) -> Tensor:
    """The moves of S' = ρ S + √(1 − ρ²) ε between evenly spaced values. It also takes arrays."""
    xp = library(nodes, rho)
    heights = -0.5 * (nodes - rho * nodes[:, None]) ** 2 / ((1 - rho) * (1 + rho))
    return xp.exp(heights - xp.logsumexp(heights)[:, None])
