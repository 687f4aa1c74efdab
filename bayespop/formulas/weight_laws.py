"""Laws of one positive weight w, as functions of x = log w.

Each has a density of w, the log probabilities `tails` below and above x, and `draw_above`.
"""

from dataclasses import dataclass

import numpy as np
import pytensor.tensor as pt

from bayespop.formulas.arrays import log_add
from bayespop.formulas.special import LOG_SQRT_2PI, Tensor, normal_log_tails

# Past this the incomplete gamma functions near underflow, and their continued fractions are exact.
_FAR_TAIL = -500.0


class OnePeak:
    """A law with one peak, so that a difference of its tails is accurate."""

    def log_density(self, x: Tensor) -> Tensor:
        raise NotImplementedError

    def tails(self, x: Tensor) -> tuple[Tensor, Tensor]:
        raise NotImplementedError

    def exceeded_with(self, probability: Tensor) -> Tensor:
        """The x above which this much of the law lies."""
        raise NotImplementedError

    def draw_above(self, low: float, uniform: Tensor) -> Tensor:
        """Turn uniform draws into draws of x, given that it exceeds `low`, which may be −∞."""
        if np.isneginf(low):
            return self.exceeded_with(uniform)
        log_above = self.tails(pt.constant(low, dtype="float64"))[1]
        # So far out, the excess is exponential to within about 1 part in 1,000.
        hazard = pt.exp(self.log_density(pt.constant(low, dtype="float64")) + low - log_above)
        near = self.exceeded_with(uniform * pt.exp(log_above))
        return pt.where(log_above < _FAR_TAIL, low - pt.log(uniform) / hazard, near)

    def log_between(self, low: Tensor, high: Tensor) -> Tensor:
        """log P(low < log w < high), from whichever tail is the smaller."""
        (below_low, above_low), (below_high, above_high) = self.tails(low), self.tails(high)
        left = below_high < above_low
        larger = pt.where(left, below_high, above_low)
        return larger + pt.log(-pt.expm1(pt.where(left, below_low, above_high) - larger))


@dataclass(frozen=True)
class LogNormal(OnePeak):
    mu: Tensor
    sigma: Tensor

    def log_density(self, x: Tensor) -> Tensor:
        z = (x - self.mu) / self.sigma
        return -z * z / 2 - x - (pt.log(self.sigma) + np.float64(LOG_SQRT_2PI))

    def tails(self, x: Tensor) -> tuple[Tensor, Tensor]:
        return normal_log_tails((x - self.mu) / self.sigma)

    def exceeded_with(self, probability: Tensor) -> Tensor:
        return self.mu + self.sigma * np.sqrt(2) * pt.erfcinv(2 * probability)


@dataclass(frozen=True)
class Gamma(OnePeak):
    alpha: Tensor
    beta: Tensor

    def _log_kernel(self, x: Tensor) -> Tensor:
        """The log density of x."""
        scaled = x + pt.log(self.beta)
        return self.alpha * scaled - pt.exp(scaled) - pt.gammaln(self.alpha)

    def log_density(self, x: Tensor) -> Tensor:
        return self._log_kernel(x) - x

    def tails(self, x: Tensor) -> tuple[Tensor, Tensor]:
        a, y, kernel = self.alpha, pt.exp(x) * self.beta, self._log_kernel(x)
        far, left = kernel < _FAR_TAIL, y < a
        near = pt.where(far, a, y)
        low, high = pt.where(far & left, y, 0.0), pt.where(far & ~left, y - a, a + 10)
        lower, upper = a + 6, high + 7
        for k in (2, 1, 0):
            lower = a + 2 * k - (a + k) * low / (a + 2 * k + 1 + (k + 1) * low / lower)
            upper = high + 2 * k + 1 - (k + 1) * (k + 1 - a) / upper
        far_tail = kernel - pt.log(pt.where(left, lower, upper))
        below = pt.where(far, pt.where(left, far_tail, 0.0), pt.log(pt.gammainc(a, near)))
        above = pt.where(far, pt.where(left, 0.0, far_tail), pt.log(pt.gammaincc(a, near)))
        return below, above

    def exceeded_with(self, probability: Tensor) -> Tensor:
        return pt.log(pt.gammainccinv(self.alpha, probability) / self.beta)


@dataclass(frozen=True)
class Mixture:
    """`second` with probability `share`, and otherwise `first`."""

    first: OnePeak
    second: OnePeak
    share: Tensor

    def _mix(self, first: Tensor, second: Tensor) -> Tensor:
        return log_add(pt.log1p(-self.share) + first, pt.log(self.share) + second)

    def log_density(self, x: Tensor) -> Tensor:
        return self._mix(self.first.log_density(x), self.second.log_density(x))

    def tails(self, x: Tensor) -> tuple[Tensor, Tensor]:
        below, above = map(self._mix, self.first.tails(x), self.second.tails(x))
        return below, above

    def log_between(self, low: Tensor, high: Tensor) -> Tensor:
        return self._mix(self.first.log_between(low, high), self.second.log_between(low, high))

    def draw_above(self, low: float, uniform: Tensor) -> Tensor:
        share = self.share
        if np.isfinite(low):
            at = pt.constant(low, dtype="float64")
            share *= pt.exp(self.second.tails(at)[1] - self.tails(at)[1])
        # Where a uniform draw lies within its component's share is uniform too.
        second = self.second.draw_above(low, uniform / share)
        first = self.first.draw_above(low, (1 - uniform) / (1 - share))
        return pt.where(uniform < share, second, first)


Law = OnePeak | Mixture
