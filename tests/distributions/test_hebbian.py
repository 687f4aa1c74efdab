import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.logprob.utils import ParameterValueError

import bayespop as bp
from tests.info.synaptic import reference

PAIRS = [[0, 1], [2, 3]]
OPPOSED = np.array([[1, 0, -0.9, 0], [0, 1, 0, -0.9], [-0.9, 0, 1, 0], [0, -0.9, 0, 1]])


def test_extreme_variances_keep_their_digits_and_gradients():
    mu, scale, value = pt.dmatrix(), pt.dscalar(), pt.dvector()
    logp = pm.logp(bp.HebbianWeights.dist(mu, scale * np.array([OPPOSED] * 2), PAIRS), value)
    function = pytensor.function([mu, scale, value], [logp, *pt.grad(logp, [mu, scale])])
    for means, size, at in [
        ([0, 0], 1e-14, [2, 2]),
        ([0, -1], 900, [3, 0.1]),  # exp of the variance overflows
        ([0, -40], 50, [3, 0.1]),  # one pattern is all but alone, and 1 + Σ cancels
    ]:
        means = np.outer(means, np.ones(4))
        got, *slopes = function(means, size, at)
        want = reference.log_density(at, means, [size * OPPOSED] * 2, PAIRS)
        assert got == pytest.approx(want, rel=1e-10)
        assert all(np.isfinite(slope).all() for slope in slopes)


def test_draws_share_their_moments_with_the_exact_sums():
    mu, cov = bp.info.synaptic_patterns(3, 4, 4, random_seed=0)
    given = mu, cov / 30, [[0, 1], [1, 2], [3, 3]]
    matched = pm.draw(bp.HebbianWeights.dist(*given, size=200_000), random_seed=0)
    exact = bp.info.hebbian_sums(*given, 200_000, random_seed=0)
    np.testing.assert_allclose(matched.mean(axis=0), exact.mean(axis=0), rtol=0.005)
    np.testing.assert_allclose(matched.std(axis=0), exact.std(axis=0), rtol=0.02)
    np.testing.assert_allclose(np.corrcoef(matched.T), np.corrcoef(exact.T), atol=0.015)


def test_a_covariance_that_is_not_positive_definite_is_named():
    # In one pattern w01 w23 = w02 w13.
    dist = bp.HebbianWeights.dist(np.zeros((1, 4)), [np.eye(4)], [*PAIRS, [0, 2], [1, 3]])
    with pytest.raises(ParameterValueError, match="not positive definite"):
        pm.logp(dist, np.ones(4)).eval()
