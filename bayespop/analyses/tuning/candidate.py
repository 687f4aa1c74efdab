"""A tuning model of trial counts."""

import numpy as np
import pymc as pm
import xarray as xr

from bayespop._compat import chain_diagnostics
from bayespop._invocation import option
from bayespop.analyses.tuning.checks import check_variability
from bayespop.analyses.tuning.information import codes, with_information
from bayespop.analyses.tuning.likelihood import DistinctCounts
from bayespop.analyses.tuning.model import build_model
from bayespop.analyses.tuning.observations import TuningObservations
from bayespop.analyses.tuning.sampling import held_out_scores, sample_gibbs
from bayespop.analyses.tuning.sizes import kept_draws
from bayespop.errors import InputError
from bayespop.inference.candidate import Candidate
from bayespop.inference.check import Check
from bayespop.inference.ranking import Score
from bayespop.inference.summary import by_draw
from bayespop.samplers.draws import Draws
from bayespop.samplers.nuts import sample_nuts

_REPORTED = ("mean_count", "tuning_depth", "overdispersion")
# Past these limits the ends of an interval are off by about half a posterior sd.
_LARGEST_RHAT, _FEWEST_EFFECTIVE = 1.2, 15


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
        if sampler == "nuts":
            result = sample_nuts(self.model, draws, rng)
            posterior = result.posterior
            kept = kept_draws(
                self.observations.data, posterior.sizes["chain"], posterior.sizes["draw"]
            )
            names = [name for name in ("rate", "unit_overdispersion") if name in posterior]
            tuning = posterior[names].isel(draw=kept)
        else:
            posterior, tuning = sample_gibbs(
                self.observations.data, self.name, self.model, draws, rng
            )
        tuning = with_information(
            tuning, self.observations.stimulus_prior, self.observations.data.n_trials, rng
        )
        if sampler != "nuts":
            result = self._judged(posterior, tuning)
        result.groups["tuning"] = tuning
        return result

    def _judged(self, posterior: xr.Dataset, tuning: xr.Dataset) -> Draws:
        """Gibbs draws with the diagnostics of all that a summary lists."""
        series = [posterior[name] for name in self.reported(posterior)]
        found = {
            values.name: chain_diagnostics(values.to_dataset())
            for values in (*series, tuning["information"])
            if np.ptp(values.to_numpy()) > 1e-6 * values.mean()  # neither fixed nor saturated
        }
        problems = [
            f"the chains have not settled in {name} (R-hat {r_hat:.2f}, {ess:.0f} effective "
            f"draws); ask for more draws ({option('draws')})"
            for name, (r_hat, ess) in found.items()
            if not (r_hat <= _LARGEST_RHAT and ess >= _FEWEST_EFFECTIVE)
        ]
        r_hats, sizes = zip(*found.values(), strict=True)
        diagnostics = {"sampler": "gibbs", "r_hat": max(r_hats), "ess": min(sizes)}
        return Draws(posterior, diagnostics, problems)

    def reported(self, posterior: xr.Dataset) -> list[str]:
        return [name for name in _REPORTED if name in posterior]

    def log_likelihood(self, draws: Draws) -> xr.DataArray:
        tuning = draws.groups["tuning"]
        counts = DistinctCounts(self.observations.data)
        values = [
            counts.by_trial(counts.log_pmf(code.mean, getattr(code, "overdispersion", None)))
            for code in codes(tuning)
        ]
        return by_draw(np.array(values), tuning, "counts", "trial")

    def score(self, draws: Draws, rng: np.random.Generator) -> Score:
        scores = held_out_scores(self.observations.data, self.name, self.model, rng)
        return Score(scores, self.observations.basis)

    def check(self, draws: Draws, rng: np.random.Generator) -> Check:
        return check_variability(self.observations.data, draws.groups["tuning"], rng)
