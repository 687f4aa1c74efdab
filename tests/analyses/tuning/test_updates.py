"""Each update of the Gibbs sampler leaves the PyMC model's posterior as it is.

Parameters are drawn from the model's prior, and counts from them, so the parameters are an exact
draw from the posterior of those counts. They must still be one after the update (Geweke 2004).
"""

from copy import deepcopy
from functools import cache

import numpy as np
import pymc as pm
import pytest
from pymc.distributions.shape_utils import change_dist_size
from pytensor.graph import vectorize_graph

import bayespop as bp
from bayespop.analyses.tuning import gibbs, scales
from bayespop.analyses.tuning.hyperpriors import hyperpriors
from bayespop.analyses.tuning.likelihood import Likelihood
from bayespop.analyses.tuning.model import build_model, rate_of
from bayespop.analyses.tuning.state import State
from bayespop.formulas.special import uncompiled
from bayespop.samplers import metropolis

N, LIMIT = 1500, 4.5
STIMULUS = np.array([0, 1, 1, 2, 2, 2, 2, 0])
SHAPE = bp.Responses(np.ones((len(STIMULUS), 4)), STIMULUS)
FREE = {
    "strength": pm.LogNormal.dist(-1, 1),
    "pattern_spread": pm.Gamma.dist(6, 6),
    "gain_spread": pm.Gamma.dist(6, 6),
    "overdispersion": pm.LogNormal.dist(-2, 0.7),
}
SETTINGS = {
    "free": ("negative-binomial", FREE),
    "fixed": ("poisson", {"strength": 0.3, "pattern_spread": 0.7, "gain_spread": 0.7}),
    # Only here does a change in the patterns move the baselines far.
    "strong": ("poisson", {"strength": 12.0, "pattern_spread": 0.3, "gain_spread": 0.3}),
}


def noncentred(name):
    return lambda chains, priors, rng: chains.update_noncentred([name])


UPDATES = {
    "units": lambda chains, priors, rng: chains.update_units(),
    "stimuli": lambda chains, priors, rng: chains.update_stimuli(),
    **{name: noncentred(name) for name in gibbs.SCALE_MOVES},
    "overdispersion": lambda chains, priors, rng: chains.update_overdispersion(together=False),
    "typical": lambda chains, priors, rng: chains.update_overdispersion(together=True),
    "sizes": lambda chains, priors, rng: scales.update_sizes(chains.state, rng),
    "loadings": lambda chains, priors, rng: scales.trade_sizes_for_loadings(chains.state, rng),
    "gains": lambda c, priors, rng: scales.trade_strength_for_gains(
        c.state, priors["strength"], rng
    ),
    "hyperparameters": lambda c, priors, rng: scales.update_hyperparameters(c.state, priors, rng),
}


def state_of(v):
    log_strength, log_gains = (
        np.log(v["strength"])[:, None],
        v["gain_spread"][:, None] * v["gain_z"],
    )
    log_sizes = log_strength + v["pattern_spread"][:, None] * v["pattern_size_z"]
    state = State(
        log_strength=log_strength,
        log_pattern_spread=np.log(v["pattern_spread"])[:, None],
        log_gain_spread=np.log(v["gain_spread"])[:, None],
        log_sizes=log_sizes,
        log_unshared=log_strength + 2.5 * v["unshared_size_z"][:, None],
        log_gains=log_gains,
        patterns=v["pattern_z"] * np.exp(log_sizes)[:, None] / np.sqrt(3),
        loadings=np.hstack([v["loading_z"], v["unshared_z"]]).mT * np.exp(log_gains)[..., None],
        baseline=v["baseline"].copy(),
    )
    if "overdispersion" in v:
        state.log_typical = np.log(v["overdispersion"])[:, None]
        state.log_overdispersion = state.log_typical + v["overdispersion_z"]
    return state


