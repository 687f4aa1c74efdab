import numpy as np
import pymc as pm
import pytest
from scipy import special

import bayespop as bp
from bayespop.analyses.counts.families import FAMILIES
from bayespop.analyses.groups import hierarchy, partial
from bayespop.analyses.groups.fitted import contrasts_of
from bayespop.inference.kinds import candidate_of
from bayespop.samplers.batched_model import BatchedModel
from tests.simulated import dichotomized

CENTRES, LOG_SPREADS = np.linspace(-6, 4, 201), np.linspace(-7, 3, 61)


def by_quadrature(log_likelihoods, log_centre_prior, centres=CENTRES):
    """The posterior of (centre, log spread) on a grid, under an Exponential(1) spread."""
    u = np.linspace(2 * centres[0] - centres.mean(), 2 * centres[-1] - centres.mean(), 1601)
    edges = np.r_[-np.inf, (u[1:] + u[:-1]) / 2, np.inf]
    heights = np.array([np.exp(f(u) - f(u).max()) for f in log_likelihoods]).T
    evidence = [
        (np.diff(special.ndtr((edges - centres[:, None]) / s)) @ heights).prod(axis=1)
        for s in np.exp(LOG_SPREADS)
    ]
    prior = np.exp(log_centre_prior(centres)[:, None] + LOG_SPREADS - np.exp(LOG_SPREADS))
    density = np.transpose(evidence) * prior
    return density / density.sum()


def assert_follows(draws, grid, mass):
    # Beyond 0.07, a gap has probability 1e-4 with 1,000 effective draws.
    exact = np.cumsum(mass) - mass / 2
    assert np.abs(np.mean(draws.reshape(-1, 1) < grid, axis=0) - exact).max() < 0.07


def test_chains_are_exact_where_the_surrogate_is_wrong():
    # One likelihood is flat to the left, as at a boundary; one is skewed; one has a cusp.
    each = [
        lambda u: -np.exp(2 * u + 2),
        lambda u: 2 * u - np.exp(u + 2),
        lambda u: -3 * abs(u + 1),
    ]
    chains = hierarchy.Hierarchy(
        lambda points: np.column_stack([f(points[:, g, 0]) for g, f in enumerate(each)]),
        lambda centres, logs: -(centres**2) / 2 + logs - np.exp(logs),
        modes=[(np.zeros(1), np.eye(1))] * 3,
        rng=np.random.default_rng(0),
    )
    centres, spreads, _ = next(chains.draw(4000, 0))
    exact = by_quadrature(each, lambda centre: -(centre**2) / 2)
    assert_follows(centres, CENTRES, exact.sum(axis=1))
    assert_follows(np.log(spreads), LOG_SPREADS, exact.sum(axis=0))


@pytest.fixture(scope="module")
def alike():
    rng = np.random.default_rng(0)
    groups = {
        name: bp.Raster.from_counts(rng.binomial(10, 0.03, bins), 10)
        for name, bins in zip("abcd", (100, 200, 400, 800), strict=True)
    }
    return bp.fit(groups, "binomial", pooling="partial", weight=1, random_seed=0)


def test_partial_pooling_matches_quadrature_in_the_funnel(alike):
    def log_likelihood(raster):
        active, trials = raster.counts.sum(), raster.n_bins * raster.n_units
        return lambda u: active * u - trials * np.logaddexp(0, u)

    centres = np.linspace(-4.6, -2.2, 161)
    each = [log_likelihood(raster) for raster in alike.data.values()]
    exact = by_quadrature(each, lambda m: m - 4 * np.logaddexp(0, m), centres)  # Beta(1, 3)
    posterior = alike.idata.posterior
    assert alike.diagnostics["sampler"] == "metropolis"
    assert_follows(special.logit(posterior["p_typical"].values), centres, exact.sum(axis=1))
    assert_follows(np.log(posterior["p_spread"].values), LOG_SPREADS, exact.sum(axis=0))


