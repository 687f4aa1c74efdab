"""What the contract leaves out: the law of the draws, certain events, and great sizes."""

from itertools import product

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats
from scipy.special import logsumexp

import bayespop as bp
from tests.distributions.cases.hidden_markov import TRANSITION, over_all_paths

pytestmark = pytest.mark.usefixtures("no_c_compiler")


def logp(value, **params):
    return pm.logp(bp.HiddenMarkovPatterns.dist(**params), np.array(value)).eval()


@pytest.mark.parametrize("p", [[[0.1], [0.5], [0.9]], [[0.0], [0.0], [1.0]]])
def test_draws_and_logp_follow_the_sum_over_paths(p):
    params = {"p": p, "transition": TRANSITION, "initial": [0.7, 0.3, 0], "n_bins": 5}
    params["epoch_lengths"] = [3, 0, 2, 0]
    rasters = np.array([*product((0, 1), repeat=5)])[..., None]
    exact = np.array([over_all_paths(raster, **params) for raster in rasters])
    np.testing.assert_allclose(logp(rasters, **params), exact, rtol=1e-12)

    draws = pm.draw(bp.HiddenMarkovPatterns.dist(**params, size=20_000), random_seed=0)
    seen = np.bincount(draws[..., 0] @ 2 ** np.arange(5)[::-1], minlength=32)
    possible = np.isfinite(exact)
    assert not seen[~possible].any()
    assert stats.chisquare(seen[possible], 20_000 * np.exp(exact[possible])).pvalue > 1e-4


def test_ten_thousand_units_do_not_underflow():
    # The state that the first bin all but rules out is the one that explains the rest.
    p = np.repeat([[0.01], [0.3]], 10_000, axis=1)
    value = np.random.default_rng(0).random((4, 10_000)) < p[[0, 1, 1, 1]]
    by_state = [stats.bernoulli(row).logpmf(value).sum() for row in p]
    got = logp(value, p=p, transition=np.eye(2), initial=[0.5, 0.5], n_bins=4)
    assert got == pytest.approx(logsumexp(by_state) - np.log(2), rel=1e-12)


def test_a_raster_of_another_shape_is_refused():
    law = bp.HiddenMarkovPatterns.dist([[0.5, 0.5]], [[1]], [1], n_bins=3)
    for shape in ((4, 2), (3, 1), (3,)):
        with pytest.raises((ValueError, AssertionError)):
            pm.logp(law, np.zeros(shape)).eval()


@pytest.mark.slow
@pytest.mark.heavy
def test_ten_million_bins_do_not_drift():
    # With equal rows the bins are independent, and the answer is a closed form.
    n_bins, weights, p = 10**7, np.array([0.3, 0.7]), np.array([[0.1], [0.6]])
    value, x = np.random.default_rng(0).random((n_bins, 1)) < 0.45, pt.bmatrix()
    law = bp.HiddenMarkovPatterns.dist(p, [weights, weights], weights, n_bins)
    got = pm.logp(law, x).eval({x: value.astype("int8")}, mode="NUMBA")
    exact = value.sum() * np.log(0.45) + (~value).sum() * np.log(0.55)
    assert got == pytest.approx(exact, rel=1e-9)
