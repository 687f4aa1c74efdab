"""A coupling for each pair of units: the Ising model, summed over all patterns."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy import sparse
from scipy.special import entr, logit

from bayespop._invocation import option
from bayespop.analyses.patterns.blocks import BlockedRaster
from bayespop.analyses.patterns.candidate import OBSERVED, Values, renamed
from bayespop.analyses.patterns.moments import Moments
from bayespop.analyses.patterns.point import Arrays
from bayespop.analyses.patterns.smooth import SmoothCandidate
from bayespop.distributions.patterns import Ising
from bayespop.formulas import ising
from bayespop.formulas.special import Tensor
from bayespop.inference.priors import Variables


class Pairwise(SmoothCandidate):
    @classmethod
    def obstacle(cls, data: BlockedRaster) -> str | None:
        if data.n_units <= ising.MAX_UNITS:
            return None
        return (
            f"The pairwise model sums over all patterns, so it takes at most {ising.MAX_UNITS} "
            f"units; there are {data.n_units:,}. Choose some with {option('units')}."
        )

    @cached_property
    def _pairs(self) -> tuple[np.ndarray, ...]:
        return np.triu_indices(self.data.n_units, 1)

    @cached_property
    def _terms(self) -> np.ndarray:
        """The number of the pattern of each unit alone, and then of each pair."""
        first, second = self._pairs
        return np.concatenate([2 ** np.arange(self.data.n_units), 2**first + 2**second])

    @cached_property
    def _totals(self) -> np.ndarray:
        """For each block, the bins in which each unit is active, and each pair."""
        together = self.data.pair_totals(np.arange(self.data.n_units))
        return np.hstack([self.data.unit_totals, together])

    def coords(self) -> dict[str, Any]:
        ids = self.data.raster.unit_ids
        pairs = [f"{ids[i]} & {ids[j]}" for i, j in zip(*self._pairs, strict=True)]
        return {"unit": ids, "other_unit": ids, "pair": pairs}

    def parameters(self) -> dict[str, Tensor]:
        n, (first, second) = self.data.n_units, self._pairs
        v = Variables(self.family.variables, renamed(self.priors, coupling="pair_coupling"))
        bias, pairs = v["bias"] * np.ones(n), v["pair_coupling"] * np.ones(len(first))
        place = np.zeros((n, n), int)
        place[first, second] = place[second, first] = np.arange(len(first))
        matrix = pt.as_tensor(pairs)[place.ravel()].reshape((n, n)) * (1 - np.eye(n))
        coupling = pm.Deterministic("coupling", matrix, dims=("unit", "other_unit"))
        return {"bias": bias, "pairs": pairs, "coupling": coupling}

    def observe(self, parameters: Mapping[str, Tensor], patterns: np.ndarray) -> None:
        law = parameters["bias"], parameters["coupling"]
        Ising("patterns", *law, observed=patterns, dims=OBSERVED)

    def start(self) -> dict[str, Any]:
        return {"bias": logit(self.data.rates), "pair_coupling": 0.0}

    def _law(self, values: Values) -> tuple[np.ndarray, float]:
        """Every pattern's probability, and the log of the normaliser."""
        n = self.data.n_units
        table = ising.log_weight_table(np.broadcast_to(values["bias"], n), values["coupling"], n)
        log_normaliser = ising.log_normaliser(table)
        return np.exp(table - log_normaliser).ravel(), log_normaliser

    def evaluate(self, parameters: Arrays, blocks: np.ndarray) -> tuple[np.ndarray, Arrays]:
        pmf, log_normaliser = self._law(parameters)
        totals, sizes = self._totals[blocks], self.data.sizes[blocks]
        weights = np.concatenate([parameters["bias"], parameters["pairs"]])
        slopes = totals - np.outer(sizes, ising.all_active(pmf)[self._terms])
        bias, pairs = np.split(slopes, [self.data.n_units], axis=1)
        return totals @ weights - sizes * log_normaliser, {"bias": bias, "pairs": pairs}

    def information(self, parameters: Arrays, rough: bool) -> tuple[list[str], np.ndarray]:
        moments, terms = ising.all_active(self._law(parameters)[0]), self._terms
        covariance = moments[terms[:, None] | terms] - np.outer(moments[terms], moments[terms])
        return ["bias", "pairs"], self.data.n_bins * covariance

    def moments(self, values: Values, units: np.ndarray) -> Moments:
        pmf, alone = self._law(values)[0], self._terms[: self.data.n_units]
        moments, counts = ising.all_active(pmf), np.zeros(1, int)
        for _ in alone:
            counts = np.concatenate([counts, counts + 1])
        pairs = moments[alone[units, None] | alone[units]]
        return Moments(moments[alone], pairs, np.bincount(counts, pmf))

    def simulate(
        self, values: Values, epoch_lengths: np.ndarray, rng: np.random.Generator
    ) -> sparse.csr_array:
        pmf = self._law(values)[0]
        numbers = rng.choice(len(pmf), epoch_lengths.sum(), p=pmf)
        distinct, of_bin = np.unique(numbers, return_inverse=True)
        return sparse.csr_array(ising.bits(distinct, self.data.n_units).astype(bool))[of_bin]

    def entropy(self, values: Values, rng: np.random.Generator) -> float:
        return float(entr(self._law(values)[0]).sum())
