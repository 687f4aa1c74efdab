"""Every column beside the spikes is harmless, or is used, or is asked about. All is simulated."""

import re

import numpy as np
import pandas as pd
import pytest

import bayespop as bp
from bayespop._invocation import running
from bayespop.io.recording import overlap
from bayespop.io.recording.conditions import read_conditions


def spikes(seconds, hertz=10, n_units=5, seed=0, **levels):
    """Independent trains for each unit and each combination of the levels."""
    rng = np.random.default_rng(seed)
    levels = {**levels, "unit": range(1, n_units + 1)}
    table = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    table = table.loc[table.index.repeat(rng.poisson(hertz * seconds, len(table)))]
    table = table.assign(time=rng.uniform(0, seconds, len(table)))
    return table.sort_values(list(table), ignore_index=True)


ORDERS = {
    "nested": lambda table: table,
    "by unit": lambda table: table.sort_values("unit", kind="stable"),
    "by time": lambda table: table.sort_values("time"),
    "shuffled": lambda table: table.sample(frac=1, random_state=0),
}


def advised(error):
    return re.search(r'variable="([^"]+)"', str(error.value))[1]


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    ("seconds", "levels", "mend", "n_units", "n_trials"),
    [
        (1, {"odour": [*"abc"], "trial": range(4)}, "trial=odour+trial", 5, 12),
        (1, {"gain": [0.25, 0.5, 1], "trial": range(4)}, "trial=gain+trial", 5, 12),
        (1, {"Durchgang": range(1, 21)}, "trial=Durchgang", 5, 20),
        (0.3, {"k": range(200)}, "trial=k", 5, 200),
        (1, {"angle": range(0, 360, 45), "k": range(6)}, "trial=angle+k", 5, 48),
        (20, {"side": ["left", "right"]}, "unit=side+unit", 10, None),
        (1, {"tone": [3, 17, 18, 22, 40]}, "trial=tone", 5, 5),
        (20, {"imec": [0, 1]}, "unit=imec+unit", 10, None),
    ],
)
def test_a_column_that_parts_spikes_is_asked_about(order, seconds, levels, mend, n_units, n_trials):
    table = ORDERS[order](spikes(seconds, **levels))
    with pytest.raises(bp.InputError, match="overlapping times") as error:
        bp.read(table)
    assert advised(error) == mend
    assert len(str(error.value)) < 600
    found = bp.read(table, variable=mend)
    assert (found.n_units, found.n_trials, found.provenance.warnings) == (n_units, n_trials, ())


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    ("levels", "n_units", "n_trials"),
    [
        ({"Condition": [*"ab"], "trial": range(3)}, 5, 6),
        ({"presentation": range(7)}, 5, 7),
        ({"area": ["V1", "LM"], "stim": [3, 4], "rep": range(3)}, 10, 6),
    ],
)
def test_one_whose_name_says_what_it_is_is_used(order, levels, n_units, n_trials):
    found = bp.read(ORDERS[order](spikes(2, **levels)))
    assert (found.n_units, found.n_trials, found.provenance.warnings) == (n_units, n_trials, ())


