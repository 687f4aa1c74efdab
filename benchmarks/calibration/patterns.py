"""Simulated rasters of unequal units, for the calibration studies."""

import numpy as np
from scipy import signal

import bayespop as bp

FAMILIES = ["independent", "dg", "factor"]
AUTOCORRELATIONS = {"independent": 0.0, "AR(1), rho 0.9": 0.9, "AR(1), rho 0.98": 0.98}


def threshold_units(mu, loading, rho, bins, rng):
    """A dichotomized Gaussian whose common input is AR(1), and standard normal in each bin."""
    noise, before = rng.standard_normal(bins), rng.standard_normal(1)
    common = signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise, zi=rho * before)[0]
    private = np.sqrt(1 - loading**2) * rng.standard_normal((bins, len(mu)))
    return bp.Raster(mu + loading * common[:, None] + private > 0)


def simulate(family, rng, n=25):
    loading = {"independent": 0.0, "dg": 0.4, "factor": rng.uniform(0, 0.7, n)}[family]
    raster = threshold_units(rng.normal(-1.5, 0.5, n), loading, 0.0, 20_000, rng)
    return raster, {"predict": "patterns", "models": ["coupled", "sdg", *FAMILIES]}


def coverage(name, rng, n=50, bins=20_000, lam=0.1):
    """The share of the mu and of lam that their 90% intervals cover; and any alarm."""
    mu = rng.normal(-1.6, 0.55, n)
    raster = threshold_units(mu, np.sqrt(lam), AUTOCORRELATIONS[name], bins, rng)
    fit = bp.fit(raster, "dg", predict="patterns", draws=1000, random_seed=rng)
    summary, truth = fit.summary(), np.r_[lam, mu]
    covered = ((summary["lower"] < truth) & (truth < summary["upper"])).to_numpy()
    alarms = {"warned": bool(fit.warnings), "misfit": fit.check().misfit}
    return {"mu": covered[1:].mean(), "lam": covered[0], **alarms}
