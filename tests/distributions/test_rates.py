"""The rate densities over their whole range of parameters, and far into both tails."""

from functools import cache

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pymc.logprob.utils import ParameterValueError
from scipy import integrate, special, stats

import bayespop as bp
from bayespop.formulas import skew_normal
from bayespop.formulas.special import uncompiled
from tests.distributions.cases.rates import ENERGIES

SPARSITIES = np.array([1e-7, 0.04, 1 - 1e-9, 1, 2, 3, 12, 60, 200, 1500, 1e5])
SHAPES = [
    ("BoundedExponential", {}),
    ("PolylogExponential", {"m": 1}),
    ("PolylogExponential", {"m": 1.5}),
    ("ShiftedGeometricExponential", {"tau": 0.999}),
    ("AlternatingShrinking", {"coefficients": [1, 0.5, 0.25]}),
    ("AlternatingShrinking", {"coefficients": [1, 0.999]}),  # a second mode at r = 1
]
sparse = pytest.mark.parametrize("index", range(len(SHAPES)), ids=map(str, SHAPES))
LEVELS = np.array([1e-200, 1e-12, 1e-3, 0.3, 0.5, 0.9, 1 - 1e-6, 1 - 1e-14])


def run(graph):
    return uncompiled([], graph)()


@cache
def law(index):
    name, shape = SHAPES[index]
    return getattr(bp, name).dist(SPARSITIES, **shape)


@cache
def unit_energy(index):
    """E(r)/r is smooth, so a Chebyshev series through the definition stands in for it."""
    name, shape = SHAPES[index]
    ratio = np.vectorize(lambda r: float(ENERGIES[name](r, 1.0, **shape)) / r)
    series = np.polynomial.Chebyshev.interpolate(ratio, 22, domain=[0, 1])
    return lambda r: r * series(r)


def weighted_nodes(index, f, low=0.0, high=1.0):
    """Rates, energies and log weights of a tanh-sinh rule, which is not the package's."""
    t = np.arange(-4, 4, 1 / 128)
    u = np.pi * np.sinh(t)
    r = low + (high - low) * special.expit(u)
    step = np.log((high - low) * np.pi * np.cosh(t) / 128)
    energy = f * unit_energy(index)(r)
    return r, energy, step + special.log_expit(u) + special.log_expit(-u) - energy


def log_mass(index, f, low=0.0, high=1.0):
    return special.logsumexp(weighted_nodes(index, f, low, high)[2])


@sparse
def test_density_and_both_tails_for_every_sparsity(index):
    r = np.array([1e-250, 1e-9, 2e-5, 0.01, 0.4, 0.97, 1 - 2.0**-30])
    got = run([function(law(index), r[:, None]) for function in (pm.logp, pm.logcdf, pm.logccdf)])
    for column, f in enumerate(SPARSITIES):
        below, above = np.array([[log_mass(index, f, 0, x), log_mass(index, f, x, 1)] for x in r]).T
        density = -f * unit_energy(index)(r) - log_mass(index, f)
        want = density, special.log_expit(below - above), special.log_expit(above - below)
        np.testing.assert_allclose(got[0][:, column], want[0], rtol=1e-10, atol=1e-9)
        np.testing.assert_allclose([g[:, column] for g in got[1:]], want[1:], 1e-8, 1e-300)


@sparse
def test_moments_and_the_slope_in_f(index):
    name, shape = SHAPES[index]
    f = pt.dvector()
    slope = pt.grad(pm.logp(getattr(bp, name).dist(f, **shape), 0.3).sum(), f)
    functions = bp.stats.mean, bp.stats.var, bp.stats.entropy, bp.stats.heat_capacity
    got = np.array([*(g(law(index)) for g in functions), uncompiled([f], slope)(SPARSITIES)])
    for f, found in zip(SPARSITIES, got.T, strict=True):
        r, energy, terms = weighted_nodes(index, f)
        p = special.softmax(terms)
        want = [p @ r, p @ (r - p @ r) ** 2, p @ energy + log_mass(index, f)]
        want += [p @ (energy - p @ energy) ** 2, p @ energy / f - unit_energy(index)(0.3)]
        np.testing.assert_allclose(found, want, rtol=1e-8, atol=1e-14)


