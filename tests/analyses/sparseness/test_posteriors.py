"""Posteriors of one neuron, one recording and many, and what is derived from them."""

import json

import numpy as np
import pytest
from scipy import integrate, stats
from scipy.special import expit, logit

import bayespop as bp
from tests.analyses.sparseness import exact

sp = bp.sparseness
SHARES = np.array([1e-12, 0.05, 0.5, 0.95])


@pytest.mark.parametrize(
    "case",
    [
        (42, 88, 8, 16, 1, 1),
        (30, 90, 0, 0, 1, 1),
        (12, 8, 12, 8, 2, 5),
        (300, 6, 300, 6, 1, 1),
        (25, 25, 24, 25, 1, 0.05),
        (1, 1, 1, 1, 1, 1),
        (1000, 200, 1, 50, 1, 1),
    ],
)
def test_eq_11(case):
    got, want = sp.posterior(*case[:4], alpha=case[4], beta=case[5]), exact.Posterior(*case)
    assert got.mean() == pytest.approx(want.moment(1), rel=1e-10)
    assert got.std() ** 2 == pytest.approx(want.moment(2) - want.moment(1) ** 2, rel=1e-9)
    for share, a in zip(SHARES, got.ppf(SHARES), strict=True):
        below, above = want.log_tails(a)
        assert below == pytest.approx(np.log(share), abs=1e-9)
        assert np.log([got.cdf(a), got.sf(a)]) == pytest.approx([below, above], abs=1e-9)
        assert got.logpdf(a) == pytest.approx(want.log_density(a), abs=1e-9)


@pytest.mark.parametrize(("alpha", "beta"), [(1, 1), (1e-3, 1), (0.5, 1e-3), (1e5, 1e7)])
@pytest.mark.parametrize("m", [0, 3, 97])
def test_one_neuron_is_a_beta(m, alpha, beta):
    got, want = (
        sp.neuron_posterior(97, m, alpha=alpha, beta=beta),
        stats.beta(alpha + m, beta + 97 - m),
    )
    assert [got.mean(), got.std()] == pytest.approx([want.mean(), want.std()], rel=1e-8)
    np.testing.assert_allclose(got.ppf([0.6, 0.95]), want.ppf([0.6, 0.95]), rtol=1e-7)


def test_tails_that_no_float_can_hold_and_entropy():
    import pymc as pm

    dist = bp.SparsenessPosterior.dist(30, 90, 0, 0)
    a = np.array([0.2, 0.25, 0.9])
    np.testing.assert_allclose(pm.logccdf(dist, a).eval(), 2701 * np.log1p(-a), rtol=1e-8)
    rv = dist.owner.op
    entropy = rv.entropy(*rv.dist_params(dist.owner)).eval()
    assert entropy == pytest.approx(stats.beta(1, 2701).entropy(), rel=1e-9)


def mean_by_quadrature(likelihood, top):
    total, first = (
        integrate.quad(lambda a, k=k: a**k * likelihood(a), 0, top, epsabs=0)[0] for k in (0, 1)
    )
    return first / total


def test_a_selected_neuron_and_false_positives():
    want = mean_by_quadrature(lambda a: stats.binom.pmf(1, 50, a) / (1 - (1 - a) ** 50), 1)
    assert sp.neuron_posterior(50, 1, selected=True).mean() == pytest.approx(want, rel=1e-7)
    for rate in (0.002, 0.02):
        want = mean_by_quadrature(
            lambda a, f=rate: np.exp(exact.log_joint((8, 9), f + (1 - f) * a, 42, 88)), 0.05
        )
        got = sp.posterior(42, 88, 8, 9, false_positive_rate=rate)
        assert got.mean() == pytest.approx(want, rel=1e-7)


def test_the_average_is_not_the_joint_posterior():
    m, a = np.array([0, 2, 9]), np.array([0.001, 0.04, 0.2])
    single_neurons = sp.Recordings(1, 100, m > 0, m)
    average, joint = sp.average_posterior(single_neurons), sp.joint_posterior(single_neurons)
    parts = stats.beta(1 + m[:, None], 101 - m[:, None])
    np.testing.assert_allclose(average.pdf(a), parts.pdf(a).mean(axis=0), rtol=1e-9)
    np.testing.assert_allclose(parts.cdf(average.ppf(SHARES)).mean(axis=0), SHARES, rtol=1e-8)
    assert stats.kstest(average.rvs(2000, 0), average.cdf).pvalue > 1e-4
    np.testing.assert_allclose(joint.ppf(SHARES), stats.beta(12, 290).ppf(SHARES), rtol=1e-9)
    assert average.std() > 3 * joint.std()


@pytest.fixture(scope="module")
def many():
    recordings = sp.Recordings(1, 400, [0, 1, 1, 1], [0, 3, 8, 30], names=["<b>", "$x^$", "c", "d"])
    with pytest.warns(bp.ReliabilityWarning, match="joint posterior is too narrow"):
        return sp.estimate(recordings, beta=5, random_seed=0, total_neurons=1e6)


