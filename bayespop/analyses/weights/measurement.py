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
        parts = []
        if is_coarse.any():
            parts.append(law.log_between(*_either_side(values[is_coarse], 0.5)))
        if not is_coarse.all():
            densities = map(law.log_density, _either_side(values[~is_coarse], _GAUSS_OFFSET))
            parts.append(log_add(*densities) - np.log(2))
        return (pt.concatenate(parts, axis=-1) if parts[1:] else parts[0]) - self.log_seen(law)


def _either_side(values: np.ndarray, offset: float) -> tuple[Tensor, Tensor]:
    return pt.constant(np.log(values - offset)), pt.constant(np.log(values + offset))
