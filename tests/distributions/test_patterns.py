"""The laws of patterns, against enumeration and against the laws of counts within them."""

import mpmath
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pymc.logprob.utils import ParameterValueError
from scipy import special, stats

import bayespop as bp
from bayespop.formulas import coupled, sdg_pattern
from bayespop.formulas.special import uncompiled
from tests.distributions.cases.patterns import CASES, every_pattern


def logp(dist, value):
    return uncompiled([], pm.logp(dist, value))()


def count_logp(dist, n, counts):
    """For units that are alike, from one pattern with each count."""
    k = np.array(counts)
    ways = special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)
    return logp(dist, (np.arange(n) < k[:, None]).astype(int)) + ways


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_probabilities_sum_to_one_and_draws_follow_them(case):
    [(name, values)] = case.varied.items()
    pmf = np.exp(logp(case.dist(**{name: np.array(values)}), every_pattern(5)[:, None]))
    np.testing.assert_allclose(pmf.sum(axis=0), 1, rtol=1e-13)
    draws = pm.draw(case.dist(**{name: np.array(values)}, size=(20_000, 3)), random_seed=0)
    for numbers, expected in zip((draws @ 2 ** np.arange(5)[::-1]).T, pmf.T, strict=True):
        assert stats.chisquare(np.bincount(numbers, minlength=32), 20_000 * expected).pvalue > 1e-4


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_repeated_patterns_keep_their_places_and_a_wrong_length_is_refused(case):
    x = np.array(case.inside)[[1, 0, 1, 3, 0]]
    np.testing.assert_allclose(logp(case.dist(), x), logp(case.dist(), x[None])[0], rtol=1e-13)
    with pytest.raises(ValueError, match="one entry for each unit"):
        logp(case.dist(), x[:, :4])


@pytest.mark.parametrize(
    ("n", "mu", "lam", "gamma"),
    [(160, -0.8, 0.56, -9.5), (1000, -2, 0.5, 0), (1485, -2, 0.01, 29), (10, 0.3, 0.99, 3)],
)
def test_equal_threshold_units_give_sdg_count(n, mu, lam, gamma):
    counts = [0, 1, 3, n // 4, n // 2, n - 1, n]
    got = count_logp(bp.SDGPattern.dist(np.full(n, mu), lam**0.5, gamma), n, counts)
    want = logp(bp.SDGCount.dist(n, mu, lam, gamma), np.array(counts))
    np.testing.assert_allclose(got, want, rtol=0, atol=1e-6)


def test_the_grid_holds_over_its_stated_range():
    rng = np.random.default_rng(0)
    s = np.linspace(-30, 30, 12_001)
    for n, total, gamma in [
        (2, 1000, 30),
        (5, 1000, -30),
        (40, 1000, 0),
        (40, 10, 30),
        (9, 300, 5),
    ]:
        scale = rng.normal(1, 1, n)
        scale *= np.sqrt(total / (scale @ scale))
        mu, noise = rng.normal(-1, 1, n), 1 / np.sqrt(1 + scale**2)
        v = (mu / noise)[:, None] + scale[:, None] * s
        x = (v.T[[5600, 6000, 6001, 6100, 6500]] + rng.normal(size=(5, n)) > 0).astype(float)
        terms = x @ special.log_ndtr(v) + (1 - x) @ special.log_ndtr(-v)
        want = special.logsumexp(terms + stats.skewnorm.logpdf(s, gamma), axis=1, b=s[1] - s[0])
        got = sdg_pattern.log_pmf(x, mu, scale * noise, np.array(float(gamma)))
        np.testing.assert_allclose(got, want, rtol=0, atol=1e-6)


def test_without_biases_the_count_follows_its_law():
    law = logp(bp.PolylogCount.dist(300, 20), np.arange(301))
    got = count_logp(bp.CoupledPattern.dist(np.zeros(300), law), 300, [0, 1, 150, 300])
    np.testing.assert_allclose(got, law[[0, 1, 150, 300]], rtol=1e-11)


def test_a_forbidden_count_never_occurs():
    law = bp.CoupledPattern.dist([1, 0, -1], [0, -np.inf, 0, -np.inf])
    assert np.exp(logp(law, every_pattern(3))).sum() == pytest.approx(1)
    assert logp(law, np.array([1, 0, 0])) == -np.inf


def test_the_recurrences_survive_biases_far_apart():
    bias = np.random.default_rng(0).normal(0, 15, 60)
    odds, _ = coupled.centred_odds(bias)

    def symmetric(values):
        sums = [mpmath.mpf(1)]
        for w in values:
            sums = [a + float(w) * b for a, b in zip([*sums, 0], [0, *sums], strict=True)]
        return sums

    ratios, sums = coupled.ratios_of(odds), symmetric(odds)
    rates = coupled.rates_given_count(odds, ratios, 60)
    for unit in (0, bias.argmin(), bias.argmax()):
        others = symmetric(np.delete(odds, unit))
        want = [float(float(odds[unit]) * others[k] / sums[k + 1]) for k in range(60)]
        np.testing.assert_allclose(rates[1:, unit], want, rtol=1e-10)


@pytest.mark.parametrize("n", [1, 2, 20])
def test_equal_ising_units_give_the_homogeneous_law(n):
    got = count_logp(bp.Ising.dist(np.full(n, -2), np.full((n, n), 0.2)), n, range(n + 1))
    want = logp(bp.HomogeneousMaxEnt.dist(n, [-2, 0.2]), np.arange(n + 1))
    np.testing.assert_allclose(got, want, rtol=1e-11)


def test_too_many_ising_units_are_refused_even_if_their_number_comes_late():
    with pytest.raises(ParameterValueError, match="at most 20 units"):
        bp.Ising.dist(np.zeros(40), np.zeros((40, 40)))
    bias = pt.dvector()
    height = uncompiled([bias], pm.logp(bp.Ising.dist(bias, pt.outer(bias, bias)), bias))
    assert height(np.zeros(3)) == pytest.approx(-np.log(8))
    with pytest.raises(ParameterValueError, match="at most 20 units"):
        height(np.zeros(70))
