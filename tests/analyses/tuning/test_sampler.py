from pathlib import Path

import numpy as np
import pymc as pm
import pytest
from pymc.distributions.shape_utils import change_dist_size
from pytensor.graph import vectorize_graph
from scipy import special, stats

import bayespop as bp
from bayespop.analyses.tuning import ensemble, model, sampling, scoring, sizes
from bayespop.analyses.tuning.gibbs import Chains
from bayespop.analyses.tuning.hyperpriors import hyperpriors
from bayespop.analyses.tuning.likelihood import DistinctCounts, Likelihood
from bayespop.formulas.special import uncompiled
from bayespop.samplers.coordinates import as_posterior
from bayespop.samplers.draws import Draws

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

    logs, drive = None if phi is None else np.log([phi, phi]), model.drive_of(rates)
    likelihood = Likelihood([(DATA.counts, STIMULUS)] * 2, 3)
    found = likelihood.cells(drive, logs).sum(axis=(1, 2))
    assert np.diff(found) == pytest.approx(np.diff(expected.sum(axis=1)))
    # A wrong gradient would leave the sampler right, but slow.
    slope = (likelihood.cells(drive + 1e-6, logs) - likelihood.cells(drive - 1e-6, logs)) / 2e-6
    np.testing.assert_allclose(likelihood.gradient(drive, logs), slope, rtol=1e-5)


@pytest.mark.slow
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

    chains = Chains(Likelihood([(DATA.counts, STIMULUS)] * 100, 3), hyperpriors(built), rng)
    for _ in range(100):
        chains.sweep(warm_up=True)
    records = []
    for _ in range(250):
        chains.sweep()
        summaries = model.population_summaries(model.rate_of(chains.drive()))
        records.append(chains.state.free_variables() | summaries)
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


def simulated(seed, n_units=5):
    rng, stimulus = np.random.default_rng(seed), np.tile(np.arange(3), 10)
    means = rng.uniform(2, 9, (3, n_units))[stimulus]
    return bp.Responses(rng.poisson(rng.gamma(8, means / 8)), stimulus)


@pytest.mark.slow
def test_nuts_agrees_with_the_gibbs_sampler():
    # Narrower than the default priors, to spare NUTS their funnels.
    priors = {"strength": pm.LogNormal.dist(-1, 0.5)}
    priors |= {name: pm.Gamma.dist(10, 30) for name in ("pattern_spread", "gain_spread")}
    gibbs, nuts = (
        bp.fit(simulated(2), "negative-binomial", priors=priors, sampler=name, random_seed=0)
        for name in ("auto", "nuts")
    )
    assert nuts.diagnostics["sampler"] == "nuts"
    assert set(gibbs.posterior) | {"rate", "unit_overdispersion"} == set(nuts.posterior)
    gibbs, nuts = gibbs.summary(), nuts.summary()
    assert (abs(gibbs["mean"] - nuts["mean"]) < 0.25 * nuts["sd"]).all()
    assert gibbs["sd"].to_numpy() == pytest.approx(nuts["sd"].to_numpy(), rel=0.2)


def test_large_recordings_that_stop_short_say_how_to_run_longer(monkeypatch):
    """Small data, treated as large data are: a thread a chain, and few sweeps."""
    for module in (sizes, ensemble):
        monkeypatch.setattr(module, "LARGE", 10)
    monkeypatch.setattr(sizes, "most_sweeps", lambda data, draws: draws)
    untuned = bp.Responses(np.random.default_rng(0).poisson(5, (30, 20)), np.arange(30) % 3)
    with pytest.warns(bp.ReliabilityWarning) as caught:
        result = bp.compare(untuned, ["poisson"], draws=400, random_seed=0)
    own, folds = result.best.warnings
    assert [str(w.message) for w in caught] == [f"poisson: {own}", f"poisson: {folds}"]
    assert "for tuning_depth, the chains" in own and own.endswith("give draws=1600.")
    assert "ranking" in folds and "effective draws" in folds and "give draws=1600" in folds
    assert result.best.posterior.sizes["chain"] == 2
    truth = stats.poisson(5).logpmf(untuned.counts).sum()
    assert truth - 30 < result.table["elpd"].iloc[0] < truth + 5


