"""The information that a fitted tuning model implies."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayespop.data.responses import Responses
from bayespop.inference.summary import evenly, flat_draws
from bayespop.info.population.closed_forms import FORMS
from bayespop.info.population.codes import Code, NegativeBinomial, Poisson
from bayespop.info.population.direct import monte_carlo
from bayespop.info.population.discrete import approximate

_SIMULATED_COUNTS = 15_000_000  # for all the draws of a fit
_FEWEST_SAMPLES = 300
_CHEAP_BOUNDS = 1_000_000  # stimuli² × units
_TIGHT_BOUNDS = 1e-3  # nats
_LEAST_DISAGREEMENT = 0.02  # of the stimulus's entropy


@dataclass(frozen=True)
class Information:
    """Mutual information between the stimulus and one trial's counts, in the unit asked for.

    Attributes
    ----------
    mean, lower, upper : float
        The posterior mean and interval. They take the units to be independent given the stimulus.
    held_out, held_out_se : float
        A lower bound from decoding held-out trials, which assumes no model, and its standard error.
    lower_bound, approximation, upper_bound : float
        Posterior means of Huang & Zhang's I_β,α (β = ½, α = 1), I_e and I_u.
    entropy : float
        That of the stimulus, which no information can exceed.
    simulation_se : float
        The Monte Carlo error of a single draw's information, which widens the interval.
    """

    mean: float
    lower: float
    upper: float
    held_out: float
    held_out_se: float
    lower_bound: float
    approximation: float
    upper_bound: float
    entropy: float
    simulation_se: float

    @property
    def agreement(self) -> str:
        """Where `held_out` lies: "above" or "below" the interval, or "consistent" with it."""
        margin = max(2 * self.held_out_se, _LEAST_DISAGREEMENT * self.entropy)
        if self.held_out > self.upper + margin:
            return "above"
        return "below" if self.held_out < self.lower - margin else "consistent"


def codes(tuning: xr.Dataset, most: int | None = None) -> Iterator[Code]:
    """The code of each kept draw, or of `most` evenly spaced ones."""
    rates = flat_draws(tuning, "rate")
    own = flat_draws(tuning, "unit_overdispersion") if "unit_overdispersion" in tuning else None
    for draw in evenly(len(rates), most and min(most, len(rates))):
        yield code_of(rates[draw].astype(float), None if own is None else own[draw])


def code_of(rate: np.ndarray, overdispersion: np.ndarray | None = None) -> Code:
    return Poisson(rate) if overdispersion is None else NegativeBinomial(rate, overdispersion)


def of_units(code: Code, units: np.ndarray) -> Code:
    """The code of some of the units."""
    if isinstance(code, NegativeBinomial):
        return NegativeBinomial(code.mean[:, units], code.overdispersion[units])
    return Poisson(code.mean[:, units])


def information_of(
    code: Code, prior: np.ndarray, samples: int, rng: np.random.Generator
) -> tuple[float, float]:
    """The information and its error. I_e will not do: for a weak code it is a quarter too low."""
    if len(prior) * code.mean.size <= _CHEAP_BOUNDS:
        low, high = (approximate(code, prior, FORMS[name]) for name in ("I_beta_alpha", "I_u"))
        if high - low < _TIGHT_BOUNDS * min(1, low):
            return (low + high) / 2, (high - low) / 2
    return monte_carlo(code, prior, samples, rng)


def samples_per_draw(data: Responses, draws: int) -> int:
    """With twice as many samples as trials, the error is small beside the posterior's own sd."""
    affordable = _SIMULATED_COUNTS // (draws * (data.n_units + data.n_stimuli // 4))
    return max(_FEWEST_SAMPLES, min(2 * data.n_trials, affordable))


def mean_closed_forms(tuning: xr.Dataset, prior: np.ndarray) -> np.ndarray:
    """I_β,α, I_e and I_u, averaged over as many draws as can be afforded."""
    terms = len(prior) ** 2 * tuning.sizes["unit"]
    forms = [FORMS[name] for name in ("I_beta_alpha", "I_e", "I_u")]
    chosen = codes(tuning, max(4, 50 * _CHEAP_BOUNDS // terms))
    return np.mean([[approximate(code, prior, form) for form in forms] for code in chosen], axis=0)