def test_the_draws_belong_to_the_model_that_a_saved_fit_rebuilds(alike, tmp_path):
    alike.save(tmp_path / "fit.nc")
    again = bp.load(tmp_path / "fit.nc")
    assert again.pooling == "partial" and again.summary().equals(alike.summary())
    draws = again.idata.posterior.isel(chain=0, draw=slice(50))
    centre, spread = special.logit(draws["p_typical"].values), draws["p_spread"].values
    points = np.column_stack([centre, np.log(spread), draws["p_latent"]])
    rebuilt = BatchedModel(again.model, 50).posterior(points)
    np.testing.assert_allclose(rebuilt["p"][0], draws["p"])


def test_chains_that_do_not_mix_are_reported(alike, monkeypatch):
    monkeypatch.setattr(partial, "_DOUBLINGS", 0)
    monkeypatch.setattr(hierarchy.Hierarchy, "_adapt", lambda *_: None)
    for move in ("_move_together", "_move_upper_level"):
        monkeypatch.setattr(hierarchy.Hierarchy, move, lambda _: None)
    with pytest.warns(bp.ReliabilityWarning, match="Do not trust"):
        bp.fit(alike.data, "binomial", pooling="partial", sampler="importance", random_seed=0)


def test_priors_on_a_vector_and_on_its_spread():
    groups = {i: dichotomized(i, n=8, bins=500) for i in range(3)}
    priors = {"theta": pm.Normal.dist(0, 3), "theta_spread": pm.HalfNormal.dist(0.2)}
    own = candidate_of(groups, "pairwise", priors, pooling="partial")
    assert own.model.named_vars_to_dims["theta_spread"] == ("order",)
    draws = own.sample("importance", 400, np.random.default_rng(0))
    assert draws.posterior["theta"].dims == ("chain", "draw", "group", "order")
    assert draws.posterior["theta_spread"].max() < 1


@pytest.mark.slow
def test_typical_value_and_spread_are_recovered_and_short_groups_gain():
    rng = np.random.default_rng(0)
    mu, lam = rng.normal(-1.3, 0.1, 12), special.expit(rng.normal(-1.5, 0.2, 12))
    groups = {g: dichotomized(g, 15, 5000 if g else 100, mu[g], lam[g]) for g in range(12)}
    summary = bp.fit(groups, "dg", pooling="partial", random_seed=0).summary()
    truth = np.r_[mu, lam, -1.3, 0.1, special.expit(-1.5), 0.2]
    assert np.all(abs(summary["mean"] - truth) < 3.5 * summary["sd"])
    alone = bp.fit(groups[0], "dg", random_seed=0).summary()
    assert summary.loc["lam[0]", "sd"] < 0.8 * alone.loc["lam", "sd"]


@pytest.mark.slow
@pytest.mark.parametrize("family", sorted(set(FAMILIES) - {"binomial", "dg", "pairwise"}))
def test_every_family_is_pooled_without_falling_back(family):
    groups = {g: dichotomized(g, 12, 3000, -1.5 + 0.1 * g, 0.15) for g in range(4)}
    fit = bp.fit(groups, family, pooling="partial", sampler="importance", random_seed=0)
    assert fit.warnings == []
    assert contrasts_of(fit).table().loc[("3 - 0", "rate"), "lower"] > 0


@pytest.mark.slow
@pytest.mark.heavy
def test_the_chains_agree_with_nuts_on_the_same_model():
    groups = {g: dichotomized(g, 10, 1500, -1.5 + 0.1 * g, 0.15) for g in range(5)}
    fast = bp.fit(groups, "pairwise", pooling="partial", random_seed=0).summary()
    nuts = bp.fit(groups, "pairwise", pooling="partial", sampler="nuts", random_seed=0).summary()
    assert np.all(abs(fast["median"] - nuts["median"]) < 0.2 * nuts["sd"])
    widths = [table["upper"] - table["lower"] for table in (fast, nuts)]
    np.testing.assert_allclose(*widths, rtol=0.2)
