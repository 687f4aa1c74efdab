import numpy as np
import pytest
from scipy import integrate, stats

import bayespop as bp
from bayespop.info.synaptic import moments
from tests.info.synaptic import reference

PAIRS = [[0, 1], [1, 2], [3, 3], [2, 4]]
# For tests of the arithmetic, on patterns where the approximation itself is poor.
any_accuracy = pytest.mark.filterwarnings("ignore::bayespop.ReliabilityWarning")


def patterns(scale=0.1, n=5):
    mu, cov = bp.info.synaptic_patterns(3, n, 6, random_seed=1)
    return mu, scale * cov


def one_synapse(means, variances):
    """Patterns whose products' logarithms have these means and variances."""
    return np.outer(means, [0.5, 0.5]), np.multiply.outer(variances, np.eye(2) / 2), [[0, 1]]


@any_accuracy
@pytest.mark.parametrize(
    ("scale", "lift"), [(1e-12, 0), (0.1, 0), (0.1, 20), (0.1, 400), (300, 0)], ids=str
)
@pytest.mark.parametrize("blocks", [False, True])
def test_closed_form_matches_high_precision(scale, lift, blocks, monkeypatch):
    if blocks:
        for limit in ("_BLOCK", "_HELD", "_SMALL_ENSEMBLE"):
            monkeypatch.setattr(moments, limit, 1)
    mu, cov = patterns(scale)
    cov = cov + scale * 4 * np.eye(6)
    mu[2] += lift  # a pattern that dwarfs the rest cannot be subtracted from the total
    want = [reference.information(mu, cov, PAIRS, k) for k in range(5)]
    got = bp.info.synaptic_information(mu, cov, PAIRS, None)
    np.testing.assert_allclose(got, want, rtol=1e-9, atol=1e-9)
    entropy = bp.info.synaptic_entropy(mu, cov, PAIRS)
    assert entropy == pytest.approx(float(reference.entropy(mu, cov, PAIRS)))


@any_accuracy
def test_draws_patterns_and_bits():
    mu, cov = patterns()
    each = bp.info.synaptic_information([mu, 2 * mu], cov, PAIRS, [3, 1], base=2)
    assert each.shape == (2, 2)
    assert each[1, 0] * np.log(2) == pytest.approx(reference.information(2 * mu, cov, PAIRS, 3))


@any_accuracy
def test_per_synapse_and_synergy():
    mu, cov = patterns()
    together = reference.information(mu, cov, PAIRS, 1)
    apart = sum(reference.information(mu, cov, [pair], 1) for pair in PAIRS)
    assert bp.info.information_per_synapse(mu, cov, PAIRS, 1) == pytest.approx(together / 4)
    assert bp.info.synaptic_synergy(mu, cov, PAIRS, 1) == pytest.approx(together - apart)
    assert bp.info.synaptic_synergy(mu, np.eye(6), [[0, 1], [2, 3]]) == pytest.approx(0, abs=1e-12)


def fourier_entropy(laws, top):
    """The entropy of a sum, by convolving densities on an even grid of the weight itself."""
    w, step = np.linspace(0, top, 2**17, retstep=True)
    density = np.fft.irfft(np.prod([np.fft.rfft(law.pdf(w) * step) for law in laws], axis=0))
    return stats.entropy(np.abs(density)) + np.log(step)


def test_exact_matches_a_fourier_convolution():
    means, variances = np.array([0, 0.5, -0.5, 0, 0]), np.array([0.3, 0.1, 0.6, 0.3, 0.3])
    laws = [stats.lognorm(v**0.5, scale=np.exp(m)) for m, v in zip(means, variances, strict=True)]
    rests = [fourier_entropy(laws[:k] + laws[k + 1 :], 300) for k in range(5)]
    got = bp.info.synaptic_information(*one_synapse(means, variances), None, "exact")
    np.testing.assert_allclose(got, fourier_entropy(laws, 300) - np.array(rests), atol=1e-7)


def test_exact_matches_direct_integration_for_wide_terms():
    y, u = np.linspace(-25, 25, 601)[:, None], np.linspace(-45, 45, 1501)
    joint = stats.norm.pdf(y - np.logaddexp(0, -u), 0, 3) * stats.norm.pdf(y - np.logaddexp(0, u))
    density = integrate.trapezoid(joint, u)
    entropy = integrate.trapezoid(density * (y[:, 0] - np.log(density + 1e-300)), y[:, 0])
    got = bp.info.synaptic_information(*one_synapse([0, 0], [9, 1]), method="exact")
    assert got == pytest.approx(entropy - stats.lognorm(1).entropy(), abs=1e-7)


