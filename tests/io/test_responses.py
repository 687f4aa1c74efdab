import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

import bayespop as bp

COUNTS = np.array([[0, 4, 2], [5, 0, 1], [1, 3, 3], [7, 1, 2]])
LABELS = ["up", "down", "up", "down"]
WIDE = pd.DataFrame(COUNTS, columns=["u1", "u2", "u3"]).assign(Stimulus=LABELS, trial=[1, 1, 2, 2])
LONG = WIDE.melt(["trial", "Stimulus"], var_name="Neuron", value_name="Spike count")


def read(folder, table, index=False, **keywords):
    table.to_csv(folder / "trials.csv", index=index)
    return bp.read_responses(folder / "trials.csv", **keywords)


def assert_expected(responses):
    assert (responses.counts == COUNTS).all()
    assert responses.stimulus.tolist() == LABELS


@pytest.mark.parametrize(
    ("table", "keywords"),
    [
        (WIDE, {}),
        (WIDE.assign(note="fine", onset=0.5), {"index": True}),
        (WIDE.assign(speed=0.5), {"counts": "u*"}),
        (WIDE.rename(columns={"Stimulus": "go"}), {"counts": "u1, u2,u3", "stimulus": "go"}),
        (LONG, {"index": True}),
        (LONG.sort_values(["trial", "Neuron"], kind="stable"), {}),
        (LONG.drop(columns="trial"), {}),
        (pd.concat([LONG.assign(day=1), LONG.assign(day=2)]), {"where": "day=2"}),
    ],
)
def test_long_and_wide_tables(tmp_path, table, keywords):
    responses = read(tmp_path, table, **keywords)
    assert_expected(responses)
    assert responses.unit_ids.tolist() == ["u1", "u2", "u3"]
    assert bool(responses.provenance.warnings) == ("trial" not in table)


def test_a_property_of_the_stimulus_among_the_units_is_reported(tmp_path):
    [warning] = read(tmp_path, WIDE.assign(contrast=[10, 50, 10, 50])).provenance.warnings
    assert "contrast" in warning


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (WIDE.assign(u2=[1, None, 2, 3]), "u2 is missing .* 1 row.* first in row 2"),
        (WIDE.assign(u2=[1, "x", 2, 3]), "'x'"),
        (WIDE.assign(u4=0.5), "u4 holds 0.5.*counts="),
        (WIDE.drop(columns="Stimulus"), "stimulus="),
        (LONG.iloc[:-1], "u3 has no rows for the trial with Stimulus down, trial 2"),
        (pd.concat([LONG, LONG]), "2 rows"),
        (LONG.rename(columns={"Neuron": "who"}).assign(who=1), "long table"),
    ],
)
def test_bad_tables(tmp_path, table, message):
    with pytest.raises(bp.InputError, match=message):
        read(tmp_path, table)


@pytest.mark.parametrize(
    "variables",
    [
        {"trial_y_full": COUNTS, "trial_x_full": np.array(LABELS, dtype=object)},
        {"data": {"counts": COUNTS.T, "stim": LABELS}},
    ],
)
def test_matlab_files(tmp_path, variables):
    savemat(tmp_path / "a.mat", variables)
    assert_expected(bp.read_responses(tmp_path / "a.mat"))


def test_variables_in_doubt_must_be_named(tmp_path):
    np.savez(tmp_path / "a.npz", counts=COUNTS, y=2 * COUNTS, x=LABELS)
    with pytest.raises(bp.InputError, match="counts="):
        bp.read_responses(tmp_path / "a.npz")
    with pytest.raises(bp.InputError, match="no variable 'z'"):
        bp.read_responses(tmp_path / "a.npz", "counts", "z")
    assert_expected(bp.read_responses(tmp_path / "a.npz", "counts"))


@pytest.mark.parametrize(
    ("name", "sizes"),
    [
        ("data_monkey3_gratings_counts.mat", (112, 12, 2400)),
        ("abi_742951821_natscenes.mat", (437, 119, 4873)),
    ],
)
def test_real_recordings(recordings, name, sizes):
    responses = bp.read_responses(recordings / name)
    assert (responses.n_units, responses.n_stimuli, responses.n_trials) == sizes


