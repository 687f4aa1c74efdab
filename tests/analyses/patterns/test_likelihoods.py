"""The compile-free arithmetic of each family, against its PyMC model and against enumeration."""

import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayespop as bp
from bayespop.analyses.patterns.blocks import ALL_BLOCKS
from bayespop.analyses.patterns.coupled_law import CoupledLaw
from bayespop.formulas.special import uncompiled
from bayespop.inference.kinds import candidate_of
from tests.distributions.cases.patterns import coupled_pattern, every_pattern

SLOW = ["exponential", "polylog", "shifted-geometric", "sdg"]
NAMES = ["independent", "coupled", "pairwise", "dg", "factor"]
NAMES += [pytest.param(name, marks=pytest.mark.slow) for name in SLOW]
X = every_pattern(5)


@pytest.fixture(scope="module", params=NAMES)
def somewhere(request, threshold_units):
    """A family, and a point away from its mode."""
    raster = threshold_units([-0.4, -0.9, -1.2, -1.5, -2], np.linspace(0.7, 0.2, 5), 600)
    family = candidate_of(raster, request.param, predict="patterns")
    point = family.space.point(family.start())
    return family, point + np.random.default_rng(0).normal(0, 0.1, len(point))


def test_the_fast_posterior_is_the_models_own(somewhere):
    family, point = somewhere
    model, values = family.model, []
    for variable in model.free_RVs:
        value, transform = (
            point[family.space.columns[variable.name]],
            model.rvs_to_transforms[variable],
        )
        values.append(transform.forward(value) if variable.name == "raw_bias" else value)
    want = uncompiled(model.value_vars, model.logp())(*values)
    assert family.log_posterior(ALL_BLOCKS, point)[0] == pytest.approx(want, abs=600 * 1e-6)


def test_gradient_and_curvature_match_differences(somewhere):
    family, point = somewhere
    slope, curvature = family.log_posterior(ALL_BLOCKS, point)[1](), family.curvature(point)
    scale = np.sqrt(np.abs(np.diag(curvature)))
    for direction in np.random.default_rng(1).normal(size=(3, len(point))) / scale:
        up, down = (family.log_posterior(ALL_BLOCKS, point + h * direction) for h in (1e-4, -1e-4))
        assert (up[0] - down[0]) / 2e-4 == pytest.approx(slope @ direction, rel=1e-5)
        bend = (down[1]() - up[1]()) / 2e-4
        np.testing.assert_allclose(curvature @ direction / scale, bend / scale, atol=3e-3)


def test_moments_entropy_and_simulation_match_enumeration(somewhere):
    family, point = somewhere
    posterior, rng = family.space.posterior(point[None]), np.random.default_rng(0)
    values = {name: v.to_numpy()[0, 0] for name, v in posterior.items()}
    parameters = family.space.forward(point)[1]
    with pm.Model(coords={"bin": range(32), "unit": range(5)}) as model:
        family.observe(parameters, X)
    pmf = np.exp(uncompiled([], model.logp(sum=False)[0])().reshape(32, -1).sum(axis=1))

    moments, upper = family.moments(values, np.array([0, 2, 3])), np.triu_indices(3, 1)
    np.testing.assert_allclose(moments.rates, pmf @ X, rtol=1e-6)
    pairs = (X.T * pmf @ X)[np.ix_([0, 2, 3], [0, 2, 3])]
    np.testing.assert_allclose(moments.pairs[upper], pairs[upper], rtol=1e-6)
    np.testing.assert_allclose(moments.count_pmf, np.bincount(X.sum(axis=1), pmf), rtol=1e-5)
    assert family.entropy(values, rng) == pytest.approx(special.entr(pmf).sum(), abs=0.015)
    numbers = family.simulate(values, np.array([60_000, 40_000]), rng) @ 2 ** np.arange(5)[::-1]
    assert stats.chisquare(np.bincount(numbers, minlength=32), 100_000 * pmf).pvalue > 1e-4


def test_pairs_of_units_with_equal_biases():
    law = {"bias": np.array([0.5, 0.5, -1, 0.5, -1]), "count_logp": -np.sqrt(np.arange(6))}
    pmf = np.exp([coupled_pattern(x, **law) for x in X])
    np.testing.assert_allclose(CoupledLaw(**law).pairs(), X.T * pmf @ X, rtol=1e-5)


def test_a_bin_far_in_the_tail_is_scored_exactly():
    active = np.random.default_rng(0).random((2000, 300)) < 0.01
    active[7] = True
    family = candidate_of(bp.Raster(active), "dg", predict="patterns")
    parameters = family.space.forward(family.space.point({"mu": -2.3, "lam": 0.02}))[1]
    k = active.sum(axis=1)
    counts = uncompiled([], pm.logp(bp.SDGCount.dist(300, -2.3, 0.02), k))()
    want = np.sum(counts - np.log(special.comb(300, k)))
    assert family.evaluate(parameters, ALL_BLOCKS)[0].sum() == pytest.approx(want, abs=2e-3)
