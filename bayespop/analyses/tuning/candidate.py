"""A tuning model of trial counts."""

import warnings
from functools import cached_property, partial
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayespop._invocation import option
from bayespop.analyses.tuning.checks import check_variability
from bayespop.analyses.tuning.information import codes
from bayespop.analyses.tuning.likelihood import DistinctCounts
from bayespop.analyses.tuning.model import REPORTED, build_model
from bayespop.analyses.tuning.observations import TuningObservations
from bayespop.analyses.tuning.sampling import sample_by_gibbs, sample_by_nuts
from bayespop.analyses.tuning.scoring import score_by_gibbs, score_by_nuts
from bayespop.errors import InputError, ReliabilityWarning
from bayespop.inference.candidate import Candidate
from bayespop.inference.check import Check
from bayespop.inference.ranking import Score
from bayespop.inference.summary import by_draw
from bayespop.samplers.draws import Draws


class TuningCandidate(Candidate):
    observations: TuningObservations

    def build_model(self) -> pm.Model:
        return build_model(self.observations.data, self.name, self.priors)

    @cached_property
    def model_of_partial_draws(self) -> pm.Model:
        data = self.observations.data
        return build_model(data, self.name, self.priors, normal_baseline=_normal_that_warns)

    def sample(self, sampler: str, draws: int, rng: np.random.Generator) -> Draws:
        if sampler == "importance":
            raise InputError(
                "Tuning models have too many parameters for importance sampling. Use the sampler "
                f'"auto" or "nuts" ({option("sampler")}).'
            )
        data, prior = self.observations.data, self.observations.stimulus_prior
        run = sample_by_nuts if sampler == "nuts" else sample_by_gibbs
        result = run(data, self.model, prior, draws, rng)
        result.posterior.attrs["requested_draws"] = draws  # it sets the length of the refits too
        return result

    def reported(self, posterior: xr.Dataset) -> list[str]:
        return [name for name in REPORTED if name in posterior]

    def log_likelihood(self, draws: Draws) -> xr.DataArray:
        tuning = draws.groups["tuning"]
        counts = DistinctCounts(self.observations.data)
        values = [
            counts.by_trial(counts.log_pmf(code.mean, getattr(code, "overdispersion", None)))
            for code in codes(tuning)
        ]
        return by_draw(np.array(values), tuning, "counts", "trial")

    def score(self, draws: Draws, rng: np.random.Generator) -> Score:
        data, folds = self.observations.data, self.observations.folds
        requested = int(draws.posterior.attrs["requested_draws"])
        self.progress("refitting for cross-validation")
        if draws.diagnostics["sampler"] == "nuts":
            model_of = partial(build_model, data, self.name, self.priors)
            scores, problems = score_by_nuts(data, folds, model_of, requested, rng)
        else:
            scores, problems = score_by_gibbs(data, folds, self.model, requested, rng)
        return Score(scores, self.observations.basis, problems=tuple(problems))

    def check(self, draws: Draws, rng: np.random.Generator) -> Check:
        return check_variability(self.observations.data, draws.groups["tuning"], rng)


def _normal_that_warns(name: str, mean: float, sd: float, dims: str) -> Any:
    """For the first release's fits: PyMC silently draws what a posterior lacks from the prior."""

    def draw(mean: Any, sd: Any, rng: np.random.Generator, size: Any) -> np.ndarray:
        warnings.warn(
            "This fit was saved by an earlier bayespop, which kept no draws of the units' tuning "
            "parameters. They are being drawn from the prior, so these are no posterior "
            "predictions. Fit again to get those.",
            ReliabilityWarning,
            stacklevel=2,
        )
        return rng.normal(mean, sd, size)

    def logp(value: Any, mean: Any, sd: Any) -> Any:
        return pm.logp(pm.Normal.dist(mean, sd), value)

    return pm.CustomDist(name, mean, sd, random=draw, logp=logp, dims=dims)