@cache
def simulated(setting):
    """Chains that each stand at the truth behind their own simulated counts."""
    (family, priors), rng = SETTINGS[setting], np.random.default_rng(0)
    model = build_model(SHAPE, family, priors)
    many = [change_dist_size(variable, N, expand=True) for variable in model.free_RVs]
    values = dict(
        zip(model.free_RVs, pm.draw(many, random_seed=rng, mode="FAST_COMPILE"), strict=True)
    )
    names = [name for name in ("rate", "unit_overdispersion") if name in model]
    batches = {variable: pm.math.as_tensor(x) for variable, x in values.items()}
    rate, *own = uncompiled([], vectorize_graph([model[name] for name in names], batches))()
    means = rate[:, STIMULUS]
    counts = rng.poisson(rng.gamma(1 / own[0][:, None], own[0][:, None] * means) if own else means)

    fixed = {name: np.full(N, x) for name, x in priors.items() if isinstance(x, float)}
    truth = fixed | {variable.name: x for variable, x in values.items()}
    likelihood = Likelihood([(each, STIMULUS) for each in counts], 3)
    chains = gibbs.Chains(likelihood, tabulated := hyperpriors(model), rng)
    chains.state = state_of(truth)
    for step_size in chains.step_sizes.values():
        step_size.value[:] = 1  # long, so that much rests on the test of acceptance
    return chains, tabulated, counts, truth, rate


def statistics(chains, counts):
    found = {}
    for name, values in chains.state.free_variables().items():
        values = (
            np.log(values) if name in FREE else (values - 2) / 5 if name == "baseline" else values
        )
        found[name] = np.arcsinh(values).reshape(N, -1).mean(axis=1)
        found[f"size of {name}"] = np.log1p(values**2).reshape(N, -1).mean(axis=1)
    means, logs = rate_of(chains.drive())[:, STIMULUS], chains.state.log_overdispersion
    variances = means if logs is None else means + np.exp(logs)[:, None] * means**2
    found["misfit"] = np.log1p((counts - means) ** 2 / variances).mean(axis=(1, 2))
    return found


def largest_drift(setting, update):
    """Of any statistic's mean, in standard errors; and the share of chains that moved."""
    original, priors, counts, _, _ = simulated(setting)
    chains, rng = deepcopy(original), np.random.default_rng(1)
    before = statistics(chains, counts)
    for _ in range(20 if setting == "strong" else 4):
        UPDATES[update](chains, priors, rng)
    changes = np.array([after - before[name] for name, after in statistics(chains, counts).items()])
    moved = np.abs(changes) > 1e-6
    changes = changes[moved.any(axis=1) | np.isnan(changes).any(axis=1)]
    drifts = np.abs(changes.mean(axis=1)) / changes.std(axis=1) * np.sqrt(N)
    return drifts.max(), moved.any(axis=0).mean()


@pytest.mark.parametrize("setting", SETTINGS)
def test_a_state_is_a_point_of_the_model(setting):
    chains, _, _, truth, rate = simulated(setting)
    np.testing.assert_allclose(rate_of(chains.drive()), rate, rtol=1e-8)
    found = chains.state.free_variables()
    assert found.keys() == truth.keys()
    for name, values in truth.items():
        np.testing.assert_allclose(found[name], values, atol=1e-9)


@pytest.mark.parametrize(
    ("setting", "update"),
    [("free", name) for name in UPDATES]
    + [("fixed", name) for name in ("units", "faint_patterns")]
    + [("strong", "stimuli")],
)
def test_an_update_keeps_the_posterior(setting, update):
    drift, moved = largest_drift(setting, update)
    assert drift < LIMIT
    assert moved > 0.3


@pytest.mark.parametrize(
    ("setting", "update", "module"),
    [("free", name, metropolis) for name in UPDATES if name not in gibbs.SCALE_MOVES[:3]]
    + [("free", name, gibbs) for name in gibbs.SCALE_MOVES]
    + [("strong", "stimuli", gibbs)],
)
def test_skipping_a_test_of_acceptance_would_be_noticed(monkeypatch, setting, update, module):
    monkeypatch.setattr(module, "accept", lambda log_ratio, rng: log_ratio > -20)
    assert largest_drift(setting, update)[0] > LIMIT
