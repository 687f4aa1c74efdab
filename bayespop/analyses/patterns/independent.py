"""Units that share nothing: the baseline of every comparison."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
from scipy import sparse
from scipy.special import entr

from bayespop.analyses.patterns.candidate import OBSERVED, Values
from bayespop.analyses.patterns.mixture import draw_patterns
from bayespop.analyses.patterns.moments import Moments, mixture_moments
from bayespop.analyses.patterns.point import Arrays
from bayespop.analyses.patterns.smooth import SmoothCandidate
from bayespop.formulas.special import Tensor
from bayespop.inference.priors import Variables


class Independent(SmoothCandidate):
    def parameters(self) -> dict[str, Tensor]:
        return {"p": Variables(self.family.variables, self.priors)["p"]}

    def observe(self, parameters: Mapping[str, Tensor], patterns: np.ndarray) -> None:
        pm.Bernoulli("patterns", parameters["p"], observed=patterns, dims=OBSERVED)

    def start(self) -> dict[str, Any]:
        return {"p": self.data.rates}

    def evaluate(self, parameters: Arrays, blocks: np.ndarray) -> tuple[np.ndarray, Arrays]:
        p, active = parameters["p"], self.data.unit_totals[blocks]
        silent = self.data.sizes[blocks, None] - active
        return active @ np.log(p) + silent @ np.log1p(-p), {"p": active / p - silent / (1 - p)}

    def information(self, parameters: Arrays, rough: bool) -> tuple[list[str], np.ndarray]:
        p, active = parameters["p"], self.data.unit_totals.sum(axis=0)
        return ["p"], np.diag(active / p**2 + (self.data.n_bins - active) / (1 - p) ** 2)

    def moments(self, values: Values, units: np.ndarray) -> Moments:
        return mixture_moments(np.ones(1), values["p"][None], units)

    def simulate(
        self, values: Values, epoch_lengths: np.ndarray, rng: np.random.Generator
    ) -> sparse.csr_array:
        return draw_patterns(values["p"][None], np.zeros(epoch_lengths.sum(), int), rng)

    def entropy(self, values: Values, rng: np.random.Generator) -> float:
        return float(np.sum(entr(values["p"]) + entr(1 - values["p"])))
