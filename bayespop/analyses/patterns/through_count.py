"""Units with biases of their own, which interact only through the number that are active."""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import Transform
from pymc.model.transform.conditioning import change_value_transforms
from scipy import sparse
from scipy.special import logit

from bayespop.analyses.counts.families import FAMILIES as COUNT_FAMILIES
from bayespop.analyses.patterns.candidate import OBSERVED, Values, renamed
from bayespop.analyses.patterns.coupled_law import CoupledLaw
from bayespop.analyses.patterns.moments import Moments
from bayespop.analyses.patterns.point import Arrays
from bayespop.analyses.patterns.smooth import SmoothCandidate
from bayespop.distributions.patterns import CoupledPattern
from bayespop.formulas.arrays import library
from bayespop.formulas.special import Tensor
from bayespop.inference.priors import Variables


class _MeanApart(Transform):
    """A reflection that gives a vector's mean a coordinate of its own, in place of one element.

    The data fix the differences between biases, and only the prior holds their mean. That is a long
    diagonal ridge, which NUTS cannot follow, since it adapts one scale to each coordinate.
    """

    name = "reflected"

    def __init__(self, size: int, place: int) -> None:
        normal = np.full(size, size**-0.5) + (np.arange(size) == place)
        self._normal = normal / np.linalg.norm(normal)

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return value - 2 * self._normal * (value * self._normal).sum(axis=-1, keepdims=True)

    backward = forward

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.zeros_like(value.sum(axis=-1))


class ThroughCount(SmoothCandidate):
    """A subclass supplies the law of the count, in `count_terms`."""

    @abstractmethod
    def count_terms(self, v: Variables) -> dict[str, Tensor]:
        """The parameter "count_logp", and any other that `information` names."""

    def coords(self) -> dict[str, Any]:
        return super().coords() | {"count": np.arange(self.data.n_units + 1)}

    def parameters(self) -> dict[str, Tensor]:
        n = self.data.n_units
        v = Variables(self.family.variables, renamed(self.priors, bias="raw_bias"), n=n)
        raw, law = v["raw_bias"] * np.ones(n), self.count_terms(v)
        v.refuse_unused_priors()
        pm.Deterministic("count_logp", law["count_logp"], dims="count")
        bias = pm.Deterministic("bias", raw - raw.mean(), dims="unit")
        return {"raw_bias": raw, "bias": bias, **law}

    def observe(self, parameters: Mapping[str, Tensor], patterns: np.ndarray) -> None:
        law = parameters["bias"], parameters["count_logp"]
        CoupledPattern("patterns", *law, observed=patterns, dims=OBSERVED)

    def build_model(self) -> pm.Model:
        model = super().build_model()
        raw = model["raw_bias"]
        if raw not in model.free_RVs or model.rvs_to_transforms[raw]:  # fixed, or bounded
            return model
        # The element that is replaced gets mixed into the others, so take the best determined.
        apart = _MeanApart(self.data.n_units, int(self.data.rates.argmax()))
        return change_value_transforms(model, {raw: apart})

    def start(self) -> dict[str, Any]:
        log_odds = logit(self.data.rates)
        return {"raw_bias": log_odds - log_odds.mean()}

    def evaluate(self, parameters: Arrays, blocks: np.ndarray) -> tuple[np.ndarray, Arrays]:
        law, sizes = _law(parameters), self.data.sizes[blocks]
        totals, histograms = self.data.unit_totals[blocks], self.data.histograms[blocks]
        values = totals @ parameters["bias"] + histograms @ law.terms - sizes * law.log_normaliser
        return values, {
            "bias": totals - np.outer(sizes, law.rates),
            "count_logp": histograms - np.outer(sizes, law.count_pmf),
        }

    def information(self, parameters: Arrays, rough: bool) -> tuple[list[str], np.ndarray]:
        pairs = _law(parameters).pairs()
        covariance = pairs - np.outer(np.diag(pairs), np.diag(pairs))
        covariance -= covariance.mean(axis=0)
        covariance -= covariance.mean(axis=1, keepdims=True)
        return ["raw_bias"], self.data.n_bins * covariance

    def moments(self, values: Values, units: np.ndarray) -> Moments:
        law = _law(values)
        return Moments(law.rates, law.pairs()[np.ix_(units, units)], law.count_pmf)

    def simulate(
        self, values: Values, epoch_lengths: np.ndarray, rng: np.random.Generator
    ) -> sparse.csr_array:
        return _law(values).simulate(epoch_lengths.sum(), rng)

    def entropy(self, values: Values, rng: np.random.Generator) -> float:
        return _law(values).entropy()


