"""The closed skew-normal law (Baravalle & Montani 2021, eq. 1).

It is the law of μ + X given that W = ΓX + ε is positive throughout, where X ~ Normal(0, Σ) and
ε ~ Normal(0, I).
"""

import numpy as np
import pytensor.tensor as pt

from bayespop.formulas.special import LOG_SQRT_2PI, Tensor, diagonal, normal_log_tails

_ROUNDING = 1e-10


def _times(matrix: Tensor, vector: Tensor) -> Tensor:
    return pt.sum(matrix * vector[..., None, :], axis=-1)


def _inverse_triangle(root: Tensor) -> Tensor:
    identity = pt.eye(root.shape[-1])
    return pt.linalg.solve_triangular(root, identity, lower=True, b_ndim=2, check_finite=False)


def _precision(cov: Tensor) -> Tensor:
    inverse_root = _inverse_triangle(pt.linalg.cholesky(cov))
    return inverse_root.mT @ inverse_root


def _scaled(matrix: Tensor, by: Tensor) -> Tensor:
    """The matrix in the units in which `by` has a diagonal of ones."""
    scale = pt.sqrt(diagonal(by))
    return matrix / (scale[..., :, None] * scale[..., None, :])


def is_covariance(cov: Tensor, asymmetry: float = _ROUNDING) -> Tensor:
    """Whether each matrix is symmetric and positive definite."""
    symmetric = pt.all(pt.abs(_scaled(cov - cov.mT, cov)) < asymmetry, axis=(-2, -1))
    return symmetric & pt.all(diagonal(pt.linalg.cholesky(cov)) > 0, axis=-1)


def _usable(cov: Tensor) -> Tensor:
    """A stand-in for a bad matrix keeps the solvers quiet until its rule reports it."""
    return pt.where(is_covariance(cov)[..., None, None], (cov + cov.mT) / 2, pt.eye(cov.shape[-1]))


def _selection_cov(cov: Tensor, skew: Tensor) -> Tensor:
    """Cov[W] = I + ΓΣΓᵀ."""
    return pt.eye(skew.shape[-2]) + skew @ cov @ skew.mT


def _correlations(cov: Tensor) -> Tensor:
    """With zeros on the diagonal."""
    return _scaled(cov, cov) * (1 - pt.eye(cov.shape[-1]))


def has_closed_form(cov: Tensor, skew: Tensor) -> Tensor:
    """Whether `_orthant_excess` holds."""
    coupled = pt.abs(_correlations(_selection_cov(cov, skew))) > _ROUNDING
    return (skew.shape[-2] <= 3) | ~pt.any(coupled)


def _orthant_excess(selection_cov: Tensor) -> Tensor:
    """2^q P(W > 0), for q ≤ 3 entries or independent ones: 1 + (2/π) Σ_{i<j} asin ρ_ij."""
    return 1 + pt.sum(pt.arcsin(_correlations(selection_cov)), axis=(-2, -1)) / np.pi


def log_density(z: Tensor, mu: Tensor, cov: Tensor, skew: Tensor) -> Tensor:
    """Eq. 1, for points along the last axis of `z`."""
    cov = _usable(cov)
    root = pt.linalg.cholesky(cov)
    white = _times(_inverse_triangle(root), z - mu)
    normal = -pt.sum(0.5 * white * white + pt.log(diagonal(root)) + LOG_SQRT_2PI, axis=-1)
    selected = pt.sum(normal_log_tails(_times(skew, z - mu))[0] + np.log(2), axis=-1)
    return normal + selected - pt.log(_orthant_excess(_selection_cov(cov, skew)))


def _gain(cov: Tensor, skew: Tensor) -> Tensor:
    """The regression of X on W."""
    return cov @ skew.mT @ _precision(_selection_cov(cov, skew))


def central_point(mu: Tensor, cov: Tensor, skew: Tensor) -> Tensor:
    """The mean if the entries of W are independent, and otherwise a point near it."""
    cov = _usable(cov)
    return mu + _times(_gain(cov, skew), pt.sqrt(2 / np.pi * diagonal(_selection_cov(cov, skew))))


def _positive_triple(cov: Tensor, radius: Tensor, first: Tensor, second: Tensor) -> Tensor:
    """Normal(0, cov) in three dimensions, given that all are positive, with no rejection.

    Once whitened, the orthant is a cone over a spherical triangle ABC, on which the direction is
    uniform. The uniform number `first` picks D on AC by the area of ABD, and `second` a point on
    BD (the method of Arvo 1995). The axes are turned so that A is the first, and C has no third.
    """
    edges = pt.linalg.cholesky(_precision(cov))
    b = edges[..., 2, :] / pt.sqrt(pt.sum(edges[..., 2, :] ** 2, axis=-1, keepdims=True))
    half_area = first * np.pi / 4 * _orthant_excess(cov)
    sine, cosine = pt.sin(half_area), pt.cos(half_area)
    angle = 2 * pt.arctan2((1 + b[..., 0]) * sine, b[..., 2] * cosine - b[..., 1] * sine)
    d = pt.stack([pt.cos(angle), pt.sin(angle), pt.zeros_like(angle)], axis=-1)
    overlap = pt.sum(b * d, axis=-1, keepdims=True)
    height = 1 - second[..., None] * (1 - overlap)
    direction = height * b + pt.sqrt((1 - height**2) / (1 - overlap**2)) * (d - overlap * b)
    return radius[..., None] * _times(_inverse_triangle(edges).mT, direction)


def from_noise(normal: Tensor, uniform: Tensor, mu: Tensor, cov: Tensor, skew: Tensor) -> Tensor:
    """A draw, from d + 2q + 3 standard normal and 2 uniform numbers along the last axis."""
    cov, d, q = _usable(cov), cov.shape[-1], skew.shape[-2]
    selection = _selection_cov(cov, skew)
    # W's first three entries, filled up with independent ones if it has fewer.
    leading = pt.cast(pt.eq(np.arange(3)[:, None], pt.arange(q)), "float64")
    triple_cov = leading @ selection @ leading.T + np.eye(3) - leading @ leading.T
    radius = pt.sqrt(pt.sum(normal[..., -3:] ** 2, axis=-1))
    triple = _positive_triple(triple_cov, radius, uniform[..., 0], uniform[..., 1])
    others = pt.abs(normal[..., d + q : -3]) * pt.sqrt(diagonal(selection))
    positive = pt.where(pt.arange(q) < 3, _times(leading.T, triple), others)

    x = _times(pt.linalg.cholesky(cov), normal[..., :d])
    unselected = _times(skew, x) + normal[..., d : d + q]
    return mu + x + _times(_gain(cov, skew), positive - unselected)
