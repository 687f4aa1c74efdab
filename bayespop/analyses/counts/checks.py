"""Predictive checks of the count histogram and of avalanches; the surrogate without synchrony."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import rel_entr

from bayespop.analyses.counts.misfit import AVALANCHE_ROW, misfit_in_words
from bayespop.analyses.counts.timing import ObservedAvalanches
from bayespop.data.raster import Raster
from bayespop.inference.check import Check, check_row, check_table
from bayespop.inference.summary import interval

CHECKED_DRAWS = 250
_REPLICATES_PER_DRAW = 4
_SURROGATES = 19  # their range is a 90% band
_MOSTLY_EMPTY = 4  # bins an event; past it, sorting the events is quicker than visiting the bins
_TAIL_SHARE = 0.01


@dataclass(frozen=True, repr=False)
class RasterCheck(Check):
    """A check that keeps two failures apart.

    The families describe the histogram, and `misfit` is about that alone. The mean avalanche size
    also depends on the order of the bins, which no family models: its failure is marked in the
    column `timing_misfit`. That row is absent if there are fewer than 10 whole avalanches.
    """

    @property
    def timing_misfit(self) -> bool:
        """Whether independent bins from the model fail to give the observed avalanche size."""
        return bool(self.table["timing_misfit"].any())

    @property
    def verdict(self) -> str:
        if not self.misfit and not self.timing_misfit:
            return super().verdict
        return misfit_in_words(self.table, self.curves)


def surrogate_histograms(raster: Raster) -> np.ndarray | None:
    """Histograms after each unit is shifted around the recording by its own random lag.

    That keeps every unit's rate and autocorrelation and removes their synchrony. The lags depend
    on the data alone, so all fits of a recording share one band.
    """
    if raster.active is None:
        return None
    rng = np.random.default_rng([raster.n_bins, raster.active.nnz])
    bins, per_unit = raster.active.indices, np.diff(raster.active.indptr)
    histograms = []
    for lags in rng.integers(raster.n_bins, size=(_SURROGATES, raster.n_units)):
        shifted = bins + np.repeat(lags, per_unit)
        if raster.n_bins > _MOSTLY_EMPTY * len(bins):
            _, counts = np.unique(shifted % raster.n_bins, return_counts=True)
        else:
            unrolled = np.bincount(shifted, minlength=2 * raster.n_bins)
            counts = unrolled[: raster.n_bins] + unrolled[raster.n_bins :]
        histograms.append(np.bincount(counts, minlength=raster.n_units + 1))
        histograms[-1][0] += raster.n_bins - len(counts)
    return np.array(histograms)


def _statistics(shares: np.ndarray, tail_start: int) -> dict[str, np.ndarray]:
    k = np.arange(shares.shape[-1])
    mean = shares @ k
    variance = shares @ k**2 - mean**2
    return {
        "silence": shares[..., 0],
        "mean": mean,
        # As activity vanishes the Fano factor tends to 1.
        "Fano factor": np.divide(variance, mean, out=np.ones_like(mean), where=mean > 0),
        "upper tail": shares[..., tail_start:].sum(axis=-1),
    }


def check_counts(
    histogram: np.ndarray,
    pmf: np.ndarray,
    log_pmf_seen: np.ndarray,
    weight: float,
    surrogates: np.ndarray | None,
    rng: np.random.Generator,
    avalanches: ObservedAvalanches | None = None,
) -> RasterCheck:
    """Replicate the recording with as many independent bins as it is worth.

    `pmf` (draws, counts) reaches past the largest observed count. `log_pmf_seen` has a column for
    each count that occurred, where `pmf` may have underflowed.
    """
    n_bins, width = histogram.sum(), pmf.shape[1]
    observed, effective = histogram[:width] / n_bins, max(2, round(weight * n_bins))
    pmf = pmf / pmf.sum(axis=1, keepdims=True)
    replicas = rng.multinomial(effective, pmf, size=(_REPLICATES_PER_DRAW, len(pmf))) / effective

    seen = observed[observed > 0]
    misfit_bits = (np.log(seen) - log_pmf_seen) @ seen / np.log(2)
    chance_bits = rel_entr(replicas, pmf).sum(axis=-1).ravel() / np.log(2)
    rows = {"histogram": check_row(np.tile(misfit_bits, len(replicas)), chance_bits, True)}

    replicas = replicas.reshape(-1, width)
    at_least = np.cumsum(observed[::-1])[::-1]
    tail_start = min(int(np.sum(at_least > _TAIL_SHARE)), int(np.flatnonzero(observed)[-1]))
    replicated = _statistics(replicas, tail_start)
    for name, value in _statistics(observed, tail_start).items():
        rows[name] = check_row(value, replicated[name])

    lower, upper = interval(replicas)
    curves = {"observed": observed, "predicted": pmf.mean(axis=0), "lower": lower, "upper": upper}
    if avalanches is not None:
        sizes = avalanches.replicate(pmf, _REPLICATES_PER_DRAW, rng)
        rows[AVALANCHE_ROW] = check_row(avalanches.mean_size, sizes)
    table = check_table(rows)
    table["timing_misfit"] = table["misfit"] & (table.index == AVALANCHE_ROW)
    table["misfit"] &= ~table["timing_misfit"]
    if surrogates is not None:
        shares = surrogates / n_bins
        curves["surrogate_lower"] = shares[:, :width].min(axis=0)
        curves["surrogate_upper"] = shares[:, :width].max(axis=0)
        table["surrogate"] = {k: np.median(v) for k, v in _statistics(shares, tail_start).items()}
    dataset = xr.Dataset(
        {name: ("active", values) for name, values in curves.items()},
        coords={"active": np.arange(width)},
        attrs={"tail_start": tail_start},
    )
    return RasterCheck(table, dataset)