@sparse
def test_quantiles_invert_the_nearer_tail(index):
    r = run(pm.icdf(law(index), np.r_[0, LEVELS, 1][:, None]))
    assert (r[0] == 0).all() and (r[-1] == 1).all()
    r, q = r[1:-1], LEVELS[:, None]
    density, below, above = np.exp(
        run([g(law(index), r) for g in (pm.logp, pm.logcdf, pm.logccdf)])
    )
    error = np.where(q < 0.5, below - q, above - (1 - q))
    assert np.abs(error / (density * r)).max() < 1e-10  # as a relative error in r


@sparse
def test_the_table_behind_draws_is_within_1e_8_of_the_cdf(index):
    op, q = law(index).owner.op, np.random.default_rng(0).random((60, 1))
    r = run(op.density(*op.dist_params(law(index).owner)).quick_quantile(pt.constant(q)))
    assert np.abs(np.exp(run(pm.logcdf(law(index), r))) - q).max() < 1e-8


def random_parameters(name, rng, sets):
    f, ratio = 10 ** rng.uniform(-7, 5, sets), rng.random(sets)
    return {
        "BoundedExponential": [f],
        "PolylogExponential": [f, 1 + rng.exponential(2, sets)],
        "ShiftedGeometricExponential": [f, ratio],
        "AlternatingShrinking": [f, -np.sort(-rng.random((sets, 6)))],
        "SDGRate": [rng.normal(-0.5, 0.5, sets), 0.6 * ratio, 3 * rng.standard_cauchy(sets)],
    }[name]


@pytest.mark.parametrize("name", [*ENERGIES, "SDGRate"])
def test_random_parameters_normalise_round_trip_and_draw_from_the_cdf(name):
    rng, sets = np.random.default_rng(1), 25
    params = random_parameters(name, rng, sets)
    dist = getattr(bp, name).dist(*params)
    x = pt.dmatrix()
    log_density, log_cdf = (uncompiled([x], g(dist, x)) for g in (pm.logp, pm.logcdf))

    q = np.repeat(np.r_[1e-10, 1e-5, 0.01:1:0.14, 1 - 1e-5, 1 - 1e-10][:, None], sets, axis=1)
    r = uncompiled([x], pm.icdf(dist, x))(q)
    np.testing.assert_allclose(np.exp(log_cdf(r)), q, rtol=1e-8)

    nodes, weights = np.polynomial.legendre.leggauss(60)
    odds = special.logit(r)
    half = np.diff(odds, axis=0) / 2
    at = odds[:-1] + half * (1 + nodes[:, None, None])
    height = np.exp(log_density(special.expit(at).reshape(-1, sets))).reshape(at.shape)
    total = np.tensordot(weights, height * half * special.expit(at) * special.expit(-at), 1).sum(0)
    np.testing.assert_allclose(total, 1, atol=1e-7)

    draws = pm.draw(getattr(bp, name).dist(*params, size=(100, sets)), random_seed=rng)
    assert stats.kstest(np.exp(log_cdf(draws)).ravel(), "uniform").pvalue > 1e-3


def test_slopes_in_the_shape_parameters_hold_at_extreme_sparsity():
    f = np.array([1e-3, 1, 2, 3, 1e5])
    for cls, value in ((bp.PolylogExponential, 1.001), (bp.ShiftedGeometricExponential, 0.6)):
        shape = pt.dvector()
        for function in (pm.logp, pm.logcdf):
            height = function(cls.dist(f, shape), np.minimum(0.3, 3 / f))
            both = uncompiled([shape], [height, pt.grad(height.sum(), shape)])
            (down, _), (_, slope), (up, _) = (both(np.full(5, value + d)) for d in (-1e-4, 0, 1e-4))
            np.testing.assert_allclose(slope, (up - down) / 2e-4, rtol=1e-4)


