"""Laws of the number k of stimuli, out of n, to which one unit responds."""

import numpy as np

from bayespop.formulas.arrays import library, log_add
from bayespop.formulas.special import LEFT_OUT, Tensor

# Few enough neighbouring counts that their probabilities are within a float's range of each other.
_BLOCK = 16


def uniform(k: Tensor, n: Tensor, a: Tensor) -> Tensor:
    """log P(k) when every unit has the sparseness a."""
    xp = library(k, n, a)
    return xp.log_binomial(n, k) + k * xp.log(a) + (n - k) * xp.log1p(-a)


def beta(k: Tensor, n: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
    """log P(k) when sparseness is Beta distributed over units."""
    xp = library(k, n, alpha, beta)
    return xp.log_binomial(n, k) + xp.betaln(alpha + k, beta + (n - k)) - xp.betaln(alpha, beta)


def two_populations(
    k: Tensor, n: Tensor, a_low: Tensor, a_high: Tensor, share_high: Tensor
) -> Tensor:
    """log P(k) when a share of the units has the sparseness a_high, and the rest a_low."""
    xp = library(k, n, a_low, a_high, share_high)
    low, high = uniform(k, n, a_low), uniform(k, n, a_high)
    return log_add(xp.log1p(-share_high) + low, xp.log(share_high) + high)


def false_rate_shapes(rate: float, correlation: float) -> tuple[float, float]:
    """The Beta law of units' false-positive rates that has this mean and correlation."""
    return rate * (1 / correlation - 1), (1 - rate) * (1 / correlation - 1)


class Detection:
    """From the law of the true count to that of each `detected` count.

    Of the stimuli to which a unit does not respond, a beta-binomial number is detected falsely.
    The sum over the `true` counts is a matrix product within blocks and a sum of logs across
    them, which is nearly as quick as the one and as safe from underflow as the other.
    """

    def __init__(self, detected: np.ndarray, n: int, rate: float, correlation: float) -> None:
        self._exact = not rate
        if self._exact:
            self.true = detected.astype(float)
            return
        true = np.arange((detected.max() // _BLOCK + 1.0) * _BLOCK).reshape(-1, _BLOCK)
        self.true = np.minimum(true, n)
        false, chances = detected - true[..., None], n - self.true[..., None]
        if correlation:
            steps = beta(np.maximum(false, 0), chances, *false_rate_shapes(rate, correlation))
        else:
            steps = uniform(np.maximum(false, 0), chances, rate)
        steps = np.where(false >= 0, steps, LEFT_OUT)
        self._scales = steps.max(axis=1)
        self._steps = np.exp(steps - self._scales[:, None])

    def log_pmf(self, law: Tensor, n: int, *params: Tensor) -> Tensor:
        """With the detected counts along a new last axis."""
        xp = library(*params)
        if self._exact:
            return law(self.true, n, *(p[..., None] for p in params))
        true = law(self.true, n, *(p[..., None, None] for p in params))
        peak = xp.without_gradient(xp.max(true, axis=-1, keepdims=True))
        blocks = xp.matmul(xp.exp(true - peak)[..., None, :], self._steps)[..., 0, :]
        return xp.logsumexp(xp.swapaxes(xp.log(blocks) + peak + self._scales, -1, -2))
