"""What a model of patterns predicts for one bin, which the checks hold against the data."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Moments:
    """P(unit fires) for all units; P(both fire) for some, as a matrix; and P(k), for k = 0..n.

    The diagonal of `pairs` is not used.
    """

    rates: np.ndarray
    pairs: np.ndarray
    count_pmf: np.ndarray


def count_laws(p: np.ndarray) -> np.ndarray:
    """P(k) for each row of independent units' probabilities, as (rows, n + 1)."""
    pmf = np.zeros((p.shape[1] + 1, len(p)))
    pmf[0] = 1
    for seen, rate in enumerate(p.T, start=1):
        moved = pmf[:seen] * rate
        pmf[:seen] -= moved
        pmf[1 : seen + 1] += moved
    return pmf.T


def mixture_moments(weights: np.ndarray, p: np.ndarray, units: np.ndarray) -> Moments:
    """For units that are independent given a hidden value; p is (hidden values, units)."""
    return Moments(weights @ p, (p[:, units].T * weights) @ p[:, units], weights @ count_laws(p))
