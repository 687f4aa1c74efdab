"""What a belief about sparseness implies for a whole population, and for a planned experiment."""

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
import xarray as xr
from scipy.special import betainc

from bayespop._invocation import option
from bayespop.analyses.sparseness.families import FAMILIES
from bayespop.errors import InputError
from bayespop.inference.family import parameter_draws
from bayespop.inference.summary import LEVEL, flat_draws, interval_shares

_MOST_STIMULI = 2.0**50


def whole_number(value: Any, what: str) -> float:
    """Return a count of at least 1, which may be written as 1e9."""
    if not (isinstance(value, Real) and 1 <= float(value) <= 1e15 and float(value).is_integer()):
        raise InputError(f"{what} must be a whole number from 1 to 1e15; got {value}.")
    return float(value)


@dataclass(frozen=True)
class Belief:
    """Weighted states of the world: in each, the mean sparseness `a` and a unit's `log_silence`.

    `log_silence(S)` is the log chance that a unit responds to none of S stimuli. `quantiles`
    turns a value for each state into its lower end, median and upper end.
    """

    a: np.ndarray
    weights: np.ndarray
    log_silence: Callable[[Any], np.ndarray]
    quantiles: Callable[[np.ndarray], np.ndarray]

    @classmethod
    def of_draws(cls, a: np.ndarray, level: float, log_silence: Any = None) -> Self:
        shares = interval_shares(level)
        return cls(
            a,
            np.full(len(a), 1 / len(a)),
            log_silence or _shared_silence(a),
            lambda values: np.quantile(values, shares, method="inverted_cdf"),
        )

    @classmethod
    def of_fit(cls, family: str, posterior: xr.Dataset, level: float = LEVEL) -> Self:
        law, params = FAMILIES[family].distribution, parameter_draws(FAMILIES[family], posterior)
        a = flat_draws(posterior, "a")
        return cls.of_draws(a, level, lambda n: law.log_pmf(0, n, *params.values()))

    @classmethod
    def of_nodes(cls, nodes: np.ndarray, weights: np.ndarray, marks: np.ndarray) -> Self:
        """From a quadrature rule. Each quantity is monotone in a, so `marks` fix its quantiles."""
        a = np.r_[marks, nodes]
        return cls(a, np.r_[0, 0, 0, weights], _shared_silence(a), lambda v: np.sort(v[:3]))

    def _summary(self, values: np.ndarray, **first: float) -> dict[str, float]:
        lower, median, upper = map(float, self.quantiles(values))
        first = first or {"mean": float(self.weights @ values)}
        return first | {"median": median, "lower": lower, "upper": upper}

    def share_of(self, total: float) -> dict[str, float]:
        return self._summary(self.a * total)

    def chance_of_no_response(self, n_neurons: float, n_stimuli: float) -> dict[str, float]:
        return self._summary(np.exp(n_neurons * self.log_silence(n_stimuli)))

    def stimuli_needed(
        self, n_neurons: float, n_responsive: float, probability: float
    ) -> dict[str, float]:
        def chance(n_stimuli: np.ndarray) -> np.ndarray:
            # Rounding can leave the log of a certain event a little above 0.
            responsive = -np.expm1(np.minimum(self.log_silence(n_stimuli), 0))
            return betainc(n_responsive, n_neurons - n_responsive + 1, responsive)

        each = _least(lambda n: chance(n) >= probability, self.a.shape)
        overall = _least(lambda n: self.weights @ chance(n) >= probability, ())
        return self._summary(each, needed=float(overall))


def _shared_silence(a: np.ndarray) -> Callable[[Any], np.ndarray]:
    with np.errstate(divide="ignore"):  # at a = 1 silence is impossible
        log_miss = np.log1p(-a)
    return lambda n_stimuli: n_stimuli * log_miss


def _least(enough: Callable[[np.ndarray], np.ndarray], shape: tuple[int, ...]) -> np.ndarray:
    """The smallest whole number that is enough, by bisection; infinite if none in reach is."""
    low, high = np.zeros(shape), np.full(shape, _MOST_STIMULI)
    reachable = enough(high)
    while np.any(high - low > 1):
        middle = np.clip(np.floor(np.sqrt(low * high)), low + 1, np.maximum(high - 1, low + 1))
        works = enough(middle)
        low, high = np.where(works, low, middle), np.where(works, middle, high)
    return np.where(reachable, high, np.inf)


@dataclass(frozen=True)
class Questions:
    """The totals and the planned experiment for which a report gives derived quantities."""

    planned_neurons: float
    planned_stimuli: float
    planned_responsive: float = 1
    planned_probability: float = 0.95
    total_neurons: float | None = None
    total_stimuli: float | None = None

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            if name != "planned_probability" and value is not None:
                object.__setattr__(self, name, int(whole_number(value, option(name).rstrip("="))))
        check_goal(self.planned_neurons, self.planned_responsive, self.planned_probability)
        object.__setattr__(self, "planned_probability", float(self.planned_probability))

    @classmethod
    def about(cls, n_neurons: float, n_stimuli: float, **given: float | None) -> Self:
        """By default the planned experiment is another of the same size."""
        if unknown := [name for name in given if name not in cls.__dataclass_fields__]:
            names = ", ".join(cls.__dataclass_fields__)
            raise InputError(f"{unknown[0]!r} is not an option. Choose from: {names}.")
        stated = {name: value for name, value in given.items() if value is not None}
        return cls(**{"planned_neurons": n_neurons, "planned_stimuli": n_stimuli} | stated)

    def answers(self, belief: Belief) -> dict[str, dict[str, float]]:
        """The entries under "derived" in results.json."""
        found = {}
        if self.total_neurons:
            found["neurons_per_stimulus"] = belief.share_of(self.total_neurons)
        if self.total_stimuli:
            found["stimuli_per_neuron"] = belief.share_of(self.total_stimuli)
        neurons = self.planned_neurons
        found["chance_of_no_response"] = belief.chance_of_no_response(neurons, self.planned_stimuli)
        goal = self.planned_responsive, self.planned_probability
        return found | {"stimuli_needed": belief.stimuli_needed(neurons, *goal)}


def check_goal(n_neurons: float, n_responsive: float, probability: float) -> None:
    """Refuse an experiment that no number of stimuli could satisfy."""
    if n_responsive > n_neurons:
        raise InputError(
            f"{n_responsive:,.0f} responsive neurons ({option('planned_responsive')}) cannot be "
            f"found among {n_neurons:,.0f} ({option('planned_neurons')})."
        )
    if not (isinstance(probability, Real) and 0 < probability < 1):
        raise InputError(
            f"The probability ({option('planned_probability')}) lies between 0 and 1; "
            f"got {probability}."
        )
