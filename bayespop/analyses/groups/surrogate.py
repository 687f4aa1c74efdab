"""Gaussian stand-ins for the groups' likelihoods, under which the hierarchy has a closed form.

They only shape proposals: a poor one slows the chains and does not change what they sample.
"""

from dataclasses import dataclass

import numpy as np

_LEAST_PRECISION = 0.01
_HIGHEST_PEAK = 8.0  # nats above the points that a stand-in was fitted to


def _times(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.einsum("...ij,...j->...i", matrices, vectors)


def _solve(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.linalg.solve(matrices, vectors[..., None])[..., 0]


@dataclass(frozen=True)
class Conditional:
    """The Gaussian law of every group's point, given each chain's centre and spreads."""

    centre: np.ndarray  # (chains, 1, size)
    root: np.ndarray  # of the precision, (chains, groups, size, size)
    pull: np.ndarray  # the mean's distance from the centre, whitened
    log_marginal: np.ndarray  # of all the groups' data, (chains,)

    def whiten(self, points: np.ndarray) -> np.ndarray:
        return _times(self.root.mT, points - self.centre) - self.pull

    def colour(self, white: np.ndarray) -> np.ndarray:
        return self.centre + _solve(self.root.mT, white + self.pull)


@dataclass(frozen=True)
class Surrogate:
    """log L_g(u) ≈ −½ (u − peak_g)ᵀ precision_g (u − peak_g), up to a constant."""

    peaks: np.ndarray
    precisions: np.ndarray

    def log_likelihood(self, points: np.ndarray) -> np.ndarray:
        apart = points - self.peaks
        return -0.5 * np.sum(apart * _times(self.precisions, apart), axis=-1)

    def given(self, centres: np.ndarray, log_spreads: np.ndarray) -> Conditional:
        """Combine with u_g ~ Normal(centre, spread)."""
        centre, identity = centres[:, None], np.eye(centres.shape[1])
        root = np.linalg.cholesky(
            self.precisions + np.exp(-2 * log_spreads)[:, None, None] * identity
        )
        pull = _solve(root, _times(self.precisions, self.peaks - centre))
        terms = 0.5 * pull**2 - np.log(np.linalg.diagonal(root)) - log_spreads[:, None]
        each = self.log_likelihood(centre) + terms.sum(axis=-1)
        return Conditional(centre, root, pull, each.sum(axis=1))

    @classmethod
    def fitted(cls, points: np.ndarray, heights: np.ndarray) -> "Surrogate":
        """Least squares on log-likelihoods (draws, groups) at points (draws, groups, size)."""
        peaks, precisions = zip(*map(_fit_one, points.swapaxes(0, 1), heights.T), strict=True)
        return cls(np.array(peaks), np.array(precisions))


def _fit_one(points: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    size, mean = points.shape[1], points.mean(axis=0)
    whitener = np.linalg.inv(np.linalg.cholesky(np.atleast_2d(np.cov(points.T))))
    white, (i, j) = (points - mean) @ whitener.T, np.triu_indices(size)
    features = np.column_stack([np.ones(len(white)), white, white[:, i] * white[:, j]])
    fitted = np.linalg.lstsq(features, heights - heights.mean())[0]
    slope, upper = fitted[1 : size + 1], np.zeros((size, size))
    upper[i, j] = fitted[size + 1 :]
    curvature, axes = np.linalg.eigh(-upper - upper.T)
    # At a boundary the likelihood is flat or convex, and its parabola would rise without end.
    curvature = np.maximum(curvature, (slope @ axes) ** 2 / (2 * _HIGHEST_PEAK))
    axes = whitener.T @ axes
    precision = (axes * curvature) @ axes.T + _LEAST_PRECISION * np.eye(size)
    return mean + np.linalg.solve(precision, whitener.T @ slope), precision
