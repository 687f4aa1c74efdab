import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import bayespop as bp
from bayespop.info.synaptic.simulation import rotated_covariances
from tests.info.synaptic.reference import matched_law


def test_first_set_information_falls_with_patterns_and_rises_with_spread():
    def information(n, **options):
        _, cov = bp.info.synaptic_patterns(1, n, random_seed=0, **options)
        return bp.info.synaptic_information(np.zeros((n, 20)), cov, [[1, 2]])

    assert information(30, sigma=0.3) < information(10, sigma=0.3) < information(10, sigma=0.5)
    assert information(10, sigma=0.5) < information(10, sigma=0.5, rho=0.8)
    with pytest.raises(bp.InputError, match=r"rho from -0\.0526 to 1"):
        bp.info.synaptic_patterns(1, 5, rho=-0.1)


def test_second_and_third_sets_have_the_stated_covariances():
    _, cov = bp.info.synaptic_patterns(2, 2, 400, sigma=2, rho=0.5, random_seed=0)
    assert (cov[0] == cov[1]).all()
    assert (cov[0].diagonal().mean(), cov.mean()) == pytest.approx((5, 2), abs=0.02)

    mean = stats.foldnorm(0.01 / 1.2, scale=1.2).mean() * np.eye(3) + 0.72
    whole = bp.info.synaptic_patterns(3, 4000, 6, random_seed=0)[1][:, :3, :3]
    part = rotated_covariances(4000, 6, 3, np.random.default_rng(1))
    np.testing.assert_allclose([whole.mean(axis=0), part.mean(axis=0)], [mean, mean], atol=0.04)
    assert stats.ks_2samp(np.linalg.det(whole), np.linalg.det(part)).pvalue > 1e-3


@pytest.mark.parametrize(("number", "slopes"), [(2, [-1.2, 1.1]), (3, [-1.0, 1.1])])
def test_the_papers_scaling_laws(number, slopes):
    study = bp.info.synaptic_study(number, 800, random_seed=0)
    assert (abs(study.scaling["slope"] - slopes) < 0.05 + 3 * study.scaling["se"]).all()
    assert study.per_synapse["count"].sum() == (study.samples["bits"] > 0).sum() < 800
    assert study.per_synapse_trend.loc["std", "slope"] < 0
    if number == 3:
        assert 0.1 < study.shares["not_positive_definite"] < 0.22


def test_the_study_is_in_bits_unless_told_otherwise():
    bits, nats = (bp.info.synaptic_study(1, 100, random_seed=0, **b) for b in ({}, {"base": None}))
    np.testing.assert_allclose(bits.samples["information"], nats.samples["bits"])
    np.testing.assert_allclose(nats.samples["information"], bits.samples["bits"] * np.log(2))
    shift = nats.per_synapse["mean"] - bits.per_synapse["mean"]
    np.testing.assert_allclose(shift, np.log(np.log(2)))


def test_two_negative_determinants_give_no_value():
    mu, cov = bp.info.synaptic_patterns(3, 3, 4, random_seed=2)
    pairs = np.argwhere(np.tri(4, k=-1))
    for first in (0, 1):
        assert mp.det(matched_law(mu[first:], cov[first:], pairs)[1]) < 0
    with pytest.warns(bp.ReliabilityWarning, match="not positive definite"):
        assert np.isnan(bp.info.synaptic_information(mu, cov, pairs))


def test_an_unknown_simulation_set_is_refused():
    with pytest.raises(bp.InputError, match="1, 2 or 3"):
        bp.info.synaptic_study(4)


def test_the_exact_sums_show_the_approximations_error():
    simulated = bp.info.hebbian_sums(
        np.zeros((10, 2)), 2 * np.eye(2), [0, 1], 20_000, random_seed=0
    )
    matched_sd = np.sqrt(np.log1p(np.expm1(4) / 10))
    assert np.log(simulated).std() < 0.75 * matched_sd
    assert simulated.mean() == pytest.approx(10 * np.exp(2), rel=0.06)


@pytest.mark.slow
def test_information_per_synapse_rises_while_few_cases_are_invalid():
    table = bp.info.synaptic_study(3, 8000, base=None, random_seed=0).per_synapse
    few = table.loc[:2]
    published = [-3.21, -3.00]  # by the authors' code, from about 1,000 networks of each size
    assert (abs(few["mean"] - published) < 3 * few["std"] * (1 / few["count"] + 1e-3) ** 0.5).all()
    assert table.loc[8:12, "mean"].mean() > table.loc[:2, "mean"].mean() + 0.1
    assert table.loc[:10, "left_out"].max() < 0.1 < 0.6 < table.loc[19, "left_out"]
