"""A tuning model of trial counts."""

from functools import partial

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
from bayespop.errors import InputError
from bayespop.inference.candidate import Candidate
from bayespop.inference.check import Check
from bayespop.inference.ranking import Score
from bayespop.inference.summary import by_draw
from bayespop.samplers.draws import Draws


class TuningCandidate(Candidate):
    observations: TuningObservations

    def build_model(self) -> pm.Model:
        return build_model(self.observations.data, self.name, self.priors)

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
