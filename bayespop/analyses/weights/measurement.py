"""How weights were measured: above a floor, and perhaps as whole numbers."""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayespop.formulas.arrays import log_add
from bayespop.formulas.special import Tensor
from bayespop.formulas.weight_laws import Law

# Above this a step of 1 is so fine that a difference of tails would lose digits.
_LARGEST_BY_TAILS = 1e5
_GAUSS_OFFSET = 1 / np.sqrt(12)


@dataclass(frozen=True)
class Measurement:
    """A whole number k stands for a strength within ½ of k; one that rounds to 0 is not seen."""

    floor: float | None
    whole_numbers: bool
    # From here up, two values of the density give a whole number's probability, at less cost.
    smooth_from: float = _LARGEST_BY_TAILS

    @property
    def log_cut(self) -> float:
        """The logarithm of the least strength that is seen."""
        if self.whole_numbers:
            return float(np.log(np.ceil(self.floor or 1) - 0.5))
        return float(np.log(self.floor)) if self.floor else -np.inf

    def log_seen(self, law: Law) -> Tensor:
        """The log probability that a synapse is seen at all."""
        if np.isneginf(self.log_cut):
            return np.float64(0)
        return law.tails(pt.constant(self.log_cut, dtype="float64"))[1]

    def log_probability(self, law: Law, values: np.ndarray) -> Tensor:
        """The log density, or log probability, of each of some increasing weights."""
        if not self.whole_numbers:
            return law.log_density(pt.constant(np.log(values))) - self.log_seen(law)
        is_coarse = values < min(self.smooth_from, _LARGEST_BY_TAILS)
        parts = [
            formula(law, pt.constant(values[chosen]))
            for formula, chosen in ((_by_tails, is_coarse), (_by_density, ~is_coarse))
            if chosen.any()
        ]
        return (pt.concatenate(parts, axis=-1) if parts[1:] else parts[0]) - self.log_seen(law)

    def logp(self, law: Law, value: Tensor) -> Tensor:
        """As `log_probability`, for any value in a PyMC model."""
        least = np.ceil(self.floor or 1) if self.whole_numbers else self.floor or 0
        possible = (value > 0) & (value >= least)
        if self.whole_numbers:
            possible &= pt.eq(value, pt.floor(value))
        value = pt.where(possible, value, least + 1.0)
        if self.whole_numbers:
            coarse = _by_tails(law, pt.minimum(value, _LARGEST_BY_TAILS))
            found = pt.where(value < _LARGEST_BY_TAILS, coarse, _by_density(law, value))
        else:
            found = law.log_density(pt.log(value))
        return pt.where(possible, found - self.log_seen(law), -np.inf)

    def draw(self, law: Law, uniform: Tensor) -> Tensor:
        """Turn uniform draws into weights as they would be measured."""
        strengths = pt.exp(law.draw_above(self.log_cut, uniform))
        return pt.floor(strengths + 0.5) if self.whole_numbers else strengths


def _by_tails(law: Law, values: Tensor) -> Tensor:
    return law.log_between(pt.log(values - 0.5), pt.log(values + 0.5))


def _by_density(law: Law, values: Tensor) -> Tensor:
    """The same by two-point Gaussian quadrature."""
    sides = (law.log_density(pt.log(values + sign * _GAUSS_OFFSET)) for sign in (-1, 1))
    return log_add(*sides) - np.log(2)