def with_harmless_columns(table):
    rng, n = np.random.default_rng(1), len(table)
    return table.assign(
        size=rng.normal(80, 10, n),
        ticks=rng.normal(80, 10, n).round().astype(int),
        amp=rng.integers(4, size=n),
        doublet=rng.random(n) < 0.2,
        in_burst=rng.integers(2, size=n),
        area=np.where(table.unit < 3, "V1", "LM"),
        half=np.where(table.time < table.time.median(), "early", "late"),
        state=np.where(table.time // 5 % 2, "run", "rest"),
        picture=rng.integers(8, size=999)[(table.time // 0.5).astype(int)],
        millisecond=(1000 * table.time).astype(int),
        video=(10 * table.time).astype(int),
        nth=table.sort_values("time").groupby("unit").cumcount(),
        row=np.arange(n),
        remark=["check", *[None] * (n - 1)],
    )


@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(("seconds", "levels"), [(60, {}), (2, {"trial": range(30)})])
def test_harmless_columns_are_only_named(order, seconds, levels):
    table = spikes(seconds, **levels)
    found = bp.read(ORDERS[order](with_harmless_columns(table)))
    assert np.array_equal(found.times, bp.read(table).times)
    assert found.provenance.warnings == ()
    assert "Columns not used: size, ticks, amp," in found.provenance.notes[1]


def test_a_file_sorted_by_a_recurring_phase_does_not_restart():
    table = with_harmless_columns(spikes(60)).sort_values(["state", "unit", "time"])
    assert bp.read(table).provenance.warnings == ()


def test_a_long_list_is_judged_from_windows_of_time(monkeypatch):
    monkeypatch.setattr(overlap, "_SAMPLE_ROWS", 20_000)
    assert bp.read(with_harmless_columns(spikes(400, hertz=30))).provenance.warnings == ()
    with pytest.raises(bp.InputError, match="values of side"):
        bp.read(spikes(400, hertz=30, side=[*"lr"]))


def test_an_amplitude_that_is_the_stimulus():
    with pytest.raises(bp.InputError, match=r"trial=amplitude.trial"):
        bp.read(spikes(1, amplitude=[10, 50, 100], trial=range(5)))


def test_one_shared_number_among_many_is_found():
    table = spikes(20, n_units=30)
    table = table.assign(side=table.unit % 2, unit=table.unit.replace(2, 1))
    with pytest.raises(bp.InputError, match=r"unit=side.unit"):
        bp.read(table.sort_values("time"))


def test_the_advice_keeps_the_users_own_names_and_can_be_declined():
    table = spikes(20, kind=[*"ab"]).rename(columns={"time": "Zeit"}).sort_values("Zeit")
    with running(["inspect"]), pytest.raises(bp.InputError) as error:
        bp.read(table, variable="time=Zeit")
    assert "--variable time=Zeit,ignore=kind" in str(error.value)
    assert bp.read(table, variable="time=Zeit,ignore=kind").n_units == 5
    assert bp.read(table, variable="time=Zeit", where="kind=a").n_spikes < 0.6 * len(table)


def test_a_unit_on_several_channels():
    table = spikes(20, channel=[1, 2]).sort_values("time")
    for variable in ("unit=unit", "ignore=channel"):
        assert bp.read(table, variable=variable).n_units == 5
    with pytest.raises(bp.InputError, match="channel"):
        bp.read(table, variable="time=time,unit=unit")
    from_zero = bp.read(table.assign(unit=table.unit - 1), variable="unit=channel+unit")
    assert 'where="unit!=0"' in from_zero.provenance.warnings[0]


def test_trials_numbered_within_stimuli_on_the_sessions_clock():
    table = spikes(1, odour=[0, 1], trial=range(5))
    with pytest.raises(bp.InputError, match="odour"):
        bp.read(table.assign(time=table.time + 20 * table.odour + 2 * table.trial))


def test_choosing_a_stimulus_leaves_none_of_the_others_trials():
    table = spikes(1, stimulus=[*"ab"], trial=range(6)).query("stimulus == 'a' or trial < 4")
    assert bp.read(table, where="stimulus=b").n_trials == 4


@pytest.mark.parametrize("order", ["nested", "by unit"])
def test_times_that_restart_with_no_column_to_explain_it(order):
    table = ORDERS[order](spikes(1, k=range(10))).drop(columns="k")
    assert "restart within each unit" in bp.read(table).provenance.warnings[0]


def test_samples_in_long_form_are_not_spikes():
    table = pd.DataFrame({"time": np.repeat(np.arange(50) / 50, 3), "channel": [1, 2, 3] * 50})
    with pytest.raises(bp.InputError, match="sample or a bin of lfp"):
        bp.read(table.assign(lfp=np.sin(np.arange(150))))


def test_conditions_from_a_column_of_trials():
    table = spikes(1, odour=[*"ab"], trial=range(6)).query("odour == 'a' or trial < 4")
    window = {"start": 0, "stop": 1}
    numbered_throughout = table.assign(trial=table.trial + 6 * (table.odour == "b"))
    labels = pd.DataFrame({"trial": [*range(4), *range(6)], "stimulus": [*"bbbbaaaaaa"]})
    for source, by in [
        (table, "odour"),
        (numbered_throughout, "Odour"),
        (table.rename(columns={"odour": "stimulus"}), labels),
    ]:
        rasters = read_conditions(source, by, width=0.02, **window)
        for name, rows in table.groupby("odour"):
            alone = bp.read(rows, **window).bin(0.02)
            assert np.array_equal(rasters[name].active.toarray(), alone.active.toarray())


def test_conditions_from_a_column_of_phases():
    table = spikes(60, hertz=40)
    table["state"] = np.where(table.time // 15 % 2, "run", "rest")
    rasters = read_conditions(table, "state", width=0.1)
    for name, epochs in {"rest": [(0, 15), (30, 45)], "run": [(15, 30), (45, 60)]}.items():
        assert np.array_equal(rasters[name].counts, bp.read(table, epochs=epochs).bin(0.1).counts)
        assert "left out" not in " ".join(rasters[name].provenance.notes)


def test_conditions_of_trials_on_one_clock():
    table = spikes(1, trial=range(10))
    table = table.assign(time=table.time + 3 * table.trial, cue=table.trial // 5)
    guessed = read_conditions(table, "cue", width=0.02)["0"]
    assert "Silence at their ends is lost" in " ".join(guessed.provenance.warnings)
    epochs = [(3 * k, 3 * k + 1) for k in range(10)]
    exact = read_conditions(table, "cue", width=0.02, epochs=epochs)["0"]
    assert (exact.epoch_lengths.tolist(), exact.provenance.warnings) == ([50] * 5, ())


@pytest.mark.parametrize(
    ("by", "message"),
    [("area", "Each unit has one area"), ("doublet", "spike to spike"), ("mood", "nor a column")],
)
def test_columns_that_are_no_conditions(by, message):
    with pytest.raises(bp.InputError, match=message):
        read_conditions(with_harmless_columns(spikes(60)), by, width=0.02)


def test_only_spikes_in_no_condition_are_called_left_out():
    table = spikes(30)
    rasters = read_conditions(table, {"a": [(0, 10)], "b": [(10, 20)]}, width=0.02)
    expected = f"{(table.time >= 20).sum()} spikes are in no condition, and were left out."
    assert [note for note in rasters["a"].provenance.notes if "left out" in note] == [expected]


def test_a_table_of_a_few_typed_rows():
    table = pd.DataFrame({"unit": [1, 1, 2, 1, 2, 2], "time": [0.1, 0.5, 0.3, 0.2, 0.4, 0.6]})
    assert bp.read(table.assign(rep=[1, 1, 1, 2, 2, 2])).n_trials == 2
    assert bp.read(table.assign(rep=1 + (table.time > 0.35))).n_trials is None


def test_a_misspelled_stimulus_makes_a_trial_and_a_warning():
    table = spikes(1, stimulus=["face", "house"], trial=range(3))
    table.loc[0, "stimulus"] = "Face"
    assert "'Face' and 'face'" in bp.read(table).provenance.warnings[0]


@pytest.mark.parametrize(
    "levels",
    [
        {"treated": [True, False]},
        {"is_target": [0, 1]},
        {"spike_probe": [0, 1]},
        {"phase": ["pre", "post"]},
        {"amplitude": [10, 20, 50, 100]},
        {"depth": [100, 200]},
    ],
)
def test_conditions_named_like_a_flag_or_a_measure(levels):
    with pytest.raises(bp.InputError, match="overlapping times"):
        bp.read(spikes(20, **levels).sort_values("time"))


def refractory(seconds, hertz, seed):
    table = spikes(seconds, hertz, seed=seed)
    return table[~table.time.diff().between(0, 0.002)]


def overlaid(name, first, second):
    return pd.concat([first.assign(**{name: False}), second.assign(**{name: True})]).sort_values(
        "time"
    )


@pytest.mark.parametrize("name", ["treated", "is_second"])
@pytest.mark.parametrize(
    "second", [refractory(100, 4, seed=1), spikes(25, 20, seed=1)], ids=["slower", "shorter"]
)
def test_a_lopsided_yes_or_no_that_parts_two_recordings_is_asked_about(name, second):
    table = overlaid(name, refractory(100, 20, seed=0), second)
    with pytest.raises(bp.InputError, match=f'overlapping times.*where="{name}='):
        bp.read(table)
    assert bp.read(table, where=f"{name}=True").n_spikes == len(second)


def test_a_lopsided_yes_or_no_that_values_cannot_explain_is_warned_of():
    table = overlaid("treated", spikes(60), spikes(60, hertz=2, seed=1))
    assert 'where="treated=False"' in bp.read(table).provenance.warnings[0]
    assert bp.read(table, variable="ignore=treated").provenance.warnings == ()


def test_flags_that_follow_from_the_intervals_are_harmless():
    table = refractory(100, 20, seed=0)
    is_second = table.time.diff().between(0, 0.01)
    table = table.assign(
        is_second=is_second,
        burst_start=is_second.shift(-1, fill_value=False) & ~is_second,
        in_burst=is_second | is_second.shift(-1, fill_value=False),
    )
    assert bp.read(table.sort_values("time")).provenance.warnings == ()


def test_a_units_best_channel_and_a_phase_of_theta_are_harmless():
    table, rng = spikes(20), np.random.default_rng(0)
    table["best_channel"] = 3 * table.unit + rng.integers(2, size=len(table))
    table["theta_bin"] = rng.integers(8, size=len(table))
    assert bp.read(table).provenance.warnings == ()


def test_trials_with_few_spikes_are_not_offered_as_units_first():
    with pytest.raises(bp.InputError) as error:
        bp.read(spikes(0.5, hertz=1, k=range(300)))
    assert advised(error) == "trial=k"


def test_a_field_in_another_group():
    table = spikes(20, side=[1, 2]).sort_values("time")
    with pytest.raises(bp.InputError, match="unit=meta/side"):
        bp.read({"time": table.time, "unit": table.unit, "meta/side": table.side})


def test_unnamed_units_and_trials_are_not_guessed():
    with pytest.raises(bp.InputError, match=r"1 has 20 values, column 2 has 5 .*unit=NUMBER"):
        bp.read(spikes(1, trial=range(20)).to_numpy())


def test_columns_beside_a_raster_that_could_be_no_unit(truth):
    table = pd.DataFrame(truth.counts).add_prefix("cell").assign(frame_no=np.arange(200))
    with pytest.raises(bp.InputError, match="frame_no counts up"):
        bp.read(table)
    raster = bp.read(table.assign(time=np.arange(200) / 50, speed=np.cos(np.arange(200))))
    assert truth.matches(raster)
    assert raster.provenance.warnings == ()
    with pytest.raises(bp.InputError, match=r"of the data\.$"):
        bp.read(table.assign(time=np.arange(200) / 50, cell9=np.nan))


@pytest.mark.parametrize("pad", [-999, 9999])
def test_trains_padded_with_nines(truth, pad):
    table = pd.DataFrame(map(pd.Series, truth.trains)).T.fillna(pad).add_prefix("n")
    assert bp.read(table).n_spikes == len(truth.times)


def test_trial_counts_name_the_cause(tmp_path):
    rows = [f"{name},{i},{i % 3}" for i, name in enumerate(["Face", *["face", "car"] * 3])]
    (path := tmp_path / "c.csv").write_text("\n".join(["```csv", "stimulus,u1,u2", *rows, "```"]))
    with pytest.raises(bp.InputError, match="'face' and 'Face'"):
        bp.read_responses(path)
    path.write_text(path.read_text().replace("Face", "face"))
    assert bp.read_responses(path).n_trials == 7
    table = spikes(1, stimulus=[*"ab"], implant=[1, 2]).groupby(["stimulus", "implant", "unit"])
    table.size().rename("count").to_csv(path)
    assert "values of implant" in " ".join(bp.read_responses(path).provenance.warnings)
