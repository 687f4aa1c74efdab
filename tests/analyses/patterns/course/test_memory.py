"""The common input with a memory."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayespop as bp
from bayespop.analyses.patterns.blocks import ALL_BLOCKS
from bayespop.analyses.patterns.course import memory
from bayespop.inference.kinds import candidate_of

MU = np.linspace(-0.6, -1.8, 12)
PATTERNS = {"predict": "patterns", "draws": 400, "random_seed": 1}


def family_at(raster, mu, lam, rho):
    family = candidate_of(raster, "dg-ar1", predict="patterns")
    point = family.space.point({"mu": mu, "lam": lam, "rho": rho})
    return family, point, family.space.forward(point)[1]


@pytest.mark.parametrize("rho", [0.3, 0.99])
def test_the_likelihood_of_two_bins_is_a_normal_orthant(rho):
    mu, lam, x = np.array([-0.5, 0.3]), 0.6, np.array([[1, 0], [0, 1]])
    family, _, at = family_at(bp.Raster(np.tile(x, (50, 1)), epoch_lengths=[2] * 50), mu, lam, rho)
    cov = np.kron([[1, rho], [rho, 1]], np.full((2, 2), lam)) + (1 - lam) * np.eye(4)
    sign = 2 * x.ravel() - 1
    law = stats.multivariate_normal(cov=cov * np.outer(sign, sign), abseps=1e-6, seed=0)
    np.testing.assert_allclose(
        np.exp(family.evaluate(at, ALL_BLOCKS)[0]), law.cdf(sign * np.tile(mu, 2)), 2e-4
    )


def test_gradient_and_covariance_match_differences(threshold_units):
    family, point, _ = family_at(threshold_units(MU, 0.5, 2000, rho=0.9), MU, 0.25, 0.9)
    steps = 1e-5 * np.eye(len(point))
    up, down = ([family.log_posterior(ALL_BLOCKS, point + s) for s in d] for d in (steps, -steps))
    slopes = [(a[0] - b[0]) / 2e-5 for a, b in zip(up, down, strict=True)]
    np.testing.assert_allclose(family.log_posterior(ALL_BLOCKS, point)[1](), slopes, atol=1e-4)
    hessian = [(b[1]() - a[1]()) / 2e-5 for a, b in zip(up, down, strict=True)]
    variances = [np.diag(np.linalg.inv(h)) for h in (family.curvature(point), hessian)]
    np.testing.assert_allclose(*variances, rtol=0.03)


def test_it_finds_the_timescale_and_the_input():
    rng, rho, common = np.random.default_rng(0), np.exp(-0.02 / 0.4), np.zeros(6000)
    for t in range(1, 6000):
        common[t] = rho * common[t - 1] + np.sqrt(1 - rho**2) * rng.normal()
    active = MU + 0.5 * common[:, None] + rng.normal(0, np.sqrt(0.75), (6000, 12)) > 0
    result = bp.compare(bp.Raster(active, dt=0.02), ["dg", "dg-ar1"], **PATTERNS)
    summary, course = result.best.summary(), result.best.states()
    assert result.best.family == "dg-ar1" and not result.best.check().misfit
    assert (abs(summary["mean"] - np.r_[0.25, rho, 0.4, MU]) < 3.5 * summary["sd"]).all()
    assert 0.85 < np.mean((course["lower"] < common) & (common < course["upper"])) < 0.95
    assert "timescale of 0." in repr(result)
    timeless = result.fits["dg"].check()
    assert timeless.timing_misfit and not timeless.misfit and "timing" in timeless.verdict


def test_a_grid_that_cannot_follow_the_input_is_reported(threshold_units, monkeypatch):
    monkeypatch.setattr(memory, "_MOST_NODES", 30)
    with pytest.warns(bp.ReliabilityWarning) as caught:
        bp.fit(threshold_units(MU, 0.5, 3000, rho=0.98), "dg-ar1", **PATTERNS)
    assert any("too coarse" in str(w.message) and "wider bins" in str(w.message) for w in caught)


def test_a_prior_can_be_on_the_timescale(threshold_units):
    raster = threshold_units(MU[:4], 0.6, 3000, rho=0.8, dt=0.01)
    fit = bp.fit(raster, "dg-ar1", priors={"timescale": 0.05}, **PATTERNS)
    np.testing.assert_allclose(fit.idata.posterior["rho"], np.exp(-0.2))
    with pytest.raises(bp.InputError, match="only one"):
        bp.fit(raster, "dg-ar1", priors={"timescale": 1, "rho": pm.Beta.dist(2, 2)}, **PATTERNS)
