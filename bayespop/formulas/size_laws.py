"""Log weights of the laws that are fitted to the sizes and durations of avalanches."""

import pytensor.tensor as pt

from bayespop.formulas.special import Tensor


def power_law(k: Tensor, alpha: Tensor) -> Tensor:
    """log k^−α."""
    return -alpha * pt.log(k)


def geometric(k: Tensor, p: Tensor) -> Tensor:
    """log (1 − p)^k."""
    return k * pt.log1p(-p)


def lognormal(k: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
    """The log-normal density at k, less the term in μ², which is vast near a power law."""
    x = pt.log(k)
    return x * ((mu - x / 2) / (sigma * sigma) - 1)
