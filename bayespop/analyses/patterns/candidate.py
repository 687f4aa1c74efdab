"""A family of patterns as a model of one raster: what all share, and what each supplies."""

from abc import abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import xarray as xr
from scipy import sparse

from bayespop._invocation import option
from bayespop.analyses.counts.candidate import remarks_on
from bayespop.analyses.patterns.blocks import BlockedRaster
from bayespop.analyses.patterns.checks import PatternCheck
from bayespop.analyses.patterns.moments import Moments
from bayespop.errors import InputError
from bayespop.formulas.special import Tensor
from bayespop.inference.candidate import Candidate
from bayespop.inference.check import Check, check_table
from bayespop.inference.predictive import Replicas, some_rows
from bayespop.inference.priors import Priors
from bayespop.inference.ranking import Score
from bayespop.inference.summary import evenly, flat_draws
from bayespop.samplers.draws import Draws
from bayespop.samplers.sampling import sample

_MOST_NUTS_ENTRIES = 20_000_000  # of bins × units, which PyMC holds dense
# The posterior's variables at one point, by name.
Values = Mapping[str, np.ndarray]
OBSERVED = ("bin", "unit")


def renamed(priors: Priors, **free_variable_of: str) -> Priors:
    """Pass the prior for a variable on to the free one from which it is made."""
    return {free_variable_of.get(name, name): prior for name, prior in priors.items()}


def central_values(draws: Draws) -> Values:
    """The posterior's mode if the fit has one, and otherwise each variable's median."""
    centre = draws.groups.get("mode") or draws.posterior.median(("chain", "draw"))
    return {str(name): values.to_numpy() for name, values in centre.items()}


def each_draw(posterior: xr.Dataset, number: int | None = None) -> Iterator[Values]:
    """The variables at so many evenly spaced draws, or at all."""
    flat = {str(name): flat_draws(posterior, str(name)) for name in posterior}
    for i in evenly(posterior.sizes["chain"] * posterior.sizes["draw"], number):
        yield {name: values[i] for name, values in flat.items()}


class PatternCandidate(Candidate):
    """`held_out` is called after `approximate`, on the same object.

    Every other method must work from its arguments alone, as it has to for a reopened fit.
    """

    observations: Any  # a `PatternObservations`
    models_timing: ClassVar[bool] = False  # whether each bin depends on those before it
    after_remarks: ClassVar[tuple[str, ...]] = ()  # said after any remark of the family's

    @property
    def data(self) -> BlockedRaster:
        return self.observations.blocks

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

    @abstractmethod
    def approximate(self, draws: int, rng: np.random.Generator) -> Draws:
        """Draws of all the model's variables; and in `groups`, "log_likelihood" if it is cheap."""

    @abstractmethod
    def held_out(self) -> np.ndarray:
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

    def count_sampler(
        self, values: Values, pmf: np.ndarray, rng: np.random.Generator
    ) -> Callable[[], np.ndarray]:
        """A function that draws the number of active units in each bin; `pmf` is one bin's law."""
        return lambda: rng.choice(len(pmf), self.data.n_bins, p=pmf / pmf.sum())

    def recall(self, draws: Draws) -> None:
        """Take from a fit whatever sets the size of its model."""

    @cached_property
    def unobserved(self) -> tuple[pm.Model, dict[str, Tensor]]:
        """The model without its data, which is all that fitting needs; and its `parameters`."""
        with pm.Model(coords=self.coords(), model=None) as model:
            return model, self.parameters()

    @property
    def prior_model(self) -> pm.Model:
        return self.unobserved[0]

    def build_model(self) -> pm.Model:
        """PyMC needs the raster dense, so the whole model is built only on request."""
        with pm.Model(coords=self.coords(), model=None) as model:
            model.add_coord("bin", length=self.data.n_bins)
            self.observe(self.parameters(), self.data.active.astype(np.int8).toarray())
        return model

    def sample(self, sampler: str, draws: int, rng: np.random.Generator) -> Draws:
        self._refuse(sampler)
        if not self.models_timing:
            self.observations.warn_of_drift()
        found = self.approximate(draws, rng)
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
        folds = self.held_out()
        # The matrices that fitting keeps are large, and all else works from the draws.
        for name in list(vars(self)):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(self, name)
        return Score(folds, self.observations.basis)

    def measures(self, draws: Draws, score: Score, check: Check) -> dict[str, float]:
        sizes = self.data.sizes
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
        moments = self.moments(values, statistics.paired)
        rows, curves = statistics.compare(moments, rng)
        draw_counts = self.count_sampler(values, moments.count_pmf, rng)
        timing, timing_curves = self.observations.timing.compare(draw_counts, rng)
        table = check_table(rows | timing)
        table["timing_misfit"] = table["misfit"] & table.index.isin(timing)
        if not self.models_timing:
            table["misfit"] &= ~table["timing_misfit"]
        return PatternCheck(table, curves.merge(timing_curves))

    def replicate(self, draws: Draws, rng: np.random.Generator) -> dict[str, Replicas]:
        """The active units in each of some bins, and the number of those bins for each unit."""
        raster, rows = self.data.raster, some_rows(self.data.n_bins)
        observed = self.data.active[rows]
        simulated = [self.simulate_bins(values, rows, rng) for values in each_draw(draws.posterior)]
        sums = {"counts": (1, {"bin": rows}), "active_bins": (0, {"unit": raster.unit_ids})}
        return {
            name: Replicas(
                xr.DataArray(observed.sum(axis), labels), np.array([x.sum(axis) for x in simulated])
            )
            for name, (axis, labels) in sums.items()
        }

    def reported(self, posterior: xr.Dataset) -> list[str]:
        return [name for name in self.family.parameters if name in posterior]

    def remarks(self, draws: Draws) -> list[str]:
        if found := remarks_on(self.family, draws.posterior, self.data.n_units):
            found += self.after_remarks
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
