"""A count family as a model of one raster."""

from functools import cached_property, partial

import numpy as np
import pymc as pm
import xarray as xr

from bayespop.analyses.counts import checks, predictive, unit_notes
from bayespop.analyses.counts.likelihood import observe_histogram, weighted_log_likelihood
from bayespop.analyses.counts.observations import CountObservations
from bayespop.analyses.counts.template import (
    OwnPosterior,
    SharedPosterior,
    Template,
    template_for,
)
from bayespop.formulas.special import Tensor
from bayespop.inference.candidate import Candidate
from bayespop.inference.check import Check, divergence_bits
from bayespop.inference.family import Family, add_parameters, parameter_draws
from bayespop.inference.predictive import Replicas, replicate_series
from bayespop.inference.ranking import Score
from bayespop.inference.summary import by_draw, flat_draws, interval
from bayespop.samplers.draws import Draws
from bayespop.samplers.importance import Target, sample_target
from bayespop.samplers.sampling import run_sampler

# The group in which a fit keeps a user's law, so that its results reopen without the code.
TABLE_GROUP = "count_law"


def remarks_on(family: Family, posterior: xr.Dataset, n_units: int) -> list[str]:
    """Those of the family's remarks that apply. A parameter that is fixed gets none."""
    found = []
    for remark in family.remarks:
        if remark.parameter in posterior:
            lower, upper = interval(flat_draws(posterior, remark.parameter))
            if lower < upper and remark.applies(lower, upper, n_units):
                found.append(remark.text)
    return found


class CountCandidate(Candidate):
    """Building a model's graphs takes longer than sampling it, so a template's are used."""

    observations: CountObservations

    @cached_property
    def template(self) -> Template:
        return template_for(self.family, self.priors)

    def build_model(self) -> pm.Model:
        n = self.observations.data.n_units
        coords = {"active": np.arange(n + 1), **self.family.coords}
        with pm.Model(coords=coords, model=None) as model:
            self.observe("histogram", add_parameters(self.family, self.priors, n=n), "active")
        return model

    def observe(self, name: str, params: dict[str, Tensor], dims: str | None = None) -> None:
        """Add the raster's likelihood to the enclosing model."""
        own = self.observations
        log_pmf = partial(predictive.log_pmf_graph, self.family, own.data.n_units, params)
        observe_histogram(name, log_pmf, own.blocks, own.weight, dims)

    def prior_text(self) -> list[str]:
        return list(self.template.prior_text)

    def sample(self, sampler: str, draws: int, rng: np.random.Generator) -> Draws:
        self.refuse_incomplete(self.template)
        fast = partial(sample_target, OwnPosterior(self.template, (self.observations,)), draws, rng)
        result = run_sampler(sampler, fast, lambda: self.model, draws, rng)
        if not predictive.has_formulas(self.family):
            result.groups[TABLE_GROUP] = self.tabulate(result.posterior)
        return result

    def refuse_incomplete(self, template: Template) -> None:
        """Stop at once if a user's family lacks a parameter that its distribution needs."""
        if self.family.priors:
            n = self.observations.data.n_units
            predictive.log_pmf_graph(self.family, n, template.parameters, [0])

    def tabulate(self, posterior: xr.Dataset) -> xr.Dataset:
        params, n = parameter_draws(self.family, posterior), self.observations.data.n_units
        table = predictive.tabulate(self.family, n, params)
        return by_draw(table, posterior, "log_pmf", "active").to_dataset()

    def law(self, draws: Draws) -> predictive.CountDraws:
        """The law of one bin's count under each draw."""
        n = self.observations.data.n_units
        if TABLE_GROUP not in draws.groups and predictive.has_formulas(self.family):
            params = parameter_draws(self.family, draws.posterior)
            return predictive.CountDraws(self.family.distribution, n, params)
        table = draws.groups.get(TABLE_GROUP) or self.tabulate(draws.posterior)
        return predictive.tabulated(n, flat_draws(table, "log_pmf")[:, : n + 1])

    def with_and_without(self, part: int) -> tuple[Target, Target]:
        return SharedPosterior(self.template, (self.observations,)).with_and_without(0, part)

    def replicate(
        self, draws: Draws, rng: np.random.Generator, ending: str = ""
    ) -> dict[str, Replicas]:
        own = self.observations
        pmf = self.law(draws).pmf_up_to(int(own.blocks.seen[-1]))
        found = replicate_series(own.data.counts, f"bin{ending}", own.weight, pmf, rng)
        return {f"counts{ending}": found}

    def log_likelihood(self, draws: Draws) -> xr.DataArray:
        blocks, weight = self.observations.blocks, self.observations.weight
        values = weighted_log_likelihood(
            self.law(draws).log_pmf(blocks.seen), blocks.histograms, weight
        )
        return by_draw(values, draws.posterior, "histogram", "block")

    def measures(self, draws: Draws, score: Score, check: Check) -> dict[str, float]:
        raster, seen = self.observations.data, self.observations.blocks.seen
        log_pmf = self.law(draws).thinned(checks.CHECKED_DRAWS).log_pmf(seen)
        return {"kl_bits": divergence_bits(raster.histogram[seen], log_pmf)}

    def check(self, draws: Draws, rng: np.random.Generator) -> checks.RasterCheck:
        own, law = self.observations, self.law(draws).thinned(checks.CHECKED_DRAWS)
        pmf = law.pmf_up_to(min(law.n, own.blocks.seen[-1] * 5 // 4 + 2))
        log_pmf_seen = law.log_pmf(own.blocks.seen)
        return checks.check_counts(
            own.data.histogram, pmf, log_pmf_seen, own.weight, own.surrogates, rng, own.avalanches
        )

    def remarks(self, draws: Draws) -> list[str]:
        found = remarks_on(self.family, draws.posterior, self.observations.data.n_units)
        return unit_notes.qualified(found, draws.posterior, self.observations.units)
