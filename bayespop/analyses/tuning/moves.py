"""Metropolis–Hastings moves, each made for many independent rows at once."""

from collections.abc import Callable

import numpy as np

from bayespop.analyses.tuning.hyperpriors import Hyperprior

Array = np.ndarray
_LONGEST_DRIFT = 4.0  # standard deviations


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


class ScoringStep:
    """A random step along the last axis, about that of Fisher scoring.

    With `boldness` 1 it would draw a normal posterior afresh; less keeps part of the position.
    """

    def __init__(self, score: Array, information: Array, boldness: Array) -> None:
        self._root, self._sd = np.linalg.cholesky(information).mT, boldness[..., None]
        newton = np.linalg.solve(self._root.mT, score[..., None])[..., 0]
        # Far from the mode a whole step would be refused, since no step could undo it.
        newton /= np.maximum(1, np.linalg.norm(newton, axis=-1, keepdims=True) / _LONGEST_DRIFT)
        self._drift = (1 - np.sqrt(1 - self._sd**2)) * newton

    def draw(self, rng: np.random.Generator) -> Array:
        white = self._drift + self._sd * rng.standard_normal(self._drift.shape)
        return np.linalg.solve(self._root, white[..., None])[..., 0]

    def log_density(self, step: Array) -> Array:
        """Up to a constant that depends on `boldness`."""
        white = (self._root @ step[..., None])[..., 0]
        scales = np.diagonal(self._root, axis1=-2, axis2=-1)
        return (np.log(scales) + log_normal(white, self._drift, self._sd)).sum(axis=-1)


def newton_move(
    position: Array,
    pull: Array,
    curvature: Array,
    priors: tuple[Array, Array],
    damping: Array,
    pull_at: Callable[[Array], tuple[Array, Array]],
    rng: np.random.Generator,
) -> tuple[Array, Array, Array, Array]:
    """Propose rows of coefficients that have a zero-mean normal prior.

    The log-likelihood is taken as pull · x − curvature · x² / 2, and `pull_at` gives the pull that
    matches its slope at a point, with whatever else it found. `priors` are the prior precisions
    before and after the move. Were the log-likelihood quadratic, this would draw from the posterior
    with no damping; damping keeps part of the position where the likelihood dominates.

    Returns the proposal, its pull, those findings, and each row's log acceptance ratio apart from
    the likelihood and the normalising constants of the priors.
    """
    before, after = np.sqrt(curvature + priors[0]), np.sqrt(curvature + priors[1])
    stickiness = damping * curvature
    kept = stickiness / (stickiness + before * after)
    fresh = np.sqrt(1 - kept * kept)
    noise = rng.standard_normal(position.shape)
    old = before * position
    new = pull / after + kept * (old - pull / before) + fresh * noise
    proposal = new / after
    new_pull, found = pull_at(proposal)
    back = (old - new_pull / before - kept * (new - new_pull / after)) / fresh
    squares = _dot(noise, noise) - _dot(back, back)
    squares += _dot(priors[0] * position, position) - _dot(priors[1] * proposal, proposal)
    return proposal, new_pull, found, squares / 2 + np.log(before / after).sum(axis=-1)


def _dot(first: Array, second: Array) -> Array:
    return np.einsum("...k,...k->...", first, second)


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
