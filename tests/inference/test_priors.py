import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayespop as bp
from bayespop.inference.priors import Free, Variables
from bayespop.samplers.sampling import sample
from tests.simulated import dichotomized

RASTER = dichotomized(0, n=20, bins=500)


def test_a_prior_on_a_reported_parameter_replaces_its_coordinate():
    priors = {"gamma": pm.Normal.dist(3, 0.01), "lam": 0.3}
    fit = bp.fit(RASTER, "sdg", priors=priors, random_seed=0)
    assert sorted(rv.name for rv in fit.model.free_RVs) == ["gamma", "input_mean"]
    assert "gamma ~ Normal(3, 0.01)" in repr(fit)
    np.testing.assert_allclose(fit.summary()["mean"][["gamma", "lam"]], [3, 0.3], atol=0.002)


def test_a_converted_prior_prints_its_numbers_by_name():
    fit = bp.fit(RASTER, "exponential", priors={"f": pm.Gamma.dist(2, 0.25)}, random_seed=0)
    assert fit.priors == ["f ~ Gamma(alpha=2, scale=4)"]


def test_a_prior_on_a_vector_parameter():
    fit = bp.fit(RASTER, "pairwise", priors={"theta": pm.Normal.dist([-2, 0], 1)}, random_seed=0)
    default = bp.fit(RASTER, "pairwise", random_seed=0).summary().loc[["theta[1]", "theta[2]"]]
    assert (abs(fit.summary()["mean"] - default["mean"]) < 0.5 * default["sd"]).all()


@pytest.mark.parametrize(
    "prior",
    [
        lambda: pm.Gamma.dist(mu=8, sigma=2),
        lambda: pm.HalfNormal.dist(10),
        lambda: pm.TruncatedNormal.dist(8, 3, lower=0),
        lambda: pm.Truncated.dist(pm.Exponential.dist(0.1), lower=1),
    ],
)
def test_a_users_prior_survives_saving(prior, tmp_path):
    fit = bp.fit(RASTER, "exponential", priors={"f": prior()}, random_seed=0)
    fit.save(tmp_path / "fit.nc")
    at = np.array([0.5, 3, 20])
    restored = pm.logp(bp.load(tmp_path / "fit.nc").model["f"], at).eval()
    np.testing.assert_allclose(restored, pm.logp(prior(), at).eval(), rtol=1e-6)


@pytest.mark.parametrize(
    ("lower", "upper", "sampler"),
    [
        (None, 0.5, "importance"),
        (0.6, 0.9, "importance"),
        (0.6, None, "importance"),
        pytest.param(None, 0.5, "nuts", marks=pytest.mark.slow),
    ],
)
def test_a_truncated_prior_gives_the_truncated_posterior(lower, upper, sampler):
    # So little evidence that the posterior reaches the bounds, and 0 or 1.
    raster = bp.Raster.from_counts([0, 1, 2, 1] * 25, n_units=2)
    priors = {"p": pm.Truncated.dist(pm.Beta.dist(1, 1), lower, upper)}
    fit = bp.fit(raster, "binomial", priors=priors, weight=0.01, sampler=sampler, random_seed=0)
    exact, ends = stats.beta(2, 2), {"lb": lower or 0, "ub": upper or 1, "conditional": True}
    assert fit.summary().loc["p", "mean"] == pytest.approx(exact.expect(**ends), abs=0.015)
    bounds = f"lower={lower or -np.inf}, upper={upper or np.inf}"
    assert fit.priors == [f"p ~ Truncated(Beta(alpha=1, beta=1), {bounds})"]


def test_a_prior_made_of_code_is_saved_as_text(tmp_path):
    parts = [pm.LogNormal.dist(1, 1), pm.LogNormal.dist(2, 1)]
    fit = bp.fit(RASTER, "exponential", priors={"f": pm.Mixture.dist([0.5, 0.5], parts)})
    fit.save(tmp_path / "fit.nc")
    loaded = bp.load(tmp_path / "fit.nc")
    assert loaded.summary().equals(fit.summary()) and loaded.priors == fit.priors
    with pytest.raises(bp.InputError, match="defined by code"):
        _ = loaded.model


@pytest.mark.parametrize(
    ("priors", "message"),
    [
        ({"sigma": 1.0}, "no parameter 'sigma'.*mu, lam, gamma"),
        ({"gamma": 0.0, "input_skew": 1.0}, "'input_skew' would have no effect"),
        ({"mu": "normal"}, "must be a number"),
        ({"mu": -1.0, "lam": 0.2, "gamma": 0.0}, "nothing to fit"),
    ],
)
def test_bad_priors(priors, message):
    with pytest.raises(bp.InputError, match=message):
        bp.fit(RASTER, "sdg", priors=priors)


def test_a_logit_normal_prior_is_sampled_in_log_odds_and_saved(tmp_path):
    raster = bp.Raster.from_counts([0, 1, 0, 0, 0] * 40, n_units=10)
    fit = bp.fit(raster, "binomial", priors={"p": pm.LogitNormal.dist(-3, 0.5)}, random_seed=0)
    fit.save(tmp_path / "fit.nc")
    model = bp.load(tmp_path / "fit.nc").model
    assert [value.name for value in model.value_vars] == ["p_logodds__"]
    expected = stats.norm.logpdf(0, -3, 0.5) + np.log(4)
    assert pm.logp(model["p"], 0.5).eval() == pytest.approx(expected)


def test_a_multivariate_prior_is_used_saved_and_must_have_the_parameters_shape(tmp_path):
    # So tight that the posterior is the prior, correlation included.
    prior = pm.MvNormal.dist([-2, 0.05], 1e-10 * np.array([[1, -0.9], [-0.9, 1]]))
    bp.fit(RASTER, "pairwise", priors={"theta": prior}, random_seed=0).save(tmp_path / "fit.nc")
    fit = bp.load(tmp_path / "fit.nc")
    draws = fit.idata.posterior["theta"].to_numpy()[0]
    assert np.corrcoef(draws.T)[0, 1] == pytest.approx(-0.9, abs=0.02)
    assert pm.logp(fit.model["theta"], draws[0]).eval() == pytest.approx(
        pm.logp(prior, draws[0]).eval()
    )
    with pytest.raises(bp.InputError, match=r"has the shape \(3,\); the parameter has \(2,\)"):
        bp.fit(RASTER, "pairwise", priors={"theta": pm.MvNormal.dist(np.zeros(3), np.eye(3))})


def test_a_variable_may_have_several_dimensions():
    recipes = {"moves": Free(lambda: pm.Dirichlet.dist([1.0, 2.0, 5.0]), ("start", "end"))}
    with pm.Model(coords={"start": ["a", "b"], "end": range(3)}) as model:
        Variables(recipes, {})["moves"]
    draws = sample(model, "importance", 2000, np.random.default_rng(0)).posterior["moves"]
    assert draws.dims == ("chain", "draw", "start", "end")
    np.testing.assert_allclose(
        draws.mean(("chain", "draw")), [[1 / 8, 2 / 8, 5 / 8]] * 2, atol=0.02
    )
