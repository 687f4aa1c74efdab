"""A heavy-tailed proposal that adapts to weighted draws."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

_DEGREES_OF_FREEDOM = 6
_WIDE_SHARE, _WIDE_SCALE = 0.1, 2.5
_MOST_COMPONENTS = 5
_EM_STEPS = 12


@dataclass(frozen=True)
class Proposal:
    """A mixture of multivariate Student distributions; `roots` are their scale matrices' roots."""

    shares: np.ndarray
    means: np.ndarray
    roots: np.ndarray

    @classmethod
    def around(cls, mean: np.ndarray, root: np.ndarray) -> "Proposal":
        return cls(np.ones(1), mean[None], root[None])._with_wide_component(mean, root)

    def _with_wide_component(self, mean: np.ndarray, root: np.ndarray) -> "Proposal":
        return Proposal(
            np.r_[self.shares * (1 - _WIDE_SHARE), _WIDE_SHARE],
            np.vstack([self.means, mean]),
            np.vstack([self.roots, _WIDE_SCALE * root[None]]),
        )

    def draw(self, size: int, rng: np.random.Generator) -> np.ndarray:
        component = rng.choice(len(self.shares), size, p=self.shares)
        normal = rng.standard_normal((size, self.means.shape[1]))
        stretch = np.sqrt(_DEGREES_OF_FREEDOM / rng.chisquare(_DEGREES_OF_FREEDOM, (size, 1)))
        return self.means[component] + stretch * np.einsum(
            "pij,pj->pi", self.roots[component], normal
        )

    def _component_log_densities(self, points: np.ndarray) -> np.ndarray:
        white = np.linalg.inv(self.roots) @ (points.T - self.means[:, :, None])
        power = (_DEGREES_OF_FREEDOM + points.shape[1]) / 2
        height = np.log(self.shares) - np.linalg.slogdet(self.roots)[1]
        return height[:, None] - power * np.log1p((white**2).sum(axis=1) / _DEGREES_OF_FREEDOM)

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Up to a constant that depends on the dimension alone."""
        return np.logaddexp.reduce(self._component_log_densities(points), axis=0)

    @classmethod
    def fitted(
        cls, points: np.ndarray, weights: np.ndarray, rng: np.random.Generator
    ) -> "Proposal":
        """Fit by expectation–maximisation, with as many components as the weights can support."""
        dimensions, effective = points.shape[1], 1 / np.sum(weights**2)
        mean = weights @ points
        covariance = ((points - mean).T * weights) @ (points - mean)
        root = np.linalg.cholesky(covariance)
        size = int(np.clip(effective / (15 * (dimensions + 1)), 1, _MOST_COMPONENTS))
        centres = points[rng.choice(len(points), size, replace=False, p=weights)]
        mixture = cls(np.full(size, 1 / size), centres, np.repeat(root[None], size, axis=0))
        # Each component is shrunk towards the overall mean and covariance, with the weight of half
        # a draw, so that a small one cannot collapse.
        shrinkage = 0.5 / effective
        for _ in range(_EM_STEPS if size > 1 else 1):
            member = softmax(mixture._component_log_densities(points), axis=0) * weights
            shares = member.sum(axis=1) + shrinkage
            means = (member @ points + shrinkage * mean) / shares[:, None]
            apart = points - means[:, None]
            scatter = (apart * member[..., None]).mT @ apart + shrinkage * covariance
            roots = np.linalg.cholesky(scatter / shares[:, None, None])
            mixture = cls(shares / shares.sum(), means, roots)
        return mixture._with_wide_component(mean, root)
