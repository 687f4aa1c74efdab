import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayespop as bp
from bayespop.analyses.weights.observations import WeightObservations

QUICK = {"sampler": "importance", "draws": 400, "random_seed": 0}
SIMULATED = np.random.default_rng(0).lognormal(-3, 0.8, 1500)


@pytest.fixture(scope="module")
def comparison():
    return bp.compare(bp.Weights(np.r_[SIMULATED, 0], name="$µm^3 <b>$"), patterns=10, **QUICK)


def assert_recovers(fit, **truth):
    table = fit.summary().loc[list(truth)]
    assert (abs(table["mean"] - list(truth.values())) < 3.5 * table["sd"]).all(), table


def test_the_log_normal_has_its_known_posterior_and_score(comparison):
    logs, table = np.log(SIMULATED), comparison.fits["lognormal"].summary()
    error = logs.std() / np.sqrt([1500, 3000])
    np.testing.assert_allclose((table["mean"] - [logs.mean(), logs.std()]) / error, 0, atol=0.2)
    np.testing.assert_allclose(table["sd"], error, rtol=0.15)
    best = stats.lognorm(logs.std(), scale=np.exp(logs.mean())).logpdf(SIMULATED).sum()
    assert comparison.table.loc["lognormal", "elpd"] == pytest.approx(best - 2, abs=1)


def test_checks_pass_the_true_law_and_catch_another(comparison):
    assert not comparison.fits["lognormal"].check().misfit
    gamma = comparison.fits["gamma"].check().table
    assert gamma.loc[["skewness of logs", "upper tail (largest)", "median"], "misfit"].all()
    assert comparison.table.index[-1] == "gamma"


def test_hebbian_is_the_log_normal_in_other_coordinates(comparison):
    elpd, posterior = comparison.table["elpd"], comparison.fits["hebbian"].idata.posterior
    assert elpd["hebbian"] == elpd["lognormal"]
    assert "hebbian" not in comparison.verdict
    draw = {name: float(values[0, 7]) for name, values in posterior.items()}
    mu = np.full((10, 2), draw["pattern_mu"])
    cov = np.tile(draw["pattern_sigma"] ** 2 * np.eye(2), (10, 1, 1))
    got = pm.logp(bp.HebbianWeights.dist(mu, cov, [[0, 1]]), [0.07]).eval()
    assert got == pytest.approx(stats.lognorm.logpdf(0.07, draw["sigma"], scale=np.exp(draw["mu"])))

    exact = bp.info.synaptic_information(mu, cov, [[0, 1]], method="exact", base=2)
    with pytest.warns(bp.ReliabilityWarning):
        closed = bp.info.synaptic_information(mu, cov, [[0, 1]], base=2)
    assert draw["information_bits"] == pytest.approx(exact, rel=1e-4)
    assert draw["closed_form_bits"] == pytest.approx(closed)


def test_a_comparison_reopens_whole(comparison, tmp_path):
    comparison.save(tmp_path)
    again = bp.load(tmp_path)
    assert again.to_dict() == comparison.to_dict()
    assert again.fits["hebbian"].information().equals(comparison.fits["hebbian"].information())
    assert (again.best.data.name, again.best.data.n_absent) == ("$µm^3 <b>$", 1)
    assert [v.name for v in again.fits["gamma"].model.free_RVs] == ["alpha", "beta"]
    assert "<b>" not in (tmp_path / "report.html").read_text()
    assert len(again.plot().axes) == 2


def test_no_number_of_patterns_is_assumed(comparison):
    fit = bp.fit(bp.Weights(SIMULATED * 1e-18), "hebbian", **QUICK)
    assert list(fit.summary().index) == ["mu", "sigma"]
    with pytest.raises(bp.InputError, match="how many patterns"):
        fit.information()
    # Nor does the unit matter.
    stated = comparison.fits["hebbian"].information()
    np.testing.assert_allclose(fit.information(10)["mean"], stated["mean"], rtol=2e-3)


def test_the_information_is_in_bits_unless_told_otherwise(comparison):
    fit = comparison.fits["hebbian"]
    bits = fit.information()
    assert bits["mean"].item() == pytest.approx(fit.summary().loc["information_bits", "mean"])
    np.testing.assert_allclose(fit.information(base=None), bits * np.log(2))
    np.testing.assert_allclose(fit.information(base=4), bits / 2)


