import tracemalloc

import numpy as np
import pytest
from scipy import sparse

from bayespop import InputError, Raster, Spikes
from bayespop.data.demo_network import simulate_network

COUNTS = np.random.default_rng(0).poisson(0.3, (60, 5))


@pytest.mark.parametrize(
    "convert",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        sparse.csr_matrix,
        sparse.coo_array,
        sparse.lil_array,
        lambda a: a.astype(">f2"),
        lambda a: a.astype(object),
        lambda a: np.repeat(a[::-1], 2, axis=1)[::-1, ::2],
    ],
)
def test_every_kind_of_array_gives_the_same_raster(convert):
    raster = Raster(convert(COUNTS))
    assert np.array_equal(raster.active.toarray(), COUNTS > 0)
    assert np.array_equal(raster.counts, (COUNTS > 0).sum(axis=1))
    assert raster.n_spikes == COUNTS.sum()


def test_small_integer_types_do_not_overflow():
    assert Raster(np.full((2, 300), 255, np.uint8)).counts.tolist() == [300, 300]
    assert Raster.from_counts(np.int8([100, 127]), np.int8(127)).histogram.shape == (128,)
    twice = sparse.coo_array((np.uint8([128, 128]), ([0, 0], [0, 0])), shape=(1, 2))
    assert Raster(twice).n_spikes == 256


def test_stored_zeros_are_silence_and_the_input_is_untouched():
    array = sparse.csc_array(([0, 2], ([0, 1], [0, 0])), shape=(2, 2))
    assert (Raster(array).counts.tolist(), array.nnz) == ([0, 1], 2)


def test_a_sparse_raster_is_never_made_dense():
    array = sparse.eye_array(200_000, 50_000)
    tracemalloc.start()
    Raster(array)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6


def test_wider_bins_equal_binning_anew():
    rng = np.random.default_rng(0)
    spikes = Spikes(rng.uniform(0, 9, 900), rng.integers(0, 9, 900), epochs=[(0.5, 4.01), (5, 9)])
    joined, direct = spikes.bin(0.01).bin(0.03), spikes.bin(0.03)
    assert np.array_equal(joined.active.toarray(), direct.active.toarray())
    assert (joined.n_spikes, joined.dt) == (direct.n_spikes, 0.03)
    assert joined.restrict(start=5).counts.tolist() == direct.counts[117:].tolist()


def test_restricting_keeps_whole_bins_and_their_times():
    raster = Raster(COUNTS, dt=0.1).restrict([(0.3, 1.05), (2.01, 3)])
    assert np.array_equal(raster.active.toarray(), COUNTS[np.r_[3:10, 21:30]] > 0)
    assert raster.epoch_lengths.tolist() == [7, 9]
    assert raster.restrict(start=2.5).n_spikes == COUNTS[25:30].sum()


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Raster(np.empty((0, 3))), "empty"),
        (lambda: Raster([[0, np.nan]]), "NaN"),
        (lambda: Raster(np.array([[0, np.inf]])), "infinite"),
        (lambda: Raster(np.ma.masked_equal([[0, 1]], 0)), "masked"),
        (lambda: Raster([[0, -1]]), "negative"),
        (lambda: Raster([[0.2, 0.9, 2.7]]), "fractional"),
        (lambda: Raster(sparse.csr_array([[0.5]])), "fractional"),
        (lambda: Raster([[1e300]]), "too large"),
        (lambda: Raster([[1j]]), "real numbers"),
        (lambda: Raster([[0, 1], [1]]), "regular array"),
        (lambda: Raster(np.ones((2, 2, 2))), "axes="),
        (lambda: Raster(sparse.coo_array((3, 10**6))), "limit is 100,000"),
        (lambda: Raster(sparse.coo_array((10**10, 3))), "limit is 2,000,000,000"),
        (lambda: Raster(COUNTS, dt=0), "dt="),
        (lambda: Raster(COUNTS, epoch_lengths=[10]), "epochs hold 10"),
        (lambda: Raster(COUNTS, unit_ids=[1]), "1 unit names"),
        (lambda: Raster(COUNTS).bin(0.1), "dt="),
        (lambda: Raster(COUNTS, dt=0.02).bin(0.03), "whole multiple"),
        (lambda: Raster(COUNTS, dt=0.02).bin(0.001), "whole multiple"),
        (lambda: Raster(COUNTS, dt=0.02).bin(10), "longer than"),
        (lambda: Raster(COUNTS, dt=0.02).restrict(start=9), "No whole bin"),
        (lambda: Raster.from_counts([], 3), "empty"),
        (lambda: Raster.from_counts([0.2, 0.9, 2.7], 3), "fractional"),
        (lambda: Raster.from_counts([4], 3), "only 3 units"),
        (lambda: Raster.from_counts([0], 0), "at least 1"),
        (lambda: Raster.from_counts([0, 1], 3, dt=1).bin(2), "counts alone"),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(InputError, match=message):
        make()


def poisson(rates, seconds=100):
    rng = np.random.default_rng(0)
    units = np.repeat(np.arange(len(rates)), np.multiply(rates, seconds).astype(int))
    return Spikes(rng.uniform(0, seconds, len(units)), units)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: poisson([2] * 8).bin(0.02), None),
        (lambda: poisson([0.02] * 4, 5000).bin(0.02), None),
        (lambda: poisson([1] * 8 + [12]).bin(0.002), "Unit 8 has 60%"),
        (lambda: poisson([4] * 90 + [150]).bin(0.02), "nearly every bin"),
        (lambda: poisson([2] * 8).bin(0.5), "spikes merge"),
        (lambda: poisson([2] * 8).restrict(start=-30).bin(0.02), "Long silences"),
    ],
)
def test_what_distorts_a_fit_is_warned_of(make, message):
    warnings = make().provenance.warnings
    assert [message in warning for warning in warnings] == ([True] if message else [])


def test_a_warning_goes_with_its_cause():
    raster = poisson([2] * 8).restrict(start=-30).bin(0.02)
    assert not raster.restrict(start=0).provenance.warnings


def test_the_demonstration_is_repeatable_and_called_simulated():
    one, again = (simulate_network(3, n_trials=2, duration=1.0) for _ in range(2))
    assert np.array_equal(one.times, again.times)
    assert one.bin(0.02).provenance.simulated
