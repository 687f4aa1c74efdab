"""A raster, prepared for the count families."""

from functools import cached_property, partial
from numbers import Real
from typing import Any, Self

import numpy as np
import pymc as pm
import xarray as xr
from scipy.special import logsumexp

from bayespop.analyses.counts import checks, predictive
from bayespop.analyses.counts.families import FAMILIES
from bayespop.analyses.counts.fitted import RasterFit
from bayespop.analyses.counts.histogram import log_orderings, observe_histogram
from bayespop.analyses.counts.template import OwnPosterior, template_for
from bayespop.analyses.counts.timing import ObservedAvalanches, observe_avalanches
from bayespop.data.provenance import Provenance
from bayespop.data.raster import Raster
from bayespop.errors import InputError
from bayespop.inference.analysis import Analysis
from bayespop.inference.fitted import Fit
from bayespop.inference.priors import Priors, Variables
from bayespop.inference.summary import flat_draws, interval
from bayespop.samplers.draws import Draws
from bayespop.samplers.importance import sample_target
from bayespop.samplers.sampling import run_sampler, sample
from bayespop.stats.dependence import estimate_dependence

FEWEST_BINS = 100
_FEWEST_BLOCKS, _MOST_BLOCKS = 10, 50
_EFFECTIVE_BINS_PER_BLOCK = 10


