"""Simulated and real avalanches for the calibration studies."""

import numpy as np
import pymc as pm
from scipy import special

import bayespop as bp
from bayespop.analyses.avalanches import families
from bayespop.data.provenance import Provenance
from bayespop.inference.kinds import candidate_of
from bayespop.inference.summary import flat_draws
from bayespop.stats.laws import Law, log_tables

FAMILIES = list(families.FAMILIES)
_TYPICAL = {"power-law": [1.5], "geometric": [0.08], "lognormal": [1.5, 1.1]}


def _avalanches(sizes):
    ones = np.ones(len(sizes))
    return bp.stats.Avalanches(sizes, ones, 0 * ones, provenance=Provenance(simulated=True))


def _sizes(family, params, upper, number, rng):
    law = Law(
        families.FAMILIES[family].distribution,
        family,
        [np.array([p]) for p in (*params, 1, upper)],
        (),
    )
    [(_, k, table)] = log_tables(law)
    return rng.choice(k, number, p=special.softmax(table[0]))


def replicate(family, rng, upper=100, number=300):
    options = {"upper": upper, "weight": 1}
    model = candidate_of(_avalanches(np.arange(1, 50)), family, **options).model
    named = [*model.free_RVs, *model.deterministics]
    # Refusing data that `fit` refuses conditions on the data alone, which leaves ranks uniform.
    for values in zip(*pm.draw(named, 50, random_seed=rng, mode="FAST_COMPILE"), strict=True):
        truth = {variable.name: value for variable, value in zip(named, values, strict=True)}
        params = [truth[name] for name in families.FAMILIES[family].parameters]
        if np.ptp(sizes := _sizes(family, params, upper, number, rng)):
            break
    options |= {"sampler": "importance", "draws": 1000, "random_seed": int(rng.integers(2**31))}
    posterior = bp.fit(_avalanches(sizes), family, **options).posterior
    return {name: float(np.mean(flat_draws(posterior, name) < truth[name])) for name in truth}


def simulate(family, rng):
    return _avalanches(_sizes(family, _TYPICAL[family], 500, 3000, rng)), {}


def real(folder):
    retina = bp.read(folder / "bint_fishmovie32_100.mat", axes="trial,unit,time")
    track = bp.read(folder / "hippocampus/spikes.mat", start=4397, stop=6365)
    human = bp.read(folder / "sub-4_ses-4_ecephys+image.nwb", start=0, stop=2821)
    rasters = {"retina": retina, "linear-track": track.bin(0.02), "human-mtl": human.bin(0.02)}
    return {name: (bp.stats.avalanches(raster), {}) for name, raster in rasters.items()}
