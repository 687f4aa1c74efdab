"""Predictive checks of quantiles, skewness and the upper tail.

Samples are replicated as counts in fine cells, so the cost does not grow with their size.
"""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.stats import skew

from bayespop.analyses.weights.measurement import Measurement
from bayespop.inference.check import Check, check_row, check_table
from bayespop.inference.summary import interval

CHECKED_DRAWS = 200
_REPLICATES_PER_DRAW = 5
_CELLS, _OUTER_CELLS, _PLOTTED_BARS = 600, 60, 30
_QUANTILES = {
    "5% quantile": 0.05,
    "25% quantile": 0.25,
    "median": 0.5,
    "75% quantile": 0.75,
    "95% quantile": 0.95,
    "upper tail (99% quantile)": 0.99,
    "upper tail (largest)": 1.0,
}
_SKEWNESS = "skewness of logs"


@dataclass(frozen=True)
class Cells:
    """Cells between `edges` in log w; the weights in each run from exp(first) to exp(last)."""

    edges: np.ndarray
    first: np.ndarray
    last: np.ndarray

    @classmethod
    def around(cls, values: np.ndarray, measurement: Measurement) -> "Cells":
        """Fine across the sample, and ever wider out to where no fitted law has any mass."""
        low, high = np.log([values.min(), values.max()])
        beyond = (high - low) * np.geomspace(1 / _CELLS, 30, _OUTER_CELLS)
        inner = np.linspace(low - beyond[0] / 2, high + beyond[0] / 2, _CELLS)
        edges = np.r_[low - beyond, inner, high + beyond]
        edges = np.clip(edges, max(measurement.log_cut, -300), 300)
        if not measurement.whole_numbers:
            edges = np.unique(edges)
            return cls(edges, edges[:-1], edges[1:])
        least = np.unique(np.floor(np.exp(edges)) + 1)
        least = np.union1d(least, max(np.ceil(measurement.floor or 1), least[0] - 1))
        return cls(np.log(least - 0.5), np.log(least[:-1]), np.log(least[1:] - 1))

    def statistics(self, counts: np.ndarray) -> dict[str, np.ndarray]:
        """Of samples with these counts (samples, cells), spread evenly within each cell."""
        running, n = counts.cumsum(axis=1), counts[0].sum()
        found, rows = {}, np.arange(len(counts))
        for name, level in _QUANTILES.items():
            rank = np.ceil(level * n)
            cell = (running >= rank).argmax(axis=1)
            from_top = (running[rows, cell] - rank + 0.5) / counts[rows, cell]
            found[name] = np.exp(self.last[cell] - from_top * (self.last - self.first)[cell])
        middle = (self.first + self.last) / 2
        apart = middle - (counts @ middle / n)[:, None]
        squares = counts * apart * apart / n
        variance, third = squares.sum(axis=1), (squares * apart).sum(axis=1)
        varies = counts.max(axis=1) < n
        found[_SKEWNESS] = np.divide(third, variance**1.5, out=np.zeros(len(rows)), where=varies)
        return found


def check_weights(
    values: np.ndarray, cells: Cells, log_survival: np.ndarray, rng: np.random.Generator
) -> Check:
    """Replicate the sample from each draw's log P(w > edge), of shape (draws, edges)."""
    survival = np.exp(log_survival - log_survival[:, :1])
    # Rounding can leave the difference of two equal tails just below zero.
    chances = np.abs(np.diff(survival, axis=1))
    chances /= chances.sum(axis=1, keepdims=True)
    n = len(values)
    replicas = rng.multinomial(n, chances, size=(_REPLICATES_PER_DRAW, len(chances)))
    replicas = replicas.reshape(-1, chances.shape[1])
    counts = np.histogram(np.log(values), cells.edges)[0]

    # Like is compared with like, in cells; the table shows the sample's own figure.
    exact = {name: np.quantile(values, q, method="inverted_cdf") for name, q in _QUANTILES.items()}
    exact[_SKEWNESS] = skew(np.log(values))
    observed, replicated = cells.statistics(counts[None]), cells.statistics(replicas)
    rows = {
        name: check_row(observed[name], replicated[name]) | {"observed": float(value)}
        for name, value in exact.items()
    }
    return Check(check_table(rows), _curves(cells, counts / n, replicas / n, chances.mean(axis=0)))


def _curves(
    cells: Cells, observed: np.ndarray, replicas: np.ndarray, predicted: np.ndarray
) -> xr.Dataset:
    """Shares of the weights in some 30 bars, the outer two of which hold all beyond the data."""
    seen = np.flatnonzero(observed)
    low, high = cells.edges[seen[0]], cells.edges[seen[-1] + 1]
    marks = np.unique(np.searchsorted(cells.edges, np.linspace(low, high, _PLOTTED_BARS + 1)))
    starts = np.union1d(0, marks[marks < len(observed)])

    def bars(shares: np.ndarray) -> np.ndarray:
        return np.add.reduceat(shares, starts, axis=-1)

    def at_least(shares: np.ndarray) -> np.ndarray:
        return np.cumsum(shares[..., ::-1], axis=-1)[..., ::-1]

    replicas = bars(replicas)
    curves = {"observed": bars(observed), "predicted": bars(predicted)}
    curves |= {f"{name}_at_least": at_least(shares) for name, shares in curves.items()}
    curves["lower"], curves["upper"] = interval(replicas)
    curves["lower_at_least"], curves["upper_at_least"] = interval(at_least(replicas))
    coords = {
        "weight": np.exp(cells.first[starts]),
        "left": ("weight", np.exp(cells.edges[starts])),
        "right": ("weight", np.exp(cells.edges[np.r_[starts[1:], -1]])),
    }
    return xr.Dataset({name: ("weight", curve) for name, curve in curves.items()}, coords=coords)