def test_partial_pooling_against_a_grid(many):
    centre, spread = np.linspace(-10, 2, 121)[:, None], np.arange(0.025, 5, 0.05)
    z = np.linspace(-7, 7, 281)
    a, m = expit(centre[..., None] + spread[:, None] * z), np.array([0, 3, 8, 30])
    each = [a**k * (1 - a) ** (400 - k) * stats.norm.pdf(z) for k in m]
    weight = np.prod([x.sum(axis=-1) for x in each], axis=0) * stats.norm.pdf(spread)
    weight *= expit(centre) * expit(-centre) ** 5
    logits = centre[..., None] + spread[:, None] * z
    own = [(x * logits).sum(axis=-1) / (x.sum(axis=-1) + 1e-300) for x in each]
    draws = many.pooled.posterior
    got = [logit(draws["typical"]), draws["spread"], *logit(draws["a"]).T]
    for values, want in zip(got, [centre, spread, *own], strict=True):
        mean = np.sum(weight * want) / weight.sum()
        assert float(values.mean()) == pytest.approx(mean, abs=0.08 * float(values.std()))


def test_a_saved_estimate_reopens_whole(many, tmp_path):
    many.save(tmp_path)
    saved = json.loads((tmp_path / "results.json").read_text())
    assert saved["format"] == 1
    assert saved["average"]["mean"] != saved["joint"]["mean"]
    assert bp.load(tmp_path).to_dict() == saved
    assert "<b>" not in (tmp_path / "report.html").read_text()
    (tmp_path / "partially-pooled.nc").unlink()
    with pytest.raises(bp.InputError, match="missing"):
        sp.load(tmp_path)


def test_the_check_simulates_eq_7_and_can_fail():
    from bayespop.analyses.sparseness.agreement import check_counts

    sharp = sp.neuron_posterior(1, 0, alpha=2e5, beta=9.8e6)
    got = check_counts(np.array([42, 88, 8, 19]), sharp, 0, np.random.default_rng(0))
    tail = sp.conditional_pmf(np.arange(19, 89), 8, 0.02, 88).sum()
    assert got["p_value"] / 2 == pytest.approx(tail, abs=4 * np.sqrt(tail / 1000))
    with pytest.warns(bp.ReliabilityWarning, match="do not agree with one sparseness"):
        sp.estimate(sp.Recordings(42, 88, 4, 20), random_seed=0)
    with pytest.warns(bp.ReliabilityWarning, match="only a lower limit"):
        sp.estimate(sp.Recordings(5, 5, 5, 5), random_seed=0)


def test_derived_quantities_against_closed_forms():
    a, beta = sp.neuron_posterior(300, 2), stats.beta(3, 299)
    ends = beta.ppf([0.5, 0.1, 0.9])
    want = np.r_[beta.mean(), ends]
    np.testing.assert_allclose(sp.neurons_per_stimulus(a, 1e9, level=0.8), 1e9 * want, rtol=1e-9)
    np.testing.assert_allclose(sp.stimuli_per_neuron(a, 500, level=0.8), 500 * want, rtol=1e-9)
    silence = np.r_[stats.betabinom.pmf(0, 200, 3, 299), (1 - ends[[0, 2, 1]]) ** 200]
    np.testing.assert_allclose(sp.chance_of_no_response(a, 5, 40, level=0.8), silence, rtol=1e-9)

    needed = sp.stimuli_needed(a, 5, level=0.8)
    missed = stats.betabinom.pmf(0, 5 * (needed["needed"] - np.array([1, 0])), 3, 299)
    assert missed[0] > 0.05 >= missed[1]
    known = np.ceil(np.log(0.05) / (5 * np.log1p(-ends[[0, 2, 1]])))
    assert needed.iloc[1:].tolist() == known.tolist()
    several = sp.stimuli_needed(0.005, 40, n_responsive=10, probability=0.8)["needed"]
    chance = stats.binom.sf(9, 40, 1 - 0.995 ** np.array([several - 1, several]))
    assert chance[0] < 0.8 <= chance[1]
    assert sp.stimuli_needed(0, 40)["needed"] == np.inf


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sp.Recordings(9, 9, [1, 10], 1), "Row 2: N_r = 10 .* N = 9"),
        (lambda: sp.Recordings(9, 9, 1, [1, 10], names="ab"), r"Row 2 \(b\): S_r = 10"),
        (lambda: sp.Recordings(9, 9, [1, 3], [1, 0]), "Row 2: N_r = 3 with S_r = 0"),
        (lambda: sp.Recordings(9, 9, [0.2, 1], 1), "Row 1: N_r = 0.2 is a fraction"),
        (lambda: sp.Recordings([9, np.nan], 9, 1, 1), "Row 2: N is missing"),
        (lambda: sp.Recordings([9, 9], [9, 9, 9], 1, 1), "one length"),
        (lambda: sp.posterior(0, 9, 0, 0), "N = 0"),
        (lambda: sp.posterior(9000, 9000, 6000, 6000), "limit"),
        (lambda: sp.posterior(9, 9, 1, 1, alpha=0), "alpha"),
        (lambda: sp.posterior(9, 9, 1, 1, false_positive_rate=1), "false-positive"),
        (lambda: sp.neuron_posterior(9, 0, selected=True), "at least one"),
        (lambda: sp.partially_pooled(sp.Recordings(9, 9, 1, 1)), "two recordings"),
        (lambda: sp.stimuli_needed(0.1, 5, n_responsive=6), "cannot be found"),
        (lambda: sp.neurons_per_stimulus(0.1, 0.5), "whole number"),
        (lambda: sp.estimate(sp.Recordings(9, 9, 1, 1), total=3), "not an option"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(bp.InputError, match=words):
        call()
