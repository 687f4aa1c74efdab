"""Gauss–Legendre rules, and moments under a rule's weights."""

import numpy as np

from bayespop.formulas.arrays import library
from bayespop.formulas.special import Tensor


def gauss_legendre(order: int, breaks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights for a panel between each two breaks."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    half = np.diff(breaks)[:, None] / 2
    return (breaks[:-1, None] + half * (nodes + 1)).ravel(), (half * weights).ravel()


def panel_rule(order: int, breaks: Tensor, n_panels: int) -> tuple[Tensor, Tensor]:
    """`gauss_legendre` for a tensor with `n_panels` + 1 sorted breaks along its last axis."""
    nodes, weights = gauss_legendre(order, np.array([0.0, 1.0]))
    panel = np.repeat(np.arange(n_panels), order)
    start, width = breaks[..., panel], breaks[..., panel + 1] - breaks[..., panel]
    return start + width * np.tile(nodes, n_panels), width * np.tile(weights, n_panels)


def mean_and_variance(shares: Tensor, values: Tensor) -> tuple[Tensor, Tensor]:
    """Along the last axis, over which the shares sum to 1. Values with no share may be infinite."""
    values = library(shares, values).where(shares > 0, values, 0.0)
    mean = (shares * values).sum(axis=-1)
    return mean, (shares * (values - mean[..., None]) ** 2).sum(axis=-1)
