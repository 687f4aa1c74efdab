"""The information itself: by enumerating the responses, or by simulating them."""

import math
from functools import reduce

import numpy as np
from scipy.special import entr

from bayespop.errors import InputError
from bayespop.info.population.closed_forms import NEGLIGIBLE, entropy
from bayespop.info.population.codes import Code

_TAIL = 1e-14
_MOST_PATTERNS = 100_000_000
_MOST_TABLE_ENTRIES = 20_000_000
_BLOCK = 250_000


def exact(code: Code, prior: np.ndarray) -> float:
    """H(R) − H(R | X), over all counts but those in each neuron's far tails."""
    marginals, ranges = [], []
    for neuron in np.flatnonzero(np.ptp(code.mean, axis=0)):  # an untuned neuron adds nothing
        marginals.append(marginal := code.marginal(int(neuron)))
        ranges.append(range(int(marginal.ppf(_TAIL).min()), int(marginal.isf(_TAIL).max()) + 1))
        patterns = math.prod(map(len, ranges))
        halves = max(math.prod(map(len, ranges[half::2])) for half in (0, 1))
        if patterns > _MOST_PATTERNS or halves * len(prior) > _MOST_TABLE_ENTRIES:
            raise InputError(
                f"This population has too many response patterns to enumerate: {len(ranges)} of "
                f'its neurons already have {patterns:,}. Use method="monte_carlo".'
            )
    tables = [marginal.pmf(counts) for marginal, counts in zip(marginals, ranges, strict=True)]
    noise_entropy = sum(prior @ entr(table).sum(axis=1) for table in tables)

    # Split the neurons in two: the joint probabilities of the halves are one matrix product.
    left = reduce(_joint, tables[0::2], prior[:, None]).T
    right = reduce(_joint, tables[1::2], np.ones((len(prior), 1)))
    rows = _BLOCK // right.shape[1] + 1
    total = sum(entr(left[row : row + rows] @ right).sum() for row in range(0, len(left), rows))
    return float(np.clip(total - noise_entropy, 0, entropy(prior)))


def _joint(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)


def monte_carlo(
    code: Code, prior: np.ndarray, samples: int, rng: np.random.Generator
) -> tuple[float, float]:
    """The estimate and its standard error.

    Each simulated response is scored by its whole posterior, not only at the stimulus that caused
    it. That has the same mean as the paper's eq. 57, and a smaller variance.
    """
    log_prior, step = np.log(prior), _BLOCK // max(code.mean.shape) + 1
    scores = np.empty((2, samples))
    for block in np.split(scores, range(step, samples, step), axis=1):
        stimuli = rng.choice(len(prior), block.shape[1], p=prior)
        logs = code.log_likelihood(code.draw(stimuli, rng))
        logs += log_prior
        logs -= logs.max(axis=1, keepdims=True)
        odds = np.exp(np.maximum(logs, NEGLIGIBLE, out=logs))
        totals = odds.sum(axis=1)
        uncertainty = np.log(totals) - np.einsum("ij,ij->i", odds, logs) / totals
        # Both have the information as their mean. The first varies less for a precise code, and
        # the second, the divergence from the prior, for a poor one.
        block[0] = entropy(prior) - uncertainty
        block[1] = -(odds @ log_prior) / totals - uncertainty
    steadier = scores[scores.var(axis=1).argmin()]
    estimate = np.clip(steadier.mean(), 0, entropy(prior))
    return float(estimate), float(steadier.std(ddof=1) / np.sqrt(samples))
