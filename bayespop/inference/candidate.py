"""One family, under its priors, as a model of one data set."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, cached_property, partial

import numpy as np
import pymc as pm
import xarray as xr

from bayespop.inference.check import Check
from bayespop.inference.family import Family
from bayespop.inference.observations import Observations
from bayespop.inference.predictive import Replicas, replicate_model
from bayespop.inference.priors import Priors, describe_priors
from bayespop.inference.ranking import Score, leave_one_out
from bayespop.samplers.draws import Draws, SamplingError
from bayespop.samplers.importance import LARGEST_PARETO_K, Target, sample_target
from bayespop.samplers.sampling import sample

_REFITTED_DRAWS = 400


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
    def prior_model(self) -> pm.Model:
        """A model with the same unknowns, which need not hold the data."""
        return self.model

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
        return describe_priors(self.prior_model)

    def score(self, draws: Draws, rng: np.random.Generator) -> Score:
        """Cross-validate the fit; a part that reweighting cannot leave out is refitted without.

        The refitted scores are kept with the draws, for `recorded_score`.
        """
        scores, pareto_k = _reweighted(draws)
        evidence: Callable[..., float] = cache(partial(_log_evidence, rng=rng))
        refits = np.full(len(scores), np.nan)
        for part in np.flatnonzero(pareto_k > LARGEST_PARETO_K).tolist():
            if targets := self.with_and_without(part):
                self.progress("refitting for cross-validation")
                # p(part | the rest) = p(all) / p(the rest), however unlike the rest the part is.
                refits[part] = evidence(targets[0]) - evidence(targets[1])
        if np.isfinite(refits).any():
            draws.groups["refits"] = xr.Dataset({"elpd": ("part", refits)})
        return self._with_refits(draws, scores, pareto_k)

    def recorded_score(self, draws: Draws) -> Score:
        """What `score` gave, with no sampling."""
        return self._with_refits(draws, *_reweighted(draws))

    def _with_refits(self, draws: Draws, scores: np.ndarray, pareto_k: np.ndarray) -> Score:
        if "refits" in draws.groups:
            refits = draws.groups["refits"]["elpd"].to_numpy()
            scores = np.where(np.isnan(refits), scores, refits)
            pareto_k = pareto_k[np.isnan(refits)]
        largest = float(pareto_k.max()) if pareto_k.size else np.nan
        return Score(scores, self.observations.basis, largest)

    def with_and_without(self, part: int) -> "tuple[Candidate | Target, Candidate | Target] | None":
        """The posterior given all the data, and given all but one part, if they are cheap."""
        if (rest := self.observations.without(part)) is None:
            return None
        return self, type(self)(rest, self.name, self.family, self.priors)

    def replicate(self, draws: Draws, rng: np.random.Generator) -> dict[str, Replicas]:
        """By name, some of the data and their simulation under each draw."""
        return replicate_model(self.model, draws.posterior, rng)

    def measures(self, draws: Draws, score: Score, check: Check) -> dict[str, float]:
        """Further columns of the ranking, among `comparison.MEASURES`."""
        return {}

    def reported(self, posterior: xr.Dataset) -> list[str]:
        """The variables that a summary lists."""
        return [name for name in self.family.variables if name in posterior]

    def remarks(self, draws: Draws) -> list[str]:
        """Sentences on how to read this posterior, such as that it lies at a boundary."""
        return []


def _reweighted(draws: Draws) -> tuple[np.ndarray, np.ndarray]:
    [log_likelihood] = draws.groups["log_likelihood"].values()
    return leave_one_out(log_likelihood, draws.diagnostics["ess"])


def _log_evidence(posterior: Candidate | Target, rng: np.random.Generator) -> float:
    """NaN if it cannot be trusted; the part then keeps its high Pareto k, and the warning."""
    try:
        if isinstance(posterior, Candidate):
            result = posterior.sample("importance", _REFITTED_DRAWS, rng)
        else:
            result = sample_target(posterior, _REFITTED_DRAWS, rng)
    except SamplingError:
        return np.nan
    return np.nan if result.problems else result.log_evidence
