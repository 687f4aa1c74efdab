"""Eq. 18, and the conditions under which it is close to the true information."""

from collections.abc import Sequence

import numpy as np

from bayespop.info.synaptic.moments import Ensemble

# docs/measurements.md gives the errors that were measured on either side of these limits.
_LARGEST_ERROR = 0.1
LARGEST_ENTROPY_GAP = 0.1
_WIDEST_EQUAL_TERM = 2.0  # the variance of a log term: σ = 1 for each of two independent neurons
_LEAST_OWN_VARIANCE = 0.1

NOT_DEFINITE = (
    "the log weights' covariance is not positive definite, so the closed form has no value (NaN)"
)
NEGATIVE = "the closed form is negative, which no true information can be"
SKEWED = (
    "the stored patterns are too variable or too unequal for a log-normal to stand for their sum, "
    'so the closed form may be more than 10% off (method="exact" has no such error)'
)
DEPENDENT = (
    "some weights are nearly fixed by the others, so the closed form rests on small differences "
    "that it only approximates"
)


def closed_form(
    ensemble: Ensemble, patterns: Sequence[int]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The information in nats about each pattern; and for each doubt, where it applies."""
    entropy, own = ensemble.entropies([None, *patterns])
    information = entropy[0] - entropy[1:]
    equal = np.ptp([ensemble.location, ensemble.variance], axis=1).max() < 1e-9
    if equal and ensemble.variance.max() <= _WIDEST_EQUAL_TERM + 1e-9:
        skewed = np.zeros(len(information), dtype=bool)
    else:
        skewed = ~(_relative_error(ensemble, patterns) <= _LARGEST_ERROR)
    positive = information >= 0
    return information, {
        NOT_DEFINITE: np.isnan(information),
        NEGATIVE: information < 0,
        SKEWED: positive & skewed,
        DEPENDENT: positive & (np.minimum(own[0], own[1:]) < _LEAST_OWN_VARIANCE),
    }


def _relative_error(ensemble: Ensemble, patterns: Sequence[int]) -> np.ndarray:
    """Estimate the closed form's error from the third moment, which it does not match."""
    gap, entropy = entropy_gaps(ensemble)
    rows = 1 + np.asarray(patterns)
    with np.errstate(all="ignore"):  # an estimate that overflows is itself a reason to warn
        error = np.abs(gap[0] - gap[rows]).sum(axis=1)
        # Two large gaps are too roughly known for their difference to mean anything.
        error[~(gap[rows].mean(axis=1) <= LARGEST_ENTROPY_GAP)] = np.inf
        return error / np.abs((entropy[0] - entropy[rows]).sum(axis=1))


def entropy_gaps(ensemble: Ensemble) -> tuple[np.ndarray, np.ndarray]:
    """About how far each lone weight's closed-form entropy is too high, and that entropy.

    To leading order a law of skewness γ has γ²/12 less entropy than a normal law of its variance.
    Row 0 is for all patterns, and row 1 + k for all but pattern k. Constants are dropped.
    """
    with np.errstate(all="ignore"):
        size = np.exp(ensemble.log_term_mean - ensemble.log_term_mean.max(axis=0))
        excess = np.expm1(ensemble.variance)
        terms = np.array([size, size**2 * excess, size**3 * excess**2 * (excess + 3)])
        mean, variance, third = _all_and_all_but_one(terms)
        spread = variance / mean**2
        gap = (third**2 / variance**3 - spread * (spread + 3) ** 2) / 12
        return gap, np.log(mean) + (np.log(np.log1p(spread)) - np.log1p(spread)) / 2


def _all_and_all_but_one(terms: np.ndarray) -> np.ndarray:
    sums = np.zeros((len(terms), terms.shape[1] + 1, terms.shape[2]))
    sums[:, :-1] = np.cumsum(terms[:, ::-1], axis=1)[:, ::-1]
    sums[:, 2:] += np.cumsum(terms[:, :-1], axis=1)
    return sums