def test_priors_on_the_patterns():
    priors = {"pattern_mu": pm.Normal.dist(-3, 2), "pattern_sigma": pm.HalfNormal.dist(2)}
    fit = bp.fit(bp.Weights(SIMULATED), "hebbian", patterns=3, priors=priors, **QUICK)
    assert_recovers(fit, pattern_sigma=np.sqrt(np.log1p(3 * np.expm1(0.64)) / 2))
    assert fit.information([2, 3])["mean"].is_monotonic_decreasing


def test_a_floor_is_allowed_for_or_pointed_out():
    seen = bp.Weights(SIMULATED[SIMULATED > 0.04])
    fit = bp.fit(seen, "lognormal", floor=0.04, **QUICK)
    assert_recovers(fit, mu=-3, sigma=0.8)
    assert not fit.check().misfit
    assert "crowd" not in repr(fit)
    assert "floor=0.04" in WeightObservations(seen).cautions()[0]
    assert not WeightObservations(bp.Weights(SIMULATED)).cautions()


@pytest.mark.parametrize(
    ("family", "peer", "truth"),
    [
        ("lognormal", stats.lognorm(1, scale=np.exp(0.3)), {"mu": 0.3, "sigma": 1}),
        ("gamma", stats.gamma(1.5, scale=2), {"alpha": 1.5, "beta": 0.5}),
    ],
)
def test_counts_are_rounded_strengths(family, peer, truth):
    fit = bp.fit(bp.Weights(np.round(peer.rvs(5000, random_state=0))), family, **QUICK)
    assert_recovers(fit, **truth)
    assert not fit.check().misfit
    assert "Warning" not in repr(fit)


def test_a_large_mixture_is_recovered_at_a_bounded_size():
    rng = np.random.default_rng(0)
    values = np.exp(np.r_[rng.normal(0, 0.6, 150_000), rng.normal(1.5, 0.4, 50_000)])
    fit = bp.fit(bp.Weights(values), "lognormal-mixture", **QUICK)
    assert_recovers(fit, mu_small=0, mu_large=1.5, sigma_small=0.6, sigma_large=0.4)
    assert not fit.remarks
    assert fit.idata.log_likelihood["weights"].shape == (1, 400, 100)
    assert not fit.check().misfit


def test_a_poor_compression_is_noticed(monkeypatch):
    monkeypatch.setattr("bayespop.analyses.weights.compression._NODES", 1)
    with pytest.warns(bp.ReliabilityWarning, match="compressed likelihood"):
        bp.fit(bp.Weights(SIMULATED), "lognormal", **QUICK)


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        (SIMULATED, {"patterns": 1}, "single pattern"),
        (SIMULATED, {"patterns": 2.5}, "patterns="),
        (SIMULATED, {"patterns": 10**9}, "10,000"),
        (SIMULATED, {"floor": -1}, "floor="),
        (SIMULATED, {"floor": 50}, "0 of 1,500 reach the floor"),
        (SIMULATED, {"whole_numbers": True}, "not all whole"),
        (SIMULATED[:5], {}, "Too few"),
        (np.ones(50), {}, "all equal"),
    ],
)
def test_bad_requests_are_named(values, options, cause):
    with pytest.raises(bp.InputError, match=cause):
        bp.compare(bp.Weights(values), **options)


@pytest.mark.slow
@pytest.mark.heavy
@pytest.mark.parametrize(("family", "decimals"), [("gamma", 0), ("lognormal-mixture", 9)])
def test_nuts_agrees_with_importance_sampling(family, decimals):
    counts = bp.Weights(np.round(np.random.default_rng(0).lognormal(1, 0.8, 500), decimals))
    fast, nuts = (
        bp.fit(counts, family, sampler=name, draws=8000, random_seed=0).summary()
        for name in ("importance", "nuts")
    )
    np.testing.assert_allclose((fast["median"] - nuts["median"]) / nuts["sd"], 0, atol=0.25)
    np.testing.assert_allclose(fast["sd"], nuts["sd"], rtol=0.25)
