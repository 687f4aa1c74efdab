"""Avalanches, prepared for a power law and its two rivals on one range."""

from functools import cached_property
from numbers import Integral
from typing import Any, Self

import numpy as np
import pymc as pm
import xarray as xr
from scipy.special import rel_entr

from bayespop.analyses.avalanches.families import FAMILIES
from bayespop.analyses.counts import predictive
from bayespop.analyses.counts.analysis import (
    block_log_likelihood,
    checked_weight,
    histograms_by_block,
)
from bayespop.analyses.counts.checks import CHECKED_DRAWS
from bayespop.analyses.counts.histogram import observe_histogram
from bayespop.data.avalanches import Avalanches
from bayespop.data.provenance import Provenance
from bayespop.errors import InputError
from bayespop.inference.analysis import Analysis
from bayespop.inference.check import Check, check_row, check_table
from bayespop.inference.fitted import Fit
from bayespop.inference.priors import Priors, Variables
from bayespop.inference.summary import flat_draws, interval
from bayespop.samplers.draws import Draws
from bayespop.samplers.sampling import sample
from bayespop.stats.dependence import estimate_dependence
from bayespop.stats.laws import Law, log_tables

_FEWEST_AVALANCHES = 30
_LARGEST_UPPER = 100_000
_CLASSES = 30
_REPLICATES_PER_DRAW = 4
_SHORT_RANGE = 100


class AvalanchesAnalysis(Analysis):
    """The sizes or durations from `lower` to `upper`, by default the largest observed."""

    kind = "avalanches"
    families = FAMILIES
    data: Avalanches

    def __init__(
        self,
        data: Avalanches,
        *,
        quantity: str = "size",
        lower: int = 1,
        upper: int | None = None,
        weight: float | str = "auto",
    ) -> None:
        if quantity not in ("size", "duration"):
            raise InputError(f"There is no quantity {quantity!r}. Choose from: size, duration.")
        values = data.sizes if quantity == "size" else data.durations
        self.quantity, (self.lower, self.upper) = quantity, _checked_range(values, lower, upper)
        self.values = values[(values >= self.lower) & (values <= self.upper)]
        _refuse_unfittable(self.values, quantity, self.lower, self.upper)
        super().__init__(
            data,
            data.provenance,
            quantity=quantity,
            lower=self.lower,
            upper=self.upper,
            weight=checked_weight(weight),
        )
        self.histogram = np.bincount(self.values, minlength=self.upper + 1)
        self.seen = np.flatnonzero(self.histogram)
        # Classes of equal width in log k, by their first value less `lower`.
        edges = np.geomspace(self.lower, self.upper + 1, _CLASSES + 1)[:-1]
        self.class_starts = np.unique(edges.astype(int)) - self.lower
        classes = np.searchsorted(self.class_starts, self.values - self.lower, side="right") - 1
        self.dependence = estimate_dependence(classes, len(self.class_starts) - 1)
        self.weight = self.dependence.weight if weight == "auto" else float(weight)

    @cached_property
    def block_histograms(self) -> np.ndarray:
        return histograms_by_block(self.values, self.seen, self.dependence.weight)

    def model(self, family: str, priors: Priors) -> pm.Model:
        row, log_middle = FAMILIES[family], np.log(self.lower * self.upper) / 2
        with pm.Model(coords={self.quantity: np.arange(self.upper + 1)}, model=None) as model:
            variables = Variables(row.variables, priors, log_middle=log_middle)
            one = row.rv.rv_op(*(variables[p] for p in row.parameters), self.lower, self.upper)
            variables.refuse_unused_priors()
            observe_histogram("histogram", one, self.histogram, self.weight, self.quantity)
        return model

    def sample(
        self, family: str, model: pm.Model, sampler: str, draws: int, rng: np.random.Generator
    ) -> Draws:
        return sample(model, sampler, draws, rng, predictive.batch_size(self.upper))

    def reported(self, family: str, posterior: xr.Dataset) -> list[str]:
        return [name for name in FAMILIES[family].variables if name in posterior]

    def _law(self, family: str, posterior: xr.Dataset, draws: int | None = None) -> Law:
        row = FAMILIES[family]
        params = [flat_draws(posterior, name) for name in row.parameters]
        chosen = np.linspace(0, len(params[0]) - 1, draws or len(params[0])).round().astype(int)
        ends = [np.full(len(chosen), end) for end in (self.lower, self.upper)]
        return Law(row.rv, row.rv.name, [*(p[chosen] for p in params), *ends], chosen.shape)

    def log_likelihood(self, family: str, posterior: xr.Dataset) -> xr.DataArray:
        tables = log_tables(self._law(family, posterior))
        log_pmf = np.vstack([table[:, self.seen - self.lower] for _, _, table in tables])
        return block_log_likelihood(log_pmf, self.block_histograms, self.weight, posterior)

    def check(self, fit: Fit, rng: np.random.Generator) -> Check:
        tables = log_tables(self._law(fit.family, fit._posterior, CHECKED_DRAWS))
        pmf = np.vstack([self._by_class(np.exp(table)) for _, _, table in tables])
        pmf = np.repeat(pmf / pmf.sum(axis=1, keepdims=True), _REPLICATES_PER_DRAW, axis=0)
        effective = max(2, round(self.weight * len(self.values)))
        replicas = rng.multinomial(effective, pmf) / effective
        observed = self._by_class(self.histogram[self.lower :]) / len(self.values)

        def bits(shares: np.ndarray) -> np.ndarray:
            return rel_entr(shares, pmf).sum(axis=-1) / np.log(2)

        tail = max(1, int(np.sum(np.cumsum(observed) < 0.95)))
        rows = {
            "histogram": check_row(bits(observed), bits(replicas), one_sided=True),
            "smallest": check_row(observed[0], replicas[:, 0]),
            "upper tail": check_row(observed[tail:].sum(), replicas[:, tail:].sum(axis=1)),
        }
        first = self.lower + self.class_starts
        width = np.diff(np.r_[first, self.upper + 1])
        lower, upper = interval(replicas)
        curves = {"observed": observed, "predicted": pmf.mean(0), "lower": lower, "upper": upper}
        dataset = xr.Dataset(
            {name: (self.quantity, shares / width) for name, shares in curves.items()},
            coords={self.quantity: np.sqrt(first * (first + width - 1))},
        )
        return Check(check_table(rows), dataset)

    def _by_class(self, table: np.ndarray) -> np.ndarray:
        return np.add.reduceat(table, self.class_starts, axis=-1)

    def remarks(self, family: str, posterior: xr.Dataset) -> list[str]:
        if family != "lognormal":
            return []
        lower, upper = interval(flat_draws(posterior, "sigma"))
        if upper > 2 * lower and upper > np.log(self.upper / self.lower):
            return ["Reduces to the power law: only the prior limits sigma, and mu with it."]
        return []

    def describe(self) -> dict[str, Any]:
        return {
            "n_avalanches": len(self.data),
            "n_fitted": len(self.values),
            "n_cut": self.data.n_cut,
            "dt": self.data.dt,
            "mean_size": self.data.sizes.mean(),
            "mean_duration": self.data.durations.mean(),
            "mean_branching_ratio": self.data.branching_ratios.mean(),
            "weight": self.weight,
            "n_blocks": len(self.block_histograms),
        }

    def headline(self) -> list[str]:
        width = f" in bins of {self.data.dt * 1000:g} ms" if self.data.dt else ""
        origin = "estimated" if self.options["weight"] == "auto" else "as given"
        return [
            f"{len(self.data):,} avalanches{width}; the {len(self.values):,} of {self.quantity} "
            f"{self.lower:,} to {self.upper:,} are fitted.",
            f"Dependence weight {self.weight:.3g} ({origin}): they count as "
            f"{self.weight * len(self.values):,.0f} independent ones.",
        ]

    def cautions(self) -> list[str]:
        found = super().cautions()
        if self.values.max() < _SHORT_RANGE * self.lower:
            found.append(
                f"The {self.quantity}s span less than two decades, which is too little to "
                "establish a power law, however well one fits."
            )
        if self.dependence.unresolved:
            found.append(
                "The avalanches drift over the whole recording, so the intervals may be too narrow."
            )
        return found

    def observed(self) -> xr.Dataset:
        found = self.data
        return xr.Dataset(
            {"sizes": ("avalanche", found.sizes), "durations": ("avalanche", found.durations)}
        )

    def stored_extras(self) -> xr.Dataset:
        found = self.data
        extras = {"n_cut": found.n_cut, "dt": found.dt or np.nan, "weight": self.weight}
        return xr.Dataset({"branching_ratios": ("avalanche", found.branching_ratios), **extras})

    @classmethod
    def restore(cls, stored: xr.Dataset, provenance: Provenance, options: dict[str, Any]) -> Self:
        sizes, durations, ratios = (
            stored[name].to_numpy() for name in ("sizes", "durations", "branching_ratios")
        )
        dt = None if np.isnan(stored["dt"]) else float(stored["dt"])
        found = Avalanches(sizes, durations, ratios, int(stored["n_cut"]), dt, provenance)
        analysis = cls(found, **options)
        analysis.weight = float(stored["weight"])
        return analysis


