import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from scipy import stats

import bayespop as bp
from bayespop.analyses.counts.families import FAMILIES
from bayespop.analyses.counts.template import OwnPosterior
from bayespop.inference.kinds import candidate_of
from bayespop.inference.priors import describe_priors
from bayespop.samplers import importance, sampling
from bayespop.samplers.batched_model import BatchedModel
from bayespop.samplers.draws import Draws
from tests.simulated import dichotomized

HEAVY = pytest.mark.heavy


def test_importance_matches_the_conjugate_posterior():
    raster = dichotomized(0, n=5, bins=200, mu=-2.5)
    fit = bp.fit(raster, "binomial", weight=0.5, random_seed=0)
    ones = raster.counts.sum()
    exact = stats.beta(1 + ones / 2, 3 + (1000 - ones) / 2)
    assert stats.kstest(fit.idata.posterior["p"].to_numpy().ravel(), exact.cdf).statistic < 0.04
    assert set(fit.diagnostics) == {"sampler", "pareto_k", "ess"}


@pytest.mark.parametrize("family", FAMILIES)
def test_the_shared_template_is_the_fits_own_model(family):
    own = candidate_of(dichotomized(0, bins=500), family, weight=0.3)
    template = own.template
    fast, model = OwnPosterior(template, (own.observations,)), BatchedModel(own.model, 100)
    points = model.start + np.random.default_rng(0).normal(size=(6, template.size))
    difference = fast.log_density(points) - model.log_density(points)
    np.testing.assert_allclose(difference, difference[0], atol=1e-6)
    xr.testing.assert_allclose(fast.posterior(points), model.posterior(points), rtol=1e-12)
    assert template.prior_text == describe_priors(own.model)


def test_a_proposal_rounded_out_of_range_is_impossible_by_itself():
    own = candidate_of(dichotomized(0, bins=500), "dg")
    posterior = OwnPosterior(own.template, (own.observations,))
    density = posterior.log_density(np.array([[-1.0, 0.0], [-1.0, 40.0]]))
    assert np.isfinite(density[0]) and density[1] == -np.inf


def test_importance_follows_a_curved_ridge_and_vector_variables():
    with pm.Model(coords={"side": ["left", "right"]}) as model:
        x = pm.Normal("x")
        pm.Normal("y", x**2, 0.5)
        pm.Gamma("z", [2, 5], 1, dims="side")
    draws = sampling.sample(model, "importance", 4000, np.random.default_rng(0))
    mean, sd = draws.posterior.mean(("chain", "draw")), draws.posterior.std(("chain", "draw"))
    assert float(mean["y"]) == pytest.approx(1, abs=0.15)
    assert float(sd["x"]) == pytest.approx(1, abs=0.1)
    assert float(mean["z"].sel(side="right")) == pytest.approx(5, abs=0.22)


def test_a_posterior_beyond_importance_sampling_is_reported():
    with pm.Model() as model:
        pm.Normal("x", 0, pt.exp(pm.Normal("log_scale", 0, 3)), shape=20)  # Neal's funnel
    assert sampling.sample(model, "importance", 2000, np.random.default_rng(0)).problems


def test_auto_falls_back_and_says_so(monkeypatch):
    raster = dichotomized(0, bins=500)
    sound = bp.fit(raster, "binomial", random_seed=0).posterior
    monkeypatch.setattr(importance, "LARGEST_PARETO_K", -np.inf)
    monkeypatch.setattr(
        sampling, "sample_nuts", lambda *_: Draws(sound, {"sampler": "nuts", "ess": 2000})
    )
    with pytest.warns(bp.ReliabilityWarning, match="Fell back to NUTS because .*Pareto k"):
        assert bp.fit(raster, "binomial").diagnostics["sampler"] == "nuts"
    with pytest.warns(bp.ReliabilityWarning, match="Do not trust"):
        bp.fit(raster, "binomial", sampler="importance")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "lam", "compared"),
    [
        pytest.param("sdg", 0.25, ["input_mean", "input_correlation", "input_skew"], marks=HEAVY),
        pytest.param("dg", 0.0, ["mu", "lam"], marks=HEAVY),  # at the boundary
        ("shifted-geometric", 0.1, ["f_tau", "tau"]),  # at the boundary
        ("pairwise", 0.05, ["bias", "coupling"]),
    ],
)
def test_importance_matches_nuts(family, lam, compared, tmp_path):
    raster = dichotomized(0, n=12, bins=4000, lam=lam)
    fast = bp.fit(raster, family, sampler="importance", draws=6000, random_seed=0)
    bp.fit(raster, family, sampler="nuts", draws=6000, random_seed=0).save(tmp_path / "nuts.nc")
    slow = bp.load(tmp_path / "nuts.nc")
    assert slow.diagnostics["divergences"] == 0 and slow.diagnostics["r_hat"] < 1.01
    got, want = fast.summary().loc[compared], slow.summary().loc[compared]
    assert (abs(got["mean"] - want["mean"]) < 0.1 * want["sd"]).all()
    np.testing.assert_allclose(got["sd"], want["sd"], rtol=0.1)
