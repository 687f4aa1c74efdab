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