@pytest.mark.parametrize(
    "law",
    [
        lambda x: bp.SDGRate.dist(0, 0.4, x),
        lambda x: bp.ShiftedGeometricExponential.dist(9 + x, 0.7),
    ],
)
def test_tails_and_quantiles_have_slopes(law):
    x, values = pt.dvector(), np.array([-3, 0, 0, 2, 2.0])
    at = np.array([0.9, 0.5, 0.2, 1e-6, 1])
    height = pm.logcdf(law(x), at) + pm.icdf(law(x), at)
    both = uncompiled([x], [height, pt.grad(height.sum(), x)])
    (down, _), (_, slope), (up, _) = (both(values + step) for step in (-1e-5, 0, 1e-5))
    np.testing.assert_allclose(slope, (up - down) / 2e-5, rtol=1e-6)


def test_probit_and_skew_normal_tails_and_quantiles():
    p = np.r_[10.0 ** -np.array([305, 100, 20, 10.01, 9.99, 3]), 0.5, 0.7, 1 - 2.0**-53]
    np.testing.assert_allclose(run(skew_normal.probit(pt.constant(p))), special.ndtri(p), 1e-13)

    gamma = np.array([-1e4, -9.5, -1, 0, 1e-3, 0.4, 2, 50])
    s = np.array([-20, -3, -0.01, 0, 1e-5, 0.5, 6])
    got = run(skew_normal.log_odds_above(pt.constant(s[:, None]), pt.constant(gamma)))

    def log_below(s, gamma):
        def log_density(t):
            return np.log(2) + stats.norm.logpdf(t) + special.log_ndtr(gamma * t)

        cuts = np.minimum(s, np.array([-np.inf, -8, 0, 8, np.inf]) / (1 + abs(gamma)))
        parts = integrate.tanhsinh(log_density, cuts[:-1], cuts[1:], log=True, minlevel=6)
        return special.logsumexp(np.where(cuts[1:] > cuts[:-1], parts.integral.real, -np.inf))

    want = [[log_below(-x, -g) - log_below(x, g) for g in gamma] for x in s]
    np.testing.assert_allclose(got, want, rtol=1e-9, atol=1e-10)

    q = np.r_[LEVELS, 1e-5, 0.01:1:0.02][:, None]
    s = skew_normal.quantile(pt.constant(q), pt.constant(gamma))
    odds = run(skew_normal.log_odds_above(s, pt.constant(gamma)))
    np.testing.assert_allclose(odds + special.logit(q), 0, atol=1e-8)


def test_sdg_moments_match_one_and_two_units_and_hold_as_the_common_input_vanishes():
    params = [-0.8, 0.3, -4, 2], [0.56, 0.99, 0.1, 0.5], [-9.5, 200, 0, 1]
    rate, one, two = bp.SDGRate.dist(*params), *(bp.SDGCount.dist(n, *params) for n in (1, 2))
    silent, active, split = np.exp(run([pm.logp(one, 0), pm.logp(one, 1), pm.logp(two, 1)]))
    np.testing.assert_allclose(bp.stats.mean(rate), active, rtol=1e-9)
    np.testing.assert_allclose(bp.stats.var(rate), silent * active - split / 2, rtol=1e-6)
    narrow = bp.SDGRate.dist([-1, 7], 1e-12)  # nearly normal, with slope φ(μ) in the input
    np.testing.assert_allclose(bp.stats.var(narrow), 1e-12 * stats.norm.pdf([1, 7]) ** 2, 1e-7)
    np.testing.assert_allclose(bp.stats.heat_capacity(narrow), 0.5, rtol=1e-7)


