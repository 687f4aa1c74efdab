"""The laws, against enumeration, the printed equations in mpmath, and simulation."""

import itertools
from math import comb

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayespop as bp
from tests.analyses.sparseness import exact

laws = bp.sparseness


def whole_law(a, n_neurons, n_stimuli):
    n, s = np.ogrid[: n_neurons + 1, : n_stimuli + 1]
    return laws.counts_pmf(n, s, a, n_neurons, n_stimuli)


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (3, 4), (4, 4)])
@pytest.mark.parametrize("a", [0, 0.003, 0.4, 1])
def test_enumeration_of_every_table(shape, a):
    cells = shape[0] * shape[1]
    tables = ((np.arange(2**cells)[:, None] >> np.arange(cells)) & 1).reshape(-1, *shape)
    ones, want = tables.sum(axis=(1, 2)), np.zeros(np.add(shape, 1))
    counts = tables.any(axis=2).sum(axis=1), tables.any(axis=1).sum(axis=1)
    np.add.at(want, counts, float(a) ** ones * (1.0 - a) ** (cells - ones))
    np.testing.assert_allclose(whole_law(a, *shape), want, rtol=1e-11)


@pytest.mark.parametrize("a", [0.004, 0.05, 0.5])
def test_sum_symmetry_marginals_and_conditional(a):
    law = whole_law(a, 25, 40)
    assert law.sum() == pytest.approx(1, abs=1e-12)
    np.testing.assert_allclose(whole_law(a, 40, 25).T, law, rtol=1e-11)
    responsive = laws.responsive_pmf(np.arange(26), a, 25, 40)
    np.testing.assert_allclose(law.sum(axis=1), responsive, rtol=1e-10)
    np.testing.assert_allclose(law.sum(axis=0), laws.evocative_pmf(np.arange(41), a, 25, 40), 1e-10)
    given = laws.conditional_pmf(np.arange(41), np.c_[[0, 9, 25]], a, 40)
    np.testing.assert_allclose(given * responsive[[0, 9, 25], None], law[[0, 9, 25]], rtol=1e-10)


def test_eq_10_on_both_sides_of_the_change_of_method():
    rng = np.random.default_rng(0)
    for _ in range(40):
        s = int(np.exp(rng.uniform(1, 5.3)))
        n = s + int(rng.integers(s))
        a = -np.expm1(-np.exp(rng.uniform(-2, 1)) * np.log(s) / n)
        got = laws.counts_pmf(n, s, a, n + 3, s + 1, log=True)
        assert got == pytest.approx(exact.log_joint((n, s), a, n + 3, s + 1), abs=1e-10)


@pytest.mark.parametrize("a", [1e-250, 1e-30, 1 - 1e-15])
def test_extreme_sparseness(a):
    got = laws.counts_pmf(12, 10, a, 20, 15, log=True)
    assert got == pytest.approx(exact.log_joint((12, 10), a, 20, 15), rel=1e-13)


def test_eq_10_as_printed_fails_in_floats_and_omits_the_empty_table():
    def printed(n, s, a, n_neurons, n_stimuli):
        total = sum(
            (-1) ** (n + k) * comb(n, k) * ((1 - a) ** -k - 1) ** s for k in range(1, n + 1)
        )
        return comb(n_neurons, n) * comb(n_stimuli, s) * (1 - a) ** (n_neurons * n_stimuli) * total

    assert abs(printed(60, 50, 0.004, 200, 100)) > 1
    assert laws.counts_pmf(60, 50, 0.004, 200, 100) == pytest.approx(0.004189, abs=5e-7)
    assert printed(0, 0, 0.01, 30, 90) == 0
    assert laws.counts_pmf(0, 0, 0.01, 30, 90) == pytest.approx(0.99**2700)


def test_eqs_1_and_5_and_their_recursion_to_eq_7():
    a, total = 0.07, 12
    m = np.arange(total + 1)
    first = np.where(m > 0, stats.binom.pmf(m, total, a), 0) / (1 - (1 - a) ** total)
    np.testing.assert_allclose(laws.selectivity_pmf(m, a, total), first, rtol=1e-12)
    step = np.zeros((total + 1, total + 1))
    for r, q in itertools.product(m, m):
        if r + q <= total:
            step[r, r + q] = laws.new_stimuli_pmf(q, r, a, total)
            eq_2 = first @ stats.hypergeom.pmf(q, total, total - r, m)
            assert step[r, r + q] == pytest.approx(eq_2, rel=1e-11)
    eq_6 = first @ np.linalg.matrix_power(step, 9)
    np.testing.assert_allclose(laws.conditional_pmf(m, 10, a, total), eq_6, rtol=1e-11)


