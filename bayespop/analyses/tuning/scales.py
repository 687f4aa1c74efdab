"""Updates of the tuning model's scales that leave every rate as it is.

The counts play no part in them. Where the counts fix the rates closely, these are the updates that
move the scales. docs/tuning-sampler.md derives them.
"""

from collections.abc import Mapping

import numpy as np

from bayespop.analyses.tuning.hyperpriors import Hyperprior
from bayespop.analyses.tuning.model import OVERDISPERSION_SPREAD, UNSHARED_SPREAD
from bayespop.analyses.tuning.state import State
from bayespop.samplers.metropolis import random_walk

Array = np.ndarray
_STEPS = 2


def log_normal(values: Array, mean: Array | float, sd: Array | float) -> Array:
    """Up to a constant that depends on `sd`."""
    return -0.5 * ((values - mean) / sd) ** 2


def update_sizes(state: State, rng: np.random.Generator) -> None:
    """Each pattern's size, given the pattern."""
    _, n_stimuli, size = state.patterns.shape
    squares = size * (state.patterns**2).sum(axis=1) * np.exp(-2 * state.log_sizes)
    deviations, spread = state.log_sizes - state.log_strength, np.exp(state.log_pattern_spread)
    state.log_sizes += _log_sd_shift(squares, n_stimuli, deviations, spread, rng)


def trade_sizes_for_loadings(state: State, rng: np.random.Generator) -> None:
    """Multiply a pattern, or the unshared size, by a factor, and divide its loadings by it."""
    (_, n_stimuli, size), n_units = state.patterns.shape, state.loadings.shape[1]
    squares = (np.exp(-2 * state.log_gains)[:, None] @ state.loadings**2)[:, 0]
    deviations, spread = state.log_sizes - state.log_strength, np.exp(state.log_pattern_spread)
    shift = _log_sd_shift(squares[:, :size], n_units, deviations, spread, rng)
    state.log_sizes += shift
    state.patterns *= np.exp(shift)[:, None]
    state.loadings[..., :size] *= np.exp(-shift)[:, None]

    squares = squares[:, size:].sum(axis=1, keepdims=True)
    deviation = state.log_unshared - state.log_strength
    shift = _log_sd_shift(squares, n_units * n_stimuli, deviation, UNSHARED_SPREAD, rng)
    state.log_unshared += shift
    state.loadings[..., size:] *= np.exp(-shift)[:, None]


def trade_strength_for_gains(state: State, prior: Hyperprior, rng: np.random.Generator) -> None:
    """Multiply the strength and all sizes by a factor, and divide all gains by it."""
    spread = np.exp(state.log_gain_spread)
    shift = _mean_shift(state.log_gains, spread, state.log_strength, prior, rng)
    state.log_gains -= shift
    state.loadings *= np.exp(-shift)[..., None]
    state.patterns *= np.exp(shift)[..., None]
    for logs in (state.log_strength, state.log_sizes, state.log_unshared):
        logs += shift


def update_hyperparameters(
    state: State, priors: Mapping[str, Hyperprior], rng: np.random.Generator
) -> None:
    """The mean and sd of each set of log scales, given those scales."""
    logs = np.hstack([state.log_sizes, state.log_unshared])
    spreads = np.full_like(logs, UNSHARED_SPREAD)
    spreads[:, :-1] = np.exp(state.log_pattern_spread)
    strength = state.log_strength
    strength += _mean_shift(logs - strength, spreads, strength, priors["strength"], rng)
    for name, log_spread, deviations in (
        ("pattern_spread", state.log_pattern_spread, state.log_sizes - strength),
        ("gain_spread", state.log_gain_spread, state.log_gains),
    ):
        log_spread += _spread_shift(deviations, log_spread, priors[name], rng)
    if (typical := state.log_typical) is not None:
        deviations, prior = state.log_overdispersion - typical, priors["overdispersion"]
        typical += _mean_shift(deviations, OVERDISPERSION_SPREAD, typical, prior, rng, steps=6)


def _log_likelihood_of_sd(shift: Array, squares: Array, count: int) -> Array:
    """Of `count` normal values, if their log sd shifts. `squares` is the sum of their z²."""
    return -count * shift - squares * np.exp(-2 * shift) / 2


def _log_sd_shift(
    squares: Array, count: int, deviations: Array, spread: Array | float, rng: np.random.Generator
) -> Array:
    """Update log sds that have a normal prior, from whose mean they lie `deviations` away."""

    def log_density(shift: Array) -> Array:
        prior = log_normal(deviations + shift, 0, spread)
        return _log_likelihood_of_sd(shift, squares, count) + prior

    step_size = np.broadcast_to(2.4 / np.sqrt(2 * count + spread**-2), squares.shape)
    return random_walk(log_density, step_size, rng, _STEPS)


def _mean_shift(
    deviations: Array,
    sd: Array | float,
    mean: Array,
    prior: Hyperprior,
    rng: np.random.Generator,
    steps: int = _STEPS,
) -> Array:
    """Update the mean (chains, 1) of normal values, given their deviations from it."""
    weights = np.ones_like(deviations) / sd**2
    information = weights.sum(axis=1, keepdims=True)
    gradient = (weights * deviations).sum(axis=1, keepdims=True)

    def log_density(shift: Array) -> Array:
        return shift * (gradient - information * shift / 2) + prior.log_density(mean + shift)

    return random_walk(log_density, prior.step_size(information), rng, steps)


def _spread_shift(
    deviations: Array, log_sd: Array, prior: Hyperprior, rng: np.random.Generator
) -> Array:
    """Update the log sd (chains, 1) of normal values, given their deviations from the mean."""
    count = deviations.shape[1]
    squares = (deviations**2).sum(axis=1, keepdims=True) * np.exp(-2 * log_sd)

    def log_density(shift: Array) -> Array:
        return _log_likelihood_of_sd(shift, squares, count) + prior.log_density(log_sd + shift)

    return random_walk(log_density, prior.step_size(np.full_like(log_sd, 2 * count)), rng, _STEPS)
