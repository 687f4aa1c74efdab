"""Measured weights, prepared for the families of weights."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from scipy.special import rel_entr

from bayespop.analyses.weights import checks
from bayespop.analyses.weights.compression import compress
from bayespop.analyses.weights.families import families
from bayespop.analyses.weights.fitted import WeightsFit, as_pattern_count, with_information
from bayespop.analyses.weights.measurement import Measurement
from bayespop.data.provenance import Provenance
from bayespop.data.weights import Weights
from bayespop.errors import InputError
from bayespop.formulas.special import Tensor, uncompiled
from bayespop.formulas.weight_laws import Law
from bayespop.inference.analysis import Analysis
from bayespop.inference.check import Check
from bayespop.inference.comparison import Comparison
from bayespop.inference.fitted import Fit
from bayespop.inference.priors import Priors, Variables
from bayespop.inference.summary import flat_draws, interval
from bayespop.samplers.draws import Draws
from bayespop.samplers.sampling import sample

FEWEST_WEIGHTS = 10
ILLUSTRATED_PATTERNS = (2, 10, 100)
_BATCH = 256
_AUDITED_DRAWS, _LARGEST_AUDIT_ERROR = 4, 0.5


class WeightsAnalysis(Analysis):
    """The weights above the floor, compressed once for all families."""

    kind = "weights"
    families = families(centre=0, patterns=None)
    same_law: ClassVar = {"hebbian": "lognormal"}
    fit_class = WeightsFit
    data: Weights

    def __init__(
        self,
        data: Weights,
        *,
        patterns: int | None = None,
        floor: float | None = None,
        whole_numbers: bool | None = None,
    ) -> None:
        self.patterns = None if patterns is None else as_pattern_count(patterns)
        self.measurement = _measurement(data.values, floor, whole_numbers)
        floor = self.measurement.floor
        super().__init__(
            data, data.provenance, patterns=self.patterns, floor=floor, whole_numbers=whole_numbers
        )
        self.values = np.sort(data.values[data.values >= (floor or 0)])
        _refuse_unfittable(self.values, data.n_weights)
        logs = np.log(self.values)
        self.measurement = replace(self.measurement, smooth_from=20 / min(logs.std(), 1))
        self.table = families(float(logs.mean()), self.patterns)
        self.nodes, self.fold_counts = compress(self.values)

    def model(self, family: str, priors: Priors) -> pm.Model:
        row = self.table[family]
        with pm.Model(model=None) as model:
            variables = Variables(row.variables, priors)
            if family == "hebbian" and "pattern_mu" not in priors:
                variables["mu"]  # first, as in lognormal, so that a seed gives both the same draws
            law = row.law(*(variables[name] for name in row.parameters))
            variables.refuse_unused_priors()
            pm.Potential("weights", self._total(law))
        return model

    def _evaluate(
        self, family: str, posterior: xr.Dataset, formula: Callable[[Law], Tensor], draws: int = 0
    ) -> np.ndarray:
        """A formula of the law at every draw, or at a number of them evenly spaced."""
        row = self.table[family]
        inputs = [pt.dcol(name) for name in row.parameters]
        function = uncompiled(inputs, formula(row.law(*inputs)))
        points = np.array([flat_draws(posterior, name) for name in row.parameters])[..., None]
        if draws:
            points = points[:, np.linspace(0, points.shape[1] - 1, draws).astype(int)]
        batches = np.split(points, range(_BATCH, points.shape[1], _BATCH), axis=1)
        return np.concatenate([function(*batch) for batch in batches])

    def _at_nodes(self, law: Law) -> Tensor:
        return self.measurement.log_probability(law, self.nodes)

    def _total(self, law: Law) -> Tensor:
        return pt.sum(self._at_nodes(law) * self.fold_counts.sum(axis=0), axis=-1)

    def sample(
        self, family: str, model: pm.Model, sampler: str, draws: int, rng: np.random.Generator
    ) -> Draws:
        result = sample(model, sampler, draws, rng, _BATCH)
        if not (error := self._audit(family, result.posterior)) < _LARGEST_AUDIT_ERROR:
            result.problems.append(
                f"it has a peak so narrow that its compressed likelihood is {error:.2g} nats off"
            )
        if family == "hebbian" and self.patterns:
            result.posterior = with_information(result.posterior, self.patterns, self.patterns)
        return result

    def _audit(self, family: str, posterior: xr.Dataset) -> float:
        """How far the compressed log-likelihood is from the full one, at a few draws."""
        distinct, counts = np.unique(self.values, return_counts=True)
        exact = replace(self.measurement, smooth_from=np.inf)

        def error(law: Law) -> Tensor:
            return pt.sum(exact.log_probability(law, distinct) * counts, axis=-1) - self._total(law)

        return float(np.abs(self._evaluate(family, posterior, error, _AUDITED_DRAWS)).max())

    def reported(self, family: str, posterior: xr.Dataset) -> list[str]:
        names = [*self.table[family].variables, "information_bits", "closed_form_bits"]
        return [name for name in names if name in posterior]

    def log_likelihood(self, family: str, posterior: xr.Dataset) -> xr.DataArray:
        values = self._evaluate(family, posterior, self._at_nodes) @ self.fold_counts.T
        coords = {"chain": posterior["chain"], "draw": posterior["draw"]}
        return xr.DataArray(
            values.reshape(posterior.sizes["chain"], posterior.sizes["draw"], -1),
            coords=coords | {"fold": np.arange(len(self.fold_counts))},
            name="weights",
        )

    @cached_property
    def _cells(self) -> checks.Cells:
        return checks.Cells.around(self.values, self.measurement)

    def check(self, fit: Fit, rng: np.random.Generator) -> Check:
        edges = pt.constant(self._cells.edges)
        log_survival = self._evaluate(
            fit.family, fit._posterior, lambda law: law.tails(edges)[1], checks.CHECKED_DRAWS
        )
        return checks.check_weights(self.values, self._cells, log_survival, rng)

    def kl_bits(self, fit: Fit) -> float:
        curves = fit.check().curves
        return float(rel_entr(curves["observed"], curves["predicted"]).sum() / np.log(2))

    def remarks(self, family: str, posterior: xr.Dataset) -> list[str]:
        found = []
        if family == "hebbian":
            found.append("This is the log-normal in other coordinates: mu and sigma are its own.")
        if family == "gamma" and interval(flat_draws(posterior, "alpha"))[1] < 0.1:
            found.append("alpha is close to 0: a power law 1/w with an exponential cut-off.")
        if np.isfinite(self.measurement.log_cut):
            seen = self._evaluate(
                family, posterior, self.measurement.log_seen, checks.CHECKED_DRAWS
            )
            if (unseen := 1 - np.exp(np.median(seen))) > 0.5:
                found.append(
                    f"The fit puts {unseen:.0%} of synapses below the least weight that is seen, "
                    "so its parameters are an extrapolation, and depend on the priors."
                )
            elif family == "lognormal-mixture" and unseen > 0.01:
                found.append(
                    "The small component may lie mostly below the least weight that is seen. "
                    "Importance sampling can miss that long tail, so that sds and intervals are "
                    "too narrow: quote the parameters only from NUTS (--sampler nuts)."
                )
        return found

    def describe(self) -> dict[str, Any]:
        return Weights(self.values, name=self.data.name).describe() | {
            "n_absent": self.data.n_absent,
            "n_below_floor": self.data.n_weights - len(self.values),
            "floor": self.measurement.floor,
            "whole_numbers": self.measurement.whole_numbers,
            "n_folds": len(self.fold_counts),
        }

    def headline(self) -> list[str]:
        values, floor = self.values, self.measurement.floor
        lines = [
            f"{len(values):,} weights ({self.data.name}) from {values[0]:.4g} to {values[-1]:.4g}."
        ]
        if self.measurement.whole_numbers:
            lines.append(
                "They are whole numbers, taken as strengths rounded to the nearest one; a strength "
                "that rounds to 0 is not seen."
            )
        if floor:
            lines.append(
                f"Detection floor {floor:g}: each law is cut off there, and "
                f"{self.data.n_weights - len(values):,} weights below it were left out."
            )
        return lines

    def cautions(self) -> list[str]:
        found, values = super().cautions(), self.values
        if len(values) < 200:
            return found
        least, whole = values[0], self.measurement.whole_numbers
        crowded = np.log(values[len(values) // 20] / least) < 0.2 * np.log(values).std()
        floor = self.measurement.floor or 0
        if crowded and least > 1.1 * (np.ceil(floor or 1) if whole else floor):
            found.append(
                f"The weights crowd against their smallest value, {least:g}. If that is a "
                f"detection floor, state it (--floor {least:g}), or every fit is distorted."
            )
        distinct, counts = np.unique(values, return_counts=True)
        if not whole and counts.max() > 0.05 * len(values):
            found.append(
                f"{counts.max():,} weights are exactly {distinct[counts.argmax()]:g}, which no "
                "continuous law allows. If they are rounded, rescale them to whole numbers."
            )
        return found

    def extra_results(self, comparison: Comparison) -> dict[str, Any]:
        fit = comparison.fits.get("hebbian")
        if not isinstance(fit, WeightsFit):
            return {}
        table = fit.information(self.patterns or ILLUSTRATED_PATTERNS)
        return {"information_per_synapse": table.reset_index().to_dict(orient="records")}

    def observed(self) -> xr.Dataset:
        return xr.Dataset({"weights": ("synapse", self.data.values)})

    def stored_extras(self) -> xr.Dataset:
        return xr.Dataset({"n_absent": self.data.n_absent, "name": self.data.name})

    @classmethod
    def restore(cls, stored: xr.Dataset, provenance: Provenance, options: dict[str, Any]) -> Self:
        name = stored["name"].item()
        weights = Weights(stored["weights"].to_numpy(), name=name, provenance=provenance)
        weights.n_absent = int(stored["n_absent"])
        return cls(weights, **options)


def _measurement(values: np.ndarray, floor: Any, whole_numbers: Any) -> Measurement:
    if floor is not None and not (isinstance(floor, Real) and 0 <= float(floor) < np.inf):
        raise InputError(
            f"The detection floor (--floor) is a positive number in the weights' unit; got {floor}."
        )
    if not isinstance(whole_numbers, bool | None):
        raise InputError(f"whole_numbers is True, False or None (judge); got {whole_numbers!r}.")
    fractions = values[(values != np.floor(values)) & (values >= (floor or 0))]
    if whole_numbers and fractions.size:
        raise InputError(f"The weights are not all whole numbers: one is {fractions[0]:g}.")
    # Near 2⁵³ every float is whole, and a step of 1 is lost.
    whole = whole_numbers is not False and not fractions.size and bool(values.max() < 1e12)
    return Measurement(float(floor) if floor else None, whole)


def _refuse_unfittable(values: np.ndarray, before_floor: int) -> None:
    if len(values) < FEWEST_WEIGHTS:
        cause = f" of {before_floor:,} reach the --floor" if len(values) < before_floor else ""
        raise InputError(
            f"Too few weights: {len(values)}{cause}, where a fit needs at least {FEWEST_WEIGHTS}."
        )
    if values[-1] < values[0] * (1 + 1e-6):
        raise InputError(
            f"The weights are all equal, or nearly so ({values[0]:g}), so they have no "
            "distribution to fit. Is this a column of strengths (--weight)?"
        )
    if values[0] < 1e-100 or values[-1] > 1e100:
        raise InputError("Weights must lie between 1e-100 and 1e100. Change their unit.")
