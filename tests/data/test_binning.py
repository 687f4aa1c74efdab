from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bayespop import InputError, Spikes


def said(data):
    return " ".join((*data.provenance.notes, *data.provenance.warnings))


@pytest.mark.parametrize("offset", [0, 30_000 * 86_400, -30_000 * 5])
def test_a_spike_on_an_edge_is_in_the_later_bin(offset):
    times = (offset + 30 * np.arange(60_000)) / 30_000
    assert np.any(np.floor(times / 0.001) != offset // 30 + np.arange(60_000))  # the trap is real
    assert Spikes(times, np.zeros(60_000)).bin(0.001).counts.tolist() == [1] * 60_000


@pytest.mark.parametrize("rate", [1, 1000])
def test_single_precision_times_keep_the_edge_rule(rate):
    edges = 30 * np.arange(1, 60_000)
    samples, units = np.r_[edges, edges - 1], np.repeat([0, 1], len(edges))
    stored = (samples / 30_000 * rate).astype(np.float32)
    raster = Spikes(stored, units, sample_rate=rate).bin(0.001)
    assert np.array_equal(raster.active.indices, samples // 30)


def test_coarse_single_precision_is_warned_of():
    assert "single precision" in said(Spikes(np.float32([9000, 9001]), [0, 1]).bin(0.001))


def test_times_within_a_trial_forgive_the_subtraction():
    times = (4000 + 0.02 * np.arange(50)) - 4000
    assert Spikes(times, np.zeros(50), epochs=[(0, 1)]).bin(0.02).counts.tolist() == [1] * 50


@pytest.mark.parametrize("kind", [float, np.float32])
def test_the_last_bin_is_not_lost(kind):
    raster = Spikes([0.25], [0], epochs=np.array([(0, 0.3)], kind)).bin(kind(0.1))
    assert raster.counts.tolist() == [0, 0, 1]
    assert not raster.provenance.notes


def test_bins_do_not_run_over_epochs():
    spikes = Spikes([1.5, 5, 7, 9.79, 9.8], [0, 0, 1, 2, 3], epochs=[(1, 2), (4, 6), (7, 10)])
    raster = spikes.bin(2.8)
    assert raster.active.toarray().tolist() == [[False, True, True, False]]
    assert "3.2 s in partial bins" in said(raster)
    assert "3 spikes outside" in said(raster)


def test_overlapping_epochs_are_merged_and_touching_ones_are_not():
    raster = Spikes([4], [0], epochs=[(3, 8), (0, 5), (8, 9.5)]).bin(1)
    assert raster.epoch_lengths.tolist() == [8, 1]
    assert "merged" in said(raster)


def test_the_recording_starts_at_its_first_spike():
    assert Spikes([4397.013, 4397.06], [0, 1]).bin(0.02).counts.tolist() == [1, 0, 0, 1]


@pytest.mark.parametrize(
    ("window", "counts"),
    [
        ({"start": 0.5}, [0, 1, 1, 0, 1]),
        ({"stop": 5}, [1, 0, 1, 0]),
        ({"start": 0, "stop": 3}, [0, 1, 0]),
    ],
)
def test_start_and_stop(window, counts):
    spikes = Spikes([1.5, 3.0, 5.0], [0, 1, 2]).restrict(**window)
    assert (spikes.bin(1).counts.tolist(), spikes.n_units) == (counts, 3)


def test_spikes_past_the_end_are_counted():
    assert "2 spikes outside" in said(Spikes([1, 2, 3], [0, 0, 0]).restrict(stop=2))


def test_a_silent_trial_is_kept_and_a_silent_unit_is_not():
    spikes = Spikes([0.1, 0.3], [0, 2], trials=[0, 2], unit_ids=[*"abc"], trial_ids=range(3))
    assert spikes.unit_ids.tolist() == ["a", "c"]
    assert "dropped (1): b" in said(spikes)
    assert spikes.bin(0.2).counts.tolist() == [1, 0, 0, 0, 0, 1]


@settings(max_examples=150, derandomize=True, deadline=None, database=None)
@given(
    spikes=st.lists(
        st.tuples(st.integers(-50, 400), st.integers(0, 3), st.integers(0, 1)), min_size=1
    ),
    edges=st.lists(st.integers(-60, 410), min_size=2, max_size=8, unique=True).map(sorted),
    width=st.integers(1, 40),
    rate=st.sampled_from([1000, 30_000, 24_414.0625]),
    offset=st.sampled_from([0, 10**9]),
)
def test_binning_agrees_with_whole_number_arithmetic(spikes, edges, width, rate, offset):
    epochs = list(zip(edges[::2], edges[1::2], strict=False))
    starts = [t for a, b in epochs for t in range(a, b - width + 1, width)]
    expected = [
        len({unit for time, unit, its in spikes if its == trial and start <= time < start + width})
        for trial in sorted({spike[2] for spike in spikes})
        for start in starts
    ]
    times, units, trials = np.array(spikes).T
    recording = Spikes(
        times + offset, units, trials=trials, sample_rate=rate, epochs=np.add(epochs, offset) / rate
    )
    if expected:
        assert recording.bin(float(width / Fraction(rate))).counts.tolist() == expected
    else:
        with pytest.raises(InputError, match="longer than every epoch"):
            recording.bin(width / rate)


@pytest.mark.parametrize("order", ["time", "unit", "none"])
def test_any_order_gives_the_same_raster_and_duplicates(order):
    rng = np.random.default_rng(0)
    samples, units = rng.integers(0, 10**6, 150_000), rng.integers(0, 7, 150_000)
    keys = {"time": (samples,), "unit": (samples, units), "none": (np.arange(150_000),)}[order]
    shuffle = np.lexsort(keys)
    spikes = Spikes(samples[shuffle], units[shuffle], sample_rate=1000, epochs=[(0, 1000)])
    expected = np.zeros((10**5, 7), dtype=bool)
    expected[samples // 10, units] = True
    assert np.array_equal(spikes.bin(0.01).active.toarray(), expected)
    duplicates = 150_000 - len(set(zip(samples, units, strict=True)))
    assert f"{duplicates:,} of 150,000 spikes are duplicates" in said(spikes)


def test_hundreds_of_spikes_in_a_bin_do_not_overflow():
    raster = Spikes(np.linspace(0, 0.9, 512), np.repeat([0, 1], 256)).bin(1)
    assert (raster.counts.tolist(), raster.n_spikes) == ([2], 512)


def test_long_and_mixed_ids():
    assert Spikes([1, 2], [2**62, 2**62 + 1]).unit_ids.tolist() == [2**62, 2**62 + 1]
    assert Spikes([1, 2], np.array([3, "b"], dtype=object)).unit_ids.tolist() == ["3", "b"]


@pytest.mark.slow
def test_binning_agrees_with_pynapple():
    nap = pytest.importorskip("pynapple")
    rng = np.random.default_rng(1)
    times, units = np.sort(rng.uniform(0, 30, 3000)), rng.integers(0, 10, 3000)
    epochs = nap.IntervalSet([0, 20], [10, 30])
    group = nap.TsGroup({u: nap.Ts(times[units == u]) for u in range(10)}, time_support=epochs)
    raster = Spikes(times, units, epochs=epochs.values).bin(0.02)
    assert np.array_equal(raster.active.toarray(), group.count(0.02).values > 0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Spikes([], []), "empty"),
        (lambda: Spikes([0.1, np.nan], [0, 1]), "NaN"),
        (lambda: Spikes([0.1, 0.2], [0, np.nan]), "NaN"),
        (lambda: Spikes([0.1, 0.2], np.array(["a", None])), "missing"),
        (lambda: Spikes([0.1, 0.2], [6.48518e17, 1]), "floating point"),
        (lambda: Spikes([0.1, 0.2], np.ma.masked_equal([1, 2], 2)), "masked"),
        (lambda: Spikes(["a"], [0]), "not text"),
        (lambda: Spikes([0.1, 0.2], [0]), "one unit for each spike"),
        (lambda: Spikes([0.1], [2], unit_ids=["a"]), "past the end"),
        (lambda: Spikes([0.1], [0], epochs=[(2, 1)]), "not after its start"),
        (lambda: Spikes([0.1], [0], sample_rate=0), "sample_rate="),
        (lambda: Spikes(np.zeros(100_001), np.arange(100_001)), "limit is 100,000"),
        (lambda: Spikes([0, 3600], [0, 1]).bin(1e-9), "limit is 2,000,000,000.*wider bins"),
        (lambda: Spikes([1, 3600], [0, 1]).bin(1e-320), "wider bins"),
        (lambda: Spikes([0.1], [0]).bin("20ms"), "bin width in seconds must"),
        (lambda: Spikes([0.1], [0]).bin(-1), "positive"),
        (lambda: Spikes([0.1], [0]).restrict(start=2, stop=1), "later than"),
        (lambda: Spikes([0.1], [0]).restrict(start=2), "No spike"),
        (lambda: Spikes([0.1], [0], trials=[0]).restrict([(0, 1), (50, 51)]), "within each trial"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize("kind", ["f2", ">f8", ">i4", "i1", np.longdouble])
def test_times_of_any_type_are_sorted_into_units(kind):
    strided = np.repeat([3, 0, -2, 0, 3], 2).astype(kind)[::2]
    spikes = Spikes(strided, [1, 1, 0, 0, 1])
    assert spikes.times.tolist() == [-2, 0, 0, 3, 3]
    assert spikes.unit_index.tolist() == [0, 0, 1, 1, 1]