def test_columns_not_named_like_the_units_are_left_out(tmp_path):
    responses = read(tmp_path, WIDE.assign(Antwort=[0, 1, 1, 1], pupil=0.5))
    assert_expected(responses)
    assert responses.provenance.warnings[0].startswith("Antwort could be counts")
    assert read(tmp_path, WIDE.assign(Antwort=1), counts="u*,Antwort").n_units == 4


@pytest.mark.parametrize(
    "names", [["DA01", "DA02", "DA03", "AVAL"], ["CA1_1", "CA1_2", "CA1_3", "PFC_1"], [*"abcd"]]
)
def test_units_may_be_named_in_several_ways(tmp_path, names):
    table = pd.DataFrame(np.c_[COUNTS, [1, 2, 3, 5]], columns=names).assign(stimulus=LABELS)
    responses = read(tmp_path, table)
    assert (responses.n_units, responses.provenance.warnings) == (4, ())


def test_labels_that_differ_in_case_or_spacing(tmp_path):
    table = pd.concat([WIDE, WIDE.replace("up", "U p")])
    assert "'U p' and 'up'" in read(tmp_path, table).provenance.warnings[0]
    table = pd.concat([WIDE.assign(drug="none"), WIDE.assign(drug="None")])
    assert "values of drug" in read(tmp_path, table, where="drug=none").provenance.warnings[0]


def test_a_unit_that_is_the_sum_of_the_others(tmp_path):
    table = pd.concat([WIDE.assign(u4=COUNTS.sum(axis=1))] * 3)
    assert "u4 is the sum" in " ".join(read(tmp_path, table).provenance.warnings)


def test_long_tables_with_units_numbered_within_a_column(tmp_path):
    table = pd.concat([LONG.assign(area="V1"), LONG.assign(area="MT")])
    assert read(tmp_path, table).unit_ids.tolist()[2:4] == ["V1_u3", "MT_u1"]
    with pytest.raises(bp.InputError, match='where="lobe=V1"'):
        read(tmp_path, table.rename(columns={"area": "lobe"}))


@pytest.mark.parametrize(
    "odd", [np.arange(60), 300 + np.arange(60) * 37 % 200, np.arange(60) // 2 % 2]
)
def test_columns_that_do_not_vary_as_counts_do(tmp_path, odd):
    counts = np.random.default_rng(0).poisson([0.2, 3, 5, 20], (60, 4))
    table = pd.DataFrame(counts, columns=[*"abcd"]).assign(stimulus=LABELS * 15)
    assert read(tmp_path, table).provenance.warnings == ()
    assert "values of e are unlike" in read(tmp_path, table.assign(e=odd)).provenance.warnings[0]


@pytest.mark.parametrize("column", [np.arange(30), np.arange(30) % 3])
def test_an_array_with_the_trials_number_or_stimulus_among_its_units(tmp_path, column):
    counts, stimulus = np.random.default_rng(0).poisson(3, (30, 4)), np.arange(30) % 3
    np.savez(path := tmp_path / "r.npz", counts=counts, stimulus=stimulus)
    assert bp.read_responses(path).provenance.warnings == ()
    np.savez(path, counts=np.c_[counts, column], stimulus=stimulus)
    assert bp.read_responses(path).provenance.warnings[0].startswith("Unit 4 of counts")


def test_a_dataframe_wide_or_long():
    counts = np.random.default_rng(0).poisson(4, (6, 3))
    shown = pd.Categorical([*"ababab"], categories=[*"abz"])
    wide = pd.DataFrame(counts).assign(stimulus=shown).rename_axis("trial")
    long = wide.reset_index().melt(["trial", "stimulus"], var_name="unit", value_name="count")
    for table in (wide, wide.set_index("stimulus"), long, long.set_index(["unit", "trial"])):
        responses = bp.read_responses(table)
        assert np.array_equal(responses.counts, counts)
        assert responses.stimulus.tolist() == [*"ababab"]
        assert not responses.provenance.warnings
    assert bp.read_responses(long, where="unit!=0").n_units == 2
    with pytest.raises(bp.InputError, match="empty"):
        bp.read_responses(wide[:0])
