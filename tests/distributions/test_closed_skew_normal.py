"""The closed skew-normal against its definition by selection."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.logprob.utils import ParameterValueError
from scipy import stats

import bayespop as bp
from bayespop.formulas.special import uncompiled


@pytest.mark.parametrize(("d", "q"), [(1, 1), (2, 2), (3, 3), (4, 2), (2, 3), (5, 5)])
def test_draws_and_density_match_rejection_sampling(d, q):
    rng = np.random.default_rng([d, q])
    mu, root, skew = rng.normal(size=d), rng.normal(size=(d, d)), 1.5 * rng.normal(size=(q, d))
    if q > 3:
        skew = np.diag(rng.normal(0, 2, d)) @ np.linalg.inv(root)
    cov, x = root @ root.T, rng.standard_normal((400_000, d)) @ root.T
    accepted = (x @ skew.T + rng.standard_normal((len(x), q)) > 0).all(axis=1)

    draws = pm.draw(bp.ClosedSkewNormal.dist(mu, cov, skew, size=20_000), random_seed=rng)
    for direction in np.vstack([skew, rng.normal(size=(3, d))]):
        assert stats.ks_2samp((draws - mu) @ direction, x[accepted] @ direction).pvalue > 1e-4

    z = draws[:3]
    got = uncompiled([], pm.logp(bp.ClosedSkewNormal.dist(mu, cov, skew), z))()
    tilted = stats.multivariate_normal(mu, cov).logpdf(z)
    normaliser = np.exp(tilted + stats.norm.logcdf((z - mu) @ skew.T).sum(axis=1) - got)
    np.testing.assert_allclose(normaliser, normaliser[0], rtol=1e-7)
    assert stats.binomtest(int(accepted.sum()), len(x), normaliser[0]).pvalue > 1e-4


def test_a_normaliser_with_no_closed_form_is_refused_by_name_even_inside_a_model():
    coupled = np.eye(4) + 0.3
    with pytest.raises(ParameterValueError, match="orthant probability"):
        bp.ClosedSkewNormal.dist(np.zeros(4), np.eye(4), coupled)
    with pm.Model() as model:
        bp.ClosedSkewNormal("z", np.zeros(4), np.eye(4), pytensor.shared(coupled))
    with pytest.raises(ParameterValueError, match="orthant probability"):
        model.compile_logp()({"z": np.zeros(4)})
