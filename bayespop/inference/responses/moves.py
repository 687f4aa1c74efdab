"""Metropolis–Hastings moves, each made for many independent rows at once."""

from collections.abc import Callable

import numpy as np

from bayespop.inference.responses.hyperpriors import Hyperprior

Array = np.ndarray


def accept(log_ratio: Array, rng: np.random.Generator) -> Array:
    return -rng.standard_exponential(log_ratio.shape) < log_ratio


def log_normal(values: Array, mean: Array | float, sd: Array | float) -> Array:
    """Up to a constant that depends on `sd`."""
    return -0.5 * ((values - mean) / sd) ** 2


def walk(step: Callable[[Array], Array], rng: np.random.Generator) -> tuple[Array, Array]:
    """A random shift and its Hastings term; `step(shift)` is the step's size after that shift."""
    forward = step(np.zeros(()))
    noise = rng.standard_normal(forward.shape)
    shift = forward * noise
    backward = step(shift)
    return shift, np.log(forward / backward) + (noise**2 - (shift / backward) ** 2) / 2


def newton_proposal(
    position: Array,
    gradient: Array,
    curvature: Array,
    priors: tuple[Array, Array],
    damping: Array,
) -> tuple[Array, Array]:
    """The mean and sd of a proposal for coefficients with a zero-mean normal prior.

    `gradient` and `curvature` are the log-likelihood's. `priors` are the prior precisions before
    and after the move. Were the log-likelihood quadratic, this would draw from the posterior
    with no damping; damping keeps part of the position where the likelihood dominates.
    """
    before, after = curvature + priors[0], curvature + priors[1]
    pull = curvature * position + gradient
    stickiness = damping * curvature
    kept = stickiness / (stickiness + np.sqrt(before * after))
    mean = pull / after + kept * np.sqrt(before / after) * (position - pull / before)
    return mean, np.sqrt((1 - kept * kept) / after)


def newton_move(
    position: Array,
    gradient: Array,
    curvature: Array,
    priors: tuple[Array, Array],
    damping: Array,
    gradient_at: Callable[[Array], tuple[Array, Array]],
    rng: np.random.Generator,
) -> tuple[Array, Array, Array]:
    """Propose rows of coefficients; `gradient_at` gives their gradient and whatever else it found.

    Returns the proposal, those findings, and each row's log acceptance ratio apart from the
    likelihood and the normalising constants of the priors.
    """
    mean, sd = newton_proposal(position, gradient, curvature, priors, damping)
    noise = rng.standard_normal(position.shape)
    proposal = mean + sd * noise
    new_gradient, found = gradient_at(proposal)
    back, back_sd = newton_proposal(proposal, new_gradient, curvature, priors[::-1], damping)
    squares = noise**2 - ((position - back) / back_sd) ** 2
    squares += priors[0] * position**2 - priors[1] * proposal**2
    return proposal, found, (squares / 2 + np.log(sd / back_sd)).sum(axis=-1)


def rescaling(
    squares: Array, size: int, logs: Array, mean: Array, sd: Array | float, rng: np.random.Generator
) -> Array:
    """An accepted shift, or 0, of log scales that have a normal prior.

    Each scale is that of `size` normal values, whose standardised squares add up to `squares`.
    """
    shift = 2.4 / np.sqrt(2 * size + sd**-2) * rng.standard_normal(logs.shape)
    log_ratio = -size * shift - squares * np.expm1(-2 * shift) / 2
    log_ratio += log_normal(logs + shift, mean, sd) - log_normal(logs, mean, sd)
    return shift * accept(log_ratio, rng)


def new_mean(
    values: Array, mean: Array, sd: Array | float, prior: Hyperprior, rng: np.random.Generator
) -> Array:
    """Update the mean (chains, 1) of normal values (chains, many)."""
    if prior.fixed:
        return mean
    weights = np.ones_like(values) / sd**2
    error = weights.sum(axis=1, keepdims=True) ** -0.5
    centre = (weights * values).sum(axis=1, keepdims=True) * error**2
    proposal = mean + 2.4 * error * rng.standard_normal(mean.shape)
    log_ratio = prior.log_density(proposal) - prior.log_density(mean)
    log_ratio += log_normal(proposal, centre, error) - log_normal(mean, centre, error)
    return np.where(accept(log_ratio, rng), proposal, mean)


def new_spread(deviations: Array, sd: Array, prior: Hyperprior, rng: np.random.Generator) -> Array:
    """Update the sd (chains, 1) of zero-mean normal values (chains, many)."""
    if prior.fixed:
        return sd
    size, logs = deviations.shape[1], np.log(sd)
    shift = 2.4 / np.sqrt(2 * size + 2) * rng.standard_normal(sd.shape)
    squares = ((deviations / sd) ** 2).sum(axis=1, keepdims=True)
    log_ratio = -size * shift - squares * np.expm1(-2 * shift) / 2
    log_ratio += prior.log_density(logs + shift) - prior.log_density(logs)
    return sd * np.exp(shift * accept(log_ratio, rng))
