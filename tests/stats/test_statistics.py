"""Moments, interactions and tempering, against enumeration, SciPy and mpmath."""

import itertools

import mpmath as mp
import numpy as np
import pymc as pm
import pytensor
import pytest
from scipy import special, stats

import bayespop as bp
from bayespop.formulas.special import uncompiled
from bayespop.stats import laws

FUNCTIONS = bp.stats.mean, bp.stats.var, bp.stats.entropy, bp.stats.heat_capacity
COUNT_LAWS = {
    "binomial": lambda n: pm.Binomial.dist(n, 0.2),
    "beta-binomial": lambda n: pm.BetaBinomial.dist(alpha=0.7, beta=5.5, n=n),
    "com-binomial": lambda n: bp.ConwayMaxwellBinomial.dist(n, 0.3, 0.4),
    "maxent": lambda n: bp.HomogeneousMaxEnt.dist(n, [-2, 0.3, -0.05]),
    "exponential": lambda n: bp.BoundedExponentialCount.dist(n, 4),
    "polylog": lambda n: bp.PolylogCount.dist(n, 4, 1.3),
    "shifted-geometric": lambda n: bp.ShiftedGeometricCount.dist(n, 4, 0.9),
    "sdg": lambda n: bp.SDGCount.dist(n, -0.5, 0.4, -2),
}


def log_pmf(dist, k):
    return uncompiled([], pm.logp(dist, k))()


def test_statistics_of_pymc_count_laws_match_scipy_over_arrays_of_every_parameter():
    n, p = np.array([[3], [40]]), np.array([0, 0.2, 1])
    for ours, peer in (
        (pm.Binomial.dist(n, p), stats.binom(n, p)),
        (pm.BetaBinomial.dist(alpha=p + 0.5, beta=3, n=n), stats.betabinom(n, p + 0.5, 3)),
    ):
        want = peer.mean(), peer.var(), peer.entropy()
        np.testing.assert_allclose([f(ours) for f in FUNCTIONS[:3]], want, atol=1e-11)


def test_statistics_of_a_power_law_start_at_its_lower_limit():
    k = np.arange(3, 51)
    p = k**-1.5 / np.sum(k**-1.5)
    want = [p @ k, np.cov(k, aweights=p, ddof=0), stats.entropy(p)]
    want.append(np.cov(np.log(p), aweights=p, ddof=0))
    got = [f(bp.DiscretePowerLaw.dist([2, 1.5], [1, 3], 50))[1] for f in FUNCTIONS]
    np.testing.assert_allclose(got, want, rtol=1e-12)


def test_nothing_is_compiled_whatever_the_default_mode(monkeypatch):
    def refuse(*args, **kwargs):
        raise AssertionError("a compiler was called")

    monkeypatch.setattr("pytensor.link.c.op.COp.make_c_thunk", refuse)
    monkeypatch.setattr("pytensor.link.basic.JITLinker.make_all", refuse)
    for cached in (laws._formula_function, laws.log_pmf_function):
        cached.cache_clear()
    with pytensor.config.change_flags(mode="NUMBA"):
        assert 0 < bp.stats.mean(bp.PolylogExponential.dist(3, 2)) < 0.5
        for law in COUNT_LAWS.values():
            assert bp.stats.entropy(law(9)) > 0


def test_class_methods_of_a_random_variable_are_used():
    posterior = bp.SparsenessPosterior.dist(1, 1, 1, 1)  # one response in one trial: Beta(2, 1)
    want = stats.beta(2, 1).mean(), stats.beta(2, 1).var(), stats.beta(2, 1).entropy()
    np.testing.assert_allclose([f(posterior) for f in FUNCTIONS[:3]], want, rtol=1e-6)


