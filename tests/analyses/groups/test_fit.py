import pickle

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayespop as bp
from bayespop.analyses.counts.families import FAMILIES
from bayespop.analyses.counts.template import SharedPosterior, template_for
from bayespop.analyses.groups.fitted import contrasts_of
from bayespop.inference.kinds import candidate_of
from bayespop.samplers.batched_model import BatchedModel
from bayespop.stats.dependence import estimate_dependence
from tests.simulated import dichotomized

REST = dichotomized(1, n=30, bins=4000, mu=-1.5, lam=0.1)
RUN = dichotomized(2, n=20, bins=9000, mu=-1.2, lam=0.3, rho=0.9)
GROUPS = {"rest": REST, "run": RUN}


@pytest.fixture(scope="module")
def separate():
    return bp.fit(GROUPS, "dg", pooling="none", random_seed=0)


def test_groups_are_named_and_each_has_its_own_weight(separate):
    assert list(separate.idata.posterior["group"]) == ["rest", "run"]
    assert list(separate.summary().index) == ["mu[rest]", "mu[run]", "lam[rest]", "lam[run]"]
    described = separate.observations.describe()["groups"]
    assert described["run"]["weight"] < 0.1 < 0.5 < described["rest"]["weight"]


def test_parameters_and_their_contrasts_are_recovered(separate):
    summary, contrast = separate.summary(), separate.contrasts().loc["run - rest"]
    assert np.all(abs(summary["mean"] - [-1.5, -1.2, 0.1, 0.3]) < 3 * summary["sd"])

    def truth(n, mu, lam):
        both = stats.multivariate_normal(cov=[[1, lam], [lam, 1]]).cdf([mu, mu])
        rate, s = special.ndtr(mu), np.linspace(-8, 8, 801)
        given = special.ndtr((mu + np.sqrt(lam) * s) / np.sqrt(1 - lam))
        k = np.arange(n + 1)
        pmf = stats.binom.pmf(k[:, None], n, given) @ stats.norm.pdf(s) * (s[1] - s[0])
        entropy = -pmf @ np.log(pmf / special.comb(n, k)) / n
        return np.array([rate, (both - rate**2) / (rate - rate**2), pmf[0], entropy, mu, lam])

    assert list(contrast.index) == ["rate", "correlation", "silence", "entropy", "mu", "lam"]
    expected = truth(20, -1.2, 0.3) - truth(30, -1.5, 0.1)
    assert np.all(abs(contrast["mean"] - expected) < 3 * contrast["sd"])
    assert contrast["differs"].all() and (contrast["p_positive"] > 0.95).all()

    mu, lam = (float(separate.idata.posterior[v].sel(group="run")[0, 0]) for v in ("mu", "lam"))
    first = contrasts_of(separate)._in_nats.sel(group="run").isel(chain=0, draw=0).to_dataarray()
    np.testing.assert_allclose(first, truth(20, mu, lam)[:4], rtol=1e-3)


def test_contrasts_take_a_reference_a_level_and_a_base(separate):
    forward, back = separate.contrasts(), separate.contrasts(reference="run", base=2)
    np.testing.assert_allclose(
        back.loc[("rest - run", "entropy"), "upper"] * np.log(2),
        -forward.loc[("run - rest", "entropy"), "lower"],
    )
    assert np.all(separate.contrasts(0.99)["upper"] > forward["upper"])
    with pytest.raises(bp.InputError, match="rest, run"):
        separate.contrasts(reference="sleep")


@pytest.mark.parametrize("pooling", ["none", "complete"])
def test_binomial_posterior_is_the_conjugate_one(pooling):
    weights = {"rest": 0.5, "run": 0.1}
    fit = bp.fit(GROUPS, "binomial", pooling=pooling, weight=weights, random_seed=0)
    active = np.array([weights[g] * r.counts.sum() for g, r in GROUPS.items()])
    trials = np.array([weights[g] * r.n_bins * r.n_units for g, r in GROUPS.items()])
    if pooling == "complete":
        active, trials = active.sum(), trials.sum()
    exact, summary = stats.beta(1 + active, 3 + trials - active), fit.summary()
    assert np.all(abs(summary["mean"] - exact.mean()) < 0.1 * exact.std())
    np.testing.assert_allclose(summary["sd"], exact.std(), rtol=0.07)

    if pooling == "complete":
        with pytest.raises(bp.InputError, match="nothing to contrast"):
            fit.contrasts()
    else:
        with pytest.warns(bp.ReliabilityWarning, match="too narrow"):
            assert not fit.contrasts().loc[("run - rest", "correlation"), "differs"]


