"""Trial counts, prepared for the tuning models."""

from dataclasses import asdict
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pymc as pm
import xarray as xr

from bayespop._compat import chain_diagnostics
from bayespop.analyses.tuning.checks import check_variability
from bayespop.analyses.tuning.decoding import decoded_information
from bayespop.analyses.tuning.fitted import ResponsesFit
from bayespop.analyses.tuning.folds import assign_folds
from bayespop.analyses.tuning.information import codes, with_information
from bayespop.analyses.tuning.likelihood import DistinctCounts
from bayespop.analyses.tuning.model import FAMILIES, build_model
from bayespop.analyses.tuning.sampling import held_out_scores, sample_gibbs
from bayespop.analyses.tuning.sizes import kept_draws
from bayespop.data.provenance import Provenance
from bayespop.data.responses import Responses
from bayespop.errors import InputError
from bayespop.inference.analysis import Analysis
from bayespop.inference.check import Check
from bayespop.inference.fitted import Fit
from bayespop.inference.priors import Priors
from bayespop.inference.ranking import Score
from bayespop.samplers.draws import Draws
from bayespop.samplers.nuts import sample_nuts

if TYPE_CHECKING:
    from bayespop.inference.comparison import Comparison

MOST_UNITS, MOST_STIMULI, MOST_RATES = 3000, 1000, 500_000
MOST_COUNTS = 20_000_000
_STIMULUS_PRIORS = {"observed": "as often as they were shown", "uniform": "equally"}
_REPORTED = ("mean_count", "tuning_depth", "overdispersion")
# Past these limits the ends of an interval are off by about half a posterior sd.
_LARGEST_RHAT, _FEWEST_EFFECTIVE = 1.2, 15
_FEW_TRIALS = 5


