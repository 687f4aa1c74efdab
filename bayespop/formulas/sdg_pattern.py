"""The skewed dichotomized Gaussian with unequal units (Baravalle & Montani 2021).

Given the common input S, unit i fires with probability Φ(location_i + scale_i S). One grid of S
serves all patterns, so their log-probabilities are a matrix product. The grid's weights sum to 1:
the law is exactly normalised whatever the error of the quadrature.
"""

import numpy as np

from bayespop.formulas.arrays import library
from bayespop.formulas.special import LOG_SQRT_2PI, Tensor

N_NODES = 512
_MARGIN = 8.0  # an integrand is at least as narrow as S, so it ends this near its mode
_MODE_BOUNDS = 2.0 ** (np.arange(21) / 2)


def location_scale(mu: Tensor, loading: Tensor) -> tuple[Tensor, Tensor]:
    """Each unit's input, in units of its private noise."""
    noise = library(loading).sqrt((1 - loading) * (1 + loading))
    return mu / noise, loading / noise


def reach(location: Tensor, scale: Tensor) -> Tensor:
    """A value of S above which no pattern's integrand has any weight."""
    xp = library(location, scale)
    # The pattern that pulls S up the most has the units with positive loadings active.
    size = xp.abs(scale)[..., None]
    v = (xp.sign(scale) * location)[..., None] + size * _MODE_BOUNDS
    pull = xp.sum(size * xp.exp(-0.5 * v * v - LOG_SQRT_2PI - xp.normal_log_tails(v)[0]), axis=-2)
    return _MARGIN + xp.min(xp.where(pull <= _MODE_BOUNDS, _MODE_BOUNDS, _MODE_BOUNDS[-1]), axis=-1)


def grid(
    location: Tensor, scale: Tensor, gamma: Tensor, low: Tensor, high: Tensor, n_nodes: int
) -> tuple[Tensor, Tensor]:
    """Nodes from `low` to `high`, and the log of their widths, up to a constant.

    It is the trapezoid rule in u, where S = centre + width sinh u. That crowds the nodes where the
    units switch on, and where Φ(γS) does.
    """
    xp = library(location, scale, gamma)
    a, b, g, low, high = map(xp.without_gradient, (location, scale, gamma, low, high))
    precision = 1 + g * g + xp.sum(b * b, axis=-1)
    centre = -xp.sum(a * b, axis=-1) / precision
    spread = xp.sum((a + b * centre[..., None]) ** 2 + 4, axis=-1) + (1 + g * g) * centre**2
    width = xp.sqrt(spread / precision)
    first, last = (xp.arcsinh((end - centre) / width)[..., None] for end in (low, high))
    u = first + (last - first) * np.linspace(0, 1, n_nodes)
    return centre[..., None] + width[..., None] * xp.sinh(u), xp.log(xp.cosh(u))


def log_weights(nodes: Tensor, log_widths: Tensor, gamma: Tensor) -> Tensor:
    """The log of each node's probability under SkewNormal(γ)."""
    xp = library(nodes, gamma)
    heights = log_widths - 0.5 * nodes * nodes + xp.normal_log_tails(gamma[..., None] * nodes)[0]
    return heights - xp.logsumexp(heights)[..., None]


def log_terms(location: Tensor, scale: Tensor, nodes: Tensor) -> tuple[Tensor, Tensor]:
    """The log-probabilities of firing and of silence, as (units, nodes)."""
    v = location[..., None] + scale[..., None] * nodes[..., None, :]
    return library(v).normal_log_tails(v)


def log_joint(patterns: Tensor, log_odds: Tensor, log_all_silent: Tensor) -> Tensor:
    """log P(pattern, node), from each unit's log-odds at each node and log P(silence, node)."""
    return library(patterns, log_odds).weighted_sum(patterns, log_odds) + log_all_silent


def log_pmf(patterns: Tensor, mu: Tensor, loading: Tensor, gamma: Tensor) -> Tensor:
    """log P(pattern), on a grid that serves every possible pattern."""
    xp = library(mu, loading, gamma)
    location, scale = location_scale(*xp.broadcast_arrays(mu, loading))
    low, high = -reach(location, -scale), reach(location, scale)
    nodes, log_widths = grid(location, scale, gamma, low, high, N_NODES)
    active, silent = log_terms(location, scale, nodes)
    log_all_silent = xp.sum(silent, axis=-2) + log_weights(nodes, log_widths, gamma)
    return xp.logsumexp(log_joint(patterns, active - silent, log_all_silent))