class RasterAnalysis(Analysis):
    """The histogram, the dependence weight and the blocks that all families share."""

    kind = "raster"
    families = FAMILIES
    fit_class = RasterFit
    data: Raster

    def __init__(self, data: Raster, *, weight: float | str = "auto") -> None:
        _refuse_unfittable(data)
        super().__init__(data, data.provenance, weight=checked_weight(weight))
        self.dependence = estimate_dependence(data.counts, data.n_units)
        self.weight = self.dependence.weight if weight == "auto" else float(weight)
        self.seen = np.flatnonzero(data.histogram)

    @cached_property
    def block_histograms(self) -> np.ndarray:
        """(blocks, counts seen): contiguous blocks, long beside the dependence between bins."""
        return histograms_by_block(self.data.counts, self.seen, self.dependence.weight)

    @cached_property
    def surrogates(self) -> np.ndarray | None:
        return checks.surrogate_histograms(self.data)

    @cached_property
    def avalanches(self) -> ObservedAvalanches | None:
        return observe_avalanches(self.data)

    def model(self, family: str, priors: Priors) -> pm.Model:
        row, n = FAMILIES[family], self.data.n_units
        with pm.Model(coords={"active": np.arange(n + 1), **row.coords}, model=None) as model:
            variables = Variables(row.variables, priors, n=n)
            one_bin = row.distribution.dist(n=n, **{p: variables[p] for p in row.parameters})
            variables.refuse_unused_priors()
            observe_histogram("histogram", one_bin, self.data.histogram, self.weight, "active")
        return model

    def infer(
        self, family: str, priors: Priors, sampler: str, draws: int, rng: np.random.Generator
    ) -> tuple[Draws, list[str], pm.Model | None]:
        if priors:
            return super().infer(family, priors, sampler, draws, rng)
        # Building a model's graphs takes longer than sampling it, and the template's are shared.
        template = template_for(family, {})
        fast = partial(sample_target, OwnPosterior(template, [self]), draws, rng)
        result = run_sampler(sampler, fast, partial(self.model, family, {}), draws, rng)
        return result, list(template.prior_text), None

    def sample(
        self, family: str, model: pm.Model, sampler: str, draws: int, rng: np.random.Generator
    ) -> Draws:
        return sample(model, sampler, draws, rng, predictive.batch_size(self.data.n_units))

    def reported(self, family: str, posterior: xr.Dataset) -> list[str]:
        return [name for name in FAMILIES[family].variables if name in posterior]

    def _log_pmf_seen(self, family: str, params: list[np.ndarray]) -> np.ndarray:
        return predictive.log_pmf(family, self.data.n_units, params, self.seen)

    def log_likelihood(self, family: str, posterior: xr.Dataset) -> xr.DataArray:
        log_pmf = self._log_pmf_seen(family, predictive.parameter_draws(family, posterior))
        return block_log_likelihood(log_pmf, self.block_histograms, self.weight, posterior)

    def _thinned_draws(self, fit: Fit) -> list[np.ndarray]:
        params = predictive.parameter_draws(fit.family, fit._posterior)
        chosen = np.linspace(0, len(params[0]) - 1, checks.CHECKED_DRAWS).astype(int)
        return [p[chosen] for p in params]

    def kl_bits(self, fit: Fit) -> float:
        log_pmf = self._log_pmf_seen(fit.family, self._thinned_draws(fit))
        predicted = logsumexp(log_pmf, axis=0) - np.log(len(log_pmf))
        observed = self.data.histogram[self.seen] / self.data.n_bins
        return float(observed @ (np.log(observed) - predicted) / np.log(2))

    def check(self, fit: Fit, rng: np.random.Generator) -> checks.RasterCheck:
        params, n = self._thinned_draws(fit), self.data.n_units
        pmf = predictive.pmf_up_to(fit.family, n, params, min(n, self.seen[-1] * 5 // 4 + 2))
        log_pmf_seen = self._log_pmf_seen(fit.family, params)
        return checks.check_counts(
            self.data.histogram,
            pmf,
            log_pmf_seen,
            self.weight,
            self.surrogates,
            rng,
            self.avalanches,
        )

    def remarks(self, family: str, posterior: xr.Dataset) -> list[str]:
        found = []
        for remark in FAMILIES[family].remarks:
            if remark.parameter in posterior:
                lower, upper = interval(flat_draws(posterior, remark.parameter))
                if lower < upper and remark.applies(lower, upper, self.data.n_units):
                    found.append(remark.text)
        return found

    def describe(self) -> dict[str, Any]:
        return self.data.describe() | {
            "weight": self.weight,
            "effective_bins": self.weight * self.data.n_bins,
            "n_blocks": len(self.block_histograms),
        }

    def headline(self) -> list[str]:
        raster = self.data
        width = f" of {raster.dt * 1000:g} ms" if raster.dt else ""
        origin = "estimated" if self.options["weight"] == "auto" else "as given"
        return [
            f"{raster.n_units:,} units in {raster.n_bins:,} bins{width}.",
            f"Dependence weight {self.weight:.3g} ({origin}): the bins count as "
            f"{self.weight * raster.n_bins:,.0f} independent ones.",
        ]

    def cautions(self) -> list[str]:
        found = super().cautions()
        if self.weight > 2 * self.dependence.weight:
            found.append(
                f"The dependence between bins calls for a weight of {self.dependence.weight:.3g}: "
                "with the weight given, the intervals are too narrow."
            )
        return found + self.dependence.cautions(self.data.n_bins)

    def observed(self) -> xr.Dataset:
        raster = self.data
        return xr.Dataset(
            {
                "counts": ("bin", raster.counts.astype(np.min_scalar_type(raster.n_units))),
                "n_units": raster.n_units,
                "epoch_lengths": ("epoch", raster.epoch_lengths),
            }
        )

    def stored_extras(self) -> xr.Dataset:
        raster = self.data
        extras = xr.Dataset(
            {
                "dt": raster.dt or np.nan,
                "n_spikes": raster.n_spikes,
                "unit_ids": ("unit", _storable(raster.unit_ids)),
                "weight": self.weight,
            }
        )
        if self.surrogates is not None:
            extras["surrogates"] = (("surrogate", "active"), self.surrogates)
        return extras

    @classmethod
    def restore(cls, stored: xr.Dataset, provenance: Provenance, options: dict[str, Any]) -> Self:
        dt = float(stored["dt"])
        raster = Raster.from_counts(
            stored["counts"].to_numpy(),
            int(stored["n_units"]),
            dt=None if np.isnan(dt) else dt,
            epoch_lengths=stored["epoch_lengths"].to_numpy(),
            provenance=provenance,
        )
        raster.n_spikes = int(stored["n_spikes"])
        raster.unit_ids = _storable(stored["unit_ids"].to_numpy())
        analysis = cls(raster, **options)
        # The weight that the draws were made with, even if a later estimator would differ.
        analysis.weight = float(stored["weight"])
        analysis.surrogates = stored["surrogates"].to_numpy() if "surrogates" in stored else None
        return analysis


def checked_weight(weight: float | str) -> float | str:
    """The option `weight`, as a plain JSON value."""
    if weight != "auto" and not (isinstance(weight, Real) and 0 < float(weight) <= 1):
        raise InputError(f'The weight (--weight) is "auto" or in (0, 1]; got {weight!r}.')
    return weight if weight == "auto" else float(weight)


def histograms_by_block(series: np.ndarray, seen: np.ndarray, weight: float) -> np.ndarray:
    """(blocks, values seen), for a series of whole numbers each worth `weight`."""
    effective = weight * len(series)
    number = int(np.clip(effective / _EFFECTIVE_BINS_PER_BLOCK, _FEWEST_BLOCKS, _MOST_BLOCKS))
    blocks = np.array_split(series, number)
    return np.array([np.bincount(block, minlength=seen[-1] + 1)[seen] for block in blocks])


def block_log_likelihood(
    log_pmf: np.ndarray, blocks: np.ndarray, weight: float, posterior: xr.Dataset
) -> xr.DataArray:
    """The weighted log-likelihood of each block's histogram; `log_pmf` is (draws, values seen)."""
    values = weight * (log_pmf @ blocks.T + log_orderings(blocks))
    coords = {"chain": posterior["chain"], "draw": posterior["draw"]}
    return xr.DataArray(
        values.reshape(posterior.sizes["chain"], posterior.sizes["draw"], -1),
        coords=coords | {"block": np.arange(len(blocks))},
        name="histogram",
    )


def _storable(labels: np.ndarray) -> np.ndarray:
    return labels if labels.dtype.kind in "iuf" else np.array([str(label) for label in labels])


def _refuse_unfittable(raster: Raster) -> None:
    if raster.n_units < 2:
        raise InputError("The recording has only one unit; a population model needs at least two.")
    if raster.histogram[0] == raster.n_bins:
        raise InputError("Every unit is silent in every bin, so there is nothing to fit.")
    if raster.histogram[-1] == raster.n_bins:
        raise InputError("Every unit is active in every bin. Use narrower bins (--bin).")
    if raster.n_bins < FEWEST_BINS:
        raise InputError(
            f"Too few bins: {raster.n_bins}, where a fit needs at least {FEWEST_BINS}. Use "
            "narrower bins (--bin), or check that time runs along the right axis (--axes)."
        )
