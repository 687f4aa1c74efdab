"""The log-normal law with the moments of Hebbian weights, w_ij = Σ_k x_i^k x_j^k.

Pattern k has log x^k ~ Normal(mu[..., k, :], cov[..., k, :, :]). A *term* is one pattern's product
x_i x_j for one pair, and its *share* is its part of that weight's mean.
"""

import numpy as np
import pytensor.tensor as pt

from bayespop.formulas.arrays import log_add
from bayespop.formulas.special import LEFT_OUT, LOG_SQRT_2PI, Tensor, diagonal, logsumexp

# The part of a variance, unexplained by other variables, that cannot be told from rounding error.
SINGULAR = 1e-11


def pair_sum(x: Tensor, pairs: Tensor) -> Tensor:
    """x_i + x_j for each pair, along the last axis."""
    return x[..., pairs[:, 0]] + x[..., pairs[:, 1]]


def log_terms(mu: Tensor, cov: Tensor, pairs: Tensor) -> tuple[Tensor, Tensor]:
    """The means (patterns, n) and covariances (patterns, n, n) of the terms' logarithms."""
    # Products compile far faster than indexing and its gradient.
    joins = pair_sum(pt.eye(mu.shape[-1], dtype="float64"), pairs)
    return mu @ joins, joins.T @ cov @ joins


def matched_moments(mu: Tensor, cov: Tensor, pairs: Tensor) -> tuple[Tensor, Tensor]:
    """The mean (n) and covariance (n, n) of log w (Fan & Mysore 2024, eqs. 4 and 16).

    With shares p and the terms' log covariance c, Σ_rs = log(1 + Σ_k p_kr p_ks (exp c_krs − 1)).
    """
    location, spread = log_terms(mu, cov, pairs)
    # From here on the patterns lie along the last axis.
    log_term_mean = (location + diagonal(spread) / 2).mT
    spread = pt.moveaxis(spread, -3, -1)
    log_mean = logsumexp(log_term_mean, keepdims=True)
    log_share = log_term_mean - log_mean
    row, column = log_share[..., :, None, :], log_share[..., None, :, :]

    # A sum of positive terms neither overflows nor cancels, but loses small covariances.
    rest = _log_complement(log_share)[..., None, :, :]
    large = logsumexp(row + log_add(column + spread, rest))
    is_small = abs(large) < 0.5
    spread = pt.where(is_small[..., None], spread, 0.0)
    positive = spread > 0
    rise, fall = pt.where(positive, spread, 0.0), pt.where(positive, 0.0, spread)
    excess = pt.exp(row + column + rise) * (pt.expm1(fall) - pt.expm1(-rise))
    covariance = pt.where(is_small, pt.log1p(excess.sum(axis=-1)), large)
    return log_mean[..., 0] - diagonal(covariance) / 2, covariance


def _log_complement(log_share: Tensor) -> Tensor:
    """log(1 − share). For a share near 1 it is the sum of the others."""
    dominant = log_share > np.log(0.75)
    others = logsumexp(pt.where(dominant, LEFT_OUT, log_share), keepdims=True)
    return pt.where(dominant, others, pt.log1p(-pt.exp(pt.where(dominant, -1.0, log_share))))


def is_covariance(cov: Tensor) -> Tensor:
    """Whether every matrix is symmetric and positive semi-definite, up to rounding."""
    slack = SINGULAR * pt.max(abs(cov), axis=(-2, -1), keepdims=True) + np.float64(1e-300)
    root = pt.linalg.cholesky(cov + slack * pt.eye(cov.shape[-1]))
    return pt.all(abs(cov - cov.mT) <= 1e4 * slack) & pt.all(diagonal(root) > 0)


def is_positive_definite(covariance: Tensor) -> Tensor:
    """Whether no variable is fixed by the others, up to rounding."""
    pivots = diagonal(pt.linalg.cholesky(covariance))
    return pt.all(pivots**2 > SINGULAR * diagonal(covariance))


def log_density(value: Tensor, mean: Tensor, covariance: Tensor) -> Tensor:
    """The multivariate log-normal density (eq. 15)."""
    outside = (value <= 0) | pt.isinf(value)
    log_value = pt.log(pt.where(outside, 1.0, value))
    root = pt.linalg.cholesky(covariance)
    white = pt.linalg.solve_triangular(
        root, log_value - mean, lower=True, b_ndim=1, check_finite=False
    )
    each = white**2 / 2 + log_value + pt.log(diagonal(root)) + np.float64(LOG_SQRT_2PI)
    return pt.where(pt.any(outside, axis=-1), -np.inf, -each.sum(axis=-1))


def sum_variance(term_variance: Tensor, patterns: int) -> Tensor:
    """The variance of log w for equal patterns: log(1 + (exp v − 1) / N)."""
    return _rescale_variance(term_variance, np.float64(1 / patterns))


def term_variance(sum_variance: Tensor, patterns: int) -> Tensor:
    """The inverse of `sum_variance`."""
    return _rescale_variance(sum_variance, np.float64(patterns))


def _rescale_variance(variance: Tensor, factor: Tensor) -> Tensor:
    # 1 + f (e^v − 1) = e^v (1 + (f − 1)(1 − e^−v)), which cannot overflow.
    return variance + pt.log1p((1 - factor) * pt.expm1(-variance))


def sum_offset(term_variance: Tensor, patterns: int) -> Tensor:
    """The mean of log w less the mean of a term's logarithm, for equal patterns."""
    return np.log(patterns) + (term_variance - sum_variance(term_variance, patterns)) / 2
