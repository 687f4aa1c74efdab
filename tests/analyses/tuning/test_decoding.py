import numpy as np
import pytest
from scipy import optimize

import bayespop as bp
from bayespop.analyses.tuning import decoding
from bayespop.analyses.tuning.observations import TuningObservations


def bits(counts, stimulus, **options):
    return np.array(
        TuningObservations(bp.Responses(counts, stimulus), **options).held_out
    ) / np.log(2)


@pytest.mark.parametrize("repeats", [[10] * 8, [2] * 8, [3] * 8, [2, 3, 4, 6, 7, 11, 30, 2]])
def test_untuned_populations_decode_nothing(repeats):
    rng, stimulus = np.random.default_rng(0), np.repeat(np.arange(8), repeats)
    found = [bits(rng.poisson(5, (len(stimulus), 50)), stimulus)[0] for _ in range(10)]
    assert max(found) <= 0.05


@pytest.mark.parametrize("weighting", ["observed", "uniform"])
def test_with_many_trials_the_bound_is_tight(weighting):
    rng, repeats = np.random.default_rng(1), np.array([1500, 500, 200])
    rates, stimulus = rng.uniform(1, 7, (3, 3)), np.repeat(np.arange(3), repeats)
    prior = repeats / repeats.sum() if weighting == "observed" else None
    found, error = bits(rng.poisson(rates[stimulus]), stimulus, stimulus_prior=weighting)
    truth = bp.info.mutual_information(rates, prior, "exact", base=2)
    assert abs(found - truth) < 3 * error < 0.12


def test_copies_of_one_unit_carry_no_more_than_it_does():
    rates, stimulus = np.array([[3.0], [6.0]]), np.arange(600) % 2
    one = np.random.default_rng(2).poisson(rates[stimulus])
    found, error = bits(np.tile(one, 20), stimulus)
    assert abs(found - bp.info.mutual_information(rates, method="exact", base=2)) < 3 * error < 0.12


def test_the_slopes_of_the_calibration():
    rng = np.random.default_rng(3)
    problem = rng.normal(size=(2, 9, 3)), np.arange(9) % 3, np.log(rng.dirichlet([5] * 3, 9))
    at = np.array([0.4, 0.9, -2.0])
    numeric = optimize.approx_fprime(at, lambda x: decoding._gains(x, *problem)[0])
    assert decoding._gains(at, *problem)[1] == pytest.approx(numeric.T, abs=1e-6)


def test_calibration_keeps_the_information_of_real_trials(recordings):
    data = bp.read_responses(recordings / "data_monkey3_gratings_counts.mat")
    assert bits(data.counts[:, ::10], data.stimulus)[0] > 1.5


@pytest.mark.parametrize(("repeats", "folds"), [(2, 2), (3, 3), (12, 5)])
def test_few_repeats_are_recorded_as_few_folds(repeats, folds):
    data = bp.Responses(np.ones((2 * repeats, 3), int), np.tile([0, 1], repeats))
    assert TuningObservations(data).basis.folds.startswith(f"{folds} folds")
