import pytest

import bayespop as bp

neo = pytest.importorskip("neo")


def trials(truth, name):
    segments = [neo.Segment() for _ in range(4)]
    for trial, segment in enumerate(segments):
        for unit in range(6)[:: -1 if trial % 2 else 1]:
            times = truth.by_trial[unit][trial]
            segment.spiketrains.append(neo.SpikeTrain(times, 1, "s", name=name(unit, trial)))
    return segments


def test_trains_are_paired_by_name(truth):
    assert truth.matches(bp.read(trials(truth, lambda unit, trial: "abcdef"[unit])))


def test_segments_with_different_units(truth):
    with pytest.raises(bp.InputError, match="a, g are in only one"):
        bp.read(trials(truth, lambda unit, trial: "abcdefg"[unit + trial % 2]))
