"""Simulated rasters with a time course, for the calibration studies."""

import numpy as np
import pymc as pm
from calibration import patterns
from calibration.patterns import FIT, threshold_units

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


def _by_rate(values):
    """The states' numbers mean nothing, so each draw's two states are put in order of rate."""
    p, stay = values["p"], np.diagonal(values["transition"], axis1=1, axis2=2)
    draw, found = np.arange(len(p)), {}
    for name, state in zip(("quiet", "busy"), np.argsort(p.sum(axis=2)).T, strict=True):
        found[f"rate[{name}]"] = p[draw, state].mean(axis=1)
        found[f"dwell[{name}]"] = 1 / (1 - stay[draw, state])
        found[f"p[{name}, 0]"] = p[draw, state, 0]
    return found


def replicate(family, rng, n=10, bins=3000):
    if family == "dg-ar1":
        return patterns.replicate(family, rng, n, bins)
    # The default prior of p rests on each unit's observed rate, so this fit is given the one that
    # a rate of 0.1 would have. The chain has the default priors.
    shape = 1.2, 10.1
    truth = {"p": rng.beta(*shape, (2, n)), "transition": rng.dirichlet([2**-0.5] * 2, 2)}
    path = [int(rng.random() < rng.random())]
    for chance in rng.random(bins - 1):
        path.append(int(chance < truth["transition"][path[-1], 1]))
    raster = bp.Raster(rng.random((bins, n)) < truth["p"][path])
    priors = {"p": pm.Beta.dist(*shape)}
    fit = bp.fit(raster, "states", n_states=2, priors=priors, random_seed=rng, **FIT)
    return patterns.ranks_in(fit, truth, _by_rate)


def simulate(family, rng, n=15, bins=10_000):
    if family == "states":
        raster = _up_and_down(np.outer([0.02, 0.1], np.exp(rng.normal(0, 0.5, n))), bins, rng)
    else:
        raster = threshold_units(rng.normal(-1.4, 0.5, n), np.sqrt(0.2), 0.9, bins, rng)
    return raster, {"predict": "patterns", "models": ["dg", *FAMILIES], "n_states": 2}


def coverage(name, rng, n=20, bins=10_000, lam=0.2):
    """For each variable, the share of its elements that their 90% intervals cover."""
    keywords = FIT | {"random_seed": rng}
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
