import numpy as np
import pytest

import bayespop as bp

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def nap():
    return pytest.importorskip("pynapple")


@pytest.fixture(scope="module")
def group(nap, truth):
    trains = {unit: nap.Ts(train + 0.0005) for unit, train in enumerate(truth.trains)}
    return nap.TsGroup(trains, time_support=nap.IntervalSet(0, 4))


def test_one_count_for_each_trial(nap, group, truth):
    raster = bp.read(group.count(ep=nap.IntervalSet(np.arange(4.0), np.arange(4) + 0.1)))
    assert (raster.dt, raster.epoch_lengths.tolist()) == (0.1, [1] * 4)
    assert np.array_equal(raster.active.toarray(), truth.cube[:, :5].any(axis=1))
    with pytest.raises(bp.InputError, match="equally wide"):
        bp.read(group.count(ep=nap.IntervalSet([0, 2], [1, 4])))


def test_trials_that_touch(nap, group, truth):
    with pytest.warns(UserWarning, match="starts and ends are equal"):
        trials = nap.IntervalSet(np.arange(4.0), np.arange(1.0, 5))
    for raster in (
        bp.read(group.count(0.02, ep=trials)),
        bp.read(group.restrict(trials)).bin(0.02),
    ):
        assert raster.epoch_lengths.tolist() == [50] * 4
        assert truth.matches(raster)


def test_a_partial_last_bin_is_dropped(nap, group, truth):
    counts = group.count(0.02, ep=nap.IntervalSet([0, 2], [1.013, 3.013]))
    assert truth.matches(bp.read(counts), bins=np.r_[:50, 100:150])
    assert truth.matches(bp.read(counts, start=2), bins=np.r_[100:150])


def test_only_a_given_support_is_observed_time(nap, truth):
    trains = {unit: nap.Ts(train) for unit, train in enumerate(truth.trains)}
    assert truth.matches(bp.read(trains))
    support = nap.IntervalSet([0, 3], [1, 4])
    restricted = {unit: train.restrict(support) for unit, train in trains.items()}
    assert truth.matches(bp.read(restricted).bin(0.02), bins=np.r_[:50, 150:200])
