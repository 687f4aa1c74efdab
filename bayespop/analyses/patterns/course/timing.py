"""The order of the bins: the count's autocorrelation, and the runs of silence and of activity.

Counts are simulated in time order at the posterior's mode, with the recording's own epochs.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr

from bayespop.data.avalanches import avalanches
from bayespop.data.raster import Raster
from bayespop.inference.check import check_row

TIMING_ROWS = {
    "autocorrelation": "the autocorrelation from one bin to the next",
    "autocorrelation at 10 bins": "the autocorrelation over 10 bins",
    "silence length": "the lengths of silences",
    "avalanche size": "the sizes of avalanches",
}
_LAGS = np.array([1, 2, 3, 5, 7, 10, 15, 20, 30, 50, 70, 100])
_FEWEST_RUNS = _FEWEST_PAIRS = 10
_FEWEST_REPLICATES, _MOST_REPLICATES, _BINS_TO_SIMULATE = 16, 100, 1_000_000
_PREDICTIONS = 999
_CURVE_POINTS = 20


class Timing:
    """The data's side of the checks."""

    def __init__(self, raster: Raster) -> None:
        self._raster, lengths = raster, raster.epoch_lengths
        pairs = np.maximum(lengths[:, None] - _LAGS, 0).sum(axis=0)
        self._lags, self._pairs = _LAGS[pairs >= _FEWEST_PAIRS], pairs[pairs >= _FEWEST_PAIRS]
        # Epochs are set apart by the longest lag, so that no pair of bins spans two.
        gaps = np.arange(len(lengths)) * self._lags.max(initial=0)
        self._places = np.arange(raster.n_bins) + np.repeat(gaps, lengths)
        self._correlation = self._autocorrelation(raster.counts)
        runs = self._runs(raster.counts)
        self._observed = {name: run for name, run in runs.items() if len(run) >= _FEWEST_RUNS}

    def _autocorrelation(self, counts: np.ndarray) -> np.ndarray:
        spaced = np.zeros(self._places[-1] + 1)
        spaced[self._places] = (counts - counts.mean()) / (counts.std() or 1)
        return np.array([spaced[lag:] @ spaced[:-lag] for lag in self._lags]) / self._pairs

    def _runs(self, counts: np.ndarray) -> dict[str, np.ndarray]:
        """Whole runs only: those that touch the edge of an epoch are left out."""
        n_units, lengths = self._raster.n_units, self._raster.epoch_lengths
        series = {"silence length": counts == 0, "avalanche size": counts}
        return {
            name: avalanches(Raster.from_counts(values, n_units, epoch_lengths=lengths)).sizes
            for name, values in series.items()
        }

    def compare(
        self, draw_counts: Callable[[], np.ndarray], rng: np.random.Generator
    ) -> tuple[dict[str, dict[str, float]], xr.Dataset]:
        """The rows of the check, and the curves."""
        wanted = _BINS_TO_SIMULATE // self._raster.n_bins
        correlations, runs = [], []
        for _ in range(np.clip(wanted, _FEWEST_REPLICATES, _MOST_REPLICATES)):
            correlations.append(self._autocorrelation(counts := draw_counts()))
            runs.append(self._runs(counts))

        rows, predicted = {}, np.array(correlations)
        for name, lag in zip(TIMING_ROWS, (1, 10), strict=False):
            for i in np.flatnonzero(self._lags == lag):
                rows[name] = check_row(self._correlation[i], _predictions(predicted[:, i], rng))
        curves = [
            _curve("autocorrelation", "lag", self._lags, self._correlation, predicted.mean(0))
        ]
        for name, observed in self._observed.items():
            # A simulation with no whole run counts as having runs of the least size, 1.
            simulated = [run[name] if len(run[name]) else np.ones(1) for run in runs]
            means = np.log([run.mean() for run in simulated])
            rows[name] = check_row(observed.mean(), np.exp(_predictions(means, rng)))
            at = np.unique(np.geomspace(1, observed.max(), _CURVE_POINTS).round().astype(int))
            shares = _at_least(observed, at), _at_least(np.concatenate(simulated), at)
            key = name.replace(" ", "_")
            curves.append(_curve(f"{key}_tail", key, at, *shares))
        return rows, xr.merge(curves)


def _predictions(replicates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Each statistic is a mean, and so near normal: a few replicates give Student's law for it."""
    n = len(replicates)
    spread = replicates.std(ddof=1) * np.sqrt(1 + 1 / n)
    return replicates.mean() + spread * rng.standard_t(n - 1, _PREDICTIONS)


def _at_least(runs: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    return 1 - np.searchsorted(np.sort(runs), sizes) / len(runs)


def _curve(
    name: str, dim: str, at: np.ndarray, observed: np.ndarray, predicted: np.ndarray
) -> xr.Dataset:
    both = {f"observed_{name}": (dim, observed), f"predicted_{name}": (dim, predicted)}
    return xr.Dataset(both, {dim: at})
