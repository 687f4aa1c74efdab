"""One family, under its priors, as a model of one data set."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
import pymc as pm
import xarray as xr

from bayespop.inference.check import Check
from bayespop.inference.family import Family
from bayespop.inference.observations import Observations
from bayespop.inference.priors import Priors, describe_priors
from bayespop.inference.ranking import Score, leave_one_out
from bayespop.samplers.draws import Draws
from bayespop.samplers.sampling import sample


class Candidate(ABC):
    """The second part of an analysis: a model, its log-likelihood and its checks.

    The other methods have defaults that serve a model of a few parameters. A reopened fit has a
    candidate too, so only `model` and `sample` may read the priors.
    """

    def __init__(
        self, observations: Observations, name: str, family: Family, priors: Priors
    ) -> None:
        self.observations, self.name, self.family, self.priors = observations, name, family, priors
        # A long fit names each step to this, and `compare` passes that on to its caller.
        self.progress: Callable[[str], None] = lambda step: None

    @abstractmethod
    def build_model(self) -> pm.Model:
        """The PyMC model."""

    @abstractmethod
    def log_likelihood(self, draws: Draws) -> xr.DataArray | None:
        """Named, with the dimensions (chain, draw, fold): a fold is what is left out in turn.

        A candidate with a `score` of its own may give None.
        """

    @abstractmethod
    def check(self, draws: Draws, rng: np.random.Generator) -> Check:
        """Run the posterior predictive checks."""

    @cached_property
    def model(self) -> pm.Model:
        return self.build_model()

    @property
    def title(self) -> str:
        """The name in words, such that "the {title} model" reads well."""
        return self.family.title

    @property
    def batch_size(self) -> int:
        """The number of points at which the model's density is evaluated at once."""
        return 1024

    def sample(self, sampler: str, draws: int, rng: np.random.Generator) -> Draws:
        """Draw from the posterior."""
        return sample(self.model, sampler, draws, rng, self.batch_size)

    def prior_text(self) -> list[str]:
        """A line for each sampled variable."""
        return describe_priors(self.model)

    def score(self, draws: Draws, rng: np.random.Generator) -> Score:
        """Cross-validate the fit."""
        [log_likelihood] = draws.groups["log_likelihood"].values()
        return leave_one_out(log_likelihood, draws.diagnostics["ess"], self.observations.basis)

    def measures(self, draws: Draws, score: Score, check: Check) -> dict[str, float]:
        """Further columns of the ranking, among `comparison.MEASURES`."""
        return {}

    def reported(self, posterior: xr.Dataset) -> list[str]:
        """The variables that a summary lists."""
        return [name for name in self.family.variables if name in posterior]

    def remarks(self, draws: Draws) -> list[str]:
        """Sentences on how to read this posterior, such as that it lies at a boundary."""
        return []
