"""Eq. 9 over its whole stated range, against a brute-force sum built on SciPy."""

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pytensor.compile.mode import Mode
from pytensor.graph.rewriting.db import RewriteDatabaseQuery
from scipy import special, stats

import bayespop as bp
from bayespop.formulas import sdg, sdg_grid, sdg_op
from bayespop.formulas.quadrature import gauss_legendre
from bayespop.formulas.special import normal_log_tails, uncompiled


def brute_force(k, n, mu, lam, gamma):
    def log_integrand(s):
        v = (mu + np.sqrt(lam) * s) / np.sqrt(1 - lam)
        pattern = k * special.log_ndtr(v) + (n - k) * special.log_ndtr(-v)
        return pattern + special.log_ndtr(gamma * s) - s**2 / 2 + np.log(2 / np.pi) / 2

    s = np.linspace(-3000, 3000, 1001)
    for points in (1001, 1001, 1001, 8001):
        height = log_integrand(s)
        first, last = np.flatnonzero(height > height.max() - 45)[[0, -1]]
        s = np.linspace(s[max(first - 1, 0)], s[min(last + 1, len(s) - 1)], points)
    ways = -special.betaln(k + 1, n - k + 1) - np.log(n + 1)
    return ways + special.logsumexp(log_integrand(s)) + np.log(s[1] - s[0])


# The kernel serves C as it does Numba, and so a mode that compiles nothing else.
BY_KERNEL = Mode("py", RewriteDatabaseQuery(include=["bayespop_sdg_kernel"]))
BY_GRAPH = Mode("py", RewriteDatabaseQuery(include=["bayespop_sdg_graph"]))


@pytest.mark.parametrize("mode", [BY_GRAPH, pytest.param(BY_KERNEL, marks=pytest.mark.slow)])
def test_general_formula_over_the_whole_range(mode):
    rng, size = np.random.default_rng(0), 400
    n = rng.choice([1, 2, 10, 160, 2000, 100_000], size)
    share = rng.choice([0, 1, 0.5], size) ** rng.exponential(4, size)
    k = np.minimum(n, np.round(share * n) + rng.choice([0, 0, 1, 3], size))
    lam = rng.choice([1e-9, 1e-4, 0.01, 0.3, 0.9, 0.99], size)
    gamma = rng.choice([0, 0.5, 9, 50], size) * rng.choice([-1, 1], size)
    columns = [k, n, rng.uniform(-4, 2, size), lam, gamma]
    inputs = [pt.dvector() for _ in columns]
    got = pytensor.function(inputs, sdg_op.count_log_pmf(*inputs), mode=mode)(*columns)
    want = [brute_force(*row) for row in zip(*columns, strict=True)]
    np.testing.assert_allclose(got, want, rtol=1e-10, atol=2e-7)


@pytest.mark.parametrize("n", [3, 160, 2000])
def test_grid_path_over_many_parameter_sets(n):
    rng = np.random.default_rng(n)
    mu, lam = rng.uniform(-3, 1, 60), rng.choice([1e-4, 0.05, 0.6, 0.99], 60)
    gamma, k = rng.choice([0, -2, 10, -50], 60), np.unique(np.linspace(0, n, 12).astype(int))
    got = pm.logp(bp.SDGCount.dist(n, mu, lam, gamma), k[:, None]).eval()
    want = [[brute_force(j, n, *p) for p in zip(mu, lam, gamma, strict=True)] for j in k[::3]]
    np.testing.assert_allclose(got[::3], want, rtol=1e-10, atol=2e-7)


@pytest.mark.parametrize("gamma", [-700, -180, 60, 3000])
def test_the_grid_alone_serves_a_sharp_edge(gamma, monkeypatch):
    monkeypatch.setattr(sdg_grid, "_general", None)
    # The edge lies at 230 of 2,000 units, and the counts run from it across the long steps.
    k, mu = 230 + np.sign(gamma) * np.arange(-10, 231, 4), np.linspace(-0.82, -0.8, 40)
    got = sdg_grid.log_pmf(k[:, None], np.array(2000), mu, 0.55, gamma)[:, -1]
    s, width = gauss_legendre(20, np.union1d(np.linspace(-9, 9, 601), np.arange(-40, 41) / gamma))
    rate = special.ndtr((mu[-1] + np.sqrt(0.55) * s) / np.sqrt(0.45))
    want = stats.binom.pmf(k[::4, None], 2000, rate) @ (width * stats.skewnorm.pdf(s, gamma))
    np.testing.assert_allclose(got[::4], np.log(want), rtol=0, atol=1e-9)


