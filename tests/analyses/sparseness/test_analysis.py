"""Fitting and comparing the families on simulated response tables."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats
from scipy.special import logsumexp

import bayespop as bp
from bayespop.formulas import sparseness_units as units


def simulated(a, n_stimuli=80, **options):
    yes = np.random.default_rng(0).random((len(a), n_stimuli)) < np.c_[a]
    return bp.ResponseTable(yes, **options)


@pytest.mark.parametrize("correlation", [0, 0.05])
def test_detected_counts_are_a_convolution_even_where_it_underflows(correlation):
    n, detected = 900, np.array([0, 1, 17, 600, 900])
    shapes = 0.002 * 19, 0.998 * 19
    true = np.arange(n + 1)[:, None]
    false = stats.betabinom(n - true, *shapes) if correlation else stats.binom(n - true, 0.002)
    mixture = [np.log(w) + stats.binom.logpmf(true, n, a) for w, a in ((0.8, 0.001), (0.2, 0.1))]
    for law, params, log_pmf in [
        (units.uniform, [0.005], stats.binom.logpmf(true, n, 0.005)),
        (units.uniform, [0.9], stats.binom.logpmf(true, n, 0.9)),
        (units.beta, [0.3, 20], stats.betabinom.logpmf(true, n, 0.3, 20)),
        (units.two_populations, [0.001, 0.1, 0.2], np.logaddexp(*mixture)),
    ]:
        got = units.Detection(detected, n, 0.002, correlation).log_pmf(
            law, n, *np.array(params, float)
        )
        want = logsumexp(log_pmf + false.logpmf(detected - true), axis=0)
        np.testing.assert_allclose(got, want, rtol=1e-10)


def test_uniform_is_the_exact_posterior_with_and_without_false_positives():
    table = simulated(np.full(200, 0.015), false_positive_rate=0.01)
    yes = table.array.sum()
    seen = stats.beta(1 + yes, 1 + table.array.size - yes)
    for rate, options in ((0.01, {}), (0, {"false_positive_rate": 0})):
        a = bp.fit(table, "uniform", random_seed=0, **options).summary().loc["a"]
        assert a["mean"] == pytest.approx((seen.mean() - rate) / (1 - rate), abs=0.1 * seen.std())
        assert a["sd"] == pytest.approx(seen.std() / (1 - rate), rel=0.08)


@pytest.fixture(scope="module")
def two_populations():
    table = simulated(np.repeat([0.006, 0.202], [240, 60]), false_positive_rate=0.002)
    return bp.compare(table, random_seed=0, total_stimuli=1000, planned_neurons=3)


def test_two_populations_are_recovered_and_the_others_misfit(two_populations):
    best = two_populations.best
    assert best.family == "two-population"
    assert not best.check().misfit
    for name, truth in {"a_low": 0.004, "a_high": 0.2, "share_high": 0.2}.items():
        found = best.summary().loc[name]
        assert abs(found["mean"] - truth) < 3.5 * found["sd"]
    for name in ("uniform", "beta"):
        assert two_populations.fits[name].check().table["misfit"]["histogram of stimuli per unit"]


def test_the_model_is_the_one_that_is_scored(two_populations):
    fit = two_populations.best
    first = fit.idata.posterior.isel(chain=0, draw=0)
    fixed = pm.do(fit.model, {name: float(first[name]) for name in ("a", "gap_low", "gap_high")})
    scored = fit.idata.log_likelihood["stimuli_per_unit"][0, 0].sum()
    assert fixed.logp().eval() == pytest.approx(float(scored), rel=1e-9)
    assert pm.draw(fixed["stimuli_per_unit"], random_seed=0).shape == (300,)


def test_derived_quantities_allow_for_the_two_populations(two_populations):
    draws = two_populations.best.idata.posterior
    low, high, share = draws["a_low"], draws["a_high"], draws["share_high"]
    want = (((1 - share) * (1 - low) ** 80 + share * (1 - high) ** 80) ** 3).mean()
    got = bp.sparseness.chance_of_no_response(two_populations, 3, 80)
    assert got["mean"] == pytest.approx(float(want))
    assert two_populations.to_dict()["derived"]["chance_of_no_response"] == got.to_dict()


def test_a_saved_comparison_reopens_whole(two_populations, tmp_path):
    two_populations.save(tmp_path)
    assert bp.load(tmp_path).to_dict() == two_populations.to_dict()


def test_unequal_stimuli_are_noticed():
    yes = np.random.default_rng(0).random((100, 40)) < np.repeat([0.01, 0.3], 20)
    fit = bp.fit(bp.ResponseTable(yes), "uniform", random_seed=0)
    assert fit.check().table["misfit"]["sd of units per stimulus"]
    assert "Stimuli differ" in repr(fit)


def test_the_false_share_follows_the_rate_that_the_models_use():
    table = simulated(np.full(100, 0.02), false_positive_rate=0.001)
    fit = bp.fit(table, "uniform", false_positive_rate=0.015, draws=400, random_seed=0)
    assert "Most responses may be false positives" in repr(fit)


def test_a_prior_that_would_change_the_meaning_of_a_is_refused():
    with pytest.raises(bp.InputError, match="takes priors for a, gap_low"):
        bp.fit(simulated([0.1, 0.2]), "two-population", priors={"share_high": 0.5})


@pytest.mark.slow
@pytest.mark.parametrize("a", [0, 0.005, 1])
def test_tables_at_a_boundary_need_no_fall_back(a):
    table = simulated(np.full(300, a), false_positive_rate=0.001, false_positive_correlation=0.03)
    for fit in bp.compare(table, random_seed=0).fits.values():
        assert fit.diagnostics["sampler"] == "importance"
        assert fit.summary().loc["a", "median"] == pytest.approx(a, abs=0.003)


@pytest.mark.slow
@pytest.mark.heavy
def test_nuts_agrees_with_importance_sampling():
    a = np.random.default_rng(1).beta(0.5, 10, 150)
    table = simulated(a, false_positive_rate=0.002, false_positive_correlation=0.03)
    nuts, quick = (
        bp.fit(table, "beta", sampler=name, random_seed=0).summary()
        for name in ("nuts", "importance")
    )
    assert (abs(nuts["mean"] - quick["mean"]) < 0.2 * quick["sd"]).all()