def test_a_run_is_thinned_evenly_as_it_grows(monkeypatch):
    class Counter:
        def __init__(self, *arguments):
            self.sweeps, self.rate = 0, np.ones((4, 3, 2))

        def sweep(self, times, warm_up=False):
            self.sweeps += 0 if warm_up else times

        def free_variables(self):
            return {"strength": np.full(4, self.sweeps)}

    monkeypatch.setattr(sampling, "Ensemble", Counter)
    monkeypatch.setattr(sizes, "posterior_draws", lambda data, draws: 404)
    runs = sampling._longer_runs(DATA, model.build_model(DATA, "poisson", {}), 1000, None)
    for thinning, (posterior, is_last) in zip([3, 6, 12, 24, 48], runs, strict=True):
        sweeps = posterior["strength"].to_numpy()[0]
        assert (len(sweeps), sweeps[0] < 2 * thinning, is_last) == (101, True, thinning == 48)
        assert (np.diff(sweeps) == thinning).all()


def test_nuts_refits_the_folds_when_it_is_asked_for(monkeypatch):
    data, seen = simulated(0), []

    def stand_in(built, draws, rng, judge):
        """Draws from the conjugate posterior of free rates, with one divergence in each fold."""
        trials, counts = np.array(built.coords["trial"]), built.rvs_to_values[built["counts"]].data
        seen.append(trials)
        totals = np.array([counts[data.stimulus_index[trials] == s].sum(axis=0) for s in range(3)])
        rate = rng.gamma(totals, 1 / 8, (draws, 3, 5))
        return Draws(as_posterior(built, {"rate": rate}, 4), {}, ["NUTS had 1 divergences"])

    monkeypatch.setattr(scoring, "sample_nuts", stand_in)
    fit = bp.fit(data, "poisson", draws=1000, random_seed=0)
    fit.draws.diagnostics["sampler"] = "nuts"
    score = fit.candidate.score(fit.draws, np.random.default_rng(0))
    assert score.problems == tuple(f"NUTS had 1 divergences in fold {k}" for k in range(1, 6))
    assert (np.bincount(np.concatenate(seen)) == 4).all()
    for trials in seen:
        for trial in np.setdiff1d(np.arange(30), trials):
            same = trials[data.stimulus_index[trials] == data.stimulus_index[trial]]
            exact = stats.nbinom(data.counts[same].sum(axis=0), 8 / 9).logpmf(data.counts[trial])
            assert score.folds[trial] == pytest.approx(exact.sum(), abs=0.25)


def predictions(fit):
    found = pm.sample_posterior_predictive(
        fit.idata,
        fit.model,
        random_seed=0,
        progressbar=False,
        compile_kwargs={"mode": "FAST_COMPILE"},
    )
    return found["posterior_predictive"]["counts"]


def test_the_draws_are_complete_and_predict_the_data(tmp_path):
    data = simulated(1)
    bp.fit(data, "negative-binomial", draws=400, random_seed=0).save(tmp_path / "fit.nc")
    fit = bp.load(tmp_path / "fit.nc")
    assert fit.diagnostics["r_hat"] <= 1.02 and fit.diagnostics["ess"] >= 200
    assert {variable.name for variable in fit.model.free_RVs} <= set(fit.posterior)
    drawn = predictions(fit)
    low, high = drawn.quantile([0.05, 0.95], ("chain", "draw")).to_numpy()
    assert 0.85 < np.mean((low <= data.counts) & (data.counts <= high)) < 0.99
    np.testing.assert_allclose(
        drawn.mean(("chain", "draw", "trial")), data.counts.mean(0), rtol=0.05
    )


def test_a_fit_of_the_first_release_does_not_predict_from_the_prior_in_silence():
    fit = bp.load(Path(__file__).parents[2] / "format_1/responses/negative-binomial.nc")
    assert np.isfinite(fit.information().mean)
    with pytest.warns(bp.ReliabilityWarning, match="drawn from the prior"):
        predictions(fit)
