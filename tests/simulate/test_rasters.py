"""Simulated rasters against the laws that they claim to follow."""

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayespop as bp


def pattern_counts(active):
    return np.bincount(active @ 2 ** np.arange(active.shape[1]), minlength=2 ** active.shape[1])


@pytest.mark.parametrize(
    ("dist", "weights"),
    [
        (lambda: bp.BoundedExponentialCount.dist(4, 2), np.exp(-np.arange(5) / 2)),
        (lambda: pm.BetaBinomial.dist(1, 2, 4), stats.betabinom.pmf(np.arange(5), 4, 1, 2)),
        (
            lambda: pm.Mixture.dist([0.5, 0.5], pm.Binomial.dist(4, [0.1, 0.7])),
            stats.binom.pmf(np.arange(5), 4, [[0.1], [0.7]]).sum(axis=0),
        ),
    ],
)
def test_patterns_share_their_counts_probability_equally(dist, weights):
    raster = bp.simulate.raster(dist(), 50_000, n_units=4, random_seed=0)
    k = np.bitwise_count(np.arange(16))
    expected = 50_000 * weights[k] / weights.sum() / special.comb(4, k)
    assert stats.chisquare(pattern_counts(raster.active.toarray()), expected).pvalue > 1e-3
    assert raster.provenance.simulated


def test_thresholded_patterns_match_units_thresholded_one_by_one():
    rng, bins = np.random.default_rng(0), 50_000
    common = stats.skewnorm.rvs(-3, size=(bins, 1), random_state=rng)
    direct = 0.3 + np.sqrt(0.4) * rng.standard_normal((bins, 4)) + np.sqrt(0.6) * common > 0
    raster = bp.simulate.thresholded(4, 20 * bins, 0.3, 0.6, -3, autocorrelation=0.6, random_seed=1)
    thinned = raster.active.toarray()[::20]
    assert stats.chi2_contingency([pattern_counts(direct), pattern_counts(thinned)]).pvalue > 1e-3


def test_the_common_input_is_ar1_within_an_epoch_and_starts_anew_in_the_next():
    raster = bp.simulate.thresholded(
        1000, 12_000, 0, 0.2, autocorrelation=0.8, epoch_lengths=[4] * 3000, random_seed=0
    )
    common = 2 * special.ndtri(raster.counts / 1000).reshape(-1, 4)
    np.testing.assert_allclose(common.std(axis=0), 1, atol=0.05)
    np.testing.assert_allclose(np.corrcoef(common.T)[0], 0.8 ** np.arange(4), atol=0.05)
    assert abs(np.corrcoef(common[:-1, -1], common[1:, 0])[0, 1]) < 0.06


def test_a_seed_repeats_the_raster():
    first, again, other = (bp.simulate.thresholded(9, 99, 0, 0.5, random_seed=s) for s in (1, 1, 2))
    assert (first.active != again.active).nnz == 0 < (first.active != other.active).nnz


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.simulate.raster(pm.Binomial.dist(5, 0.1), 0), "n_bins must be"),
        (lambda: bp.simulate.raster(pm.Binomial.dist(5, [0.1, 0.2]), 9), "single value"),
        (lambda: bp.simulate.raster(bp.BoundedExponential.dist(3), 9), "number of active units"),
        (lambda: bp.simulate.raster(pm.Binomial.dist(5, 0.1), 9, n_units=6), "has n = 5"),
        (lambda: bp.simulate.raster(pm.Poisson.dist(3), 9), "give n_units"),
        (lambda: bp.simulate.raster(pm.Poisson.dist(3), 9, n_units=4), "outside 0..4"),
        (
            lambda: bp.simulate.raster(pm.Poisson.dist(pm.Gamma.dist(1, 9)), 9, n_units=40),
            "unknown",
        ),
        (lambda: bp.simulate.thresholded(5, 9, 0, 1), "lam must be a finite number > 0 and < 1"),
        (lambda: bp.simulate.thresholded(5, 9, 0, 0.5, autocorrelation=1), "autocorrelation"),
        (lambda: bp.simulate.thresholded(5, 9, 0, 0.5, epoch_lengths=[4, 4]), "epochs hold 8"),
    ],
)
def test_bad_requests_name_their_cause(call, message):
    with pytest.raises(bp.InputError, match=message):
        call()
