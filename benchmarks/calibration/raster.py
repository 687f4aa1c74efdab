"""Simulated and real rasters for the calibration studies."""

import numpy as np
import pymc as pm
from scipy import signal, special, stats

import bayespop as bp
from bayespop.analyses.counts import families, predictive
from bayespop.inference.kinds import candidate_of
from bayespop.inference.summary import flat_draws

FAMILIES = list(families.FAMILIES)
_TYPICAL = {
    "binomial": [0.08],
    "beta-binomial": [1.5, 14.0],
    "com-binomial": [0.35, 0.25],
    "pairwise": [[-2.8, 0.1]],
    "exponential": [9.0],
    "polylog": [9.0, 1.0],
    "shifted-geometric": [11.0, 0.9],
    "dg": [-1.3, 0.25],
    "sdg": [-0.7, 0.5, -6.0],
}


def _raster(family, params, n, bins, rng):
    row = families.FAMILIES[family]
    named = {name: np.array([p]) for name, p in zip(row.parameters, params, strict=True)}
    [log_pmf] = predictive.CountDraws(row.distribution, n, named).log_pmf(np.arange(n + 1))
    return bp.Raster.from_counts(rng.choice(n + 1, bins, p=special.softmax(log_pmf)), n)


def replicate(family, rng, n=20, bins=500):
    model = candidate_of(bp.Raster(np.eye(bins, n)), family).model
    named = [*model.free_RVs, *model.deterministics]
    # Refusing data that `fit` refuses conditions on the data alone, which leaves ranks uniform.
    for values in zip(*pm.draw(named, 50, random_seed=rng, mode="FAST_COMPILE"), strict=True):
        truth = {variable.name: value for variable, value in zip(named, values, strict=True)}
        params = [truth[name] for name in families.FAMILIES[family].parameters]
        raster = _raster(family, params, n, bins, rng)
        if raster.histogram[[0, -1]].max() < bins:
            break
    seed = int(rng.integers(2**31))
    fit = bp.fit(raster, family, weight=1, sampler="importance", draws=1000, random_seed=seed)
    draws = {name: flat_draws(fit.posterior, name) for name in truth if not truth[name].ndim}
    return {name: float(np.mean(values < truth[name])) for name, values in draws.items()}


def simulate(family, rng):
    return _raster(family, _TYPICAL[family], 30, 20_000, rng), {}


def real(folder):
    retina = bp.read(folder / "bint_fishmovie32_100.mat", axes="trial,unit,time")
    track = bp.read(folder / "hippocampus/spikes.mat", start=4397, stop=6365)
    human = bp.read(folder / "sub-4_ses-4_ecephys+image.nwb", start=0, stop=2821)
    rasters = {"retina": retina, "linear-track": track.bin(0.02), "human-mtl": human.bin(0.02)}
    return {name: (raster, {}) for name, raster in rasters.items()}


def _autoregressive(rho, bins, rng):
    noise, before = rng.standard_normal(bins), rng.standard_normal(1)
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise, zi=rho * before)[0]


def _up_and_down(dwell, bins, rng):
    state = (rng.integers(2) + np.cumsum(rng.random(bins) < 1 / dwell)) % 2
    return (2 * state - 1) * stats.halfnorm.rvs(size=bins, random_state=rng)


def _drift(time_constant, bins, rng):
    slow = _autoregressive(np.exp(-1 / time_constant), bins, rng)
    return np.sqrt(0.1) * slow + np.sqrt(0.9) * rng.standard_normal(bins)


# Each common input is standard normal in any one bin, so the true mu and lam are known.
COMMON_INPUTS = {
    "independent": (_autoregressive, 0.0),
    "AR(1), rho 0.9": (_autoregressive, 0.9),
    "AR(1), rho 0.98": (_autoregressive, 0.98),
    "up and down states of 50 bins": (_up_and_down, 50),
    "drift over 200 bins": (_drift, 200),
    "drift over 5,000 bins": (_drift, 5000),
}


def coverage(name, rng, n=50, bins=20_000, mu=-1.2, lam=0.25):
    """Whether each 90% interval of a dichotomized Gaussian covers the truth; and any warning."""
    process, setting = COMMON_INPUTS[name]
    rate = special.ndtr((mu + np.sqrt(lam) * process(setting, bins, rng)) / np.sqrt(1 - lam))
    raster = bp.Raster.from_counts(rng.binomial(n, rate), n)
    fit = bp.fit(raster, "dg", draws=1000, random_seed=int(rng.integers(2**31)))
    summary = fit.summary()
    covered = (summary["lower"] < [mu, lam]) & (summary["upper"] > [mu, lam])
    return {**covered.to_dict(), "warned": bool(fit.observations.cautions())}
