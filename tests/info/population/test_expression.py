import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.logprob.utils import ParameterValueError

import bayespop as bp

PRIOR = [0.2, 0.0, 0.3, 0.5]
RATES = np.random.default_rng(0).uniform(0.1, 0.9, (2, 4, 3))
NOISES = [
    {},
    {"noise": "bernoulli"},
    {"noise": "negative-binomial", "overdispersion": [0.1, 0.0, 2.0]},
    {"noise": "gaussian", "cov": 0.2 * (np.eye(3) + 0.5)},
]


def value_and_gradient(keywords, mode=None):
    rates = pt.dtensor3()
    value = bp.info.information_expression(rates, PRIOR, base=2, **keywords)
    return pytensor.function([rates], [value, pt.grad(value.sum(), rates)], mode=mode)


def check_against_numpy(keywords, mode=None):
    def reference(rates):
        return bp.info.mutual_information(rates, PRIOR, base=2, **keywords)

    function = value_and_gradient(keywords, mode)
    value, gradient = function(RATES)
    assert np.asarray(value) == pytest.approx(reference(RATES))
    step = 1e-6 * np.random.default_rng(1).normal(size=RATES.shape)
    change = (reference(RATES + step) - reference(RATES - step)).sum() / 2
    assert np.sum(np.asarray(gradient) * step) == pytest.approx(change, rel=1e-6)
    edges = np.where(RATES < 0.3, 0, np.where(RATES > 0.8, 1, RATES))
    value, gradient = function(edges)
    assert np.asarray(value) == pytest.approx(reference(edges))
    assert np.abs(gradient).max() < 10


@pytest.mark.parametrize("keywords", NOISES)
def test_value_and_gradient(keywords):
    check_against_numpy(keywords)


@pytest.mark.slow
def test_compiled_with_rewrites():
    check_against_numpy({}, "NUMBA")


def test_the_prior_and_the_noise_can_be_tensors():
    prior, phi, chosen = pt.dvector(), pt.dscalar(), [0.1, 0.2, 0.3, 0.4]
    noise = {"noise": "negative-binomial"}
    value = bp.info.information_expression(RATES[0], prior, overdispersion=phi, **noise)
    expected = bp.info.mutual_information(RATES[0], chosen, overdispersion=0.5, **noise)
    assert value.eval({prior: chosen, phi: 0.5}) == pytest.approx(expected)
    assert pt.grad(value, phi).eval({prior: chosen, phi: 0.5}) < 0


def test_in_a_model_a_negative_rate_is_impossible():
    with pm.Model() as model:
        rates = pm.Flat("rates", shape=(4, 3))
        pm.Potential("informative", bp.info.information_expression(rates))
    logp = model.compile_logp()
    assert logp({"rates": RATES[0]}) == pytest.approx(bp.info.mutual_information(RATES[0]))
    assert logp({"rates": -RATES[0]}) == -np.inf


def test_a_covariance_can_be_a_tensor_but_must_be_one():
    cov, means = pt.dmatrix(), np.array([[0.0, 0.0], [1.0, 2.0]])
    value = bp.info.information_expression(means, noise="gaussian", cov=cov)
    function = pytensor.function([cov], [value, pt.grad(value, cov)])
    good = np.array([[1, 0.5], [0.5, 2]])
    divergence = means[1] @ np.linalg.solve(good, means[1]) / 2
    found, slope = function(good)
    assert found == pytest.approx(np.log(2) - np.log1p(np.exp(-divergence / np.e)))
    assert np.isfinite(slope).all()
    for bad in ([[1, 0.9], [0, 1]], [[1, 2], [2, 1]]):
        with pytest.raises(ParameterValueError, match="noise in their range"):
            value.eval({cov: bad})


def test_shapes_that_would_broadcast_to_a_wrong_answer_are_refused():
    with pytest.raises(bp.InputError, match="not between stimuli"):
        bp.info.information_expression(RATES[0], noise="negative-binomial", overdispersion=RATES[1])
    with pytest.raises(bp.InputError, match="is a vector"):
        bp.info.information_expression(RATES[0], pt.as_tensor(np.full((4, 1), 0.25)))
    with pytest.raises(ParameterValueError, match="over the stimuli"):
        bp.info.information_expression(RATES[0], pt.ones(1)).eval()
