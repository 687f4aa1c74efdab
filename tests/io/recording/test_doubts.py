"""What was assumed is doubted, and ordinary recordings raise no doubt. All is simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import bayespop as bp
from bayespop.data import silences


def trains(seconds=20, hertz=10, seed=0, n_units=4):
    rng = np.random.default_rng(seed)
    return [np.sort(rng.uniform(0, seconds, rng.poisson(hertz * seconds))) for _ in range(n_units)]


def warned(source, **options):
    return " ".join(bp.read(source, **options).provenance.warnings)


def padded(vectors):
    return pd.DataFrame({f"n{unit}": pd.Series(vector) for unit, vector in enumerate(vectors)})


def listed(vectors):
    return padded(vectors).melt(var_name="unit", value_name="time").dropna()


@pytest.mark.parametrize(("seconds", "hertz"), [(0.3, 30), (1, 10), (5, 60)])
def test_short_recordings_in_milliseconds(seconds, hertz):
    in_ms = [1000 * train for train in trains(seconds, hertz)]
    assert 'time_unit="ms"' in warned(in_ms)
    assert warned(in_ms, time_unit="ms") == warned(in_ms, time_unit="s") == ""


@pytest.mark.parametrize("hertz", [120, 250, 450])
def test_fast_units_in_milliseconds_show_by_their_refractory_period(hertz):
    waits = np.random.default_rng(0).exponential(1000 / hertz - 1, (3, 400))
    in_ms = list(np.cumsum(1 + waits, axis=1))
    assert 'time_unit="ms"' in warned(in_ms)
    assert warned(in_ms, time_unit="ms") == warned(in_ms, time_unit="s") == ""


def test_fast_poisson_units_in_milliseconds_are_the_same_as_slow_ones_in_seconds():
    assert 'time_unit="ms"' in warned(trains(2000, 0.15, n_units=12))
    few = bp.read(trains(2000, 0.15)).provenance
    assert not few.warnings
    assert 'time_unit="ms"' in few.notes[0]


def test_slow_units_that_burst_are_not_doubted():
    bursts = [np.sort(np.r_[t, t + 0.01, t + 0.02]) for t in trains(2000, 0.05, n_units=12)]
    assert 'time_unit="ms"' not in str(bp.read(bursts).provenance)


def test_minutes_and_impossible_rates():
    assert 'time_unit="min"' in warned([train / 60 for train in trains()])
    assert "No neuron does" in warned(trains(), time_unit="ms")


@pytest.mark.parametrize("form", [list, listed])
def test_a_sentinel_is_no_spike(form):
    marked = [np.r_[train, -1, -1] for train in trains()]
    found = bp.read(form(marked))
    assert np.array_equal(found.times, np.concatenate(trains()))
    assert "8 spike times are exactly -1" in " ".join(found.provenance.warnings)
    assert warned(form([np.r_[-1, train - 1] for train in trains()])) == ""


def test_padding_by_minus_one():
    matrix = padded(trains()).fillna(-1).to_numpy()
    assert np.array_equal(bp.read(matrix).times, np.concatenate(trains()))


def test_a_stray_time_is_shown():
    table = listed(trains()).reset_index(drop=True)
    table.loc[16, "time"] = 1.7e9
    with pytest.raises(bp.InputError, match=r"1.7e\+09 \(row 17 "):
        bp.read(table, time_unit="s")
    assert bp.read(table, stop=20).n_spikes == len(table) - 1


def test_trains_that_are_not_one_clock():
    in_trials = [np.concatenate(trains(1, seed=unit, n_units=8)) for unit in range(4)]
    assert "restart" in warned(in_trials)
    assert "heaped" in warned(list(np.random.default_rng(0).normal(60, 8, (4, 300))))
    merged_clusters = [*trains(), np.concatenate(trains(n_units=2, seed=1))]
    shuffled = [np.random.default_rng(0).permutation(train) for train in trains()]
    assert warned(merged_clusters) == warned(shuffled) == warned([t[::-1] for t in trains()]) == ""


def test_padded_times_in_no_order():
    shuffled = padded([np.random.default_rng(0).permutation(train) for train in trains()])
    with pytest.raises(bp.InputError, match=r'do not rise.*time_unit="s"'):
        bp.read(shuffled.to_numpy().T)
    for source in (shuffled, shuffled.to_numpy().T):
        assert np.array_equal(bp.read(source, time_unit="s").times, np.concatenate(trains()))
    with_amplitudes = padded([v for train in trains() for v in (train, 50 + np.sin(1e3 * train))])
    for source in (with_amplitudes, shuffled - 10):
        with pytest.raises(bp.InputError, match="do not rise"):
            bp.read(source, time_unit="s")


def in_trials(starts, stops):
    edges = np.column_stack([starts, stops]).ravel()
    return [train[edges.searchsorted(train) % 2 == 1] for train in trains(stops[-1])]


@pytest.mark.parametrize("sample", [50_000, 1000])
def test_silence_after_each_trial(sample, monkeypatch):
    monkeypatch.setattr(silences, "_SAMPLE_SPIKES", sample)
    starts = 5.0 * np.arange(15)
    source = in_trials(starts, starts + 3)
    assert "silent 14 times" in warned(source)
    assert "silent 14 times" in warned(bp.read(source).bin(0.02).active.toarray())
    assert "ends of trials or epochs" in warned(source, epochs=np.c_[starts, starts + 5])
    assert warned(source, epochs=np.c_[starts, starts + 3]) == ""
    assert warned([*source, trains(73)[0]]) == ""


def test_irregular_silences_need_a_table_of_trials(tmp_path):
    rows = np.cumsum(np.random.default_rng(0).uniform(1, 6, 40)).reshape(-1, 2)
    table = listed(in_trials(*rows.T))
    assert warned(table) == ""
    np.savez(path := tmp_path / "f.npz", time=table.time, unit=[*table.unit], laps=rows)
    assert 'epochs="laps"' in warned(path)
    assert warned(path, epochs="laps") == ""


def test_trials_of_unequal_length():
    lengths = np.random.default_rng(0).uniform(1, 4, 20)
    table = pd.concat(listed(trains(s, seed=k)).assign(trial=k) for k, s in enumerate(lengths))
    assert "ends of trials" in warned(table)
    assert warned(table, start=0, stop=1) == ""


@pytest.mark.parametrize(
    ("names", "doubt"),
    [
        ([-1, 0, 1, 2], 'units="!-1"'),
        (["a", "b", "c", "Noise"], "no neuron"),
        (["cell a", "Cell A", "b", "c"], "case or spacing"),
        (["trial 1", "trial 2", "trial 3", "trial 4"], "named as trials"),
    ],
)
def test_names_of_units(names, doubt):
    assert doubt in warned(dict(zip(names, trains(), strict=True)))
    assert warned(dict(zip(["1_11", "11_1", "1-1", "a"], trains(), strict=True))) == ""


COUNTS = np.random.default_rng(0).poisson(0.1, (12, 400))


@pytest.mark.parametrize(
    ("beside", "is_doubted"),
    [
        ({"stimDir": np.arange(12) % 5}, True),
        ({"z": np.arange(12) % 3}, True),
        ({"t": np.arange(400) - 100}, True),
        ({"t": np.arange(400), "depth": np.arange(12) // 3, "pref_ori": np.arange(12) % 3}, False),
    ],
)
def test_an_axis_of_units_that_may_be_trials(tmp_path, beside, is_doubted):
    savemat(path := tmp_path / "f.mat", {"x": COUNTS} | beside)
    assert ("may be trials" in warned(path)) == is_doubted
    assert warned(path, axes="unit,time") == ""


def test_a_row_that_is_the_sum_of_the_units():
    assert 'units="!12"' in warned(np.vstack([COUNTS, COUNTS.sum(axis=0)]))


def test_other_columns_beside_a_rasters_units():
    table = padded(COUNTS).assign(lever=np.arange(400) % 2, state="awake")
    assert bp.read(table).n_units == 12
    assert "units (n0, n1, n2 and 9 more): lever." in warned(table)
    assert bp.read(table.drop(columns="state"), units="*").n_units == 13


def test_graded_activity_in_a_table():
    table = padded(COUNTS * 0.7 + 0.01)
    for source in (table, table.to_numpy()):
        with pytest.raises(bp.InputError, match="threshold="):
            bp.read(source)
        assert np.array_equal(bp.read(source, threshold=0.5).active.toarray(), COUNTS.T > 0)


@pytest.mark.parametrize("columns", [["trial", "cell"], ["lap", "who"]])
def test_a_list_without_times_is_no_raster(columns):
    with pytest.raises(bp.InputError, match="time=COLUMN"):
        bp.read(pd.DataFrame(np.c_[np.arange(60) // 10, np.arange(60) % 4], columns=columns))


def test_the_likeliest_variable_comes_first_in_a_short_message(tmp_path):
    others = {f"a_rather_long_name_of_a_{letter * 30}": COUNTS for letter in "abcdefghijklmnop"}
    np.savez(path := tmp_path / "f.npz", **others, spike_matrix=COUNTS)
    with pytest.raises(bp.InputError, match=r'^Choose with variable="spike_matrix"') as error:
        bp.read(path)
    assert len(str(error.value)) < 700


def test_lists_in_numbered_groups_are_not_one_unit_each(tmp_path):
    table = listed(trains())
    fields = {"times": np.sort(table.time), "units": table.unit.str[1].astype(int).to_numpy()}
    savemat(path := tmp_path / "f.mat", {"probe1": fields, "probe2": fields})
    for options in ({}, {"variable": "probe*.times"}):
        with pytest.raises(bp.InputError, match=r'variable="probe1.times"'):
            bp.read(path, **options)
    events = {"tone1": np.arange(9.0), "tone2": np.arange(9.0) + 0.5}
    savemat(path, fields | events)
    assert bp.read(path).n_units == 4


@pytest.mark.parametrize("options", [{}, {"axes": "time,unit"}, {"dt": 0.01}])
def test_no_option_makes_a_raster_of_whole_times(options):
    matrix = padded([np.ceil(1000 * train) for train in trains(1, 30, n_units=6)]).fillna(0)
    with pytest.raises(bp.InputError, match="spike times and not counts"):
        bp.read(matrix.to_numpy(), **options)
