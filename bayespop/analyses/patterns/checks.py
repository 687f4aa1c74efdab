"""Each unit's rate, the pairs' correlations and the count's histogram, against a model's.

Each check is a distance between the data and the prediction. Its spread by chance comes from the
data's own blocks, by reversing the signs of their residuals at random, so it allows for
dependence between bins and needs no simulated raster.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from bayespop.analyses.patterns.blocks import BlockedRaster, centred
from bayespop.analyses.patterns.course.timing import TIMING_ROWS
from bayespop.analyses.patterns.moments import Moments
from bayespop.inference.check import Check, check_row
from bayespop.inference.wording import listed

MOST_PAIRED_UNITS = 200
_REPLICATES = 999
_LEAST_IN_CELL = 10
_IN_WORDS = {
    "rates": "the units' rates",
    "correlations": "the correlations between pairs of units",
    "histogram": "the histogram of the number of active units",
} | TIMING_ROWS


@dataclass(frozen=True, repr=False)
class PatternCheck(Check):
    """A `Check` whose verdict names the statistics in words.

    The column `timing_misfit` marks a failure that rests on the order of the bins. That is a
    `misfit` too for dg-ar1 and states, which alone model the order.
    """

    @property
    def timing_misfit(self) -> bool:
        """Whether the model fails to reproduce the order of the bins."""
        return bool(self.table["timing_misfit"].any())

    @property
    def verdict(self) -> str:
        missed = [_IN_WORDS[name] for name in self.table.index[self.table["misfit"]]]
        if not (self.table["timing_misfit"] & ~self.table["misfit"]).any():
            return f"misses {listed(missed)}" if missed else super().verdict
        bins = f"misses {listed(missed)}" if missed else "fits single bins"
        return f"{bins}. It leaves out the timing of activity, which dg-ar1 and states model"


class Statistics:
    """The data's side of the checks, by block. Pairs are among the most active units."""

    def __init__(self, data: BlockedRaster) -> None:
        self._data = data
        self.paired = np.sort(np.argsort(-data.rates, kind="stable")[:MOST_PAIRED_UNITS])
        self._upper = np.triu_indices(len(self.paired), 1)
        first, second = self._first, self._second = [self.paired[i] for i in self._upper]
        totals, spread = data.unit_totals, np.sqrt(data.rates * (1 - data.rates))
        self._rates = rates = totals.sum(axis=0) / data.n_bins
        products = data.pair_totals(self.paired) + np.outer(
            data.sizes, rates[first] * rates[second]
        )
        products -= totals[:, first] * rates[second] + totals[:, second] * rates[first]
        self._spread, self._pair_spread = spread, spread[first] * spread[second]
        self._products = products / self._pair_spread

    def compare(
        self, moments: Moments, rng: np.random.Generator
    ) -> tuple[dict[str, dict[str, float]], xr.Dataset]:
        """The rows of the check, and the curves."""
        data, sizes, n_bins = self._data, self._data.sizes, self._data.n_bins
        by_chance = moments.rates[self._first] * moments.rates[self._second]
        correlations = (moments.pairs[self._upper] - by_chance) / self._pair_spread
        cell_sizes = (data.raster.histogram + n_bins * moments.count_pmf) / 2
        cells = _cell_starts(cell_sizes)
        in_cells = np.add.reduceat(data.histograms - np.outer(sizes, moments.count_pmf), cells, 1)
        # Common counts vary most between blocks, and would hide a misfit in the tail.
        variance = np.maximum(np.add.reduceat(cell_sizes, cells), len(sizes) * in_cells.var(axis=0))
        residuals = {
            "rates": (data.unit_totals - np.outer(sizes, moments.rates))
            / (self._spread * np.sqrt(n_bins)),
            "correlations": (self._products - np.outer(sizes, correlations)) / n_bins,
            "histogram": in_cells / np.sqrt(variance),
        }
        # The variance of each total if bins were independent, roughly.
        least = {"correlations": moments.pairs[self._upper] / (self._pair_spread**2 * n_bins)}
        rows = {
            name: _distance_row(r, least.get(name, 1.0), sizes, rng)
            for name, r in residuals.items()
        }
        curves = xr.Dataset(
            {
                "observed_rate": ("unit", self._rates),
                "predicted_rate": ("unit", moments.rates),
                "observed_correlation": ("pair", self._products.sum(axis=0) / n_bins),
                "predicted_correlation": ("pair", correlations),
                "observed": ("active", data.raster.histogram / n_bins),
                "predicted": ("active", moments.count_pmf),
            },
            {"unit": data.raster.unit_ids, "active": np.arange(data.n_units + 1)},
        )
        return rows, curves


def _cell_starts(bins_at_count: np.ndarray) -> np.ndarray:
    """Rare counts are joined with their neighbours."""
    starts, held = [0], 0.0
    for k, left in enumerate(np.cumsum(bins_at_count[::-1])[::-1]):
        if held >= _LEAST_IN_CELL and left >= _LEAST_IN_CELL:
            starts, held = [*starts, k], 0.0
        held += bins_at_count[k]
    return np.array(starts)


def _distance_row(
    residuals: np.ndarray, least: np.ndarray | float, sizes: np.ndarray, rng: np.random.Generator
) -> dict[str, float]:
    """The root mean square of the residuals' totals; `residuals` is (blocks, statistics)."""
    total, n_blocks = residuals.sum(axis=0), len(sizes)
    apart = centred(residuals, sizes)
    gram = apart @ apart.T * n_blocks / (n_blocks - 1) / len(total)
    signs = rng.choice([-1.0, 1.0], (_REPLICATES, n_blocks))
    # Blocks show no spread in an event that never happened, though it had a chance to.
    unseen = np.where((apart**2).sum(axis=0) < least / 4, np.minimum(total**2, least), 0).mean()
    replicated = np.sqrt(np.abs(np.sum(signs @ gram * signs, axis=1)) + unseen)
    return check_row(np.sqrt(np.mean(total**2)), replicated, one_sided=True)
