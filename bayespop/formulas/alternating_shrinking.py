"""The alternating series cut short (Rodríguez-Domínguez & Shimazaki 2023, eq. 20 and fig. 3)."""

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayespop.formulas.quadrature import gauss_legendre
from bayespop.formulas.rate_density import RateDensity
from bayespop.formulas.special import Tensor, weighted_sum


class CutSeriesDensity(RateDensity):
    """A cut series can turn back and make a second mode at r = 1, so both ends are resolved."""

    rule = gauss_legendre(24, np.linspace(0, 1, 9))
    knots = np.linspace(0, 1, 513)

    def __init__(self, f: Tensor, coefficients: Tensor) -> None:
        self._orders = pt.arange(1, coefficients.shape[-1] + 1, dtype="float64")
        self._signed = f[..., None] * coefficients * (2 * (self._orders % 2) - 1)
        self._greatest_slope = f * pt.sum(coefficients * self._orders, axis=-1)

    def energy(self, r: Tensor) -> Tensor:
        return weighted_sum(self._signed, r[..., None, :] ** self._orders[:, None])

    def mesh(self, x: np.ndarray, low: Tensor, high: Tensor) -> tuple[Tensor, Tensor]:
        # A tanh map, whose steps grow geometrically from 1/slope at either end.
        width = (high - low)[..., None]
        grading = disconnected_grad(pt.log(2 + self._greatest_slope[..., None] * width))
        scale, bend = width / (2 * pt.sinh(grading / 2)), pt.cosh(grading * (x - 0.5))
        r = low[..., None] + scale * pt.sinh(grading * x) / bend
        return r, scale * grading * pt.cosh(grading / 2) / (bend * bend)