@pytest.mark.parametrize("mode", [BY_GRAPH, pytest.param(BY_KERNEL, marks=pytest.mark.slow)])
@pytest.mark.parametrize("mu", [-1.0, np.tile([-1.0, 0.4], 3)], ids=["shared", "grouped"])
@pytest.mark.parametrize("rest", [(0.3, 1.5), (0.99, -50.0), (1e-4, 9.0)])
def test_slopes_with_repeated_counts(mode, mu, rest):
    k, point = np.array([0, 0, 7, 0, 0, 160]), [np.asarray(x) for x in (mu, *rest)]
    inputs = [pt.tensor(shape=x.shape) for x in point]
    each = pm.logp(bp.SDGCount.dist(160, *inputs), k)
    outputs = [each, *pt.grad(each.sum(), inputs)]
    got, *slopes = pytensor.function(inputs, outputs, mode=mode)(*point)

    def exact(*params):
        return np.vectorize(brute_force)(k, 160, *params)

    np.testing.assert_allclose(got, exact(*point), rtol=1e-10, atol=2e-7)
    for i, step in enumerate([1e-5, 1e-4 * rest[0] * (1 - rest[0]), 1e-4]):
        up, down = ([*point[:i], point[i] + s, *point[i + 1 :]] for s in (step, -step))
        want = (exact(*up) - exact(*down)) / (2 * step)
        assert slopes[i] == pytest.approx(want if point[i].ndim else want.sum(), 1e-5, 1e-5)


@pytest.mark.slow
def test_the_kernel_gives_nan_for_impossible_parameters():
    inputs = [pt.dvector() for _ in range(3)]
    function = pytensor.function(inputs, sdg_op.count_log_pmf(3, 10, *inputs), mode=BY_KERNEL)
    with np.errstate(all="ignore"):
        got = function([np.nan, np.inf, 0, 0, 0], [0.3, 0.3, 1, 2, 0.3], [0, 0, 0, 0, np.nan])
    assert np.isnan(got).all()


def test_second_derivative():
    mu = pt.dscalar()
    slope = pt.grad(pm.logp(bp.SDGCount.dist(40, mu, 0.3, 1.5), 9), mu)
    want = np.dot([1, -2, 1], [brute_force(9, 40, -1 + s, 0.3, 1.5) for s in (-1e-3, 0, 1e-3)])
    assert uncompiled([mu], pt.grad(slope, mu))(-1.0) == pytest.approx(want * 1e6, rel=1e-5)


def test_gradient_at_the_symmetric_point():
    gamma = pt.dscalar()
    slope = pt.grad(pm.logp(bp.SDGCount.dist(40, -1, 0.3, gamma), 9), gamma)
    want = (brute_force(9, 40, -1, 0.3, 1e-4) - brute_force(9, 40, -1, 0.3, -1e-4)) / 2e-4
    assert pytensor.function([gamma], slope)(0.0) == pytest.approx(want, rel=1e-6)


def test_normal_tails():
    x, points = pt.dvector(), np.r_[-1e4, np.linspace(-60, 60, 241), 1e4]
    below, above = uncompiled([x], list(normal_log_tails(x)))(points)
    np.testing.assert_allclose(below, special.log_ndtr(points), rtol=1e-12, atol=1e-190)
    np.testing.assert_allclose(above, below[::-1], rtol=1e-14)


def test_sampled_coordinates_are_the_moments_of_the_input():
    skew, mean, correlation = np.array([-4, -0.3, 1e-4, 2]), -1.2, 0.3
    gamma = sdg.gamma_from_skew(pt.as_tensor(skew))
    lam = sdg.lam_from_correlation(np.float64(correlation), gamma)
    mu, lam, gamma = uncompiled([], [sdg.mu_from_input_mean(mean, lam, gamma), lam, gamma])()
    s_mean, s_variance, skewness = stats.skewnorm.stats(gamma, moments="mvs")
    variance = 1 - lam + lam * s_variance
    np.testing.assert_allclose(skewness, 0.9952717464 * np.tanh(skew), rtol=1e-8)
    np.testing.assert_allclose(lam * s_variance / variance, correlation)
    np.testing.assert_allclose((mu + np.sqrt(lam) * s_mean) / np.sqrt(variance), mean)
