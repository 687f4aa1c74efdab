"""Simulated rasters with a time course, for the calibration studies."""

import numpy as np
from calibration.patterns import threshold_units

import bayespop as bp

FAMILIES = ["dg-ar1", "states"]
CASES = {f"dg-ar1, rho {rho}": rho for rho in (0.5, 0.9, 0.98)} | {"states, up and down": None}
_STAYS = np.array([30, 15])  # bins


def _up_and_down(rates, bins, rng):
    first = int(rng.random() < _STAYS[1] / _STAYS.sum())
    states = (first + np.arange(bins)) % 2
    return bp.Raster(
        rng.random((bins, rates.shape[1]))
        < rates[np.repeat(states, rng.geometric(1 / _STAYS[states]))[:bins]]
    )


def simulate(family, rng, n=15, bins=10_000):
    if family == "states":
        raster = _up_and_down(np.outer([0.02, 0.1], np.exp(rng.normal(0, 0.5, n))), bins, rng)
    else:
        raster = threshold_units(rng.normal(-1.4, 0.5, n), np.sqrt(0.2), 0.9, bins, rng)
    return raster, {"predict": "patterns", "models": ["dg", *FAMILIES], "n_states": 2}


def coverage(name, rng, n=20, bins=10_000, lam=0.2):
    """For each variable, the share of its elements that their 90% intervals cover."""
    keywords = {"predict": "patterns", "draws": 1000, "random_seed": rng}
    if (rho := CASES[name]) is None:
        p = np.outer([0.02, 0.1], np.exp(rng.normal(0, 0.5, n)))
        truth = {"dwell": _STAYS, "occupancy": _STAYS / _STAYS.sum(), "p": p}
        fit = bp.fit(_up_and_down(p, bins, rng), "states", n_states=2, **keywords)
    else:
        truth = {"rho": rho, "lam": lam, "mu": rng.normal(-1.4, 0.5, n)}
        raster = threshold_units(truth["mu"], np.sqrt(lam), rho, bins, rng)
        fit = bp.fit(raster, "dg-ar1", **keywords)
    covered = {}
    for variable, value in truth.items():
        lower, upper = fit.posterior[variable].quantile([0.05, 0.95], ("chain", "draw")).to_numpy()
        covered[variable] = np.mean((lower < value) & (value < upper))
    return covered | {"warned": bool(fit.warnings), "misfit": fit.check().misfit}
