"""The results of the first two papers, and the points at which the docs depart from them."""

import math

import numpy as np
import pymc as pm
import pytest
from scipy import optimize, special, stats

import bayespop as bp
from bayespop.formulas.special import uncompiled


def logp(dist, value):
    return uncompiled([], pm.logp(dist, value))()


@pytest.mark.parametrize(
    ("law", "peak"),
    [
        (bp.PolylogExponential.dist, 11.9632),
        (lambda f: bp.ShiftedGeometricExponential.dist(f, 0.7), 18.4407),
    ],
)
def test_heat_capacity_peaks(law, peak):
    f = np.arange(1, 40, 0.05)
    heat = bp.stats.heat_capacity(law(f))
    top = slice(heat.argmax() - 2, heat.argmax() + 3)
    found = optimize.brentq(
        np.polynomial.Polynomial.fit(f[top], heat[top], 4).deriv(), *f[top][::4]
    )
    assert found == pytest.approx(peak, abs=1e-4)


@pytest.mark.parametrize(
    ("count", "density", "params"),
    [
        (bp.BoundedExponentialCount, bp.BoundedExponential, (5,)),
        (bp.PolylogCount, bp.PolylogExponential, (5, 1)),
        (bp.ShiftedGeometricCount, bp.ShiftedGeometricExponential, (5, 0.8)),
        (bp.SDGCount, bp.SDGRate, (0.2, 0.8, -2)),
    ],
)
def test_counts_converge_to_their_density_as_one_over_n(count, density, params):
    r, n = np.array([0.1, 0.3, 0.5, 0.8]), np.array([[100], [1000], [10_000]])
    scaled = logp(count.dist(n, *params), np.round(r * n)) + np.log(n)
    error = np.abs(scaled - logp(density.dist(*params), r)).max(axis=1)
    np.testing.assert_allclose(error[:-1] / error[1:], 10, rtol=0.1)
    assert 1e-5 < error[-1] < 1e-3  # so the density at k/n is no count likelihood


@pytest.mark.parametrize(
    ("full", "coefficients"),
    [
        (lambda: bp.PolylogExponential.dist(5), 1 / np.arange(1, 8)),
        (lambda: bp.ShiftedGeometricExponential.dist(5, 0.8), 0.8 ** np.arange(1, 8)),
    ],
)
def test_cut_series_alternate_about_the_full_one_and_close_in(full, coefficients):
    r = np.linspace(0, 1, 11)
    cut = np.array(
        [logp(bp.AlternatingShrinking.dist(5, coefficients[:j]), r) for j in range(1, 8)]
    )
    gap = cut - logp(full(), r)
    assert (np.sign(gap[:, -1]) == (-1) ** np.arange(1, 8)).all()
    exponent_gap = gap[:, 1:] - gap[:, :1]  # without the normalisers, at every rate
    assert (np.sign(exponent_gap.T) == (-1) ** np.arange(1, 8)).all()
    assert (np.diff(np.abs(exponent_gap), axis=0) < 0).all()


def test_the_same_interactions_concentrate_when_the_base_measure_is_one():
    n = np.array([100, 1000, 10_000])
    widespread = bp.PolylogCount.dist(n, 5)
    theta = bp.stats.interactions(widespread, 8)
    assert (np.sign(theta) == (-1) ** np.arange(1, 9)).all()
    assert (np.diff(np.abs(theta)) < 0).all()
    concentrated = bp.HomogeneousMaxEnt.dist(n, theta)
    np.testing.assert_allclose(bp.stats.var(concentrated) / n**2, 0.25 / n, rtol=0.03)
    assert bp.stats.mean(concentrated)[-1] / n[-1] == pytest.approx(0.5, abs=1e-3)
    limit = bp.stats.var(bp.PolylogExponential.dist(5))
    np.testing.assert_allclose(bp.stats.var(widespread) / n**2, limit, rtol=0.03)


def test_specific_heat_grows_with_n_only_at_beta_one():
    n, params = np.array([100, 1000, 10_000, 100_000]), (0.2, 0.2, 2)
    result = bp.stats.tempered(bp.SDGCount.dist(n, *params), [0.9, 1, 1.1])
    heat = result["specific_heat"].to_numpy()
    np.testing.assert_allclose(heat[1:, 1] / heat[:-1, 1], 10, rtol=0.12)
    assert (heat[-1, [0, 2]] < heat[0, [0, 2]]).all()
    # Eqs. 16 and 17 are the limit at β = 1.
    r = np.linspace(0, 1, 2001)[1:-1]
    p, eta = special.softmax(logp(bp.SDGRate.dist(*params), r)), stats.bernoulli(r).entropy()
    assert float(result["entropy_rate"][-1, 1]) == pytest.approx(p @ eta, rel=1e-3)
    assert heat[-1, 1] == pytest.approx(n[-1] * p @ (eta - p @ eta) ** 2, rel=1e-3)


