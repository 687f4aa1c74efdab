"""How strongly units are correlated, when each keeps its own rate.

The variance of the count is Σ p_i (1 − p_i) plus the covariances of all pairs. A family of counts
puts n p (1 − p) in place of that sum. This is larger if the rates p_i differ, so the family finds
too little covariance. Here the true sum is subtracted, and what is left is called the excess.
"""

from dataclasses import astuple, dataclass
from typing import Any, Self

import numpy as np
import xarray as xr
from numpy.polynomial import Polynomial
from scipy import optimize, sparse, stats

from bayespop.analyses.counts.stimulus import stimulus_share
from bayespop.data.raster import Raster
from bayespop.inference.summary import LEVEL

# Terms of the series in lam, and the |lam| up to which they leave a relative error under 1e-6.
_SERIES = ((64, 0.75), (1024, 0.99))
_FEWEST_COINCIDENCES = 10
_CLEARLY = 3  # standard errors


@dataclass(frozen=True)
class Correlation:
    """An estimate whose error is Student's t on Fisher's scale, arctanh; NaN if there is none."""

    value: float
    se: float
    n_blocks: float

    @property
    def known(self) -> bool:
        return bool(np.isfinite(self.value))

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        if abs(self.value) > 1 - 1e-9:  # units that are copies of each other
            return np.full(len(shares), self.value)
        steps = stats.t.ppf(shares, self.n_blocks - 1) * self.se / (1 - self.value**2)
        return np.tanh(np.arctanh(self.value) + steps)

    def summary(self) -> dict[str, float] | None:
        lower, upper = self.quantiles(np.array([1 - LEVEL, 1 + LEVEL]) / 2).tolist()
        return {"mean": self.value, "lower": lower, "upper": upper} if self.known else None

    @property
    def may_be_zero(self) -> bool:
        return abs(self.value) < _CLEARLY * self.se


@dataclass(frozen=True, eq=False)
class OwnRates:
    """What a raster says of its units, beyond their count. It is saved with every fit.

    Attributes
    ----------
    rates : numpy.ndarray
        Each unit's share of active bins.
    correlation : Correlation
        Of two units' activity: the mean over pairs, weighted by their standard deviations.
    lam : Correlation
        Of their inputs, under `dg` with a threshold for each unit. It may be negative.
    bias : float
        How far taking the units as alike would move `lam`, in half-widths of its interval.
    stimulus_share : float
        See `stimulus.stimulus_share`; NaN if the data cannot tell.
    """

    rates: np.ndarray
    correlation: Correlation
    lam: Correlation
    bias: float
    stimulus_share: float

    def stored(self) -> xr.Dataset:
        values = [*astuple(self.correlation), *astuple(self.lam), self.bias, self.stimulus_share]
        return xr.Dataset({"unit_rates": ("unit", self.rates), "own_rates": ("estimate", values)})

    @classmethod
    def restore(cls, stored: xr.Dataset) -> Self | None:
        if "own_rates" not in stored:
            return None
        values = stored["own_rates"].to_numpy().tolist()
        estimates = Correlation(*values[:3]), Correlation(*values[3:6])
        return cls(stored["unit_rates"].to_numpy(), *estimates, *values[6:])

    def independent_pmf(self, largest: int) -> np.ndarray:
        """P(k) for k = 0..largest, if these units were independent."""
        pmf = np.eye(1, largest + 1)[0]
        for rate, n in zip(*np.unique(self.rates, return_counts=True), strict=True):
            own = stats.binom.pmf(np.arange(min(n, largest) + 1), n, rate)
            pmf = np.convolve(pmf, own)[: largest + 1]
        return pmf


def results_entry(units: OwnRates | None) -> dict[str, Any]:
    """The entry "units" of results.json."""
    share = units.stimulus_share if units else np.nan
    return {
        "lam": units.lam.summary() if units else None,
        "stimulus_share": share if np.isfinite(share) else None,
    }


