import numpy as np
import pandas as pd
import pytest

import bayespop as bp

COUNTS = np.array([[0, 250], [1, 255], [5, 0], [7, 1], [6, 0]], dtype=np.uint8)
LABELS = ["b", "b", "a", "a", "a"]


@pytest.mark.parametrize(
    ("stimulus", "labels"),
    [
        (LABELS, ["a", "b"]),
        (pd.Categorical(LABELS), ["a", "b"]),
        (np.array(LABELS, dtype="S1"), ["a", "b"]),
        (np.array([[0.5], [0.5], [-1], [-1], [-1]]), [-1, 0.5]),
        (["blank", "blank", 3, 3, 3], ["3", "blank"]),
        ([True, True, False, False, False], ["False", "True"]),
        ([(90, "hi")] * 2 + [(0, "hi")] * 3, ["(0, hi)", "(90, hi)"]),
        ([2**60 + 1] * 2 + [2**60] * 3, [2**60, 2**60 + 1]),
    ],
)
def test_any_labels_and_unequal_trials(stimulus, labels):
    responses = bp.Responses(COUNTS, stimulus)
    assert responses.labels.tolist() == labels
    assert responses.stimulus_index.tolist() == [1, 1, 0, 0, 0]
    assert (responses.counts**2).max() == 255**2


@pytest.mark.parametrize(
    ("counts", "stimulus", "message"),
    [
        (COUNTS, LABELS[:4], "4 stimulus labels for 5 trials"),
        (COUNTS.T, LABELS, "Transpose"),
        (COUNTS, ["a", "a", "b", "b", "c"], "'c' has only one trial"),
        (COUNTS, [1, 1, np.nan, 2, 2], "missing"),
        (COUNTS, ["a", "a", None, "b", "b"], "missing"),
        (COUNTS / 2, LABELS, "whole numbers"),
        (-1.0 * COUNTS, LABELS, "negative"),
        (COUNTS[:, 0], LABELS, "trials, units"),
        (1e9 * COUNTS, LABELS, "past the limit"),
    ],
)
def test_bad_input(counts, stimulus, message):
    with pytest.raises(bp.InputError, match=message):
        bp.Responses(counts, stimulus)


def test_spikes_on_the_edges_of_windows():
    samples = 30 * np.arange(1, 9000)
    spikes = bp.Spikes(samples / 30_000, units=np.zeros(len(samples)))
    trials = {"onset": 0.1 * np.arange(1, 81), "stimulus": np.arange(80) % 2}
    assert (bp.Responses.from_spikes(spikes, trials, (-0.03, 0.07)).counts == 100).all()


def test_windows_match_a_plain_count_and_overlaps_are_reported():
    rng = np.random.default_rng(0)
    times, units = rng.uniform(0, 20, 500), rng.choice(["x", "y"], 500)
    trials = pd.DataFrame({"go": rng.uniform(1, 18, 12), "image": np.arange(12) % 3})
    found = bp.Responses.from_spikes(
        bp.Spikes(times, units), trials, (0.1, 1), onset="go", stimulus="image"
    )
    lags = times - trials["go"].to_numpy()[:, None]
    expected = ((lags >= 0.1) & (lags < 1)).astype(int) @ (units[:, None] == found.unit_ids)
    assert (found.counts == expected).all()
    assert "overlap" in found.provenance.warnings[0]


def test_a_gap_is_not_silence():
    spikes = bp.Spikes([0.1, 1.1, 9.1], [1, 1, 1], epochs=[(0, 1.2), (1.2, 2), (8, 10)])
    trials = {"onset": [0, 1, 1.8, 5, 8, 9], "stimulus": list("aaabbb")}
    found = bp.Responses.from_spikes(spikes, trials, (0, 0.5))
    assert found.counts.ravel().tolist() == [1, 1, 0, 1]
    assert any("2 trials outside" in note for note in found.provenance.notes)
    with pytest.raises(bp.InputError, match="No trial lies within"):
        bp.Responses.from_spikes(spikes, trials | {"onset": 1000 + np.arange(6)}, (0, 0.5))


def test_spikes_that_are_already_in_trials():
    spikes = bp.Spikes([0.1, 0.2, 0.7, 0.3, 0.1], [1] * 5, trials=[0, 0, 1, 2, 3])
    found = bp.Responses.from_spikes(spikes, {"stimulus": list("abab")}, (0, 0.5))
    assert found.counts.ravel().tolist() == [2, 0, 1, 1]
    with pytest.raises(bp.InputError, match="2 stimulus labels for 4 trials"):
        bp.Responses.from_spikes(spikes, {"stimulus": list("aa")}, (0, 0.5))


def test_single_precision_onsets_keep_the_edge_rule():
    trials = {"onset": np.float32([0.3, 1.1]), "stimulus": [1, 1]}
    found = bp.Responses.from_spikes(bp.Spikes([0.3, 1.1], [0, 0]), trials, (0, 0.5))
    assert found.counts.ravel().tolist() == [1, 1]


def test_onsets_and_windows_keep_their_units():
    ms = pytest.importorskip("quantities").ms
    spikes = bp.Spikes([0.1, 0.7, 1.1, 1.2, 1.7], [0] * 5)
    trials = {"onset": [0, 1000] * ms, "stimulus": [1, 1]}
    for window in ([0, 500] * ms, (0 * ms, 500 * ms)):
        assert bp.Responses.from_spikes(spikes, trials, window).counts.ravel().tolist() == [1, 2]