def _checked_range(values: np.ndarray, lower: Any, upper: Any) -> tuple[int, int]:
    if (upper is not None and not isinstance(upper, Integral)) or not isinstance(lower, Integral):
        raise InputError(f"lower and upper must be whole numbers; got {lower!r} and {upper!r}.")
    upper = values.max(initial=int(lower)) if upper is None else upper
    if not 1 <= int(lower) <= upper:
        raise InputError(f"The range needs 1 <= lower <= upper; got {lower} and {upper}.")
    if upper > _LARGEST_UPPER:
        raise InputError(
            f"The range reaches {upper:,}, past the limit of {_LARGEST_UPPER:,}. Give a smaller "
            "upper, or use narrower bins."
        )
    return int(lower), int(upper)


def _refuse_unfittable(values: np.ndarray, quantity: str, lower: int, upper: int) -> None:
    if len(values) < _FEWEST_AVALANCHES:
        raise InputError(
            f"Too few avalanches of {quantity} {lower:,} to {upper:,}: {len(values)}, where a fit "
            f"needs at least {_FEWEST_AVALANCHES}. Widen the range (lower, upper), or use narrower "
            "bins if silent ones are rare."
        )
    if np.ptp(values) == 0 or upper - lower < 2:
        raise InputError(
            f"The avalanches' {quantity}s hardly vary ({values.min():,} to {values.max():,}), so "
            "no law can be told from another. Use wider bins, or widen the range (lower, upper)."
        )