def test_exact_reaches_the_normal_limit_and_ignores_constant_patterns():
    variances = np.r_[0, np.full(1000, 1e-4)]
    got = bp.info.synaptic_information(*one_synapse(0 * variances, variances), [0, 1], "exact")
    np.testing.assert_allclose(got, [0, np.log(1000 / 999) / 2], rtol=1e-5)


@pytest.mark.parametrize("n", [2, 3, 5, 10, 100])
def test_equal_patterns_up_to_sigma_one_are_trusted_and_close(n):
    given = one_synapse(np.zeros(n), np.full(n, 2))
    exact = bp.info.synaptic_information(*given, method="exact")
    assert bp.info.synaptic_information(*given) == pytest.approx(exact, rel=0.1)


@pytest.mark.parametrize(
    ("means", "variances"), [([0, 0], [9, 9]), ([-1.5, 0.5, 0.5], [0.9, 0.02, 0.02])]
)
def test_a_poor_closed_form_warns(means, variances):
    given = one_synapse(means, variances)
    with pytest.warns(bp.ReliabilityWarning, match="10% off") as caught:
        closed = bp.info.synaptic_information(*given)
    assert caught[0].filename == __file__
    assert abs(closed / bp.info.synaptic_information(*given, method="exact") - 1) > 0.1


def test_a_negative_value_is_reported_not_clipped():
    given = one_synapse([-3, 0, 0], [8, 1, 1])
    with pytest.warns(bp.ReliabilityWarning, match="negative"):
        assert bp.info.synaptic_information(*given) == pytest.approx(-1.13, abs=0.005)
    assert bp.info.synaptic_information(*given, method="exact") == pytest.approx(0.32, abs=0.005)
    with pytest.warns(bp.ReliabilityWarning, match="entropy may be lower"):
        bp.info.synaptic_entropy(*given)


def test_a_matrix_that_is_not_positive_definite_is_reported_not_filled():
    square = [[0, 1], [2, 3], [0, 2], [1, 3]]  # in one pattern, w01 w23 = w02 w13
    with pytest.warns(bp.ReliabilityWarning, match="2 of 2 cases.*not positive definite"):
        got = bp.info.synaptic_information(np.zeros((2, 4)), 0.1 * np.eye(4), square, None)
    assert np.isnan(got).all()
    with pytest.warns(bp.ReliabilityWarning, match="nearly fixed"):
        bp.info.synaptic_information(np.zeros((9, 4)), 0.01 * np.eye(4), square)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"cov": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, "not a covariance.*eigenvalue is -1"),
        ({"cov": [np.eye(3), np.tri(3)]}, r"cov\[1\].*not symmetric"),
        ({"cov": np.eye(2)}, "shape"),
        ({"cov": [np.eye(3)] * 3}, "shape"),
        ({"mu": np.full((2, 3), np.nan)}, "NaN"),
        ({"mu": np.zeros((1, 3))}, "single pattern"),
        ({"pairs": [[0, 1], [1, 0]]}, r"\(0, 1\) is repeated"),
        ({"pairs": [[0, 3]]}, "index 3 in pairs is out of range"),
        ({"pairs": [[0, -1]]}, "out of range"),
        ({"pairs": [[0, 1.5]]}, "whole numbers"),
        ({"pairs": []}, "1 or more"),
        ({"pattern": 2}, "index 2 in pattern is out of range"),
        ({"method": "best"}, "lognormal, exact"),
        ({"method": "exact", "pairs": [[0, 1], [1, 2]]}, "one synapse"),
        ({"method": "exact", "cov": [np.eye(3), np.zeros((3, 3))]}, "no finite answer"),
        ({"base": 1}, "base"),
    ],
)
def test_bad_input_is_named(change, cause):
    given = {"mu": np.zeros((2, 3)), "cov": np.eye(3), "pairs": [[0, 1]]}
    with pytest.raises(bp.InputError, match=cause):
        bp.info.synaptic_information(**given | change)