def test_sdg_draws_stay_in_the_support_where_floats_run_out():
    dist = bp.SDGRate.dist(0, 0.999, size=200)
    assert np.isfinite(run(pm.logp(dist, pm.draw(dist, random_seed=0)))).all()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bp.PolylogExponential.dist(3, 0.5), "m must be a finite number >= 1, not 0.5"),
        (lambda: bp.SDGRate.dist(0, 1.5), "lam must be a finite number > 0 and < 1, not 1.5"),
        (lambda: bp.AlternatingShrinking.dist(3, [1, 2]), "coefficients must each be below"),
        (lambda: bp.AlternatingShrinking.dist(3, []), "coefficients must not be empty"),
        (lambda: bp.SparsenessPosterior.dist(5, 5, 9, 1), "n_responsive cannot exceed n_neurons"),
        (lambda: bp.DiscretePowerLaw.dist(2, 5, 4), "upper must be >= lower"),
    ],
)
def test_a_known_bad_parameter_is_refused_at_once_with_its_range(make, message):
    with pytest.raises(ParameterValueError, match=message):
        make()


@pytest.mark.slow
@pytest.mark.heavy
def test_each_neurons_rate_can_be_drawn_from_a_rate_density():
    rng, trials = np.random.default_rng(0), 200
    rates = pm.draw(bp.ShiftedGeometricExponential.dist(20, 0.7, size=40), random_seed=rng)
    spikes = rng.binomial(trials, rates)
    with pm.Model():
        f = pm.LogNormal("f", 3, 1)
        rate = bp.ShiftedGeometricExponential("rate", f, 0.7, shape=40)
        pm.Binomial("spikes", trials, rate, observed=spikes)
        options = {"compile_kwargs": {"mode": "NUMBA"}, "compute_convergence_checks": False}
        options |= {"nuts_sampler": "pymc", "chains": 1, "progressbar": False}
        trace = pm.sample(1500, tune=500, random_seed=0, **options)
    assert not trace.sample_stats["diverging"].any()

    # The exact posterior, with each neuron's rate summed out on a grid.
    grid, r = np.geomspace(4, 80, 200), (np.arange(4000) + 0.5) / 4000
    prior = special.softmax(-grid[:, None] * 0.7 * r / (1 + 0.7 * r), axis=1)
    evidence = prior @ stats.binom.pmf(spikes, trials, r[:, None])
    exact = special.softmax(np.log(evidence).sum(axis=1) + stats.norm.logpdf(np.log(grid), 3, 1))
    spread = np.sqrt(exact @ grid**2 - (exact @ grid) ** 2)
    assert float(trace.posterior["f"].mean()) == pytest.approx(exact @ grid, abs=0.15 * spread)
    assert float(trace.posterior["f"].std()) == pytest.approx(spread, rel=0.15)


@pytest.mark.parametrize(
    "prior",
    [
        lambda: bp.BoundedExponential.dist(20),
        lambda: bp.PolylogExponential.dist(20, 1.5),
        lambda: bp.AlternatingShrinking.dist(20, [1, 0.5]),
        lambda: bp.SDGRate.dist(-1.5, 0.05, 2),
    ],
)
def test_a_rate_density_as_the_prior_of_a_fit_gives_the_exact_posterior(prior, tmp_path):
    raster = bp.Raster.from_counts([1] * 5 + [0] * 95, 2)
    fit = bp.fit(raster, "binomial", priors={"p": prior()}, weight=1, random_seed=0)
    r = np.linspace(1e-4, 0.3, 3000)
    exact = special.softmax(run(pm.logp(prior(), r)) + stats.binom.logpmf(5, 200, r))
    assert fit.summary().loc["p", "mean"] == pytest.approx(exact @ r, rel=0.03)
    fit.save(tmp_path / "fit.nc")
    assert bp.load(tmp_path / "fit.nc").model["p"].owner.op.name == prior().owner.op.name