@pytest.mark.parametrize("family", FAMILIES)
def test_the_fast_density_is_the_models_own(family):
    own, template = (
        candidate_of(GROUPS, family, pooling="complete"),
        template_for(FAMILIES[family], {}),
    )
    points = template.start + 0.5 * np.random.default_rng(0).normal(size=(6, template.size))
    fast = SharedPosterior(template, list(own.observations.groups.values())).log_density(points)
    model = BatchedModel(own.model, 100).log_density(points)
    np.testing.assert_allclose(fast - fast[0], model - model[0], rtol=1e-8, atol=1e-6)


def test_priors_replace_fix_and_may_reach_out_of_range():
    priors = {"mu": -1.4, "lam": pm.Normal.dist(0.2, 0.3)}
    fit = bp.fit(GROUPS, "dg", priors=priors, draws=400, random_seed=0)
    assert fit.priors == ["lam ~ Normal(0.2, 0.3)"]
    assert "mu" not in fit.contrasts().loc["run - rest"].index


def test_a_parameter_that_depends_on_size_differs_even_when_pooled():
    posterior = bp.fit(GROUPS, "pairwise", pooling="complete", random_seed=0).idata.posterior
    second = posterior["theta"].sel(order=2)
    np.testing.assert_allclose(second.sel(group="rest") * 29, posterior["coupling"])
    np.testing.assert_allclose(second.sel(group="run") * 19, posterior["coupling"])


def test_a_saved_or_pickled_fit_reopens_whole(separate, tmp_path):
    separate.save(tmp_path / "fit.nc")
    for again in (bp.load(tmp_path / "fit.nc"), pickle.loads(pickle.dumps(separate))):
        assert repr(again) == repr(separate)
        assert again.contrasts().equals(separate.contrasts())
        assert again.check().table.equals(separate.check().table)
        assert np.array_equal(again.data["run"].counts, RUN.counts)
        assert [v.name for v in again.model.free_RVs] == ["mu", "lam"]


def wide(dt):
    return bp.Raster.from_counts(REST.counts, 30, dt=dt)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        ({}, {}, "from 2 to 500 groups"),
        ({"a": REST}, {}, "from 2 to 500 groups"),
        (dict.fromkeys(range(501), REST), {}, "there are 501"),
        ({1: REST, "1": RUN}, {}, "Two groups are named '1'"),
        ({"": REST, "b": RUN}, {}, "a line of text"),
        ({"a": REST, "b": np.ones((200, 3))}, {}, "'b' is a ndarray"),
        ({"a": REST, "b": bp.Spikes([0.1], [1])}, {}, "Bin them first"),
        ({"a": REST, "b": bp.Raster.from_counts([0] * 200, 5)}, {}, "'b': Every unit is silent"),
        ({"a": wide(0.01), "b": wide(0.02)}, {}, "differ in width"),
        (GROUPS, {"pooling": "full"}, "none, partial, complete"),
        (GROUPS, {"pooling": ["none", "partial"]}, "one pooling"),
        (GROUPS, {"weight": {"sleep": 1}}, "'sleep'"),
        (GROUPS, {"priors": {"p": 0.1}}, "nothing to fit"),
        (GROUPS, {"priors": {"p_spread": 0.1}}, "no parameter 'p_spread'"),
        (GROUPS, {"pooling": "partial", "priors": {"p_spread": 0.1}}, "positive values"),
        (GROUPS, {"pooling": "partial", "priors": {"p_spread": pm.Normal.dist()}}, "positive"),
    ],
)
def test_bad_input_is_named(data, options, message):
    with pytest.raises(bp.InputError, match=message):
        bp.fit(data, "binomial", **options)


@pytest.mark.slow
def test_the_halves_weights_give_a_difference_in_rate_its_level():
    # A normal interval stands in for the posterior, so that many recordings are affordable.
    recordings, excluded = 1000, 0
    for seed in range(recordings):
        halves = np.split(dichotomized(seed, n=20, rho=0.9).counts, 2)
        variance = sum(k.var() / len(k) / estimate_dependence(k, 20).weight for k in halves)
        excluded += abs(halves[0].mean() - halves[1].mean()) > stats.norm.ppf(0.95) * variance**0.5
    assert 0.05 < excluded / recordings <= 0.1


@pytest.mark.slow
def test_halves_of_a_stationary_recording_differ_no_more_often_than_the_level_allows():
    recordings, excluded = 50, []
    for seed in range(recordings):
        counts = dichotomized(seed, n=20, rho=0.9).counts
        halves = {i: bp.Raster.from_counts(half, 20) for i, half in enumerate(np.split(counts, 2))}
        fit = bp.fit(halves, "dg", draws=400, random_seed=seed)
        excluded.append(contrasts_of(fit).table()["differs"])
    assert np.sum(excluded, axis=0).max() <= stats.binom.ppf(0.99, recordings, 0.1)
