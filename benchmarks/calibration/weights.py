"""Calibration and model recovery for synaptic weights."""

from pathlib import Path

import numpy as np
import pymc as pm

import bayespop as bp
from bayespop.analyses.weights.families import families
from bayespop.data.provenance import Provenance
from bayespop.inference.priors import Free

FAMILIES = ["lognormal", "hebbian", "gamma", "lognormal-mixture"]
PATTERNS = 10
_TYPICAL = {
    "lognormal": {"mu": -3, "sigma": 0.8},
    "hebbian": {"mu": -3, "sigma": 0.8},
    "gamma": {"alpha": 1.6, "beta": 20},
    "lognormal-mixture": {
        "log_mean": -3,
        "log_sd": 0.8,
        "share_large": 0.25,
        "separation": 0.8,
        "sigma_ratio": 1,
    },
}


def _weights(family, size, rng, **truth):
    if family == "gamma":
        values = rng.gamma(truth["alpha"], 1 / truth["beta"], size)
    elif family == "lognormal-mixture":
        share, separation = truth["share_large"], truth["separation"]
        large = rng.random(size) < share
        between = (large - share) / np.sqrt(share * (1 - share))
        widths = np.where(large, truth["sigma_ratio"], 1)
        within = (
            widths * rng.normal(size=size) / np.sqrt(1 - share + share * truth["sigma_ratio"] ** 2)
        )
        standard = separation * between + np.sqrt(1 - separation**2) * within
        values = np.exp(truth["log_mean"] + truth["log_sd"] * standard)
    else:
        values = rng.lognormal(truth["mu"], truth["sigma"], size)
    return bp.Weights(values, provenance=Provenance(simulated=True))


def replicate(family, rng):
    """The default priors of scale follow the data; here they are held about a weight of 1."""
    recipes = families(centre=0.0, patterns=PATTERNS)[family].variables
    priors = {name: recipe.prior() for name, recipe in recipes.items() if isinstance(recipe, Free)}
    while True:
        truth = dict(zip(priors, pm.draw(list(priors.values()), random_seed=rng), strict=True))
        data = _weights(family, 60, rng, **truth)
        # A choice by the data alone leaves the posterior as it is.
        if data.n_absent == 0 and np.abs(np.log10(data.values)).max() < 100:
            break
    seed = int(rng.integers(2**31))
    options = {"patterns": PATTERNS, "sampler": "importance", "draws": 1000, "random_seed": seed}
    fit = bp.fit(data, family, priors=priors, **options)
    if family == "hebbian":
        variance = truth["sigma"] ** 2
        truth["pattern_sigma"] = np.sqrt(
            (variance + np.log(1 - (PATTERNS - 1) * np.expm1(-variance))) / 2
        )
        log_mean = truth["mu"] + variance / 2 - np.log(PATTERNS)
        truth["pattern_mu"] = (log_mean - truth["pattern_sigma"] ** 2) / 2
    return {name: float((fit.idata.posterior[name] < x).mean()) for name, x in truth.items()}


def simulate(family, rng):
    """`hebbian` and `lognormal` are one law, which `compare` lists first as `lognormal`."""
    return _weights(family, 1000, rng, **_TYPICAL[family]), {"patterns": PATTERNS}


def real(folder):
    spines = Path(folder, "soma_subgraph_synapses_spines_v185.csv")
    edges = Path(folder, "herm_full_edgelist.csv")
    return {
        "spines": (bp.read_weights(spines, "spine_vol_um3"), {}),
        "clefts": (bp.read_weights(spines, "cleft_vx"), {"floor": 50}),
        "worm-chemical": (bp.read_weights(edges, "weight", "type=chemical"), {}),
    }
