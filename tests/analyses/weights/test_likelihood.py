import mpmath as mp
import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import stats

from bayespop.analyses.weights.compression import compress
from bayespop.analyses.weights.measurement import Measurement
from bayespop.formulas.weight_laws import Gamma, LogNormal, Mixture


def law(kind, *parameters):
    return kind(*(pt.constant(p, dtype="float64") for p in parameters))


@pytest.mark.parametrize(
    ("alpha", "at"), [(0.01, [1e-9, 3, 480, 520, 1e6]), (2000, [1, 850, 950, 2000, 3500, 3900])]
)
def test_gamma_tails_hold_where_the_library_underflows(alpha, at):
    got = pt.stack(law(Gamma, alpha, 1).tails(pt.constant(np.log(at)))).eval()
    limits = [[(0, y) for y in at], [(y, mp.inf) for y in at]]
    want = [[mp.log(mp.gammainc(alpha, *ends, regularized=True)) for ends in row] for row in limits]
    np.testing.assert_allclose(got, np.array(want, dtype=float), rtol=1e-10, atol=1e-14)


@pytest.mark.parametrize("floor", [None, 2.2, 3])
def test_whole_numbers_have_the_probability_of_rounding(floor):
    first, second = stats.lognorm(0.5, scale=np.e), stats.lognorm(0.3, scale=np.e**3)
    cases = [
        (law(Gamma, 0.7, 0.2), stats.gamma(0.7, scale=5).sf),
        (
            Mixture(law(LogNormal, 1, 0.5), law(LogNormal, 3, 0.3), np.float64(0.3)),
            lambda w: 0.7 * first.sf(w) + 0.3 * second.sf(w),
        ),
    ]
    k = np.arange(3.0 if floor else 1.0, 400)
    for ours, survival in cases:
        got = np.exp(Measurement(floor, True, smooth_from=20).log_probability(ours, k).eval())
        want = (survival(k - 0.5) - survival(k + 0.5)) / survival(k[0] - 0.5)
        np.testing.assert_allclose(got, want, rtol=1e-6)
        assert got.sum() == pytest.approx(1)


def test_a_floor_truncates_the_density():
    w, peer = np.array([2.0, 3.5, 40]), stats.lognorm(0.7)
    got = Measurement(2.0, False).log_probability(law(LogNormal, 0, 0.7), w).eval()
    np.testing.assert_allclose(got, peer.logpdf(w) - peer.logsf(2))


@pytest.mark.parametrize("n", [12, 300, 1_000_000])
def test_compression_keeps_the_log_likelihood_at_a_bounded_size(n):
    values = np.random.default_rng(0).lognormal(0, 1, n)
    nodes, counts = compress(values)
    assert len(counts) <= 100 and len(nodes) <= 232
    assert np.ptp(counts.sum(axis=1)) < 1 + 1e-6

    def mixture(w):
        return np.log(stats.lognorm.pdf(w, 1.1) / 2 + stats.lognorm.pdf(w, 0.3, scale=2) / 2)

    for function in (stats.lognorm(0.8).logpdf, stats.gamma(2).logpdf, mixture):
        assert np.sum(counts @ function(nodes)) == pytest.approx(function(values).sum(), abs=0.01)
    np.testing.assert_array_equal(compress(values[::-1])[1], counts)