def test_eq_17_lacks_beta_squared():
    n, beta = 20_000, 0.5
    result = bp.stats.tempered(bp.SDGCount.dist(n, 0.2, 0.8, 2), beta)
    p, eta = result["pmf"].to_numpy(), stats.bernoulli(np.arange(n + 1) / n).entropy()
    printed = n * p @ (eta - p @ eta) ** 2
    assert float(result["specific_heat"]) == pytest.approx(beta**2 * printed, rel=0.01)


@pytest.mark.parametrize("lam", [0.2, 0.8])
def test_the_sign_of_gamma_chooses_silence_or_full_activity_above_beta_one(lam):
    result = bp.stats.tempered(bp.SDGCount.dist(10_000, 0.2, lam, [-2, 2]), [0.9, 1.1])
    np.testing.assert_allclose(result["mean_rate"], [[0.5, 0], [0.5, 1]], atol=0.01)


def test_eq_a5_is_wrong_and_the_undetermined_heat_capacities_exist():
    f, left = 3, 1 - np.exp(-3)
    mean = bp.stats.mean(bp.BoundedExponential.dist(f))
    printed = 2 / (f * f * left) - (1 - left) / left * (2 / f**2 + 2 / f) - (1 - left) / f - mean**2
    assert printed == pytest.approx(0.0918, abs=1e-4)
    variance = stats.truncexpon(f, scale=1 / f).var()
    assert bp.stats.var(bp.BoundedExponential.dist(f)) == pytest.approx(variance, rel=1e-12)
    assert bp.stats.heat_capacity(bp.PolylogExponential.dist(1)) == pytest.approx(
        0.040038, abs=1e-6
    )
    heat = bp.stats.heat_capacity(bp.ShiftedGeometricExponential.dist([2000, 1e7], 0.7))
    np.testing.assert_allclose(heat, [1.002, 1], atol=1e-4)


def test_eqs_25_26_and_28_hold_where_floats_allow_and_only_f_tau_matters_at_small_tau():
    f, half = 5, 2.0**-4
    mean = ((1 - 2 * half) / (f - 2) - half) / (1 - half)
    square = (2 * (1 - 4 * half) / ((f - 3) * (f - 2)) - half * (1 + 4 / (f - 2))) / (1 - half)
    assert bp.stats.mean(bp.PolylogExponential.dist(f)) == pytest.approx(mean, rel=1e-12)
    assert bp.stats.var(bp.PolylogExponential.dist(f)) == pytest.approx(square - mean**2, rel=1e-12)

    f, x = np.array([[5], [800]]), 1 + 0.8 * np.array([0.001, 1])
    with np.errstate(invalid="ignore"):
        mass = x * np.exp(f / x - f) - 1 + f * np.exp(-f) * (special.expi(f) - special.expi(f / x))
    got = uncompiled([], pm.logcdf(bp.ShiftedGeometricExponential.dist(f[:, 0], 0.8), 0.001))()
    assert np.exp(got[0]) == pytest.approx(mass[0, 0] / mass[0, 1], rel=1e-9)
    assert np.isnan(mass[1]).all() and np.isfinite(got[1])

    faint = bp.ShiftedGeometricExponential.dist(20e9, 1e-9)
    assert logp(faint, 0.3) == pytest.approx(logp(bp.BoundedExponential.dist(20), 0.3), abs=1e-7)


def test_eq_18_is_exact_for_the_n_term_series():
    def onto(j, k):
        return sum((-1) ** i * math.comb(k, i) * (k - i) ** j for i in range(k + 1))

    n = 9
    printed = [
        sum((-1) ** j * 5 / j / n**j * onto(j, k) for j in range(k, n + 1)) for k in (1, 4, 9)
    ]
    got = bp.stats.interactions(bp.PolylogCount.dist(n, 5), n)[[0, 3, 8]]
    np.testing.assert_allclose(got, printed, rtol=1e-12)


def test_the_density_is_regular_at_lam_one_half():
    np.testing.assert_allclose(logp(bp.SDGRate.dist(0, 0.5), np.array([1e-9, 0.3])), 0, atol=1e-12)


def test_independent_bins_give_geometric_durations_not_a_power_law():
    raster = bp.simulate.thresholded(50, 30_000, mu=0.2, lam=0.8, gamma=-1.9, random_seed=0)
    found = bp.stats.avalanches(raster)
    result = bp.compare(found, ["power-law", "geometric"], quantity="duration", random_seed=0)
    assert result.best.family == "geometric" and not result.indistinguishable
    assert not result.best.check().misfit and result.fits["power-law"].check().misfit
    p = result.best.summary().loc["p"]
    silence = np.exp(logp(bp.SDGCount.dist(50, 0.2, 0.8, -1.9), 0))
    assert abs(p["mean"] - silence) < 3.5 * p["sd"]
