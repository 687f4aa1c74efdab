"""A law of sparseness over units, as a model of a response table."""

from dataclasses import replace
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph import Constant

from bayespop._invocation import option
from bayespop.analyses.sparseness.checks import CHECKED_DRAWS, check_table_of_responses
from bayespop.analyses.sparseness.observations import SparsenessObservations
from bayespop.errors import InputError
from bayespop.formulas.sparseness_units import Detection, false_rate_shapes
from bayespop.formulas.special import Tensor
from bayespop.inference.candidate import Candidate
from bayespop.inference.check import Check, divergence_bits
from bayespop.inference.family import add_parameters, parameter_draws
from bayespop.inference.priors import Free
from bayespop.inference.ranking import Score
from bayespop.inference.summary import by_draw, flat_draws, interval
from bayespop.samplers.draws import Draws

_BATCH_NUMBERS = 4_000_000


class SparsenessCandidate(Candidate):
    observations: SparsenessObservations

    def _detection(self, counts: np.ndarray) -> Detection:
        correlation = self.observations.data.false_positive_correlation
        return Detection(
            counts,
            self.observations.data.n_stimuli,
            self.observations.false_positive_rate,
            correlation,
        )

    def _chances(self, rng: np.random.Generator, size: Any, *params: np.ndarray) -> np.ndarray:
        """Draw units' probabilities of a yes, true or false."""
        false: Any = self.observations.false_positive_rate
        if false and (correlation := self.observations.data.false_positive_correlation):
            false = rng.beta(*false_rate_shapes(false, correlation), size)
        return 1 - (1 - false) * (1 - self.family.distribution.draw(rng, size, *params))

    def build_model(self) -> pm.Model:
        row, n, priors = self.family, self.observations.data.n_stimuli, self.priors
        free = [name for name, recipe in row.variables.items() if isinstance(recipe, Free)]
        if stray := [name for name in priors if name not in free]:
            # A prior on a derived parameter would stop `a` from being the mean sparseness.
            raise InputError(
                f"{self.name} takes priors for {', '.join(free)}; not for {stray[0]!r}."
            )

        def logp(value: Tensor, *params: Tensor) -> Tensor:
            known = isinstance(value, Constant)
            counts = np.unique(np.clip(value.data, 0, n)) if known else np.arange(n + 1)
            place = (
                np.searchsorted(counts, np.clip(value.data, 0, n)) if known else value.clip(0, n)
            )
            table = self._detection(counts).log_pmf(
                row.distribution.log_pmf, n, *(p.squeeze() for p in params)
            )
            return pt.where((value >= 0) & (value <= n), table[place], -np.inf)

        def random(*params: np.ndarray, rng: np.random.Generator, size: Any) -> np.ndarray:
            return rng.binomial(n, self._chances(rng, size, *params))

        observed = self.observations.stimuli_per_unit
        with pm.Model(coords={"unit": np.arange(len(observed))}, model=None) as model:
            pm.CustomDist(
                "stimuli_per_unit",
                *add_parameters(row, priors).values(),
                logp=logp,
                random=random,
                dtype="int64",
                observed=observed,
                dims="unit",
            )
        return model

    def _batch_size(self, n_counts: int) -> int:
        per_point = max(
            self.observations.data.n_units, n_counts * (self.observations.seen[-1] // 16 + 2)
        )
        return int(np.clip(_BATCH_NUMBERS // per_point, 1, 1024))

    @property
    def batch_size(self) -> int:
        return self._batch_size(len(self.observations.seen))

    def sample(self, sampler: str, draws: int, rng: np.random.Generator) -> Draws:
        found = super().sample(sampler, draws, rng)
        return replace(found, cautions=[*found.cautions, *self._missing_silent_units(found)])

    def _missing_silent_units(self, draws: Draws) -> list[str]:
        if not self.observations.may_omit_silent_units:
            return []
        n_units = self.observations.data.n_units
        log_silent = self._log_pmf(self._parameters(draws, CHECKED_DRAWS), np.array([0]))
        if (expected := n_units * np.exp(log_silent).mean()) < 1:
            return []
        return [
            f"The table has no silent unit, though this fit expects about {expected:,.0f} among "
            f"its {n_units:,}. If it lists only the units that responded, the sparseness is too "
            f"high: give the number of units recorded with {option('n_neurons')}."
        ]

    def _parameters(self, draws: Draws, most: int | None = None) -> list[np.ndarray]:
        return list(parameter_draws(self.family, draws.posterior, most).values())

    def _log_pmf(self, params: list[np.ndarray], counts: np.ndarray) -> np.ndarray:
        """(draws, counts)."""
        detection, step = self._detection(counts), self._batch_size(len(counts))
        law, n = self.family.distribution.log_pmf, self.observations.data.n_stimuli
        return np.concatenate(
            [
                detection.log_pmf(law, n, *(p[first : first + step] for p in params))
                for first in range(0, len(params[0]), step)
            ]
        )

    def log_likelihood(self, draws: Draws) -> xr.DataArray:
        values = (
            self._log_pmf(self._parameters(draws), self.observations.seen)
            @ self.observations.fold_histograms.T
        )
        return by_draw(values, draws.posterior, "stimuli_per_unit", "fold")

    def measures(self, draws: Draws, score: Score, check: Check) -> dict[str, float]:
        log_pmf = self._log_pmf(self._parameters(draws, CHECKED_DRAWS), self.observations.seen)
        return {"kl_bits": divergence_bits(self.observations.fold_histograms.sum(axis=0), log_pmf)}

    def check(self, draws: Draws, rng: np.random.Generator) -> Check:
        table, params = self.observations.data, self._parameters(draws, CHECKED_DRAWS)
        chances = self._chances(rng, (CHECKED_DRAWS, table.n_units), *(p[:, None] for p in params))
        counts = np.arange(min(table.n_stimuli, self.observations.seen[-1] * 5 // 4 + 2) + 1)
        pmf = np.exp(self._log_pmf(params, counts)).mean(axis=0)
        return check_table_of_responses(table, chances, pmf, rng)

    def remarks(self, draws: Draws) -> list[str]:
        posterior = draws.posterior
        a = flat_draws(posterior, "a")
        if self.name == "beta":
            correlation = 1 / (1 + np.exp(flat_draws(posterior, "log_concentration")))
        elif self.name == "two-population":
            low, high, _ = self._parameters(draws)
            correlation = (a - low) * (high - a) / (a * (1 - a))
        else:
            return []
        # What the differences between units add to the variance of a unit's number of stimuli.
        if interval(correlation)[1] * (self.observations.data.n_stimuli - 1) < 0.5:
            return ["Reduces to uniform: the units differ little if at all, so quote only a."]
        return []
