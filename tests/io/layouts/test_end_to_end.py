import numpy as np
import pytest

import bayespop as bp

DIVISIONS = {
    "counts": lambda n: n,
    "counts as floats": lambda n: n[:, None].astype(float),
    "ends": np.cumsum,
    "starts": lambda n: np.cumsum(n) - n,
    "starts from 1": lambda n: np.cumsum(n) - n + 1,
    "both": lambda n: np.r_[0, np.cumsum(n)],
}


@pytest.mark.parametrize("kind", DIVISIONS)
def test_divisions(tmp_path, truth, kind):
    trains = [*truth.trains[:2], np.empty(0), *truth.trains[2:]]
    n, times = np.array([len(train) for train in trains]), np.concatenate(trains)
    others = {"names": [*"abcdefg"], "xy": np.full((2, 7), 300), "size": np.cos(times)}
    np.savez(path := tmp_path / "f.npz", data=times, k=DIVISIONS[kind](n), **others)
    spikes = bp.read(path)
    assert truth.matches(spikes)
    assert spikes.unit_ids.tolist() == [*"abdefg"]


def test_counts_of_trials_are_not_units(tmp_path, truth):
    trials = truth.by_trial[0]
    np.savez(path := tmp_path / "f.npz", t=np.concatenate(trials), per_trial=list(map(len, trials)))
    with pytest.raises(bp.InputError, match="trials, not units"):
        bp.read(path)


def test_counts_that_only_add_up_are_no_signature(tmp_path, truth):
    counts = np.bincount(truth.units)
    np.savez(path := tmp_path / "f.npz", times=truth.times, units=truth.units, n=counts)
    assert truth.matches(bp.read(path))
    np.savez(path, times=np.concatenate(truth.trains), n=counts[::-1])
    with pytest.raises(bp.InputError):
        bp.read(path)
