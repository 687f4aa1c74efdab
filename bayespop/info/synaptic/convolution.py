"""The true law of a sum of independent log-normal terms, by adaptive quadrature.

A law is held as the density of its logarithm, on a grid that is as fine as that density needs. If
Y = log(e^A + e^B), then with u = A − B

    f_Y(y) = ∫ f_A(y − log(1 + e^−u)) f_B(y − log(1 + e^u)) du.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.interpolate import PPoly, make_interp_spline
from scipy.special import entr

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(6)
_TOLERANCE = 1e-10  # probability misplaced within one step of the grid
_NEGLIGIBLE = 1e-14  # probability dropped from a tail
_STEPS_PER_PANEL = 12
_MOST_ROUNDS, _MOST_POINTS = 30, 4000


@dataclass(frozen=True)
class LogLaw:
    """The density of log w on `grid`. `error` is the most that any integral's mass was off by."""

    grid: np.ndarray
    density: PPoly
    error: float = 0.0

    @classmethod
    def normal(cls, mean: float, variance: float) -> "LogLaw":
        z = np.linspace(-8, 8, 241)
        grid = mean + np.sqrt(variance) * z
        return cls(grid, _spline(grid, np.exp(-z * z / 2) / np.sqrt(2 * np.pi * variance)))

    def __add__(self, other: "LogLaw") -> "LogLaw":
        # Terms that rose and fell together would span the widest range that the sum can.
        start = np.linspace(0, 1, 49)
        grid = np.unique(np.logaddexp(self._along(start), other._along(start)))
        heights = _sum_density(self, other, grid)
        rough = np.ones(len(grid) - 1, dtype=bool)
        for _ in range(_MOST_ROUNDS):
            steps = np.flatnonzero(rough)
            middle, width = (grid[steps] + grid[steps + 1]) / 2, np.diff(grid)[steps]
            found = _sum_density(self, other, middle)
            # Halving a step cuts a quintic spline's error 64-fold.
            off = np.abs(found - make_interp_spline(grid, heights, k=5)(middle)) * width / 64
            grid, heights = np.insert(grid, steps + 1, middle), np.insert(heights, steps + 1, found)
            rough[steps] = off > _TOLERANCE
            rough = np.insert(rough, steps + 1, off > _TOLERANCE)
            if not rough.any() or len(grid) > _MOST_POINTS:
                break
        matters = np.flatnonzero(heights * np.gradient(grid) > _NEGLIGIBLE)
        inside = slice(max(matters[0] - 1, 0), matters[-1] + 2)
        grid, density = grid[inside], _spline(grid[inside], heights[inside])
        mass = density.integrate(grid[0], grid[-1])
        error = max(abs(mass - 1), off.max(), self.error, other.error)
        return LogLaw(grid, PPoly(density.c / mass, density.x), float(error))

    def repeated(self, times: int) -> "LogLaw":
        """The sum of independent copies, by doubling."""
        if times == 1:
            return self
        half = self.repeated(times // 2)
        return half + half + self if times % 2 else half + half

    def entropy(self) -> float:
        """The differential entropy of w: that of log w, plus the mean of log w."""
        points, weights = _quadrature(self.grid[:-1], self.grid[1:])
        # Where the density is nil a spline ripples about zero by its tolerance.
        density = np.maximum(self.density(points), 0)
        mass = weights * density
        return float(np.sum(weights * entr(density)) + np.sum(mass * points) / mass.sum())

    def _along(self, fractions: np.ndarray) -> np.ndarray:
        return np.interp(fractions, np.linspace(0, 1, len(self.grid)), self.grid)

    def _panel_edges(self, y: np.ndarray) -> np.ndarray:
        """For each y, the values of log(this term / the other) at which panels must end."""
        below = np.r_[self.grid[:-1:_STEPS_PER_PANEL], self.grid[-1]] - y[:, None]
        reachable = below < 0
        safe = np.where(reachable, below, -1.0)
        return np.where(reachable, safe - np.log(-np.expm1(safe)), np.inf)


def _spline(grid: np.ndarray, heights: np.ndarray) -> PPoly:
    return PPoly.from_spline(make_interp_spline(grid, heights, k=5))


def _quadrature(left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    half = (right - left)[:, None] / 2
    return left[:, None] + half * (1 + _NODES), half * _NODE_WEIGHTS


def _sum_density(a: LogLaw, b: LogLaw, y: np.ndarray) -> np.ndarray:
    from_a, from_b = a._panel_edges(y), -b._panel_edges(y)
    lowest = np.maximum(from_a[:, :1], from_b[:, -1:])
    highest = np.minimum(from_a[:, -1:], from_b[:, :1])
    # log(1 + e^u) bends about u = 0, which the panels of very wide terms would not resolve.
    bend = np.tile([-24.0, -16, -10, -6, -3.5, -1.5, 0, 1.5, 3.5, 6, 10, 16, 24], (len(y), 1))
    edges = np.sort(np.clip(np.hstack([from_a, from_b, bend]), lowest, highest))
    row, panel = np.nonzero(edges[:, 1:] > edges[:, :-1])
    u, weights = _quadrature(edges[row, panel], edges[row, panel + 1])
    smaller = y[row, None] - np.log1p(np.exp(-np.abs(u)))
    values = a.density(smaller + np.minimum(u, 0)) * b.density(smaller - np.maximum(u, 0))
    return np.bincount(row, (weights * values).sum(axis=1), len(y))


def exact_information(
    location: np.ndarray, variance: np.ndarray, patterns: Sequence[int]
) -> tuple[np.ndarray, float]:
    """h(w) − h(w without the term) for each pattern named, and the quadrature's `error`.

    At least two terms must vary, and all must have a positive variance.
    """
    terms = np.column_stack([location - location.max(), variance])
    kinds, kind_of, counts = np.unique(terms, axis=0, return_inverse=True, return_counts=True)
    laws = [LogLaw.normal(*kind) for kind in kinds]
    asked, position = np.unique(kind_of.ravel()[list(patterns)], return_inverse=True)
    counts[asked] -= 1
    shared = [law.repeated(int(count)) for law, count in zip(laws, counts, strict=True) if count]

    # Sums from the left and from the right leave each term out in three additions, not N.
    before = [reduce(_plus, shared, None)]
    for kind in asked:
        before.append(_plus(before[-1], laws[kind]))
    whole, after, rests = before.pop(), None, []
    for kind in asked[::-1]:
        rests.append(_plus(before.pop(), after))
        after = _plus(after, laws[kind]) if before else None
    sums = [law for law in (whole, *rests[::-1]) if law is not None]
    entropies = np.array([law.entropy() for law in sums])
    return (entropies[0] - entropies[1:])[position], max(law.error for law in sums)


def _plus(a: LogLaw | None, b: LogLaw | None) -> LogLaw | None:
    return a + b if a and b else a or b
