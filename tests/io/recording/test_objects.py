import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse

import bayespop as bp


class Sorting:
    """The part of SpikeInterface's BaseSorting that is read."""

    def __init__(self, *segments):
        self.segments = segments

    def get_num_segments(self):
        return len(self.segments)

    def get_unit_ids(self):
        return np.arange(6).astype(str)

    def get_sampling_frequency(self):
        return 1000.0

    def get_unit_spike_train(self, unit_id, segment_index=None):
        return self.segments[segment_index][int(unit_id)]


SOURCES = {
    "array": lambda t: (t.counts, {}),
    "nested list": lambda t: (t.counts.tolist(), {"dt": 0.02}),
    "sparse": lambda t: (sparse.csr_matrix(t.counts.T), {}),
    "list": lambda t: ([train.tolist() for train in t.trains], {}),
    "list of trials": lambda t: (t.by_trial, {"axes": "unit,trial"}),
    "dict": lambda t: (dict(zip("abcdef", t.samples, strict=True)), {"sample_rate": 1000}),
    "dict of vectors": lambda t: ({"times": list(t.times), "units": t.units}, {}),
    "long frame": lambda t: (pd.DataFrame({"Unit": t.units, "Time": t.times})[::-1], {}),
    "indexed frame": lambda t: (pd.DataFrame({"unit": t.units}, index=t.times), {}),
    "durations": lambda t: (
        pd.DataFrame({"unit": t.units, "t": pd.to_timedelta(t.ticks, "ms")}),
        {},
    ),
    "wide frame": lambda t: (pd.DataFrame(t.counts, index=np.arange(200) * 0.02), {}),
    "dated frame": lambda t: (
        pd.DataFrame(t.counts, index=pd.date_range("2020", periods=200, freq="20ms")),
        {"stop": 4},
    ),
    "frame of trains": lambda t: (pd.DataFrame({"spike_times": t.trains}).rename_axis("id"), {}),
    "series of trains": lambda t: (pd.Series(t.trains), {}),
    "labelled array": lambda t: (xr.DataArray(t.cube.T, dims=["neuron", "time", "trial"]), {}),
    "dataset": lambda t: (xr.Dataset({"x": (["a", "b"], t.counts)}), {"axes": "time,unit"}),
    "sorting": lambda t: (Sorting(t.samples), {}),
    "segment of a sorting": lambda t: (Sorting(t.samples[::-1], t.samples), {"variable": 1}),
    "spikes": lambda t: (bp.Spikes(t.times, t.units), {}),
}


@pytest.mark.parametrize("kind", SOURCES)
def test_sources(truth, kind):
    source, options = SOURCES[kind](truth)
    assert truth.matches(bp.read(source, **options))


def test_coordinates_give_the_width_and_the_units(truth):
    coords = {"time": ("time", 20 * np.arange(200), {"units": "ms"}), "area": ("unit", [*"aabbbb"])}
    raster = bp.read(xr.DataArray(truth.counts, coords, ["time", "unit"]), where="area=a", stop=1)
    assert raster.dt == 0.02
    assert truth.matches(raster, [0, 1], slice(50))


def test_the_source_is_not_changed(truth):
    raster = bp.Raster(truth.counts, dt=0.02)
    assert bp.read(raster, units="1,2", stop=1).histogram.shape == (3,)
    assert (raster.histogram.shape, raster.provenance.notes) == ((7,), ())


def test_a_vector_of_times_keeps_its_unit(truth):
    ms = pytest.importorskip("quantities").ms
    assert truth.matches(bp.read({"times": (truth.ticks + 0.5) * ms, "units": truth.units}))


def test_units_of_several_sessions_are_warned_of(truth):
    table = pd.DataFrame({"unit": range(6), "spike_times": truth.trains, "session": [*"aabbbb"]})
    assert "more than one session (a, b)" in bp.read(table).provenance.warnings[0]
    assert not bp.read(table, where="session=b").provenance.warnings


def test_neo(truth):
    neo = pytest.importorskip("neo")
    trains = [neo.SpikeTrain(s, 4000, "ms", area=u % 2) for u, s in enumerate(truth.samples)]
    trains[1] = trains[1].rescale("s")
    assert truth.matches(bp.read(trains).bin(0.02))
    assert truth.matches(bp.read(trains, where="area=1"), [1, 3, 5])
    for shift in (0, 10):  # trials, then epochs on one clock
        block = neo.Block()
        for trial in range(4):
            start = shift * trial
            block.segments.append(segment := neo.Segment())
            segment.spiketrains.extend(
                [
                    neo.SpikeTrain(u[trial] + start, start + 1, "s", t_start=start)
                    for u in truth.by_trial
                ]
            )
        assert truth.matches(bp.read(block).bin(0.02))


@pytest.mark.slow
def test_pynapple(truth):
    nap = pytest.importorskip("pynapple")
    support = nap.IntervalSet([0, 3], [1, 4])
    trains = {unit: nap.Ts(train) for unit, train in enumerate(truth.trains)}
    group = nap.TsGroup(trains, time_support=support, metadata={"area": [*"aabbbb"]})
    assert truth.matches(bp.read(group, where="area=a").bin(0.02), [0, 1], np.r_[:50, 150:200])
    assert truth.matches(bp.read(truth.trains, epochs=support).bin(0.02), bins=np.r_[:50, 150:200])
    counts = group.count(0.02)
    assert np.array_equal(bp.read(counts, start=3).active.toarray(), counts.values[50:] > 0)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda t: 3, "cannot be read as a recording"),
        (lambda t: [], "empty"),
        (lambda t: {}, "empty"),
        (lambda t: [None], "NaN"),
        (lambda t: [[], []], "empty"),
        (lambda t: pd.DataFrame(), "empty"),
        (lambda t: [0.1, 0.2], "one unit"),
        (lambda t: [["a"], ["b"]], "not text"),
        (lambda t: t.samples, "time_unit="),
        (lambda t: t.by_trial, "axes="),
        (lambda t: (t.times, t.units), "not spike times"),
        (lambda t: ([0.1, 0.2, 0.3], [1, 2, 1]), "not two units"),
        (lambda t: np.ma.masked_equal(t.counts, 2), "masked"),
        (lambda t: np.tile([0.2, 0.9, 2.7], (200, 1)), "fractional"),
        (lambda t: Sorting(t.samples, t.samples), "2 segments"),
    ],
)
def test_bad_sources(truth, make, message):
    with pytest.raises(bp.InputError, match=message):
        bp.read(make(truth))
