"""`fit.model` has an observed variable, with the density that the samplers saw."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import stats

import bayespop as bp
from bayespop.analyses.weights.measurement import Measurement
from bayespop.formulas.special import uncompiled
from bayespop.formulas.weight_laws import Gamma, LogNormal, Mixture
from bayespop.inference.kinds import candidate_of
from bayespop.samplers.batched_model import BatchedModel

SIMULATED = np.random.default_rng(0).lognormal(1, 0.8, 600)
CASES = {"exact": (SIMULATED, None), "floor": (SIMULATED, 2), "whole": (SIMULATED.round(), 2)}


def law(kind, *parameters):
    return kind(*(pt.constant(p, dtype="float64") for p in parameters))


@pytest.mark.parametrize(
    ("family", "case"), [("hebbian", "exact"), ("gamma", "floor"), ("lognormal-mixture", "whole")]
)
def test_the_model_has_the_density_that_was_sampled(family, case):
    values, floor = CASES[case]
    candidate = candidate_of(bp.Weights(values), family, floor=floor, patterns=5)
    whole, compressed = (BatchedModel(m, 8) for m in (candidate.model, candidate.compressed_model))
    points = whole.start + 0.3 * np.random.default_rng(1).normal(size=(8, whole.size))
    assert not candidate.model.potentials
    np.testing.assert_allclose(whole.log_density(points), compressed.log_density(points), atol=1e-3)


@pytest.mark.parametrize(("floor", "whole"), [(None, False), (3.0, False), (None, True), (3, True)])
def test_draws_follow_the_measured_law(floor, whole):
    first, second = stats.lognorm(0.5), stats.lognorm(0.3, scale=np.e**2)
    measurement, uniform = Measurement(floor, whole), (np.arange(20_000) + 0.5) / 20_000
    for ours, survival in [
        (law(Gamma, 0.7, 0.2), stats.gamma(0.7, scale=5).sf),
        (
            Mixture(law(LogNormal, 0, 0.5), law(LogNormal, 2, 0.3), np.float64(0.3)),
            lambda w: 0.7 * first.sf(w) + 0.3 * second.sf(w),
        ),
    ]:
        draws = uncompiled([], measurement.draw(ours, pt.constant(uniform)))()
        cut = (floor or whole) - whole / 2
        at = cut + np.arange(15)
        found = (draws[:, None] > at).mean(axis=0)
        np.testing.assert_allclose(found, survival(at) / survival(cut), atol=2e-4)
        assert (draws == draws.round()).all() == whole


def test_draws_above_a_floor_far_in_the_tail():
    uniform = np.array([0.9, 0.5, 0.01])
    draws = Measurement(np.exp(40), False).draw(law(LogNormal, 0, 1), pt.constant(uniform))
    excess = stats.truncnorm(40, np.inf).isf(uniform) - 40
    np.testing.assert_allclose(np.log(uncompiled([], draws)()) - 40, excess, rtol=2e-3)


def test_values_that_cannot_be_measured_are_impossible():
    logp = Measurement(2, True).logp(law(LogNormal, 0, 1), pt.constant([-1, 1, 2.5, 2, 2e5]))
    assert np.isfinite(uncompiled([], logp)()).tolist() == [False, False, False, True, True]


@pytest.mark.slow
@pytest.mark.parametrize("family", ["gamma", "lognormal-mixture"])
def test_pymc_draws_predictions(family):
    values = SIMULATED.round()
    fit = bp.fit(bp.Weights(values), family, floor=2, draws=400, random_seed=0)
    found = pm.sample_posterior_predictive(fit.idata, fit.model, random_seed=0, progressbar=False)
    drawn, seen = found["posterior_predictive"]["weights"].to_numpy()[0], values[values >= 2]
    assert drawn.shape == (400, len(seen))
    assert drawn.min() == 2
    assert drawn.mean() == pytest.approx(seen.mean(), rel=0.03)
