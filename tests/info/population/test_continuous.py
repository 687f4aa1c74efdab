import numpy as np
import pytest
from scipy import integrate, special, stats

import bayespop as bp

information = bp.info.continuous_information
PREFERRED = np.linspace(0, 2 * np.pi, 50, endpoint=False)


def von_mises(angle):
    return 5 * np.exp(np.cos(angle[:, None] - PREFERRED))


def test_a_linear_gaussian_channel_where_i_g_is_exact():
    gains, cov = np.array([2.0, -1.0]), np.array([[1.0, 0.5], [0.5, 2.0]])
    fisher = gains @ np.linalg.solve(cov, gains)

    def found(method, **more):
        channel = (lambda x: x[:, None] * gains, (-20, 20), stats.norm(0, 2).pdf, method)
        return information(*channel, noise="gaussian", cov=cov, **more)

    assert found("I_G") == pytest.approx(np.log1p(4 * fisher) / 2, abs=1e-6)
    assert found("I_F") == pytest.approx(np.log(4 * fisher) / 2, abs=1e-6)
    assert found("I_gamma") == pytest.approx(found("I_G") - np.log(4 / np.e) / 2)  # eq. 48
    blurred = 4 * fisher / np.e
    assert found("I_e") == pytest.approx((np.log1p(blurred) + blurred / (1 + blurred)) / 2, 1e-5)


def test_two_dimensions_with_a_correlated_prior():
    gains, prior = np.array([[3.0, 1.0, 0.0], [0.0, 2.0, 1.0]]), np.array([[1, 0.4], [0.4, 1]])
    density = stats.multivariate_normal(cov=prior).pdf
    options = {"noise": "gaussian", "cov": np.eye(3)}
    found = information(lambda x: x @ gains, [(-6, 6)] * 2, density, "I_G", **options)
    truth = np.linalg.slogdet(np.eye(2) + prior @ gains @ gains.T)[1] / 2
    assert found == pytest.approx(truth, abs=1e-5)


def test_poisson_neurons_on_a_circle_and_theorem_4():
    i_f = np.log(2 * np.pi) + np.log(250 * special.i1(1) / (2 * np.pi * np.e)) / 2
    assert information(von_mises, (0, 2 * np.pi), method="I_F") == pytest.approx(i_f, abs=1e-6)
    assert information(von_mises, (0, 2 * np.pi)) == pytest.approx(i_f, abs=0.01)


@pytest.mark.parametrize(
    ("keywords", "variance"),
    [
        ({"noise": "bernoulli"}, lambda m: m * (1 - m)),
        ({"noise": "negative-binomial", "overdispersion": 2}, lambda m: m + 2 * m * m),
    ],
)
def test_fisher_information_of_other_noise_with_a_silent_neuron(keywords, variance):
    def tuning(x):
        return np.stack([x[:, None] * np.r_[np.ones(400), 0]] * 2)

    mean_log, _ = integrate.quad(lambda x: np.log(400 / variance(x) / (2 * np.pi * np.e)), 0.1, 0.9)
    found = information(tuning, (0.1, 0.9), method="I_F", base=2, **keywords)
    assert found == pytest.approx([(np.log(0.8) + mean_log / 1.6) / np.log(2)] * 2)


def test_warnings_where_the_formulas_fail():
    with pytest.warns(bp.ReliabilityWarning, match="negative"):
        information(lambda x: von_mises(x) / 1000, (0, 2 * np.pi), method="I_F")
    with pytest.warns(bp.ReliabilityWarning, match="not converged"):
        information(lambda x: 1e6 * (2 + np.sin(700 * x[:, None])), (0, 1), method="I_F")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((lambda x: np.maximum(x[:, None], 0), (-1, 1), None, "I_F"), "not defined"),
        ((lambda x: x[:, None], (-1, 1)), "negative"),
        ((lambda x: von_mises(x).T, (0, 1)), "must return"),
        ((von_mises, (1, 0)), "support"),
        ((von_mises, (-1, 1), np.sin), "no density"),
        ((np.ones((3, 3)), (0, 1)), "functions"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(bp.InputError, match=message):
        information(*arguments)
