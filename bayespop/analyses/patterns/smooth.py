"""Families that are fitted by gradient: a mode, its folds, and a sandwich about it."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import xarray as xr
from scipy import sparse

from bayespop.analyses.patterns.ascent import ascend, damped_root
from bayespop.analyses.patterns.blocks import ALL_BLOCKS, N_BLOCKS, N_FOLDS
from bayespop.analyses.patterns.candidate import PatternCandidate
from bayespop.analyses.patterns.point import Arrays, Unconstrained
from bayespop.analyses.patterns.sandwich import Sandwich, doubts
from bayespop.samplers.draws import Draws, SamplingError

_DIFFERENCE = 1e-6
_ROUNDS, _STEPS = 12, 25
_UNSETTLED = 100
_WIDE = 0.6  # a standard deviation on a log scale: the interval spans a factor of 7


class SmoothCandidate(PatternCandidate):
    """A subclass supplies `start`, `evaluate` and `information`, in its `parameters`."""

    # The bounded variables that get a warning near a limit, and the names that users know them by.
    bounded: ClassVar[Mapping[str, str]] = {}

    @abstractmethod
    def start(self) -> Mapping[str, Any]:
        """Rough values of the model's variables. Those left out start from their priors."""

    @abstractmethod
    def evaluate(self, parameters: Arrays, blocks: np.ndarray) -> tuple[np.ndarray, Arrays]:
        """These blocks' log-likelihoods; and by parameter, their gradients as (blocks, ...)."""

    @abstractmethod
    def information(self, parameters: Arrays, rough: bool) -> tuple[list[str], np.ndarray]:
        """Names of vector parameters, and minus the whole log-likelihood's Hessian in them.

        Each element of those must depend on the same element of free vectors, and on scalars. The
        curvature in the scalars is found by differences. A `rough` answer only guides the search.
        """

    def problems(self) -> list[str]:
        """Further reasons to doubt the fit that was just made."""
        return []

    @cached_property
    def space(self) -> Unconstrained:
        return Unconstrained(*self.unobserved)

    def log_posterior(
        self, blocks: np.ndarray, point: np.ndarray
    ) -> tuple[float, Callable[[], np.ndarray]]:
        """Given these blocks, up to a constant; and a function for its gradient."""
        try:
            log_prior, parameters = self.space.forward(point)
        except ValueError:  # a step went so far that a parameter rounded to its limit
            log_prior, parameters = -np.inf, {}
        if not np.isfinite(log_prior) or not all(np.isfinite(v).all() for v in parameters.values()):
            return -np.inf, lambda: np.full(len(point), np.nan)
        values, slopes = self.evaluate(parameters, blocks)
        totals = {name: slope.sum(axis=0) for name, slope in slopes.items()}
        return log_prior + values.sum(), partial(self.space.backward, point, totals, parameters)

    def curvature(self, point: np.ndarray, rough: bool = False) -> np.ndarray:
        """Minus the Hessian of the log posterior."""
        space, (_, parameters) = self.space, self.space.forward(point)
        slopes = self.evaluate(parameters, ALL_BLOCKS)[1]
        totals = {name: slope.sum(axis=0) for name, slope in slopes.items()}
        gradient = space.backward(point, totals, parameters)
        names, information = self.information(parameters, rough)
        firsts = np.cumsum([0, *(len(parameters[name]) for name in names)])

        # All elements of a vector can be moved at once, as each touches only its own.
        chain = sparse.lil_array((len(information), space.size))
        curvature = np.zeros((space.size, space.size))
        for places in space.vectors.values():
            moved = point.copy()
            moved[places] += _DIFFERENCE
            there = space.forward(moved)[1]
            for name, first in zip(names, firsts, strict=False):
                if len(parameters[name]) == len(places):
                    change = (there[name] - parameters[name]) / _DIFFERENCE
                    chain[first + np.arange(len(places)), places] = change
            bend = (gradient - space.backward(moved, totals, parameters)) / _DIFFERENCE
            for others in space.vectors.values():
                if len(others) == len(places):
                    curvature[others, places] = bend[others]
        chain = chain.tocsr()
        curvature += chain.T @ (information @ chain)
        for place in space.scalars.values():
            moved = point.copy()
            moved[place] += _DIFFERENCE
            column = (gradient - self.log_posterior(ALL_BLOCKS, moved)[1]()) / _DIFFERENCE
            curvature[place] = curvature[:, place] = column
        return curvature

    def _climb(
        self, point: np.ndarray, blocks: np.ndarray, root: np.ndarray | None = None
    ) -> np.ndarray:
        """The mode for these blocks. The curvature is renewed whenever the search is slow."""
        objective, share = partial(self.log_posterior, blocks), np.sqrt(len(blocks) / N_BLOCKS)
        # In nats left to gain. A fold gives only a score, which no one parameter decides.
        tolerance = 0.005 + (1e-4 * len(point) if len(blocks) < N_BLOCKS else 0)
        for attempt in range(_ROUNDS):
            if root is None or attempt:
                root = damped_root(self.curvature(point, rough=True))[0]
            point, left = ascend(objective, point, share * root, _STEPS * (1 + attempt), tolerance)
            if left < tolerance:
                break
        if not left < _UNSETTLED * tolerance:
            raise SamplingError(f"the search for the best parameters stopped {left:.3g} nats short")
        return point

    @cached_property
    def _mode(self) -> tuple[np.ndarray, np.ndarray, bool]:
        """The mode, the Cholesky factor of its curvature, and whether that had to be damped."""
        point = self._climb(self.space.point(self.start()), ALL_BLOCKS)
        root, damped = damped_root(self.curvature(point))
        for _ in range(_ROUNDS):
            # The true curvature may show a slow ridge that the search took for the top.
            further = self._climb(point, ALL_BLOCKS, root)
            step, point = further - point, further
            if np.linalg.norm(step @ root) < 1 and np.abs(step).max() < 0.1:
                break
            root, damped = damped_root(self.curvature(point))
        return point, root, damped

    def mode(self) -> xr.Dataset:
        """The model's variables at the mode of the posterior, on the unconstrained scale."""
        return self.space.posterior(self._mode[0][None]).isel(chain=0, draw=0, drop=True)

    def approximate(self, draws: int, rng: np.random.Generator) -> Draws:
        space, (point, root, damped) = self.space, self._mode
        parameters = space.forward(point)[1]
        slopes = self.evaluate(parameters, ALL_BLOCKS)[1]
        by_block = ({name: slope[j] for name, slope in slopes.items()} for j in ALL_BLOCKS)
        scores = np.array([space.backward(point, block, parameters) for block in by_block])
        scores -= space.backward(point, {}, parameters)
        sandwich = Sandwich(root, scores, self.data.sizes)
        deviations = sandwich.deviations(draws, rng)

        shared = list(space.scalars.values())
        known = not self.models_timing and self.observations.drifting
        problems = doubts(sandwich.influence, shared, self.data.sizes, drift_known=known)
        problems += self.problems()
        if damped:
            problems.append("the posterior has no clear peak, so its intervals are a rough guide")
        problems += [
            f"the parameter {known_as} is near a limit of its range, or hardly determined. The "
            "normal approximation is poor there, so its interval is a rough guide"
            for name, known_as in self.bounded.items()
            if name in space.scalars and deviations[:, space.scalars[name]].std() > _WIDE
        ]
        with np.errstate(all="ignore"):
            posterior = space.posterior(space.displaced(point, deviations))
        if lost := [name for name, values in posterior.items() if not np.isfinite(values).all()]:
            raise SamplingError(f"the data say too little about {lost[0]} to give it an interval")
        diagnostics = {"sampler": "sandwich", "ess": float(draws), "blocks": N_BLOCKS}
        return Draws(posterior, diagnostics, problems, groups={"mode": self.mode()})

    def held_out(self) -> np.ndarray:
        (point, root, _), scores = self._mode, np.empty(N_BLOCKS)
        for number, (fitted, held) in enumerate(self.data.folds(), start=1):
            self.progress(f"fold {number} of {N_FOLDS}")
            parameters = self.space.forward(self._climb(point, fitted, root))[1]
            scores[held] = self.evaluate(parameters, held)[0]
        return scores
