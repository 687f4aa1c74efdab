"""A family of patterns, as the engine sees it."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np
import pymc as pm
import xarray as xr

from bayespop._invocation import option
from bayespop.analyses.patterns.checks import PatternCheck
from bayespop.analyses.patterns.course.base import TimeCourse
from bayespop.analyses.patterns.family import PatternFamily, Values
from bayespop.analyses.patterns.observations import PatternObservations
from bayespop.errors import InputError
from bayespop.inference.candidate import Candidate
from bayespop.inference.check import Check, check_table
from bayespop.inference.predictive import Replicas, some_rows
from bayespop.inference.ranking import Score
from bayespop.inference.summary import flat_draws
from bayespop.samplers.draws import Draws
from bayespop.samplers.sampling import sample

_MOST_NUTS_ENTRIES = 20_000_000  # of bins × units, which PyMC holds dense
_MOST_LISTED_RATES = 500  # of states × units; more stay in the posterior alone


def central_values(draws: Draws) -> Values:
    """The posterior's mode if the fit has one, and otherwise each variable's median."""
    centre = draws.groups.get("mode") or draws.posterior.median(("chain", "draw"))
    return {str(name): values.to_numpy() for name, values in centre.items()}


class PatternCandidate(Candidate):
    observations: PatternObservations
    fitted: Draws | None = None  # once there is a fit, which may set the size of the model

    @cached_property
    def law(self) -> PatternFamily:
        observations = self.observations
        law = self.family.distribution(observations.blocks, self.priors, observations.options)
        if isinstance(law, TimeCourse) and self.fitted:
            law.recall(central_values(self.fitted))
        return law

    def build_model(self) -> pm.Model:
        return self.law.model()

    @property
    def prior_model(self) -> pm.Model:
        return self.law.prior_model[0]

    def prior_text(self) -> list[str]:
        return self.law.prior_text()

    def sample(self, sampler: str, draws: int, rng: np.random.Generator) -> Draws:
        self._refuse(sampler)
        found = self.law.approximate(draws, rng, self.progress)
        if sampler == "nuts" and self.name == "states":
            found.problems.append(
                "NUTS was not used, because its chains would find different states, or number "
                "them differently. This posterior is the usual approximation"
            )
        if sampler == "auto" or self.name == "states":
            # A rough interval leaves the rest of the fit sound.
            cautions = [f"{text[0].upper()}{text[1:]}." for text in found.problems]
            return replace(found, problems=[], cautions=found.cautions + cautions)
        exact = sample(self.model, "nuts", draws, rng)
        kept = {name: group for name, group in found.groups.items() if name != "log_likelihood"}
        return replace(exact, groups=kept | exact.groups)

    def _refuse(self, sampler: str) -> None:
        self.observations.refuse_obstacle(self.name)
        raster, remedy = self.observations.data, f"Leave out {option('sampler')}."
        if sampler == "importance":
            raise InputError(
                f"Models of patterns have too many parameters for importance sampling. {remedy}"
            )
        if sampler == "nuts" and raster.n_bins * raster.n_units > _MOST_NUTS_ENTRIES:
            raise InputError(
                f"NUTS on patterns takes at most {_MOST_NUTS_ENTRIES:,} bins × units, and these "
                f"data have {raster.n_bins * raster.n_units:,}. {remedy}"
            )

    def log_likelihood(self, draws: Draws) -> None:
        """None is kept: it would cost a pass over the raster for each draw."""

    def score(self, draws: Draws, rng: np.random.Generator) -> Score:
        folds = self.law.held_out(self.progress)
        del self.law  # its matrices are large, and all else works from the draws
        return Score(folds, self.observations.basis)

    def measures(self, draws: Draws, score: Score, check: Check) -> dict[str, float]:
        sizes = self.observations.blocks.sizes
        cost = _bits_per_bin(-score.folds, sizes)
        gain = _bits_per_bin(score.folds - self.observations.baseline, sizes)
        return {
            "bits_per_bin": cost[0],
            "bits_se": cost[1],
            "gain_bits": gain[0],
            "gain_se": gain[1],
        }

    def check(self, draws: Draws, rng: np.random.Generator) -> Check:
        statistics, values = self.observations.statistics, central_values(draws)
        moments = self.law.moments(values, statistics.paired)
        rows, curves = statistics.compare(moments, rng)
        draw_counts: Callable[[], Any]
        if isinstance(self.law, TimeCourse):
            draw_counts = self.law.count_sampler(values, rng)
        else:
            pmf, n_bins = moments.count_pmf, self.observations.data.n_bins
            draw_counts = cast(Any, partial(rng.choice, len(pmf), n_bins, p=pmf / pmf.sum()))
        timing, timing_curves = self.observations.timing.compare(draw_counts, rng)
        table = check_table(rows | timing)
        table["timing_misfit"] = table["misfit"] & table.index.isin(timing)
        if not isinstance(self.law, TimeCourse):
            table["misfit"] &= ~table["timing_misfit"]
        return PatternCheck(table, curves.merge(timing_curves))

    def replicate(self, draws: Draws, rng: np.random.Generator) -> dict[str, Replicas]:
        """The active units in each of some bins, and the number of those bins for each unit."""
        raster, posterior = self.observations.data, draws.posterior
        rows = some_rows(raster.n_bins)
        observed = self.observations.blocks.active[rows]
        values = {str(name): flat_draws(posterior, str(name)) for name in posterior}
        simulated = [
            self.law.simulate_bins(dict(zip(values, point, strict=True)), rows, rng)
            for point in zip(*values.values(), strict=True)
        ]
        sums = {"counts": (1, {"bin": rows}), "active_bins": (0, {"unit": raster.unit_ids})}
        return {
            name: Replicas(
                xr.DataArray(observed.sum(axis), labels), np.array([x.sum(axis) for x in simulated])
            )
            for name, (axis, labels) in sums.items()
        }

    def reported(self, posterior: xr.Dataset) -> list[str]:
        names = [name for name in self.law.reported if name in posterior]
        if "state" in posterior.dims and posterior["p"][0, 0].size > _MOST_LISTED_RATES:
            names.remove("p")
        return names

    def remarks(self, draws: Draws) -> list[str]:
        found = self.law.remarks(draws.posterior)
        if draws.diagnostics["sampler"] == "nuts":
            found.append(
                "NUTS takes the model's word for how bins depend on each other. If activity lasts "
                "longer than the model allows, these intervals are too narrow."
            )
        return found


def _bits_per_bin(nats: np.ndarray, sizes: np.ndarray) -> tuple[float, float]:
    """The mean over bins, and its standard error over blocks."""
    mean, unit = nats.sum() / sizes.sum(), np.log(2)
    error = np.sqrt(len(sizes)) * np.std(nats - mean * sizes, ddof=1) / sizes.sum()
    return float(mean / unit), float(error / unit)