@pytest.mark.parametrize("name", COUNT_LAWS)
def test_interactions_and_tempering_match_the_enumerated_patterns(name):
    n = 7
    dist, k = COUNT_LAWS[name](n), np.arange(n + 1)
    counts = log_pmf(dist, k)
    subsets = special.comb(k[:, None], k[1:])
    for measure, log_h in (("one", 0), ("inverse-binomial", -np.log(special.comb(n, k)))):
        theta = bp.stats.interactions(dist, n, measure)
        rebuilt = special.log_softmax(np.log(special.comb(n, k)) + log_h + subsets @ theta)
        np.testing.assert_allclose(rebuilt, counts, atol=1e-10)

    active = np.sum(list(itertools.product([0, 1], repeat=n)), axis=1)
    result = bp.stats.tempered(dist, [0, 0.6, 1, 3])
    for beta in result["beta"].to_numpy():
        log_p = special.log_softmax(beta * (counts[active] - np.log(special.comb(n, active))))
        p, got = np.exp(log_p), result.sel(beta=beta)
        np.testing.assert_allclose(got["pmf"], np.bincount(active, p), atol=1e-12)
        spread = np.cov([active / n, log_p], aweights=p, ddof=0)
        want = p @ active / n, spread[0, 0] ** 0.5, -p @ log_p / n, spread[1, 1] / n
        found = got[["mean_rate", "std_rate", "entropy_rate", "specific_heat"]].to_dataarray()
        np.testing.assert_allclose(found, want, rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize(("n", "order"), [(25, 25), (120, 120), (100_000, 12), (100_000, 50)])
def test_high_orders_keep_their_digits(n, order):
    with mp.workdps(400):
        cut = min(n, 150)  # further terms are below 1e-490

        def differences(log_weight):
            values, found = np.array([log_weight(k) for k in range(order + 1)]), []
            for _ in range(order):
                values = np.diff(values)
                found.append(float(values[0]))
            return found

        coefficients = [0] + [5 * mp.mpf(j) ** -1.5 for j in range(1, cut + 1)]
        series = differences(lambda k: np.polyval(coefficients[::-1], -mp.mpf(k) / n))
        mixed = differences(lambda k: mp.log(mp.rf(2**20, k) / mp.ff(2**23 + n - 1, k)))
    got = bp.stats.interactions(bp.PolylogCount.dist(n, 5, 1.5), order)
    np.testing.assert_allclose(got, series, rtol=1e-9)
    nearly_binomial = pm.BetaBinomial.dist(alpha=2**20, beta=2**23, n=n)
    np.testing.assert_allclose(bp.stats.interactions(nearly_binomial, 12), mixed[:12], rtol=1e-12)


def test_interactions_that_a_quadrature_cannot_resolve_are_flagged():
    with pytest.warns(bp.ReliabilityWarning, match="θ_3 is known only"):
        bp.stats.interactions(bp.SDGCount.dist(30, -1.5, 1e-6), 6)


def test_arrays_of_parameters_lead_and_a_smaller_n_is_padded():
    dist = bp.PolylogCount.dist([[8], [20]], [1, 5, 30])
    single = bp.PolylogCount.dist(8, 30)
    np.testing.assert_allclose(bp.stats.interactions(dist)[0, 2], bp.stats.interactions(single))
    result = bp.stats.tempered(dist, [0.9, 1.1], base=2)
    assert result["pmf"].shape == (2, 3, 2, 21)
    alone = bp.stats.tempered(single, 1.1)
    np.testing.assert_allclose(result["pmf"][0, 2, 1], np.r_[alone["pmf"], np.zeros(12)])
    assert float(result["entropy_rate"][0, 2, 1]) == pytest.approx(
        alone["entropy_rate"] / np.log(2)
    )


def test_a_large_sdg_table_matches_its_integrals_between_the_knots():
    n, params = 20_000, ([0.2, -0.8, -2, 0.5], [0.2, 0.56, 1e-5, 0.99], [2, -9.5, 0, 300])
    pmf = bp.stats.tempered(bp.SDGCount.dist(n, *params))["pmf"].to_numpy()
    k = np.r_[95:125, 400:500:3, 0:n:211, n - 125 : n - 95]
    want = np.exp(log_pmf(bp.SDGCount.dist(n, *params), k[:, None])).T
    np.testing.assert_allclose(pmf[:, k], want, rtol=1e-7, atol=1e-300)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.stats.mean(bp.PolylogCount), "Give a distribution"),
        (lambda: bp.stats.mean(pm.Normal.dist()), "not Normal"),
        (lambda: bp.stats.mean(bp.BoundedExponential.dist([])), "empty"),
        (lambda: bp.stats.entropy(pm.Binomial.dist(3, 0.5), base=1), "base must be above 1"),
        (lambda: bp.stats.entropy(pm.Binomial.dist(3, 0.5), base="2"), "base must be above 1"),
        (lambda: bp.stats.var(pm.Binomial.dist(10**9, 0.5)), "n is limited"),
        (lambda: bp.stats.tempered(bp.BoundedExponential.dist(3)), "number of active units"),
        (lambda: bp.stats.tempered(pm.Binomial.dist(3, 0.5), -1), "beta must be"),
        (lambda: bp.stats.tempered(pm.Binomial.dist(10**9, 0.5)), "above the limit"),
        (lambda: bp.stats.interactions(pm.Binomial.dist(3, 0.5), 4), "from 1 to 3"),
        (lambda: bp.stats.interactions(pm.Binomial.dist(3, 0.5), 2, "flat"), "Choose from"),
    ],
)
def test_bad_requests_name_their_cause(call, message):
    with pytest.raises(bp.InputError, match=message):
        call()
