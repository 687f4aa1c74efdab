"""Proposals for the tuning model's scales that change the rates too.

Each leaves the prior of the scales invariant, so that the counts alone accept or reject it. The
loadings are left to the caller. docs/tuning-sampler.md derives them.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
from scipy.special import log_ndtr, ndtri_exp

from bayespop.analyses.tuning.hyperpriors import Hyperprior
from bayespop.analyses.tuning.model import UNSHARED_SPREAD
from bayespop.analyses.tuning.scales import log_normal
from bayespop.analyses.tuning.state import State
from bayespop.samplers.metropolis import random_walk

Array = np.ndarray
Priors = Mapping[str, Hyperprior]
_CENSORED_STEPS = 5


def shift_strength(state: State, priors: Priors, shift: Array) -> tuple[State, Array]:
    """Scale all tuning by exp(`shift`). Beside it, the logarithm of the ratio of the priors."""
    prior, old = priors["strength"], state.log_strength
    moved = replace(state, log_strength=old + shift, log_unshared=state.log_unshared + shift)
    return _resized(moved, state.log_sizes + shift), prior.log_ratio(old, shift)


def shift_unshared(state: State, priors: Priors, shift: Array) -> tuple[State, Array]:
    """As `shift_strength`, for the unshared part of the tuning alone."""
    old = state.log_unshared - state.log_strength
    log_ratio = log_normal(old + shift, 0, UNSHARED_SPREAD) - log_normal(old, 0, UNSHARED_SPREAD)
    return replace(state, log_unshared=state.log_unshared + shift), log_ratio


def shift_gain_spread(state: State, priors: Priors, shift: Array) -> tuple[State, Array]:
    """As `shift_strength`, for the spread of the gains; each log gain keeps its z-score."""
    prior, old = priors["gain_spread"], state.log_gain_spread
    moved = replace(state, log_gain_spread=old + shift, log_gains=state.log_gains * np.exp(shift))
    return moved, prior.log_ratio(old, shift)


def move_faint_units(
    state: State, priors: Priors, ceiling: Array, rng: np.random.Generator
) -> State:
    """Change the strength and the gains' spread. Units with a log gain above `ceiling` stay."""
    mean, log_sd = state.log_strength, state.log_gain_spread
    logs, ceiling = state.log_gains + mean, ceiling + mean
    new_mean, new_log_sd = _censored_update(
        logs, ceiling, mean, log_sd, priors["strength"], priors["gain_spread"], lambda _: 0.0, rng
    )
    sd = np.exp(log_sd)
    below = np.minimum(logs, ceiling)
    log_quantiles = log_ndtr((below - mean) / sd) - log_ndtr((ceiling - mean) / sd)
    logs = _placed_below(logs, ceiling, log_quantiles, new_mean, new_log_sd)
    moved = replace(state, log_gains=logs - new_mean, log_gain_spread=new_log_sd)
    return shift_strength(moved, priors, new_mean - mean)[0]


def move_faint_patterns(
    state: State, priors: Priors, ceiling: Array, rng: np.random.Generator
) -> State:
    """Change the strength and the patterns' spread, and redraw the log sizes below `ceiling`."""
    mean, log_sd = _censored_update(
        state.log_sizes,
        ceiling,
        state.log_strength,
        state.log_pattern_spread,
        priors["strength"],
        priors["pattern_spread"],
        lambda mean: log_normal(state.log_unshared, mean, UNSHARED_SPREAD),
        rng,
    )
    log_quantiles = -rng.standard_exponential(state.log_sizes.shape)
    log_sizes = _placed_below(state.log_sizes, ceiling, log_quantiles, mean, log_sd)
    return _resized(replace(state, log_strength=mean, log_pattern_spread=log_sd), log_sizes)


def _resized(state: State, log_sizes: Array) -> State:
    patterns = state.patterns * np.exp(log_sizes - state.log_sizes)[:, None]
    return replace(state, log_sizes=log_sizes, patterns=patterns)


def _placed_below(
    values: Array, ceiling: Array, log_quantiles: Array, mean: Array, log_sd: Array
) -> Array:
    """Put the values below the ceiling at these quantiles of the normal law truncated there."""
    sd = np.exp(log_sd)
    placed = mean + sd * ndtri_exp(log_quantiles + log_ndtr((ceiling - mean) / sd))
    return np.where(values < ceiling, placed, values)


def _censored_update(
    values: Array,
    ceiling: Array,
    mean: Array,
    log_sd: Array,
    mean_prior: Hyperprior,
    sd_prior: Hyperprior,
    other_terms: Callable[[Array], Array | float],
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Update the mean and log sd of normal values, of which those below `ceiling` are censored."""
    above = values >= ceiling
    n_above = above.sum(axis=1, keepdims=True)
    n_below = values.shape[1] - n_above

    def unpack(shifts: Array) -> tuple[Array, Array]:
        # The walk is in the ceiling's z-score, which the share of censored values fixes.
        z, new_log_sd = (ceiling - mean) * np.exp(-log_sd) + shifts[:, :1], log_sd + shifts[:, 1:]
        return mean if mean_prior.fixed else ceiling - z * np.exp(new_log_sd), new_log_sd

    def log_density(shifts: Array) -> Array:
        mean, log_sd = unpack(shifts)
        sd = np.exp(log_sd)
        total = (above * log_normal(values, mean, sd)).sum(axis=1, keepdims=True)
        total += n_below * log_ndtr((ceiling - mean) / sd) - n_above * log_sd
        total += mean_prior.log_density(mean) + sd_prior.log_density(log_sd) + other_terms(mean)
        return total if mean_prior.fixed else total + log_sd  # the Jacobian

    z_step = np.sqrt(1 / (n_above + 1) + 1 / (n_below + 1)) / 2
    step_size = np.hstack([z_step, sd_prior.step_size(4 * n_above + 4)])
    return unpack(random_walk(log_density, step_size, rng, _CENSORED_STEPS))
