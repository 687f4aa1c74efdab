"""Densities on [0, 1] of the form exp(−energy(r)) / Z, where the energy is least at r = 0."""

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from bayespop.formulas import bounded_exponential
from bayespop.formulas.finite import count_below, take
from bayespop.formulas.quadrature import gauss_legendre, mean_and_variance
from bayespop.formulas.special import Tensor, logsumexp

_NEGLIGIBLE_NATS = 50.0
_NODES_PER_CELL = 4
ZERO, ONE = pt.constant(np.float64(0)), pt.constant(np.float64(1))


class RateDensity:
    """A subclass supplies `energy`, and either `least_slope` or its own `mesh`.

    Where it has closed forms, it also overrides `log_mass` and `inner_quantile`.
    """

    least_slope: Tensor  # a positive lower bound on the energy's slope
    rule = gauss_legendre(48, np.array([0.0, 1.0]))
    knots = np.linspace(0, 1, 129) ** 2

    def energy(self, r: Tensor) -> Tensor:
        """For rates along the last axis of `r`."""
        raise NotImplementedError

    def mesh(self, x: np.ndarray, low: Tensor, high: Tensor) -> tuple[Tensor, Tensor]:
        """r and dr/dx on a new last axis, as x from 0 to 1 covers the mass in [low, high]."""
        reach = disconnected_grad(_NEGLIGIBLE_NATS / self.least_slope)
        width = pt.where(high - low < reach, high - low, reach)[..., None]
        return low[..., None] + width * x, width

    def energy_at(self, r: Tensor) -> Tensor:
        return self.energy(r[..., None])[..., 0]

    def _terms(self, low: Tensor, high: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        """The rule's rates, their energies, and the logs of its terms."""
        x, weights = self.rule
        r, stretch = self.mesh(x, low, high)
        energy = self.energy(r)
        return r, energy, pt.log(stretch) + np.log(weights) - energy

    def log_mass(self, low: Tensor, high: Tensor) -> Tensor:
        """log ∫ exp(−energy) from `low` to a greater `high`."""
        return logsumexp(self._terms(low, high)[2])

    def log_density(self, r: Tensor) -> Tensor:
        return -self.energy_at(r) - self.log_mass(ZERO, ONE)

    def log_odds_above(self, r: Tensor) -> Tensor:
        """log P(R > r) − log P(R ≤ r), strictly within the support."""
        return self.log_mass(r, ONE) - self.log_mass(ZERO, r)

    def moments(self, of_log_density: bool = False) -> tuple[Tensor, Tensor]:
        """The mean and variance of the rate, or of its log density."""
        r, energy, terms = self._terms(ZERO, ONE)
        shares = pt.exp(terms - logsumexp(terms, keepdims=True))
        mean, variance = mean_and_variance(shares, energy if of_log_density else r)
        return -mean - self.log_mass(ZERO, ONE) if of_log_density else mean, variance

    def inner_quantile(self, q: Tensor) -> Tensor:
        """For 0 < q < 1: a Newton step on the nearer tail makes the table's answer exact."""
        r = disconnected_grad(pt.clip(self.quick_quantile(q), 1e-307, 1 - 2.0**-53))
        lower, energy = q < 0.5, self.energy_at(r)
        tail = self.log_mass(pt.where(lower, ZERO, r), pt.where(lower, r, ONE))
        wanted = pt.log(pt.where(lower, q, 1 - q)) + self.log_mass(ZERO, ONE)
        excess = pt.exp(tail + energy) - pt.exp(wanted + energy)
        return r - pt.where(lower, excess, -excess)

    def quick_quantile(self, q: Tensor) -> Tensor:
        """The inverse of a distribution function that is off by 1e-9 at most, at little cost.

        A table of cells is built for each parameter set. Within a cell the density is an
        exponential through its two ends, with a parabolic bulge that gives the cell its mass.
        """
        knots, _ = self.mesh(self.knots, ZERO, ONE)
        x, weights = gauss_legendre(_NODES_PER_CELL, self.knots)
        nodes, stretch = self.mesh(x, ZERO, ONE)
        terms = stretch * weights * pt.exp(-self.energy(nodes))
        mass = pt.add(*(terms[..., i::_NODES_PER_CELL] for i in range(_NODES_PER_CELL)))
        energy = self.energy(knots)
        width, rise = knots[..., 1:] - knots[..., :-1], energy[..., 1:] - energy[..., :-1]
        log_plain = pt.log(width) + bounded_exponential.log_normaliser(rise) - energy[..., :-1]
        bulge = pt.expm1(pt.log(mass) - log_plain)

        # Summed from each end, so that both tails keep their digits.
        share = mass / pt.sum(mass, axis=-1, keepdims=True)
        up_to, onward = pt.cumsum(share, axis=-1), pt.cumsum(share[..., ::-1], axis=-1)[..., ::-1]
        cell = count_below(up_to[..., :-1] / onward[..., 1:], q / (1 - q))

        def own(table: Tensor) -> Tensor:
            return table[cell] if table.ndim == 1 else take(table, cell[..., None])[..., 0]

        part = pt.where(q < 0.5, q - own(up_to - share), own(onward) - (1 - q)) / own(share)
        hump, rise = part * (1 - part), own(rise)
        part = part + own(bulge) * hump * (1 - 2 * part + 1.5 * rise * hump)
        within = bounded_exponential.quantile(pt.clip(part, 0, 1), rise)
        return own(knots) + own(width) * pt.minimum(within, 1)


class ExponentialDensity(RateDensity):
    """Eq. 14 of Rodríguez-Domínguez & Shimazaki (2023)."""

    def __init__(self, f: Tensor) -> None:
        self.f = self.least_slope = f

    def energy(self, r: Tensor) -> Tensor:
        return self.f[..., None] * r

    def log_mass(self, low: Tensor, high: Tensor) -> Tensor:
        return bounded_exponential.log_mass(low, high, self.f)

    def inner_quantile(self, q: Tensor) -> Tensor:
        return bounded_exponential.quantile(q, self.f)

    quick_quantile = inner_quantile
