"""Hidden states, `states`: each unit has a rate in each state of a Markov chain."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy.special import expit, logit

from bayespop._invocation import option
from bayespop.analyses.patterns.blocks import ALL_BLOCKS, N_BLOCKS, N_FOLDS
from bayespop.analyses.patterns.candidate import Values
from bayespop.analyses.patterns.course import em
from bayespop.analyses.patterns.course.base import Law, TimeCourse
from bayespop.analyses.patterns.course.chain import Chain
from bayespop.analyses.patterns.course.spread import Spread
from bayespop.analyses.patterns.sandwich import doubts
from bayespop.errors import InputError
from bayespop.formulas.special import Tensor, uncompiled
from bayespop.inference.priors import Derived, Free, Variables
from bayespop.samplers.draws import Draws

SIZES = (2, 4, 8, 16, 32, 64)
_DIMS = {
    "p": ("state", "unit"),
    "transition": ("state", "next_state"),
    **dict.fromkeys(("initial", "occupancy", "dwell", "rate"), ("state",)),
}
_CONJUGATE = {"p": "Beta", "transition": "Dirichlet", "initial": "Dirichlet"}
_LEAST_COUNT, _MOST_PRIOR_BINS = 0.1, 40
_FEWEST_DRAWS, _MOST_NUMBERS = 200, 5_000_000  # in the posterior
_MOST_LISTED_RATES = 500  # of states × units; more stay in the posterior alone
_STILL_CLIMBING = 1e-4  # nats a bin in the last cycle of EM
# See `Spread`. With less seen, simulated dwell times were covered under 80% of the time.
_UNSOLVED, _HARDLY_SEEN = 0.01, 0.04


def checked_n_states(n_states: Any) -> int:
    """Refuse a number of states that cannot be fitted."""
    if not isinstance(n_states, Integral) or not SIZES[0] <= int(n_states) <= SIZES[-1]:
        raise InputError(
            f"The number of states ({option('n_states')}) must be a whole number from {SIZES[0]} "
            f"to {SIZES[-1]}; got {n_states!r}. Leave it out to have it chosen."
        )
    return int(n_states)


def occupancy(transition: np.ndarray, initial: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The expected share of bins in each state, for epochs of these lengths; by draw.

    That is Σ initial Aᵗ over each epoch's bins, summed by the binary digits of its length.
    """
    lengths, repeats = np.unique(lengths, return_counts=True)
    shares = np.empty_like(initial)
    for share, power, first in zip(shares, transition, initial, strict=True):
        totals, span = np.zeros((len(lengths), len(first))), first
        for digit in range(int(lengths.max()).bit_length()):
            odd = (lengths >> digit) % 2 == 1
            totals[odd] = span + totals[odd] @ power
            span, power = span + span @ power, power @ power
        share[:] = repeats @ totals
    return shares / shares.sum(axis=1, keepdims=True)


def _dwell(transition: Tensor, others: np.ndarray, dt: float) -> Tensor:
    # Summing the ways out keeps the digits that 1 − P(stay) would lose.
    return dt / (transition * others).sum(axis=-1)


def _gain(scores: np.ndarray, other: np.ndarray) -> tuple[float, float]:
    """The total of the blocks' differences, and its standard error."""
    return (scores - other).sum(), np.sqrt(len(scores)) * np.std(scores - other, ddof=1)


def _doubts_on_size(sizes: xr.Dataset, chosen: int) -> list[str]:
    cost, error = sizes["bits_per_bin"].to_numpy(), sizes["diff_se"].to_numpy()
    if chosen == SIZES[-1]:
        return [
            f"the held-out score is still rising at {chosen} states, the most that are tried. The "
            "activity is richer than these states, and their number is no count of anything real"
        ]
    if cost[0] - cost[1:].min() <= 2 * error[0]:
        return [
            "no number of states predicts held-out bins clearly better than one state does, so "
            "these states may describe only noise"
        ]
    return []


