"""Adaptive importance sampling with Pareto smoothing: no compilation, for few parameters."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
import xarray as xr
from scipy.special import logsumexp, softmax

from bayespop._compat import pareto_smooth
from bayespop.samplers.draws import Draws, SamplingError
from bayespop.samplers.mode import find_mode
from bayespop.samplers.proposal import Proposal

LARGEST_PARETO_K = 0.7
_STARTS = 48
_ADAPTATION_SIZE, _ADAPTATION_ROUNDS = 768, 10
_GOOD_EFFICIENCY, _GOOD_PARETO_K = 0.5, 0.5
_FINAL_ROUNDS = 3


class Target(Protocol):
    """A posterior over points in an unconstrained space, as `BatchedModel` is."""

    @property
    def start(self) -> np.ndarray: ...

    def log_density(self, points: np.ndarray) -> np.ndarray: ...

    def posterior(self, points: np.ndarray) -> xr.Dataset: ...


@dataclass(frozen=True)
class Part:
    """A term of a target's density, in coordinates of its own that suit it better.

    `to_target` gives a point's coordinates in the target, and must preserve volume.
    """

    start: np.ndarray
    log_density: Callable[[np.ndarray], np.ndarray]
    to_target: Callable[[np.ndarray], np.ndarray] = np.asarray


def find_start(target: Target | Part, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Climb from the best of some random points; return the mode and a covariance's root there."""
    starts = target.start + rng.standard_normal((_STARTS, len(target.start)))
    heights = np.nan_to_num(target.log_density(starts), nan=-np.inf, neginf=-np.inf)
    if not np.isfinite(heights).any():
        raise SamplingError(
            "the model cannot produce these data at any of the values tried; check the priors"
        )
    return find_mode(target.log_density, starts[heights.argmax()])


def sample_target(
    target: Target, draws: int, rng: np.random.Generator, parts: Sequence[Part] = ()
) -> Draws:
    """Draw from the posterior; `problems` is not empty if the weights cannot be trusted.

    If there are `parts`, their densities add up to the target's, and each has its own proposal.
    """
    parts = parts or [Part(target.start, target.log_density)]
    proposals = [_adapted(part, rng) for part in parts]
    for attempt in range(_FINAL_ROUNDS):
        # Each retry uses more points, which is far quicker than compiling NUTS after a failure.
        size = max(2 * draws, 2000 * 3**attempt)
        weighed = [_weigh(*pair, size, rng) for pair in zip(parts, proposals, strict=True)]
        log_weights = np.concatenate([logs for _, logs, _ in weighed])
        problems = [problem for _, _, found in weighed for problem in found]
        smooth, k = pareto_smooth(log_weights)
        weights, pareto_k = softmax(smooth), float(k)
        effective = _effective_size(weights)
        if not pareto_k <= LARGEST_PARETO_K:
            problems.append(f"the importance weights have Pareto k = {pareto_k:.2f}, above 0.7")
        if effective < draws / 2:
            problems.append(f"the importance weights leave only {effective:.0f} effective draws")
        # Uneven weights, even within the limits, mean that some tail has hardly been visited.
        if not problems and pareto_k < _GOOD_PARETO_K and effective > _GOOD_EFFICIENCY * size:
            break
        proposals = [_refit(own, logs, rng) for own, logs, _ in weighed]

    points = np.vstack([part.to_target(own[0]) for part, own in zip(parts, weighed, strict=True)])
    # Systematic resampling repeats the fewest points.
    marks = (rng.random() + np.arange(draws)) / draws
    chosen = rng.permutation(np.searchsorted(np.cumsum(weights) / weights.sum(), marks))
    diagnostics = {"sampler": "importance", "pareto_k": pareto_k, "ess": min(effective, draws)}
    evidence = float(logsumexp(log_weights) - np.log(size))
    return Draws(target.posterior(points[chosen]), diagnostics, problems, log_evidence=evidence)


def _adapted(part: Part, rng: np.random.Generator) -> Proposal:
    proposal = Proposal.around(*find_start(part, rng))
    for _ in range(_ADAPTATION_ROUNDS):
        points, log_weights, _ = _weigh(part, proposal, _ADAPTATION_SIZE, rng)
        proposal = _refit(points, log_weights, rng)
        if _effective_size(softmax(log_weights)) > _GOOD_EFFICIENCY * _ADAPTATION_SIZE:
            break
    return proposal


def _weigh(
    target: Part, proposal: Proposal, size: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray, list[str]]:
    """Propose points, and keep those of positive density with their log weights."""
    points = proposal.draw(size, rng)
    log_weights = target.log_density(points) - proposal.log_density(points)
    usable = np.isfinite(log_weights)
    if usable.sum() < size / 10:
        raise SamplingError("the model cannot produce these data at nearly any of the values tried")
    # The proposal's heavy tails reach a few points where float64 overflows. Many would mean a bug.
    broken = np.mean(~usable & ~np.isneginf(log_weights))
    problems = (
        [f"the model could not be computed at {broken:.1%} of the values tried"]
        if broken > 0.002
        else []
    )
    return points[usable], log_weights[usable], problems


def _refit(points: np.ndarray, log_weights: np.ndarray, rng: np.random.Generator) -> Proposal:
    # Weights that rest on a few points are flattened, or the proposal would collapse onto them.
    needed, power = min(10 * (points.shape[1] + 1), len(points) / 2), 1.0
    while _effective_size(softmax(power * log_weights)) < needed:
        power *= 0.7
    try:
        return Proposal.fitted(points, softmax(power * log_weights), rng)
    except np.linalg.LinAlgError:
        raise SamplingError(
            "the posterior is too narrow in some direction for importance sampling"
        ) from None


def _effective_size(weights: np.ndarray) -> float:
    return float(1 / np.sum(weights**2))
