"""What a family of pattern models supplies."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import xarray as xr
from scipy import sparse

from bayespop.analyses.patterns.blocks import BlockedRaster
from bayespop.analyses.patterns.moments import Moments
from bayespop.formulas.special import Tensor
from bayespop.inference.priors import Priors, describe_priors
from bayespop.samplers.draws import Draws

# The posterior's variables at one point, by name.
Values = Mapping[str, np.ndarray]
Progress = Callable[[str], None]
OBSERVED = ("bin", "unit")


def renamed(priors: Priors, **free_variable_of: str) -> Priors:
    """Pass the prior for a variable on to the free one from which it is made."""
    return {free_variable_of.get(name, name): prior for name, prior in priors.items()}


class PatternFamily(ABC):
    """One family, with its priors, on one raster.

    `held_out` is called after `approximate`, on the same object. Every other method must work
    from its arguments alone, as it has to for a fit that was saved and reopened.
    """

    title: ClassVar[str]  # in words, to follow "the" and end in "model"
    reported: ClassVar[tuple[str, ...]]  # the variables that a summary lists

    def __init__(self, data: BlockedRaster, priors: Priors, options: Mapping[str, Any]) -> None:
        self.data, self.priors, self.options = data, priors, options

    @classmethod
    def obstacle(cls, data: BlockedRaster) -> str | None:
        """Why the family cannot be fitted to these data, if it cannot, as a sentence."""
        return None

    def coords(self) -> dict[str, Any]:
        """The labels of the model's dimensions."""
        return {"unit": self.data.raster.unit_ids}

    @abstractmethod
    def parameters(self) -> dict[str, Tensor]:
        """Add the variables to the enclosing model, and return those that `observe` needs."""

    @abstractmethod
    def observe(self, parameters: Mapping[str, Tensor], patterns: np.ndarray) -> None:
        """Add the observed variable "patterns", with the dimensions ("bin", "unit")."""

    @cached_property
    def prior_model(self) -> tuple[pm.Model, dict[str, Tensor]]:
        """The model without its data, which is all that fitting needs; and its `parameters`."""
        with pm.Model(coords=self.coords(), model=None) as model:
            return model, self.parameters()

    def prior_text(self) -> list[str]:
        """A line for each sampled variable."""
        return describe_priors(self.prior_model[0])

    def model(self) -> pm.Model:
        """The whole model. PyMC needs the raster dense, so this is built only on request."""
        with pm.Model(coords=self.coords(), model=None) as model:
            model.add_coord("bin", length=self.data.n_bins)
            self.observe(self.parameters(), self.data.active.astype(np.int8).toarray())
        return model

    @abstractmethod
    def approximate(self, draws: int, rng: np.random.Generator, progress: Progress) -> Draws:
        """Draws of all the model's variables; and in `groups`, "log_likelihood" if it is cheap."""

    @abstractmethod
    def held_out(self, progress: Progress) -> np.ndarray:
        """The log-probability of each block, in nats, under a fit to the other folds."""

    @abstractmethod
    def moments(self, values: Values, units: np.ndarray) -> Moments:
        """The prediction for one bin, with the pairs of these units."""

    @abstractmethod
    def simulate(
        self, values: Values, epoch_lengths: np.ndarray, rng: np.random.Generator
    ) -> sparse.csr_array:
        """Boolean (bins, units), in time order."""

    def simulate_bins(
        self, values: Values, bins: np.ndarray, rng: np.random.Generator
    ) -> sparse.csr_array:
        """These bins of a simulation of the whole recording."""
        return self.simulate(values, np.array([len(bins)]), rng)

    @abstractmethod
    def entropy(self, values: Values, rng: np.random.Generator) -> float:
        """The entropy of one bin's pattern, in nats."""

    def remarks(self, posterior: xr.Dataset) -> list[str]:
        """Sentences on how to read this posterior."""
        return []
