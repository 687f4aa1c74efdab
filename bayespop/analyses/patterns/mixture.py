"""Units that are independent given a hidden value; p is (hidden values, units)."""

import numpy as np
from scipy import sparse
from scipy.special import entr

from bayespop.analyses.patterns.blocks import distinct_patterns

_CHUNK = 2**22
_ENTROPY_PATTERNS = 2000
_TINY = 1e-300


def draw_patterns(p: np.ndarray, hidden: np.ndarray, rng: np.random.Generator) -> sparse.csr_array:
    """A pattern for each hidden value, as boolean (bins, units)."""
    parts = np.array_split(hidden, 1 + len(hidden) * p.shape[1] // _CHUNK)
    rows = [sparse.csr_array(rng.random((len(part), p.shape[1])) < p[part]) for part in parts]
    return sparse.vstack(rows, format="csr")


def mixture_entropy(weights: np.ndarray, p: np.ndarray, rng: np.random.Generator) -> float:
    """H(x) = H(x | s) + I(x; s), in nats. Only the information is estimated by simulation."""
    given = weights @ (entr(p) + entr(1 - p)).sum(axis=1)
    strata = (np.arange(_ENTROPY_PATTERNS) + rng.random()) / _ENTROPY_PATTERNS
    hidden = np.searchsorted(np.cumsum(weights)[:-1], strata)
    # A probability that rounds to 0 rules a hidden value out, and 1e-300 does so as surely.
    log_p, log_q, log_w = (np.log(np.maximum(x, _TINY)) for x in (p, 1 - p, weights))
    drawn = distinct_patterns(draw_patterns(p, hidden, rng))
    joint = drawn.patterns @ (log_p - log_q).T + log_q.sum(axis=1) + log_w
    posterior = np.exp(np.maximum(joint - joint.max(axis=1, keepdims=True), -300))
    posterior /= posterior.sum(axis=1, keepdims=True)
    information = -entr(posterior).sum(axis=1) - posterior @ log_w
    return float(given + np.average(information, weights=drawn.repeats))
