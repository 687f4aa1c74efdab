"""The pairwise maximum-entropy model, by a sum over all patterns.

Pattern number m has unit i active if bit i of m is set.
"""

import numpy as np

from bayespop.formulas.arrays import library
from bayespop.formulas.special import Tensor

MAX_UNITS = 20


def bits(numbers: Tensor, n: Tensor) -> Tensor:
    """The patterns with these numbers, along a new last axis."""
    return numbers[..., None] // 2 ** library(numbers, n).arange(n, dtype="int64") % 2


def log_weight(patterns: Tensor, bias: Tensor, coupling: Tensor) -> Tensor:
    """bias·x + Σ_(i<j) coupling[i, j] x_i x_j."""
    xp = library(patterns, bias, coupling)
    order = xp.arange(bias.shape[-1])
    upper = xp.where(order[:, None] < order, coupling, 0.0)
    return xp.sum(patterns * (bias + xp.weighted_sum(patterns, upper)), axis=-1)


def log_weight_table(bias: Tensor, coupling: Tensor, n: Tensor) -> Tensor:
    """`log_weight` of all 2ⁿ patterns, as a matrix whose rows are the upper half of the bits."""
    xp, half = library(bias, coupling), n // 2
    low, high = (
        bits(xp.arange(2**size, dtype="int64"), size).astype("float64") for size in (half, n - half)
    )
    of_low = log_weight(low, bias[..., None, :half], coupling[..., None, :half, :half])
    of_high = log_weight(high, bias[..., None, half:], coupling[..., None, half:, half:])
    between = high @ xp.swapaxes(low @ coupling[..., :half, half:], -1, -2)
    return of_high[..., :, None] + of_low[..., None, :] + between


def log_normaliser(table: Tensor) -> Tensor:
    xp = library(table)
    return xp.logsumexp(xp.logsumexp(table))


def all_active(pmf: np.ndarray) -> np.ndarray:
    """For each pattern, the probability that at least its units are active."""
    moments, step = pmf.copy(), 1
    while step < len(pmf):
        halves = moments.reshape(-1, 2, step)
        halves[:, 0] += halves[:, 1]
        step *= 2
    return moments
