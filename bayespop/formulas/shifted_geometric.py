"""The shifted-geometric family (Rodríguez-Domínguez & Shimazaki 2023, eqs. 16 and 27)."""

from bayespop.formulas.rate_density import RateDensity
from bayespop.formulas.special import Tensor


def series(r: Tensor, tau: Tensor) -> Tensor:
    """Σ_{j ≥ 1} (−1)^(j+1) (τ r)^j."""
    return tau * r / (1 + tau * r)


def count_log_weight(k: Tensor, n: Tensor, f: Tensor, tau: Tensor) -> Tensor:
    """−f Σ_{j=1..n} (−1)^(j+1) (τ k/n)^j, for counts along the last axis of `k`."""
    n, f, tau = n[..., None], f[..., None], tau[..., None]
    r = k / n
    return -f * series(r, tau) * (1 - (1 - 2 * (n % 2)) * tau**n * r**n)


class ShiftedGeometricDensity(RateDensity):
    """Eq. 27. Its closed form in Ei overflows past f = 709, so it is integrated numerically."""

    def __init__(self, f: Tensor, tau: Tensor) -> None:
        self.f, self.tau, self.least_slope = f, tau, f * tau / (1 + tau) ** 2

    def energy(self, r: Tensor) -> Tensor:
        return self.f[..., None] * series(r, self.tau[..., None])