class States(TimeCourse):
    _n_states = 0  # until it is chosen or recalled

    def recall(self, draws: Draws) -> None:
        self._n_states = draws.posterior.sizes["state"]

    def coords(self) -> dict[str, Any]:
        return super().coords() | dict.fromkeys(_DIMS["transition"], np.arange(self._n_states))

    def _default_prior(self, n_states: int, blocks: np.ndarray) -> em.Counts:
        """A unit's rate in a state is drawn towards its own overall rate in these blocks.

        The pull is that of about one spike, and less for a rare unit, which may fire in bursts.
        """
        rates = (self.data.unit_totals[blocks].sum(0) + 0.5) / (self.data.sizes[blocks].sum() + 1)
        rates = np.repeat(rates[:, None], n_states, axis=1)
        bins = np.minimum(_MOST_PRIOR_BINS, 1 / (rates * (1 - rates)))
        fired, silent = _LEAST_COUNT + bins * rates, _LEAST_COUNT + bins * (1 - rates)
        moves = np.full((n_states, n_states), n_states**-0.5)
        return em.Counts(fired, silent, moves, np.ones(n_states))

    def prior_text(self) -> list[str]:
        defaults = {
            "p": f"Beta({_LEAST_COUNT} + c r, {_LEAST_COUNT} + c (1 − r)), where r is the unit's "
            f"overall rate and c = min({_MOST_PRIOR_BINS}, 1 / (r (1 − r)))",
            "transition": f"Dirichlet({self._n_states**-0.5:.3g}, …) for each row",
            "initial": "Dirichlet(1, …)",
        }
        own = dict(zip(defaults, super().prior_text(), strict=True)) if self.priors else {}
        return [own[n] if n in self.priors else f"{n} ~ {text}" for n, text in defaults.items()]

    def _recipes(self) -> dict[str, Free | Derived]:
        prior, dt = self._default_prior(self._n_states, ALL_BLOCKS), self.bin_width
        others = 1 - np.eye(self._n_states)
        return {
            "p": Free(partial(pm.Beta.dist, prior.fired[:, 0], prior.silent[:, 0]), _DIMS["p"]),
            "transition": Free(partial(pm.Dirichlet.dist, prior.moves[0]), _DIMS["transition"]),
            "initial": Free(partial(pm.Dirichlet.dist, prior.began), "state"),
            "dwell": Derived(lambda v: _dwell(v["transition"], others, dt), "state"),
            "rate": Derived(lambda v: pt.mean(v["p"], axis=1) / dt, "state"),
        }

    def parameters(self) -> dict[str, Tensor]:
        recipes = self._recipes()
        v = Variables(recipes, self.priors)
        return {name: v[name] for name in recipes}

    def _own_priors(self, sizes: Sequence[int]) -> dict[str, list[np.ndarray]]:
        """The parameters of the user's priors, which must suit each of these sizes."""
        found = {}
        for name, prior in self.priors.items():
            op = getattr(getattr(prior, "owner", None), "op", None)
            if name not in _CONJUGATE or getattr(op, "name", "") != _CONJUGATE[name].lower():
                raise InputError(
                    "The priors of states can be a pm.Beta.dist for p, and a pm.Dirichlet.dist "
                    f"for transition and for initial; the one for {name!r} is none of these. For "
                    "others, put bp.HiddenMarkovPatterns in a PyMC model of your own."
                )
            found[name] = uncompiled([], list(prior.owner.op.dist_params(prior.owner)))()
            if any(self._spread_out(name, found[name], size) is None for size in sizes):
                raise InputError(
                    f"The prior for {name!r} must suit the dimensions {_DIMS[name]}. If its shape "
                    f"depends on the number of states, fix that number with {option('n_states')}."
                )
        return found

    def _spread_out(self, name: str, given: list[np.ndarray], size: int) -> list[np.ndarray] | None:
        shape = [self.data.n_units if dim == "unit" else size for dim in _DIMS[name]]
        try:
            return [np.broadcast_to(values, shape) for values in given]
        except ValueError:
            return None

    def _posterior(self, blocks: np.ndarray, size: int) -> em.Posterior:
        """On the way to a fixed size, a prior that suits only that size is left out."""
        prior = self._default_prior(size, blocks)
        own = {name: self._spread_out(name, given, size) for name, given in self._own.items()}
        if p := own.get("p"):
            prior = replace(prior, fired=p[0].T, silent=p[1].T)
        if moves := own.get("transition"):
            prior = replace(prior, moves=moves[0])
        if began := own.get("initial"):
            prior = replace(prior, began=began[0])
        return em.Posterior(self.recording, blocks, prior)

    def _grow(
        self, blocks: np.ndarray, largest: int, rng: np.random.Generator, step: str = ""
    ) -> Iterator[em.Solution]:
        def posterior(size: int) -> em.Posterior:
            self.progress(step + (f"{size} states" if size > 1 else "1 state"))
            return self._posterior(blocks, size)

        return em.grow(posterior, [*(size for size in SIZES if size < largest), largest], rng)

    def _choose(self, rng: np.random.Generator) -> tuple[em.Solution, np.ndarray, xr.Dataset]:
        """By the first fold, the fewest states that score within a standard error of the best."""
        (fitted, held), solutions, scores = self.data.folds()[0], [], []
        for solution in self._grow(fitted, SIZES[-1], rng):
            solutions.append(solution)
            scores.append(self.recording.score(solution.chain, held))
            # A size that does not help may be a poor optimum, but two in a row end the search.
            if len(scores) > 3 and np.argmax(np.sum(scores, axis=1)) < len(scores) - 2:
                break
        best = 1 + int(np.argmax(np.sum(scores[1:], axis=1)))
        losses = np.array([_gain(scores[best], score) for score in scores])
        chosen = 1 + int(np.argmax(losses[1:, 0] <= losses[1:, 1]))
        unit = self.data.sizes[held].sum() * np.log(2)
        curve = {"bits_per_bin": -np.sum(scores, axis=1) / unit, "diff_se": losses[:, 1] / unit}
        sizes = {"n_states": [solution.posterior.n_states for solution in solutions]}
        dataset = xr.Dataset({name: ("n_states", values) for name, values in curve.items()}, sizes)
        return solutions[chosen], scores[chosen], dataset

    def _variables(self, arrays: dict[str, np.ndarray]) -> xr.Dataset:
        """Draws of `p`, `transition` and `initial`, with what follows from them."""
        transition, lengths = arrays["transition"], self.data.raster.epoch_lengths
        derived = {
            "occupancy": occupancy(transition, arrays["initial"], lengths),
            "dwell": _dwell(transition, 1 - np.eye(self._n_states), self.bin_width),
            "rate": arrays["p"].mean(axis=-1) / self.bin_width,
        }
        data = {n: (("chain", "draw", *_DIMS[n]), x[None]) for n, x in (arrays | derived).items()}
        return xr.Dataset(data, {"chain": [0], "draw": np.arange(len(transition))} | self.coords())

    def approximate(self, draws: int, rng: np.random.Generator) -> Draws:
        fixed, groups = self.observations.options.get("n_states"), {}
        self._own = self._own_priors([fixed] if fixed else SIZES)
        self._fold_rngs, self._first_fold = rng.spawn(N_FOLDS), None
        if fixed:
            *_, solution = self._grow(ALL_BLOCKS, fixed, rng)
        else:
            start, self._first_fold, groups["sizes"] = self._choose(self._fold_rngs[0])
            self.progress("all blocks")
            solution = self._posterior(ALL_BLOCKS, start.posterior.n_states).climb(start.point)
        posterior = solution.posterior
        point, self._n_states = posterior.by_rate(solution.point), posterior.n_states
        spread = Spread(posterior, point, partial(self.progress, "intervals"))
        kept = min(draws, max(_FEWEST_DRAWS, _MOST_NUMBERS // len(point)))
        chain = posterior.chain(point)
        mode = {
            "p": expit(chain.log_odds).T,
            "transition": chain.transition,
            "initial": chain.initial,
        }
        at_mode = self._variables({name: values[None] for name, values in mode.items()})
        groups["mode"] = at_mode.isel(chain=0, draw=0, drop=True)

        problems = doubts(spread.influence[:, : chain.log_odds.size], [], self.data.sizes)
        if spread.least_seen < _HARDLY_SEEN or solution.last_gain > _STILL_CLIMBING:
            problems.append(
                "some states are so alike that the data hardly tell them apart. Their intervals "
                "are a rough guide, and may be too narrow"
            )
        elif spread.unsolved > _UNSOLVED:
            problems.append(
                "with so many states, units and bins, the uncertainty about each bin's state was "
                "only partly worked out. Intervals are a rough guide, and may be too narrow"
            )
        if not fixed:
            problems += _doubts_on_size(groups["sizes"], self._n_states)
        diagnostics = {"sampler": "sandwich", "ess": float(kept), "blocks": len(spread.influence)}
        diagnostics["n_states"] = self._n_states
        return Draws(self._variables(spread.draw(kept, rng)), diagnostics, problems, groups=groups)

    def held_out(self) -> np.ndarray:
        """Each fold grows its own states: any other fit has seen the blocks that it holds out."""
        scores = np.empty(N_BLOCKS)
        for fold, (fitted, held) in enumerate(self.data.folds()):
            if fold == 0 and self._first_fold is not None:
                scores[held] = self._first_fold
                continue
            step = f"fold {fold + 1} of {N_FOLDS}, "
            *_, solution = self._grow(fitted, self._n_states, self._fold_rngs[fold], step)
            scores[held] = self.recording.score(solution.chain, held)
        return scores

    def law(self, values: Values) -> Law:
        moves, initial = values["transition"], values["initial"]
        [shares] = occupancy(moves[None], initial[None], self.data.raster.epoch_lengths)
        return Law(values["p"], moves, initial, shares)

    def chain(self, values: Values) -> Chain:
        p, moves = values["p"].T, np.ascontiguousarray(values["transition"])
        return Chain(logit(p), np.log1p(-p).sum(axis=0), moves, values["initial"])

    def course(self, values: Values) -> xr.DataArray:
        shares = self.recording.course(self.chain(values))
        states = {"state": np.arange(shares.shape[1])}
        return xr.DataArray(shares, states, ("bin", "state"), "probability")

    def reported(self, posterior: xr.Dataset) -> list[str]:
        many = posterior["p"][0, 0].size > _MOST_LISTED_RATES
        return [name for name in super().reported(posterior) if not (many and name == "p")]

    def remarks(self, draws: Draws) -> list[str]:
        one_solution = (
            "The intervals hold for this one solution. Another seed may find other states that "
            "predict as well, most of all when there are many."
        )
        return [one_solution, *super().remarks(draws)]
