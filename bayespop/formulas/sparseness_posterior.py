"""The posterior of a probability under a Beta prior (Waydo et al. 2006, eq. 11), by quadrature.

The integral runs over u = logit(a), on Gauss–Legendre panels that are laid out to follow the
density down to exp(−800) of its peak. The log-odds of the distribution function is smooth in u,
so one table of it gives the distribution function and the quantiles, by interpolation each way.
Points lie along a last axis throughout.
"""

from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.polynomial import legendre

from bayespop.formulas.arrays import library, log_add, softplus, tails_from_odds
from bayespop.formulas.special import LEFT_OUT, Tensor

_PANELS, _ORDER = 112, 16
_DEPTH = 800.0
_TRUSTED_DEPTH = 750.0  # past the smallest positive float
_SEARCH, _PILOT = np.linspace(0, 1, 65), np.linspace(0, 1, 193)
_BEND_WIDTH = 0.15

_roots, _weights = legendre.leggauss(_ORDER)
_NODES, _WEIGHTS = (_roots + 1) / 2, _weights / 2
# From values at the nodes, values at the nodes of each stretch [0, node].
_INNER = np.linalg.solve(
    legendre.legvander(_roots, _ORDER - 1).T,
    legendre.legvander(2 * np.outer(_NODES, _NODES).ravel() - 1, _ORDER - 1).T,
)
_LOG_INNER_WEIGHTS = np.log(np.outer(_NODES, _WEIGHTS))
_EARLIER = np.where(np.tri(_PANELS, k=-1, dtype=bool), 0.0, LEFT_OUT)


class LogLikelihood(Protocol):
    """A function of logit(a) for `cells` yes/no outcomes, of which `fewest` to `most` are yes."""

    cells: Tensor
    fewest: Tensor
    most: Tensor
    bend: Tensor

    def __call__(self, logit: Tensor) -> Tensor: ...


def _reshape_end(x: Tensor, axes: int, *lengths: int) -> Tensor:
    """Reshape the last axes, keeping what PyTensor knows of the others."""
    shaped = x.reshape((*(x.shape[axis] for axis in range(x.ndim - axes)), *lengths))
    if isinstance(x, np.ndarray):
        return shaped
    return library(x).specify_shape(shaped, (*x.type.shape[:-axes], *lengths))


def _split(x: Tensor, groups: int = _PANELS) -> Tensor:
    return _reshape_end(x, 1, groups, _ORDER)


def _join(x: Tensor) -> Tensor:
    return _reshape_end(x, 2, _PANELS * _ORDER)


def _interpolate(at: Tensor, x: Tensor, y: Tensor) -> Tensor:
    """The polynomial through the nodes of the panel nearest to each point; x increases."""
    xp = library(at, x, y)
    borders = (x[..., _ORDER - 1 : -1 : _ORDER] + x[..., _ORDER::_ORDER]) / 2
    panel = xp.sum(borders < at[..., None], axis=-1)
    panels = _split(x)
    gaps = panels[..., :, None] - panels[..., None, :] + np.eye(_ORDER)
    own = library(x)
    weights = own.exp(-own.sum(own.log(abs(gaps)), axis=-1)) * (-1.0) ** np.arange(_ORDER)
    index = panel[..., None] * _ORDER + np.arange(_ORDER)
    offsets = at[..., None] - xp.take(x, index)
    pull = xp.take(_join(weights), index) / xp.where(abs(offsets) > 0, offsets, 1e-100)
    return xp.sum(pull * xp.take(y, index), axis=-1) / xp.sum(pull, axis=-1)


def _logit(p: Tensor) -> tuple[Tensor, Tensor]:
    """Whether p is inside (0, 1), and its logit there."""
    xp = library(p)
    inside = (p > 0) & (p < 1)
    p = xp.where(inside, p, 0.5)
    return inside, xp.log(p) - xp.log1p(-p)


