"""The count distributions at the ends of their range, and in users' models."""

import numpy as np
import pymc as pm
import pytest
from pytensor.graph.traversal import ancestors
from scipy import special, stats

import bayespop as bp

LARGE = 100_000


@pytest.mark.parametrize(("n", "m"), [(LARGE, 1), (LARGE - 1, 1.5), (1, 1), (2, 7.3)])
def test_polylog_series_has_exactly_n_terms(n, m):
    k, j = np.array([0, n // 3, n - 1, n]), np.arange(1, n + 1.0)
    series = np.sum((-k[:, None] / n) ** j / j**m, axis=1)
    got = pm.logp(bp.PolylogCount.dist(n, 900, m), k).eval()
    np.testing.assert_allclose(got - got[0], 900 * series, rtol=1e-11)


@pytest.mark.parametrize(
    "dist",
    [
        lambda: bp.ConwayMaxwellBinomial.dist(LARGE, 0.3, 1),
        lambda: bp.HomogeneousMaxEnt.dist(LARGE, [special.logit(0.3)]),
    ],
)
def test_binomial_special_cases_far_into_the_tails(dist):
    k = np.array([0, 20_000, 30_000, 31_500, LARGE])
    table = stats.binom.logpmf(np.arange(LARGE + 1), LARGE, 0.3)
    np.testing.assert_allclose(pm.logp(dist(), k).eval(), table[k], rtol=1e-9)
    below, above = np.logaddexp.accumulate(table), np.logaddexp.accumulate(table[::-1])[::-1]
    np.testing.assert_allclose(pm.logcdf(dist(), k[:3]).eval(), below[k[:3]], rtol=1e-8)
    assert pm.logccdf(dist(), 40_000).eval() == pytest.approx(above[40_001], rel=1e-9)


def test_truncation_draws_at_once_where_silence_is_nearly_certain():
    silent = bp.BoundedExponentialCount.dist(n=10, f=92)
    assert np.exp(pm.logp(silent, 0).eval()) == pytest.approx(0.9999, abs=1e-5)
    draws = pm.draw(pm.Truncated.dist(silent, lower=1, max_n_steps=2, size=1000), random_seed=0)
    assert draws.min() == 1


def test_graph_does_not_grow_with_n():
    def size(n):
        return len(list(ancestors([pm.logp(bp.PolylogCount.dist(n, 3, 2), 1)])))

    assert size(10) == size(1000)


@pytest.mark.slow
def test_sampling_in_spawned_workers():
    simulated = pm.draw(bp.BoundedExponentialCount.dist(50, 12, size=500), random_seed=0)
    with pm.Model():
        bp.BoundedExponentialCount("k", 50, pm.LogNormal("f", 2, 1), observed=simulated)
        options = {"progressbar": False, "compute_convergence_checks": False, "random_seed": 0}
        idata = pm.sample(200, tune=200, step=pm.NUTS(), cores=2, mp_ctx="spawn", **options)
    f = idata.posterior["f"].to_numpy()
    assert abs(f.mean() - 12) < 4 * f.std() < 3
