"""A law of weights, as a model of those that were measured."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy.special import rel_entr

from bayespop.analyses.weights import checks
from bayespop.analyses.weights.fitted import with_information
from bayespop.analyses.weights.hidden_component import SHAPE, split_posterior
from bayespop.analyses.weights.observations import WeightObservations
from bayespop.formulas.special import Tensor, uncompiled
from bayespop.formulas.weight_laws import Law
from bayespop.inference.candidate import Candidate
from bayespop.inference.check import Check
from bayespop.inference.family import add_parameters, parameter_draws
from bayespop.inference.ranking import Score
from bayespop.inference.summary import by_draw, flat_draws, interval
from bayespop.samplers.batched_model import BatchedModel
from bayespop.samplers.draws import Draws
from bayespop.samplers.importance import sample_target
from bayespop.samplers.sampling import sample

_BATCH = 256
_AUDITED_DRAWS, _LARGEST_AUDIT_ERROR = 4, 0.5


class WeightCandidate(Candidate):
    observations: WeightObservations

    def build_model(self) -> pm.Model:
        measurement, law = self.observations.measurement, self.family.distribution
        values = self.observations.data.values
        seen = values[values >= (measurement.floor or 0)]

        def draw(*arguments: Tensor) -> Tensor:
            *parameters, size = arguments
            return measurement.draw(law(*parameters), pm.Uniform.dist(size=size))

        with pm.Model(coords={"synapse": range(len(seen))}, model=None) as model:
            pm.CustomDist(
                "weights",
                *add_parameters(self.family, self.priors).values(),
                dist=draw,
                logp=lambda value, *parameters: measurement.logp(law(*parameters), value),
                observed=seen,
                dims="synapse",
            )
        return model

    @cached_property
    def compressed_model(self) -> pm.Model:
        """What the samplers see: the same posterior, at a cost that does not grow with the data."""
        with pm.Model(model=None) as model:
            parameters = add_parameters(self.family, self.priors).values()
            pm.Potential("weights", self._total(self.family.distribution(*parameters)))
        return model

    @property
    def prior_model(self) -> pm.Model:
        return self.compressed_model

    def _evaluate(
        self, posterior: xr.Dataset, formula: Callable[[Law], Tensor], most: int | None = None
    ) -> np.ndarray:
        """A formula of the law at every draw, or at a number of them evenly spaced."""
        row = self.family
        inputs = [pt.dcol(name) for name in row.parameters]
        function = uncompiled(inputs, formula(row.distribution(*inputs)))
        points = np.array(list(parameter_draws(row, posterior, most).values()))[..., None]
        batches = np.split(points, range(_BATCH, points.shape[1], _BATCH), axis=1)
        return np.concatenate([function(*batch) for batch in batches])

    def _at_nodes(self, law: Law) -> Tensor:
        return self.observations.measurement.log_probability(law, self.observations.nodes)

    def _total(self, law: Law) -> Tensor:
        return pt.sum(self._at_nodes(law) * self.observations.fold_counts.sum(axis=0), axis=-1)

    def _sample_by_importance(self, draws: int, rng: np.random.Generator) -> Draws:
        target = BatchedModel(self.compressed_model, _BATCH)
        log_cut = self.observations.measurement.log_cut
        if self.name != "lognormal-mixture" or np.isneginf(log_cut):
            return sample_target(target, draws, rng)
        if SHAPE.issuperset(self.priors):
            return sample_target(target, draws, rng, split_posterior(target, log_cut))
        result = sample_target(target, draws, rng)
        result.problems.append(
            "under these priors, importance sampling can miss a small component that lies below "
            "the least weight that is seen"
        )
        return result

    def sample(self, sampler: str, draws: int, rng: np.random.Generator) -> Draws:
        fast = partial(self._sample_by_importance, draws, rng)
        result = sample(self.compressed_model, sampler, draws, rng, fast=fast)
        if not (error := self._audit(result.posterior)) < _LARGEST_AUDIT_ERROR:
            result.problems.append(
                f"it has a peak so narrow that its compressed likelihood is {error:.2g} nats off"
            )
        if self.name == "hebbian" and self.observations.patterns:
            result.posterior = with_information(
                result.posterior, self.observations.patterns, self.observations.patterns
            )
        return result

    def _audit(self, posterior: xr.Dataset) -> float:
        """How far the compressed log-likelihood is from the full one, at a few draws."""
        distinct, counts = np.unique(self.observations.values, return_counts=True)
        exact = replace(self.observations.measurement, smooth_from=np.inf)

        def error(law: Law) -> Tensor:
            return pt.sum(exact.log_probability(law, distinct) * counts, axis=-1) - self._total(law)

        return float(np.abs(self._evaluate(posterior, error, _AUDITED_DRAWS)).max())

    def reported(self, posterior: xr.Dataset) -> list[str]:
        names = [*self.family.variables, "information_bits", "closed_form_bits"]
        return [name for name in names if name in posterior]

    def log_likelihood(self, draws: Draws) -> xr.DataArray:
        values = self._evaluate(draws.posterior, self._at_nodes) @ self.observations.fold_counts.T
        return by_draw(values, draws.posterior, "weights", "fold")

    def check(self, draws: Draws, rng: np.random.Generator) -> Check:
        edges = pt.constant(self.observations.cells.edges)
        log_survival = self._evaluate(
            draws.posterior, lambda law: law.tails(edges)[1], checks.CHECKED_DRAWS
        )
        return checks.check_weights(
            self.observations.values, self.observations.cells, log_survival, rng
        )

    def measures(self, draws: Draws, score: Score, check: Check) -> dict[str, float]:
        nats = rel_entr(check.curves["observed"], check.curves["predicted"]).sum()
        return {"kl_bits": float(nats / np.log(2))}

    def remarks(self, draws: Draws) -> list[str]:
        found, posterior = [], draws.posterior
        if self.name == "hebbian":
            found.append("This is the log-normal in other coordinates: mu and sigma are its own.")
        if self.name == "gamma" and interval(flat_draws(posterior, "alpha"))[1] < 0.1:
            found.append("alpha is close to 0: a power law 1/w with an exponential cut-off.")
        if np.isfinite(self.observations.measurement.log_cut):
            seen = self._evaluate(
                posterior, self.observations.measurement.log_seen, checks.CHECKED_DRAWS
            )
            if (unseen := 1 - np.exp(np.median(seen))) > 0.5:
                found.append(
                    f"The fit puts {unseen:.0%} of synapses below the least weight that is seen, "
                    "so its parameters are an extrapolation, and depend on the priors."
                )
            elif self.name == "lognormal-mixture" and unseen > 0.01:
                found.append(
                    "The small component may lie mostly below the least weight that is seen. That "
                    "gives the parameters long tails, so quote medians and intervals, not means "
                    "and sds."
                )
        return found