def _law(values: Values) -> CoupledLaw:
    return CoupledLaw(values["bias"], values["count_logp"])


class CountLaw(ThroughCount):
    """The law of the count is that of the count family of the same name."""

    after_remarks = (
        "Near a limit the normal approximation is poor, so the interval is a rough guide.",
    )

    def count_terms(self, v: Variables) -> dict[str, Tensor]:
        family, n = COUNT_FAMILIES[self.name], self.data.n_units
        law = family.distribution.dist(n=n, **{name: v[name] for name in family.parameters})
        return {"count_logp": pm.logp(law, np.arange(n + 1))}

    def start(self) -> dict[str, Any]:
        """The f of a geometric law with the observed mean."""
        start = super().start()
        decay = np.log1p(1 / self.data.rates.sum()) + np.log(np.exp(start["raw_bias"]).mean())
        f = self.data.n_units * decay
        return start | {"f": f, "f_tau": f, "curvature": 0.2, "tau": 0.2}


class Coupled(ThroughCount):
    """count_logp is that of independent units, plus a smooth curve.

    The curve starts with the slope 2 bend[0], and its second difference at k is 2 bend[k] / k: a
    geometric law has bends of ½. It is flat above the largest count in the recording, so that no
    draw holds a mode that the data never showed.
    """

    @cached_property
    def _top(self) -> int:
        return max(int(self.data.raster.counts.max()), 2)

    @cached_property
    def _basis(self) -> np.ndarray:
        """What each bend adds to count_logp, as (counts, knots)."""
        k, knots = np.arange(self.data.n_units + 1), np.arange(self._top)
        return np.maximum(np.minimum(k, self._top)[:, None] - knots, 0) * (2 / np.maximum(knots, 1))

    @cached_property
    def _unbent(self) -> np.ndarray:
        n, k = self.data.n_units, np.arange(self.data.n_units + 1)
        return library().log_binomial(n, k) + k * logit(self.data.rates).mean()

    def coords(self) -> dict[str, Any]:
        return super().coords() | {"knot": np.arange(self._top)}

    def count_terms(self, v: Variables) -> dict[str, Tensor]:
        bend = v["bend"] * np.ones(self._top)
        return {"count_logp": self._unbent + pt.dot(bend, self._basis.T), "bend": bend}

    def start(self) -> dict[str, Any]:
        """The smooth curve nearest to the histogram, given the biases, by least squares."""
        start, [seen] = super().start(), np.nonzero(self.data.raster.histogram)
        bins = self.data.raster.histogram[seen]
        gap = np.log(bins) - CoupledLaw(start["raw_bias"], self._unbent).count_log_pmf[seen]
        design = np.column_stack([np.ones(len(seen)), self._basis[seen]])
        precision = np.diag([0, *np.ones(self._top)]) + (design.T * bins) @ design
        return start | {"bend": np.linalg.solve(precision, design.T @ (bins * gap))[1:]}

    def information(self, parameters: Arrays, rough: bool) -> tuple[list[str], np.ndarray]:
        law, n_bins = _law(parameters), self.data.n_bins
        centred = self._basis - law.count_pmf @ self._basis
        of_bends = n_bins * (centred.T * law.count_pmf) @ centred
        between = n_bins * law.with_count.T @ centred[: len(law.with_count)]
        between -= between.mean(axis=0)
        of_biases = super().information(parameters, rough)[1]
        return ["raw_bias", "bend"], np.block([[of_biases, between], [between.T, of_bends]])
