"""Whether one recording's two counts agree with one sparseness for all neurons and stimuli."""

import numpy as np

from bayespop.analyses.sparseness.posteriors import Posterior
from bayespop.inference.check import check_row

_REPLICATES = 1000


def check_counts(
    counts: np.ndarray, own: Posterior, false_positive_rate: float, rng: np.random.Generator
) -> dict[str, float]:
    """Place the larger of N_r and S_r among its posterior replicates, given the smaller.

    This simulates eq. 6: each responsive neuron adds its stimuli to those of the earlier ones.
    """
    n_neurons, n_stimuli, n, s = counts
    given, observed, total = (n, s, n_stimuli) if n <= s else (s, n, n_neurons)
    chance = 1 - (1 - false_positive_rate) * (1 - own.rvs(_REPLICATES, rng))
    # The ends, which a draw reaches only by rounding, have no logarithm.
    hazard = -np.log1p(-np.clip(chance, 1e-300, 1 - 1e-16))
    covered = np.zeros(_REPLICATES, dtype=np.int64)
    for _ in range(given):
        # With the known stimuli put first, a neuron's first response is one of them or is new.
        wait = -np.log1p(rng.random(_REPLICATES) * np.expm1(-hazard * total)) / hazard
        first = np.minimum(wait.astype(np.int64), total - 1)
        covered += (first >= covered) + rng.binomial(total - np.maximum(first + 1, covered), chance)
    return check_row(observed, covered)