@pytest.mark.parametrize("shape", [(9, 14), (14, 9)])
def test_simulated_tables_and_draws_follow_the_law(shape):
    tables = np.random.default_rng(0).random((20_000, *shape)) < 0.08
    simulated = np.c_[tables.any(axis=2).sum(axis=1), tables.any(axis=1).sum(axis=1)]
    drawn = pm.draw(bp.ResponseCounts.dist(0.08, *shape, size=20_000), random_seed=0)
    expected = 20_000 * whole_law(0.08, *shape)
    common = expected > 10
    for pairs in (simulated, drawn):
        seen = np.zeros_like(expected)
        np.add.at(seen, tuple(pairs.T), 1)
        assert not seen[expected == 0].any()
        seen, want = (np.r_[x[common], x[~common].sum()] for x in (seen, expected))
        assert stats.chisquare(seen, want).pvalue > 1e-4


def test_draws_at_the_ends_with_unequal_sizes():
    dist = bp.ResponseCounts.dist([0, 1, 1], [5, 3, 9], [4, 7, 2])
    assert pm.draw(dist, random_seed=0).tolist() == [[0, 0], [3, 7], [9, 2]]
    assert pm.logp(dist, [[0, 0], [3, 7], [9, 1]]).eval().tolist() == [0, 0, -np.inf]


def test_a_regression_over_recordings_of_unequal_size_with_unknown_values():
    sizes, pairs = [(42, 88), (200, 100), (5, 9)], np.array([[8, 16], [60, 50], [0, 0]])
    x, slope, value = np.array([1.0, 0.5, -1]), pt.dscalar(), pt.lmatrix()
    dist = bp.ResponseCounts.dist(pt.sigmoid(slope * x - 5.5), *np.transpose(sizes))
    total = pm.logp(dist, value).sum()
    got, gradient = pytensor.function([slope, value], [total, pt.grad(total, slope)])(0.3, pairs)

    def want(slope):
        a = 1 / (1 + np.exp(5.5 - slope * x))
        return sum(exact.log_joint(p, v, *n) for p, v, n in zip(pairs, a, sizes, strict=True))

    assert got == pytest.approx(want(0.3), abs=1e-10)
    assert gradient == pytest.approx((want(0.30001) - want(0.29999)) / 2e-5, rel=1e-6)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: laws.counts_pmf(1.5, 1, 0.1, 5, 5), "whole numbers"),
        (lambda: laws.counts_pmf(1, 1, 1.1, 5, 5), "at most 1"),
        (lambda: laws.counts_pmf(1, 1, 0.1, 0, 5), "n_neurons"),
        (lambda: laws.selectivity_pmf(1, 0, 5), "above 0"),
        (lambda: laws.new_stimuli_pmf(1, 6, 0.1, 5), "n_known"),
    ],
)
def test_bad_arguments(call, words):
    with pytest.raises(bp.InputError, match=words):
        call()


@pytest.mark.slow
@pytest.mark.heavy
def test_nuts_with_a_beta_prior_finds_the_exact_posterior():
    import nutpie

    recordings = laws.Recordings([42, 200], [88, 100], [14, 60], [15, 50])
    counts = recordings.table.to_numpy()
    with pm.Model() as model:
        bp.ResponseCounts("pairs", pm.Beta("a", 2, 9), *counts[:, :2].T, observed=counts[:, 2:])
    compiled = nutpie.compile_pymc_model(model)
    trace = nutpie.sample(compiled, draws=4000, chains=1, seed=0, progress_bar=False)
    want = laws.joint_posterior(recordings, alpha=2, beta=9)
    assert float(trace.posterior["a"].mean()) == pytest.approx(want.mean(), abs=0.12 * want.std())
    assert float(trace.posterior["a"].std()) == pytest.approx(want.std(), rel=0.1)
