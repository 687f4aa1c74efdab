"""Sampling a mixture whose small component may lie below the least weight that is seen.

While both components are seen, the data fix the mixture's mean and sd. Where the small one is
hidden, they fix the large one's instead, and the mixture's mean and sd have a long, curved tail,
which one proposal misses. So the posterior is split in two parts, each with its own coordinates.
"""

import numpy as np
from scipy.special import log_ndtr

from bayespop.samplers.batched_model import BatchedModel
from bayespop.samplers.importance import Part

# A prior on any other variable changes the coordinates that `split_posterior` relies on.
SHAPE = frozenset({"share_large", "separation", "sigma_ratio"})
_SHARPNESS = 8  # with much less, the hidden part would be mostly the bulk, and lose the tail again


def split_posterior(target: BatchedModel, log_cut: float) -> list[Part]:
    """The hidden part has the share P(a small weight is unseen)⁸ of the density at each point."""
    location, log_scale = target.columns["log_mean"], target.columns["log_sd"]

    def component(points: np.ndarray, which: str) -> tuple[np.ndarray, np.ndarray]:
        values = target.posterior(points)
        return values[f"mu_{which}"].to_numpy()[0], values[f"sigma_{which}"].to_numpy()[0]

    def log_share(points: np.ndarray) -> np.ndarray:
        mu, sigma = component(points, "small")
        return _SHARPNESS * log_ndtr((log_cut - mu) / sigma)

    @np.errstate(all="ignore")
    def from_large(own: np.ndarray) -> np.ndarray:
        """From the large component's mean and log sd, to the mixture's. It is a shear."""
        points = own.copy()
        points[:, location] = points[:, log_scale] = 0
        mu, sigma = component(points, "large")
        points[:, log_scale] = own[:, log_scale] - np.log(sigma)
        points[:, location] = own[:, location] - np.exp(points[:, log_scale]) * mu
        return points

    @np.errstate(all="ignore")  # a search visits absurd points; the sampler judges the NaNs
    def seen(points: np.ndarray) -> np.ndarray:
        return target.log_density(points) + np.log(-np.expm1(log_share(points)))

    @np.errstate(all="ignore")
    def hidden(own: np.ndarray) -> np.ndarray:
        points = from_large(own)
        return target.log_density(points) + log_share(points)

    return [Part(target.start, seen), Part(target.start, hidden, from_large)]
