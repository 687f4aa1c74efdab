"""Simulated count series, made with NumPy and SciPy alone."""

import numpy as np
from scipy import signal, special

import bayespop as bp


def dichotomized(seed, n=50, bins=20_000, mu=-1.2, lam=0.25, rho=0.0):
    """A dichotomized Gaussian whose common input is a stationary AR(1) series."""
    rng = np.random.default_rng(seed)
    noise, before = rng.standard_normal(bins), rng.standard_normal(1)
    common = signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise, zi=rho * before)[0]
    rate = special.ndtr((mu + np.sqrt(lam) * common) / np.sqrt(1 - lam))
    return bp.Raster.from_counts(rng.binomial(n, rate), n)


def unequal_units(seed, lam, spread=0.55, n=30, bins=20_000, mu=-1.6):
    """The same with independent bins, and thresholds that are evenly spaced normal quantiles."""
    rng = np.random.default_rng(seed)
    means = mu + spread * special.ndtri((np.arange(n) + 0.5) / n)
    common, own = rng.standard_normal((bins, 1)), rng.standard_normal((bins, n))
    return bp.Raster(means + np.sqrt(lam) * common + np.sqrt(1 - lam) * own > 0)
