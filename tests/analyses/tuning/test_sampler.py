import numpy as np
import pymc as pm
import pytest
from pymc.distributions.shape_utils import change_dist_size
from pytensor.graph import vectorize_graph
from scipy import special, stats

import bayespop as bp
from bayespop.analyses.tuning import model
from bayespop.analyses.tuning.gibbs import Chains
from bayespop.analyses.tuning.hyperpriors import Hyperprior
from bayespop.analyses.tuning.likelihood import LOG_LIKELIHOOD, DistinctCounts, Likelihood
from bayespop.formulas.special import uncompiled

STIMULUS = np.array([0, 0, 1, 1, 1, 2, 2])
DATA = bp.Responses([[1, 4], [0, 6], [3, 2], [2, 5], [6, 3], [1, 1], [2, 3]], STIMULUS)


@pytest.mark.parametrize("phi", [None, np.array([0.3, 1e-4])])
def test_likelihoods_match_scipy(phi):
    rates = np.random.default_rng(0).uniform(0.01, 9, (2, 3, 2))
    means = rates[:, STIMULUS]
    law = stats.poisson(means) if phi is None else stats.nbinom(1 / phi, 1 / (1 + phi * means))
    expected = law.logpmf(DATA.counts).sum(axis=2)
    counts = DistinctCounts(DATA)
    assert counts.by_trial(counts.log_pmf(rates[0], phi)) == pytest.approx(expected[0])

    both = None if phi is None else np.array([phi, phi])
    likelihood = Likelihood(DATA, np.ones((2, 7), dtype=bool))
    found = likelihood.cells(model.drive_of(rates), both)[LOG_LIKELIHOOD].sum(axis=(1, 2))
    assert np.diff(found) == pytest.approx(np.diff(expected.sum(axis=1)))


@pytest.mark.parametrize("family", model.FAMILIES)
def test_the_sampler_finds_the_posterior_of_the_pymc_model(family):
    """Against draws from the PyMC model's prior, weighted by SciPy's likelihood."""
    priors = {"strength": pm.LogNormal.dist(-1.5, 1)}
    built, rng = model.build_model(DATA, family, priors), np.random.default_rng(1)
    names = [*model.FAMILIES[family].variables, "tuning_depth", "mean_count"]
    wanted = [built[name] for name in (*names, "rate", "unit_overdispersion") if name in built]

    # Baselines come from a narrower normal than their prior, and are reweighted.
    size, narrow = 150_000, stats.norm([1.3, 1.75], 0.7)
    values = {rv: rng.normal(size=(size, *rv.eval().shape)) for rv in built.free_RVs}
    values[built["baseline"]] = baselines = narrow.rvs((size, 2), rng)
    for name in model.FAMILIES[family].variables:
        many = change_dist_size(built[name], size)
        values[built[name]] = pm.draw(many, random_seed=rng)
    tensors = {rv: pm.math.as_tensor(value) for rv, value in values.items()}
    outputs = vectorize_graph(wanted, tensors)
    drawn = dict(zip([v.name for v in wanted], uncompiled([], outputs)(), strict=True))
    means = drawn["rate"][:, STIMULUS]
    phi = drawn.get("unit_overdispersion", np.ones((size, 2)))[:, None]
    law = (
        stats.poisson(means)
        if family == "poisson"
        else stats.nbinom(1 / phi, 1 / (1 + phi * means))
    )
    logs = law.logpmf(DATA.counts).sum(axis=(1, 2))
    logs += (stats.norm(2, 5).logpdf(baselines) - narrow.logpdf(baselines)).sum(axis=1)
    weights = special.softmax(logs)

    hyperpriors = {name: Hyperprior(built, name) for name in model.FAMILIES[family].variables}
    chains = Chains(Likelihood(DATA, np.ones((100, 7), dtype=bool)), hyperpriors, rng)
    chains.warm_up(100)
    records = []
    for _ in range(250):
        chains.sweep()
        records.append(chains.parameters() | model.population_summaries(chains.rate))
    for name in names:
        for power in (1, 2):
            reference = np.log(drawn[name]) ** power
            mean = weights @ reference
            by_chain = np.mean([np.log(record[name]) ** power for record in records], axis=0)
            error = np.sqrt(by_chain.var() / len(by_chain) + weights**2 @ (reference - mean) ** 2)
            assert (
                abs(by_chain.mean() - mean)
                < 4 * error
                < 0.25 * np.sqrt(weights @ (reference - mean) ** 2)
            ), name


@pytest.mark.slow
@pytest.mark.heavy
def test_nuts_agrees_with_the_gibbs_sampler():
    rng = np.random.default_rng(2)
    stimulus = np.tile(np.arange(3), 6)
    simulated = bp.Responses(rng.poisson(rng.uniform(3, 6, (3, 5))[stimulus]), stimulus)
    priors = {"strength": pm.LogNormal.dist(-1.5, 0.5), "pattern_spread": 0.3, "gain_spread": 0.3}
    gibbs, nuts = (
        bp.fit(simulated, "poisson", priors=priors, sampler=name, random_seed=0).summary()
        for name in ("auto", "nuts")
    )
    assert (abs(gibbs["mean"] - nuts["mean"]) < 0.35 * nuts["sd"]).all()
    assert gibbs["sd"].to_numpy() == pytest.approx(nuts["sd"].to_numpy(), rel=0.25)
