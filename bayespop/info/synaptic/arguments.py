"""The stored patterns as users give them: plain arrays, or xarray draws."""

from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike

from bayespop.data.labelled import Argument, Labels, by_name, core_labels, is_symbolic
from bayespop.data.patterns import as_patterns
from bayespop.errors import InputError

_OF_MU = ("pattern", "neuron")


def read_patterns(mu: ArrayLike, cov: ArrayLike) -> tuple[np.ndarray, np.ndarray, Labels]:
    """mu (..., patterns, d) and cov (..., patterns, d, d), and the labels of the leading axes."""
    if is_symbolic(mu) or is_symbolic(cov):
        raise InputError(
            "mu and cov must be numbers, not a model's variables. Sample first, then give their "
            'draws, such as idata.posterior["mu"].'
        )
    given = {"mu": Argument(mu, _OF_MU), "cov": Argument(cov, (*_OF_MU, "neuron"), shared=True)}
    (mu, cov), labels = by_name(given)
    return *as_patterns(mu, cov), labels


def pattern_labels(mu: ArrayLike, stored: int) -> tuple[Hashable, np.ndarray]:
    """The name of the patterns' dimension, and their labels."""
    found = core_labels(Argument(mu, _OF_MU), axis=0)
    return found if found and len(found[1]) == stored else ("pattern", np.arange(stored))
