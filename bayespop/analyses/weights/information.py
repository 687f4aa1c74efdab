"""The information that one synapse holds about one of N equal patterns, for each posterior draw."""

from collections.abc import Callable

import numpy as np
import pytensor.tensor as pt
from numpy.polynomial import Chebyshev

from bayespop.formulas import hebbian
from bayespop.formulas.special import uncompiled
from bayespop.info.synaptic.convolution import exact_information


def information_bits(sigma: np.ndarray, patterns: int) -> dict[str, np.ndarray]:
    """By convolution and by the closed form, from draws of the log weights' standard deviation."""
    variance = pt.dvector()
    term = hebbian.term_variance(variance, patterns)
    entropy = [
        hebbian.sum_offset(term, stored) + pt.log(hebbian.sum_variance(term, stored)) / 2
        for stored in (patterns, patterns - 1)
    ]
    terms, closed = uncompiled([variance], [term, entropy[0] - entropy[1]])(sigma.ravel() ** 2)

    def exact(log_variance: float) -> float:
        variances = np.full(patterns, np.exp(log_variance))
        [nats], error = exact_information(np.zeros(patterns), variances, [0])
        if not error < nats / 100:
            raise ArithmeticError("the convolution for the information did not converge")
        return nats

    nats = {"information_bits": _smooth(exact, np.log(terms)), "closed_form_bits": closed}
    return {name: values.reshape(sigma.shape) / np.log(2) for name, values in nats.items()}


def _smooth(function: Callable[[float], float], x: np.ndarray) -> np.ndarray:
    """A costly, smooth, positive function at many points, from its values at a few."""
    if (width := np.ptp(x)) < 1e-9:
        return np.full(len(x), function(x[0]))
    logarithm = np.vectorize(lambda at: np.log(function(at)), otypes=[float])
    return np.exp(Chebyshev.interpolate(logarithm, 2 + int(2 * width), [x.min(), x.max()])(x))
