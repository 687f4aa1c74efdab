"""Simulated and real response tables, for calibration and model recovery."""

from pathlib import Path

import numpy as np
import pymc as pm

import bayespop as bp
from bayespop.data.provenance import Provenance
from bayespop.inference.kinds import candidate_of

FAMILIES = ("uniform", "beta", "two-population")
_FALSE_RATE, _FALSE_CORRELATION = 0.001, 0.04


def _table(a, n_stimuli, rng):
    """Each unit has its own false-positive rate, as when all its tests share one blank."""
    size = 1 / _FALSE_CORRELATION - 1
    false = rng.beta(_FALSE_RATE * size, (1 - _FALSE_RATE) * size, len(a))
    return bp.ResponseTable(
        rng.random((len(a), n_stimuli)) < (false + (1 - false) * a)[:, None],
        false_positive_rate=_FALSE_RATE,
        false_positive_correlation=_FALSE_CORRELATION,
        provenance=Provenance(simulated=True),
    )


def _sparseness(family, values, n_units, rng):
    if family == "uniform":
        return np.full(n_units, values["a"])
    if family == "beta":
        return rng.beta(values["alpha"], values["beta"], n_units)
    return np.where(rng.random(n_units) < values["share_high"], values["a_high"], values["a_low"])


def replicate(family, rng):
    model = candidate_of(bp.ResponseTable(np.eye(2)), family).model
    variables = [*model.free_RVs, *model.deterministics]
    drawn = pm.draw(variables, random_seed=rng, mode="FAST_COMPILE")
    truth = {variable.name: float(x) for variable, x in zip(variables, drawn, strict=True)}
    table = _table(_sparseness(family, truth, 60, rng), 30, rng)
    options = {"sampler": "importance", "draws": 1000, "random_seed": int(rng.integers(2**31))}
    posterior = bp.fit(table, family, **options).idata.posterior
    return {name: float((posterior[name] < value).mean()) for name, value in truth.items()}


def simulate(family, rng):
    values = {"a": 0.005, "alpha": 0.2, "beta": 10, "a_low": 0.002, "a_high": 0.1}
    return _table(_sparseness(family, values | {"share_high": 0.1}, 400, rng), 100, rng), {}


def real(folder):
    return {"natural-scenes": (bp.sparseness.read(Path(folder, "abi_742951821_natscenes.mat")), {})}
