"""The probabilities in Waydo et al.'s supplement, as NumPy functions whose arguments broadcast."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import xlog1py, xlogy

from bayespop.data.recording_counts import WIDEST_BLOCK
from bayespop.data.validation import as_counts, as_numbers
from bayespop.errors import InputError
from bayespop.formulas import sparseness
from bayespop.formulas.arrays import library

_TERMS_AT_ONCE = 2_000_000


def _sparseness(a: ArrayLike, positive: bool = False) -> np.ndarray:
    values = as_numbers(a, "values of a").astype(float)
    if (bad := values[(values < 0) | (values > 1) | (positive & (values == 0))]).size:
        least = "above 0 (a neuron has responded)" if positive else "at least 0"
        raise InputError(f"The sparseness a is {least} and at most 1; got {bad[0]:g}.")
    return values


def _size(values: ArrayLike, name: str) -> np.ndarray:
    sizes = as_counts(values, f"values of {name}").astype(float)
    if (sizes < 1).any():
        raise InputError(f"{name} must be at least 1.")
    return sizes


def _counts(values: ArrayLike) -> np.ndarray:
    return as_counts(values, "counts").astype(float)


def _any_of(a: np.ndarray, tries: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The log chances of some response, and of none."""
    none = xlog1py(tries, -a)
    with np.errstate(divide="ignore"):  # at a = 0 a response is impossible
        return np.log(-np.expm1(none)), none


def _binomial(k: np.ndarray, n: np.ndarray, log_yes: Any, log_no: Any) -> np.ndarray:
    """A binomial log-probability from both logs, so that a chance next to 1 loses nothing."""
    within = np.minimum(k, n)
    yes, no = within * np.where(within, log_yes, 0), (n - within) * np.where(n > k, log_no, 0)
    return np.where(k <= n, library().log_binomial(n, within) + yes + no, -np.inf)


def _result(log_pmf: np.ndarray, log: bool) -> Any:
    return (log_pmf if log else np.exp(log_pmf))[()]


def counts_pmf(
    n_responsive: ArrayLike,
    n_evocative: ArrayLike,
    a: ArrayLike,
    n_neurons: ArrayLike,
    n_stimuli: ArrayLike,
    *,
    log: bool = False,
) -> Any:
    """P(N_r, S_r | a), eq. 10: the law of `bayespop.ResponseCounts`, or its logarithm.

    Examples
    --------
    >>> import bayespop as bp
    >>> print(f"{bp.sparseness.counts_pmf(60, 50, 0.004, 200, 100):.6f}")
    0.004189
    """
    arrays = np.broadcast_arrays(
        _counts(n_responsive),
        _counts(n_evocative),
        _sparseness(a),
        _size(n_neurons, "n_neurons"),
        _size(n_stimuli, "n_stimuli"),
    )
    widest = np.minimum(*arrays[:2]).max(initial=1)
    if widest > WIDEST_BLOCK:
        raise InputError(f"N_r and S_r are both past the limit of {WIDEST_BLOCK:,}.")
    result = np.empty(arrays[0].shape)
    step = int(_TERMS_AT_ONCE // sparseness.series_length(widest))
    for first in range(0, result.size, step):
        part = slice(first, first + step)
        result.flat[part] = sparseness.log_joint(*(x.flat[part] for x in arrays))
    return _result(result, log)


def responsive_pmf(
    n_responsive: ArrayLike,
    a: ArrayLike,
    n_neurons: ArrayLike,
    n_stimuli: ArrayLike,
    *,
    log: bool = False,
) -> Any:
    """P(N_r | a): binomial over the N neurons, with chance 1 − (1 − a)^S.

    Examples
    --------
    >>> import bayespop as bp
    >>> bp.sparseness.responsive_pmf([0, 1, 2], 0.5, n_neurons=2, n_stimuli=2).round(4)
    array([0.0625, 0.375 , 0.5625])
    """
    chances = _any_of(_sparseness(a), _size(n_stimuli, "n_stimuli"))
    return _result(_binomial(_counts(n_responsive), _size(n_neurons, "n_neurons"), *chances), log)


def evocative_pmf(
    n_evocative: ArrayLike,
    a: ArrayLike,
    n_neurons: ArrayLike,
    n_stimuli: ArrayLike,
    *,
    log: bool = False,
) -> Any:
    """P(S_r | a): binomial over the S stimuli, with chance 1 − (1 − a)^N.

    Examples
    --------
    >>> import bayespop as bp
    >>> bp.sparseness.evocative_pmf([0, 1], 0.5, n_neurons=2, n_stimuli=1).round(4)
    array([0.25, 0.75])
    """
    sizes = _size(n_stimuli, "n_stimuli"), _size(n_neurons, "n_neurons")
    return responsive_pmf(n_evocative, a, *sizes, log=log)


def new_stimuli_pmf(
    n_new: ArrayLike, n_known: ArrayLike, a: ArrayLike, n_stimuli: ArrayLike, *, log: bool = False
) -> Any:
    """P(Q = q | R = r), eq. 5: a responsive neuron adds q stimuli to r that are evocative already.

    That is the binomial chance of q among the other S − r, over 1 − (1 − a)^S; for q = 0 the
    neuron must respond to one of the r.

    Examples
    --------
    >>> import bayespop as bp
    >>> bp.sparseness.new_stimuli_pmf([0, 1], n_known=1, a=0.5, n_stimuli=2).round(4)
    array([0.3333, 0.6667])
    """
    new, known, total = _counts(n_new), _counts(n_known), _size(n_stimuli, "n_stimuli")
    if (known > total).any():
        raise InputError("n_known cannot exceed n_stimuli.")
    a = _sparseness(a, positive=True)
    others = _binomial(new, total - known, xlogy(1, a), xlog1py(1, -a))
    responds = np.where(new > 0, 0, _any_of(a, known)[0])
    return _result(others + responds - _any_of(a, total)[0], log)


def selectivity_pmf(
    n_evocative: ArrayLike, a: ArrayLike, n_stimuli: ArrayLike, *, log: bool = False
) -> Any:
    """P(M = m | M ≥ 1), eq. 1: a responsive neuron responds to m of the S stimuli.

    That is C(S, m) a^m (1 − a)^(S − m) / (1 − (1 − a)^S).

    Examples
    --------
    >>> import bayespop as bp
    >>> bp.sparseness.selectivity_pmf([0, 1, 2], 0.5, n_stimuli=2).round(4)
    array([0.    , 0.6667, 0.3333])
    """
    return new_stimuli_pmf(n_evocative, 0, a, n_stimuli, log=log)


def conditional_pmf(
    n_evocative: ArrayLike,
    n_responsive: ArrayLike,
    a: ArrayLike,
    n_stimuli: ArrayLike,
    *,
    log: bool = False,
) -> Any:
    """P(S_r | N_r, a), eq. 7: eq. 10 over the chance of N_r, which leaves N out.

    Examples
    --------
    >>> import bayespop as bp
    >>> bp.sparseness.conditional_pmf([1, 2], n_responsive=2, a=0.5, n_stimuli=2).round(4)
    array([0.2222, 0.7778])
    """
    n = _counts(n_responsive)
    # With no responsive neuron the answer does not depend on a, even where a = 1 rules it out.
    given = np.where(n > 0, _sparseness(a, positive=True), 0.5), np.maximum(n, 1), n_stimuli
    joint = counts_pmf(n, n_evocative, *given, log=True)
    return _result(np.asarray(joint - responsive_pmf(n, *given, log=True)), log)