class Quadrature:
    """A posterior, as `nodes` in logit(a) with normalised `log_weights`."""

    def __init__(self, likelihood: LogLikelihood, alpha: Tensor, beta: Tensor) -> None:
        self._xp = xp = library(likelihood.cells, likelihood.most, alpha, beta)
        self._likelihood, self._alpha, self._beta = likelihood, alpha[..., None], beta[..., None]
        edges = xp.without_gradient(self._edges())
        self._widths = (edges[..., 1:] - edges[..., :-1])[..., None]
        self.nodes = _join(edges[..., :-1, None] + self._widths * _NODES)
        heights = self._height(self.nodes)
        masses = heights + _join(xp.log(self._widths * _WEIGHTS))
        self._log_normaliser = xp.logsumexp(masses)[..., None]
        self._heights = heights - self._log_normaliser
        self.log_weights = masses - self._log_normaliser

    def _height(self, u: Tensor) -> Tensor:
        return self._likelihood(u) - self._alpha * softplus(-u) - self._beta * softplus(u)

    def _edges(self) -> Tensor:
        xp, data, alpha, beta = self._xp, self._likelihood, self._alpha, self._beta
        # The posterior is a mixture of Betas, whose extremes bound its mode and its tails' slopes.
        rise, fall = alpha + data.fewest, beta + (data.cells - data.most)
        start = xp.log(rise / (beta + (data.cells - data.fewest)))
        span = xp.log((alpha + data.most) / fall) - start
        for _ in range(2):
            step = span * _SEARCH[1]
            best = xp.argmax(self._height(start + span * _SEARCH), axis=-1)
            mode = start + step * best[..., None]
            start, span = mode - step, 2 * step
        curvature = (data.cells + alpha + beta) / (2 + 2 * xp.cosh(mode))
        width = 1 / xp.sqrt(curvature + 1)

        left, right = (xp.arcsinh((_DEPTH / slope + 50) / width) for slope in (rise, fall))
        stretch = (left + right) * _PILOT - left
        u = mode + width * xp.sinh(stretch)
        heights = self._height(u)
        depth = xp.max(heights, axis=-1, keepdims=True) - heights

        def change(x: Tensor) -> Tensor:
            return abs(x[..., 1:] - x[..., :-1])

        # Each panel gets an equal share of the fall, and of the log distance from both features.
        bend = xp.arcsinh((u - data.bend) / _BEND_WIDTH)
        need = change(xp.sqrt(depth)) + change(stretch) + change(bend)
        need = xp.where(xp.minimum(depth[..., 1:], depth[..., :-1]) < _DEPTH, need, 0.0)
        reached = xp.cumsum(need, axis=-1)
        marks = reached[..., -1:][..., 0, None] * np.linspace(1e-9, 1 - 1e-9, _PANELS + 1)
        index = xp.sum(reached[..., None, :] < marks[..., None], axis=-1)
        short = (xp.take(reached, index) - marks) / xp.take(need, index)
        return xp.take(u, index + 1) - short * xp.take(change(u), index)

    def _log_mass_below(self, heights: Tensor, widths: Tensor) -> Tensor:
        xp = self._xp
        panels = _split(heights)
        whole = xp.logsumexp(panels + xp.log(widths * _WEIGHTS))
        earlier = xp.logsumexp(whole[..., None, :] + _EARLIER)[..., None]
        inner = _split(xp.matmul(panels, _INNER), _ORDER) + _LOG_INNER_WEIGHTS
        return _join(log_add(earlier, xp.logsumexp(inner) + xp.log(widths)))

    @cached_property
    def _log_odds(self) -> Tensor:
        """log P(U ≤ u) − log P(U > u) at the nodes."""
        above = self._log_mass_below(self._heights[..., ::-1], self._widths[..., ::-1, :])
        return self._log_mass_below(self._heights, self._widths) - above[..., ::-1]

    def log_odds_at(self, logit: Tensor) -> Tensor:
        """The log-odds of the distribution function, as far out as a float can hold a tail."""
        within = library(logit, self.nodes).clip(logit, self.nodes[..., 0], self.nodes[..., -1])
        return _interpolate(within, self.nodes, self._log_odds)

    def logit_at(self, log_odds: Tensor) -> Tensor:
        """The inverse of `log_odds_at`."""
        return _interpolate(log_odds, self._log_odds, self.nodes)

    def log_density(self, a: Tensor) -> Tensor:
        """The log density of a, which is taken to be 0 at the two ends."""
        inside, u = _logit(a)
        height = (self._height(u[..., None]) - self._log_normaliser)[..., 0]
        return library(height).where(inside, height + softplus(u) + softplus(-u), -np.inf)

    def log_tails(self, a: Tensor) -> tuple[Tensor, Tensor]:
        """log P(A ≤ a) and log P(A > a)."""
        xp = library(a, self.nodes)
        _, u = _logit(a)
        odds = self.log_odds_at(u)

        # Where no float can hold the tail, two terms of its expansion by parts give its log.
        near = self._height(u[..., None] + np.array([-1e-4, 0, 1e-4])) - self._log_normaliser
        far = near[..., 1] < -_TRUSTED_DEPTH
        slope = xp.where(far, (near[..., 2] - near[..., 0]) / 2e-4, 1.0)
        curvature = (near[..., 2] - 2 * near[..., 1] + near[..., 0]) / 1e-8
        tail = near[..., 1] - xp.log(abs(slope)) + curvature / slope**2
        odds = xp.where(far, xp.where(slope > 0, tail, -tail), odds)
        return tails_from_odds(a, -odds, a <= 0, a >= 1)

    def quantile(self, q: Tensor) -> Tensor:
        xp = library(q, self.nodes)
        inside, odds = _logit(q)
        return xp.where(inside, xp.exp(-softplus(-self.logit_at(odds))), q)

    @cached_property
    def values(self) -> Tensor:
        """a at the nodes."""
        return self._xp.exp(-softplus(-self.nodes))

    def expect(self, values: Tensor) -> Tensor:
        """The posterior mean of a function, given at the nodes."""
        return self._xp.sum(self._xp.exp(self.log_weights) * values, axis=-1)

    def mean(self) -> Tensor:
        return self.expect(self.values)

    def variance(self) -> Tensor:
        return self.expect((self.values - self.mean()[..., None]) ** 2)

    def entropy(self) -> Tensor:
        return -self.expect(self._heights + softplus(self.nodes) + softplus(-self.nodes))
