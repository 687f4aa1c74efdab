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
        (WIDE.assign(u2=[1, None, 2, 3]), "u2 has 1 missing values, the first in row 2"),
        (WIDE.assign(u2=[1, "x", 2, 3]), "'x'"),
        (WIDE.assign(speed=0.5), "speed holds 0.5.*counts="),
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
