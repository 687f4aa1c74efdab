"""Special functions in log space, on every PyTensor backend."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import pytensor
import pytensor.tensor as pt
from pytensor.compile.mode import Mode
from pytensor.gradient import disconnected_grad

Tensor: TypeAlias = Any

LOG_SQRT_2PI = 0.5 * math.log(2 * math.pi)
# The log of a term that is left out. It is finite so that gradients beside it stay finite.
LEFT_OUT = np.float64(-1e300)
# Beyond this many standard deviations the asymptotic series is exact to rounding.
_ASYMPTOTIC_TAIL = 30.0


def uncompiled(inputs: Sequence[Tensor], outputs: Any) -> Callable[..., Any]:
    """Turn a graph into a function of NumPy arrays, with no compiler and no rewrites."""
    mode = Mode(linker="py", optimizer=None)
    with pytensor.config.change_flags(cxx=""):  # or a loop's body would be compiled to C
        return pytensor.function(list(inputs), outputs, mode=mode, on_unused_input="ignore")


def logsumexp(x: Tensor, keepdims: bool = False) -> Tensor:
    """log Σ exp(x) over the last axis, which must hold a finite value."""
    peak = disconnected_grad(pt.max(x, axis=-1, keepdims=True))
    total = peak + pt.log(pt.sum(pt.exp(x - peak), axis=-1, keepdims=True))
    return total if keepdims else total[..., 0]


def log_binomial(n: Tensor, k: Tensor) -> Tensor:
    """log C(n, k)."""
    n, k = pt.cast(n, "float64"), pt.cast(k, "float64")
    return pt.gammaln(n + 1) - pt.gammaln(k + 1) - pt.gammaln(n - k + 1)


def normal_log_tails(x: Tensor) -> tuple[Tensor, Tensor]:
    """log Φ(x) and log Φ(−x). It avoids erfcx, for which JAX needs a further package."""
    negative = x < 0
    distance = pt.where(negative, -x, x)  # abs would lose the gradient at zero
    far = distance > _ASYMPTOTIC_TAIL
    small = 0.5 * pt.erfc(pt.where(far, _ASYMPTOTIC_TAIL, distance) * np.sqrt(0.5))
    large = pt.where(far, distance, _ASYMPTOTIC_TAIL)
    u = 1 / (large * large)
    series = pt.log((1 - u * (1 - u * (3 - u * (15 - u * (105 - 945 * u))))) / large)
    minor = pt.where(far, series - 0.5 * large * large - LOG_SQRT_2PI, pt.log(small))
    major = pt.where(far, 0.0, pt.log1p(-small))
    return pt.where(negative, minor, major), pt.where(negative, major, minor)


def skew_normal_log_density(s: Tensor, gamma: Tensor) -> Tensor:
    """log 2 φ(s) Φ(γ s)."""
    return normal_log_tails(gamma * s)[0] - 0.5 * s * s + np.float64(math.log(2) - LOG_SQRT_2PI)


def weighted_sum(coefficients: Tensor, terms: Tensor) -> Tensor:
    """Σ_j coefficients[..., j] terms[..., j, k], with no array over all three axes."""
    return pt.matmul(coefficients[..., None, :], terms)[..., 0, :]


def diagonal(matrix: Tensor) -> Tensor:
    """The diagonal of the last two axes."""
    return pt.sum(matrix * pt.eye(matrix.shape[-1]), axis=-1)
