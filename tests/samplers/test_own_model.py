import arviz as az
import numpy as np
import pymc as pm
import pytest
import xarray as xr

import bayespop as bp
from bayespop.samplers import sampling
from bayespop.samplers.draws import Draws


def test_a_regression_has_its_conjugate_posterior_and_the_usual_groups():
    rng = np.random.default_rng(0)
    design = rng.normal(size=(40, 2))
    y = design @ [1.0, -2.0] + rng.normal(size=40)
    with pm.Model(coords={"term": ["speed", "light"], "bin": range(40)}):
        x = pm.Data("x", design, dims=("bin", "term"))
        slope = pm.Normal("slope", 0, 1, dims="term")
        pm.Normal("y", x @ slope, 1, observed=y, dims="bin")
        idata = bp.sample(draws=4000, random_seed=np.random.default_rng(1))
        predicted = pm.sample_posterior_predictive(idata.isel(draw=slice(5)), progressbar=False)
    covariance = np.linalg.inv(design.T @ design + np.eye(2))
    draws, sd = idata.posterior["slope"].to_numpy()[0], np.sqrt(np.diag(covariance))
    assert (abs(draws.mean(axis=0) - covariance @ design.T @ y) < 0.07 * sd).all()
    np.testing.assert_allclose(draws.std(axis=0), sd, rtol=0.05)
    assert idata.posterior.attrs["sampler"] == "importance" and idata.posterior.attrs["ess"] > 2000
    np.testing.assert_array_equal(idata.observed_data["y"], y)
    assert idata.constant_data["x"].dims == ("bin", "term")
    assert predicted.posterior_predictive["y"].shape == (1, 5, 40)
    assert list(az.summary(idata, kind="stats").index) == ["slope[speed]", "slope[light]"]


@pytest.mark.parametrize(("size", "reason"), [(20, "importance weights"), (200, "too many")])
def test_a_hard_model_goes_to_nuts_with_a_warning(size, reason, monkeypatch):
    posterior = xr.Dataset(
        {"x": (("chain", "draw"), np.zeros((1, 3)))}, {"chain": [0], "draw": range(3)}
    )
    monkeypatch.setattr(sampling, "sample_nuts", lambda *_: Draws(posterior, {"sampler": "nuts"}))
    with pm.Model() as model:
        pm.Normal("x", 0, pm.math.exp(pm.Normal("log_scale", 0, 3)), shape=size)
    with pytest.warns(bp.ReliabilityWarning, match=f"Fell back to NUTS because.*{reason}"):
        assert bp.sample(model, random_seed=0).posterior.attrs["sampler"] == "nuts"


def test_discrete_unknowns_and_a_missing_model_are_refused():
    with pm.Model() as model:
        bp.PolylogCount("hidden", n=10, f=pm.Exponential("f", 1))
    with pytest.raises(bp.InputError, match="discrete: hidden"):
        bp.sample(model)
    with pytest.raises(bp.InputError, match=r"Give bp\.sample a PyMC model"):
        bp.sample()
