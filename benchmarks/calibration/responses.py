"""Simulated and real trial counts for the calibration studies."""

from pathlib import Path

import numpy as np
import pymc as pm

import bayespop as bp
from bayespop.analyses.tuning import model
from bayespop.data.provenance import Provenance
from bayespop.inference.summary import flat_draws

FAMILIES = list(model.FAMILIES)
_SIMULATED = Provenance(simulated=True)


def replicate(family, rng, n_units=6, repeats=(4, 6, 8, 10)):
    stimulus = rng.permutation(np.repeat(np.arange(len(repeats)), repeats))
    template = bp.Responses(np.ones((len(stimulus), n_units)), stimulus)
    prior = model.build_model(template, family, {})
    names = [*model.FAMILIES[family].variables, "mean_count", "tuning_depth"]
    variables = [prior[name] for name in (*names, "rate")]
    variables += [prior["unit_overdispersion"]] if family != "poisson" else []
    while True:
        truth = dict(zip(variables, pm.draw(variables, random_seed=rng), strict=True))
        means = truth[prior["rate"]][stimulus]
        if family != "poisson":
            own = truth[prior["unit_overdispersion"]]
            means = rng.gamma(1 / own, own * means)
        counts = rng.poisson(np.minimum(means, 1e9))
        # Choosing by the data alone leaves the posterior, and so the calibration, as it is.
        if 0 < counts.max() <= 1000:
            break
    simulated = bp.Responses(counts, stimulus, provenance=_SIMULATED)
    fit = bp.fit(simulated, family, draws=1000, random_seed=int(rng.integers(2**32)))
    ranks = {name: np.mean(flat_draws(fit.posterior, name) < truth[prior[name]]) for name in names}
    rates = flat_draws(fit.draws.groups["tuning"], "rate")
    return ranks | {"one_rate": np.mean(rates[:, 0, 0] < truth[prior["rate"]][0, 0])}


def simulate(family, rng):
    angles = np.tile(np.arange(8) * np.pi / 4, 15)
    means = 2 + 4 * np.exp(np.cos(angles[:, None] - rng.uniform(0, 2 * np.pi, 15)) - 1)
    if family != "poisson":
        means = rng.gamma(4, means / 4)
    return bp.Responses(rng.poisson(means), angles, provenance=_SIMULATED), {}


def real(folder):
    files = {
        "v1-gratings": ("data_monkey3_gratings_counts.mat", 800),
        "natural-scenes": ("abi_742951821_natscenes.mat", 400),
    }
    return {
        name: (bp.read_responses(Path(folder, file)), {"draws": draws})
        for name, (file, draws) in files.items()
    }