class ResponsesAnalysis(Analysis):
    """The folds and the decoded bound that both families share."""

    kind = "responses"
    families = FAMILIES
    fit_class = ResponsesFit
    data: Responses

    def __init__(self, data: Responses, *, stimulus_prior: str = "observed") -> None:
        _refuse_unfittable(data)
        if not isinstance(stimulus_prior, str) or stimulus_prior not in _STIMULUS_PRIORS:
            raise InputError(f'stimulus_prior is "observed" or "uniform"; got {stimulus_prior!r}.')
        super().__init__(data, data.provenance, stimulus_prior=stimulus_prior)
        shown = (
            data.trials_per_stimulus if stimulus_prior == "observed" else np.ones(data.n_stimuli)
        )
        self.stimulus_prior, self.folds = shown / shown.sum(), assign_folds(data)

    @cached_property
    def held_out(self) -> tuple[float, float]:
        """The decoded bound and its standard error, in nats."""
        data = self.data
        return decoded_information(
            data.counts, data.stimulus_index, self.folds, self.stimulus_prior
        )

    def model(self, family: str, priors: Priors) -> pm.Model:
        return build_model(self.data, family, priors)

    def sample(
        self, family: str, model: pm.Model, sampler: str, draws: int, rng: np.random.Generator
    ) -> Draws:
        if sampler == "importance":
            raise InputError(
                "Tuning models have too many parameters for importance sampling. Use the sampler "
                '"auto" or "nuts" (--sampler).'
            )
        if sampler == "nuts":
            result = sample_nuts(model, draws, rng)
            posterior = result.posterior
            kept = kept_draws(self.data, posterior.sizes["chain"], posterior.sizes["draw"])
            names = [name for name in ("rate", "unit_overdispersion") if name in posterior]
            tuning = posterior[names].isel(draw=kept)
        else:
            posterior, tuning = sample_gibbs(self.data, family, model, draws, rng)
        tuning = with_information(tuning, self.stimulus_prior, self.data.n_trials, rng)
        if sampler != "nuts":
            result = self._judged(family, posterior, tuning)
        log_likelihood = self.log_likelihood(family, tuning).to_dataset()
        result.groups.update(tuning=tuning, log_likelihood=log_likelihood)
        return result

    def _judged(self, family: str, posterior: xr.Dataset, tuning: xr.Dataset) -> Draws:
        """Gibbs draws with the diagnostics of all that a summary lists."""
        series = [posterior[name] for name in self.reported(family, posterior)]
        found = {
            values.name: chain_diagnostics(values.to_dataset())
            for values in (*series, tuning["information"])
            if np.ptp(values.to_numpy()) > 1e-6 * values.mean()  # neither fixed nor saturated
        }
        problems = [
            f"the chains have not settled in {name} (R-hat {r_hat:.2f}, {ess:.0f} effective "
            "draws); ask for more draws (--draws)"
            for name, (r_hat, ess) in found.items()
            if not (r_hat <= _LARGEST_RHAT and ess >= _FEWEST_EFFECTIVE)
        ]
        r_hats, sizes = zip(*found.values(), strict=True)
        diagnostics = {"sampler": "gibbs", "r_hat": max(r_hats), "ess": min(sizes)}
        return Draws(posterior, diagnostics, problems)

    def reported(self, family: str, posterior: xr.Dataset) -> list[str]:
        return [name for name in _REPORTED if name in posterior]

    def log_likelihood(self, family: str, posterior: xr.Dataset) -> xr.DataArray:
        counts = DistinctCounts(self.data)
        values = [
            counts.by_trial(counts.log_pmf(code.mean, getattr(code, "overdispersion", None)))
            for code in codes(posterior)
        ]
        coords = {"chain": posterior["chain"], "draw": posterior["draw"]}
        return xr.DataArray(
            np.reshape(values, (posterior.sizes["chain"], posterior.sizes["draw"], -1)),
            coords=coords | {"trial": np.arange(self.data.n_trials)},
            name="counts",
        )

    def score(self, fit: Fit) -> Score:
        return Score(held_out_scores(self.data, fit.family, fit.model, fit._rng("score")))

    def check(self, fit: Fit, rng: np.random.Generator) -> Check:
        return check_variability(self.data, fit._groups["tuning"], rng)

    def describe(self) -> dict[str, Any]:
        return self.data.describe()

    def headline(self) -> list[str]:
        data, repeats = self.data, self.data.trials_per_stimulus
        each = " to ".join(f"{n:,}" for n in np.unique([repeats.min(), repeats.max()]))
        return [
            f"{data.n_units:,} units on {data.n_trials:,} trials of {data.n_stimuli:,} stimuli "
            f"({each} each).",
            f"The stimuli are weighted {_STIMULUS_PRIORS[self.options['stimulus_prior']]}.",
        ]

    def cautions(self) -> list[str]:
        found, data = super().cautions(), self.data
        if few := np.count_nonzero(data.trials_per_stimulus < _FEW_TRIALS):
            found.append(
                f"{few:,} stimuli have fewer than {_FEW_TRIALS} trials, so the interval leans on "
                "the model and the held-out bound is loose."
            )
        if np.count_nonzero(np.diff(data.stimulus_index)) == data.n_stimuli - 1:
            found.append(
                "The trials are grouped by stimulus. If they were recorded in that order, any slow "
                "drift counts as information, in the held-out bound too."
            )
        return found

    def extra_results(self, comparison: "Comparison") -> dict[str, Any]:
        fits: dict[str, Any] = comparison.fits
        best = fits[comparison.best.family]
        information = best.information(base=2)
        return {
            "information": {
                **asdict(information),
                "agreement": information.agreement,
                "unit": "bits",
                "family": best.family,
                "by_size": best.information_by_size(base=2).reset_index().to_dict("records"),
            }
        }

    def observed(self) -> xr.Dataset:
        counts = self.data.counts
        return xr.Dataset(
            {
                "counts": (("trial", "unit"), counts.astype(np.min_scalar_type(counts.max()))),
                "stimulus_index": ("trial", self.data.stimulus_index),
            }
        )

    def stored_extras(self) -> xr.Dataset:
        return xr.Dataset(
            {"labels": ("stimulus", self.data.labels), "unit_ids": ("unit", self.data.unit_ids)}
        )

    @classmethod
    def restore(cls, stored: xr.Dataset, provenance: Provenance, options: dict[str, Any]) -> Self:
        data = Responses(
            stored["counts"].to_numpy(),
            stored["labels"].to_numpy()[stored["stimulus_index"].to_numpy()],
            unit_ids=stored["unit_ids"].to_numpy(),
            provenance=provenance,
        )
        return cls(data, **options)


def _refuse_unfittable(data: Responses) -> None:
    if data.n_stimuli < 2:
        raise InputError(
            f"Every trial has the stimulus {data.labels[0].item()!r}; information needs at least "
            "two. Check --stimulus."
        )
    if not data.counts.any():
        raise InputError("Every unit is silent on every trial, so there is nothing to fit.")
    for size, limit, what in (
        (data.n_units, MOST_UNITS, "units"),
        (data.n_stimuli, MOST_STIMULI, "stimuli"),
        (data.n_units * data.n_stimuli, MOST_RATES, "units × stimuli"),
        (data.n_trials * data.n_units, MOST_COUNTS, "trials × units"),
        (data.n_trials * data.n_stimuli, MOST_COUNTS // 4, "trials × stimuli"),
    ):
        if size > limit:
            raise InputError(f"{size:,} {what} are past the limit of {limit:,}. Fit a part.")