class ThresholdPairs:
    """The excess of threshold units as a power series in lam (the tetrachoric series).

    With thresholds h and orthonormal Hermite polynomials e_m, two units have the covariance
    Σ_m lam^m a_m(h_i) a_m(h_j), where a_m = φ(h) e_{m−1}(h) / √m. So the sum over all pairs needs
    only sums over units. Rates lie strictly between 0 and 1.
    """

    def __init__(self, rates: np.ndarray, terms: int) -> None:
        distinct, self._of_unit, repeats = np.unique(rates, return_inverse=True, return_counts=True)
        h, root = stats.norm.isf(distinct), np.sqrt(np.arange(terms + 1))
        hermite = np.ones((terms + 1, len(h)))
        hermite[1] = h
        for m in range(1, terms):
            hermite[m + 1] = (h * hermite[m] - root[m] * hermite[m - 1]) / root[m + 1]
        own = stats.norm.pdf(h) * hermite[:-1] / root[1:, None]
        others = (own @ repeats)[:, None] - own
        self.excess = Polynomial(np.r_[0, (own * others) @ repeats])
        self._slopes = 2 * others * hermite[1:]  # da_m/dp = e_m

    def gradient(self, lam: float) -> np.ndarray:
        """Of the excess, in each unit's rate."""
        return (lam ** np.arange(1, len(self._slopes) + 1) @ self._slopes)[self._of_unit]


class _Excess:
    """The observed excess, and its sampling error."""

    def __init__(self, active: sparse.csc_array, counts: np.ndarray, n_blocks: int) -> None:
        self._active, self.n_blocks, n_bins = active, n_blocks, len(counts)
        self.all_rates = np.diff(active.indptr) / n_bins
        self._varies = (self.all_rates > 0) & (self.all_rates < 1)
        self.rates = self.all_rates[self._varies]
        self.variances = self.rates * (1 - self.rates)
        self._squares = (counts - counts.mean()) ** 2
        self.value = float(self._squares.mean() - self.variances.sum())
        self.coincidences = np.count_nonzero(counts > 1 + np.sum(self.all_rates == 1))
        self._edges = np.arange(n_blocks + 1) * n_bins // n_blocks

    def error(self, gradient: np.ndarray | float) -> float:
        """The standard error of the excess less a function of the rates with this gradient.

        It is the delta method on contiguous blocks. Blocks cannot show the scatter of coincidences
        that never happened, so it is at least the error for independent units and bins.
        """
        slopes = np.zeros(len(self._varies))
        slopes[self._varies] = 1 - 2 * self.rates + gradient
        influence = self._squares - self._active @ slopes
        means = np.add.reduceat(influence, self._edges[:-1]) / np.diff(self._edges)
        least = 2 * self.variances @ (self.variances.sum() - self.variances) / self._edges[-1]
        return float(np.sqrt(max(means.var(ddof=1) / self.n_blocks, least)))


def measure_own_rates(raster: Raster, n_blocks: int) -> OwnRates | None:
    """None for a raster of counts alone, or with fewer than two units whose activity varies."""
    if raster.active is None:
        return None
    excess = _Excess(raster.active, raster.counts, n_blocks)
    if len(excess.rates) < 2:
        return None
    correlation, (lam, error) = _correlation(excess), _lam(excess)

    n, rate = raster.n_units, excess.all_rates.mean()
    too_much = n * excess.all_rates.var()  # the variance that alike units would have in addition
    if lam.known:
        alike = ThresholdPairs(np.full(n, rate), _SERIES[-1][0])
        too_much += alike.excess(lam.value) - excess.value
    bias = abs(too_much) / (error * stats.t.ppf((1 + LEVEL) / 2, n_blocks - 1))

    shared = correlation.value > 0 and not correlation.may_be_zero
    share = stimulus_share(raster) if shared else np.nan
    return OwnRates(excess.all_rates, correlation, lam, float(bias), share)


def _correlation(excess: _Excess) -> Correlation:
    sd = np.sqrt(excess.variances)
    others = sd.sum() - sd
    perfect = float(sd @ others)
    value = excess.value / perfect
    error = excess.error(value * others * (1 - 2 * excess.rates) / sd)
    return Correlation(value, error / perfect, excess.n_blocks)


def _lam(excess: _Excess) -> tuple[Correlation, float]:
    """The lam that gives the observed excess, and the standard error of that match."""
    for terms, reach in _SERIES if excess.coincidences >= _FEWEST_COINCIDENCES else ():
        pairs = ThresholdPairs(excess.rates, terms)
        if pairs.excess(-reach) < excess.value < pairs.excess(reach):
            lam = optimize.brentq(pairs.excess - excess.value, -reach, reach)
            error = excess.error(pairs.gradient(lam))
            se = float(error / pairs.excess.deriv()(lam))
            return Correlation(lam, se, excess.n_blocks), error
    return Correlation(np.nan, np.nan, excess.n_blocks), excess.error(0.0)
