import numpy as np
import pytest

import bayespop as bp
from bayespop.io.recording.conditions import read_conditions

KEPT = np.r_[:50, 150:200]


@pytest.fixture
def table(tmp_path):
    def table(text, name="epochs.csv"):
        (tmp_path / name).write_text(text)
        return str(tmp_path / name)

    return table


@pytest.mark.parametrize(
    "text",
    [
        "start,stop\n0,1\n3,4\n",
        "0 1\n3 4\n",
        "Onset (ms);End (ms);label\n3000;4000;b\n0;1000;a\n",
        "start_time,duration\n0,1\n3,1\n",
        "start,stop\n0,0.6\n0.4,1\n2,\n2,2\n3,4\n",
    ],
)
def test_epoch_files(table, truth, text):
    assert truth.matches(bp.read(truth.trains, epochs=table(text)), bins=KEPT)


@pytest.mark.parametrize("epochs", ["0-1, 3-4", "0:1,3:4", [(0, 1), (3, 4)]])
def test_epochs_as_numbers(truth, epochs):
    assert truth.matches(bp.read(truth.counts, dt=0.02, epochs=epochs), bins=KEPT)


@pytest.mark.parametrize("is_binned", [False, True])
def test_conditions_from_a_file(table, truth, is_binned):
    by = table("start,stop,state,x\n0,1,sleep,1\n1,3,awake,1\n3,4,sleep,2\n5,6,,3\n")
    source, options = (truth.counts, {"dt": 0.02}) if is_binned else (truth.trains, {"width": 0.02})
    rasters = read_conditions(source, by, **options)
    assert list(rasters) == ["sleep", "awake"]
    assert truth.matches(rasters["sleep"], bins=KEPT)
    assert truth.matches(rasters["awake"], bins=np.r_[50:150])
    with pytest.raises(bp.InputError, match="Condition 3: No"):
        read_conditions(source, f"{by}:x", **options)


def test_conditions_of_trials(table, truth):
    by = table("trial,cue\n4,a\n1,a\n2,b\n3,b\n")
    raster = read_conditions(truth.cube, by, axes="trial,time,unit")["a"]
    assert truth.matches(raster, bins=KEPT)
    options = {"axes": "unit,trial", "start": 0, "stop": 1, "width": 0.02}
    assert truth.matches(read_conditions(truth.by_trial, by, **options)["a"], bins=KEPT)
    with pytest.raises(bp.InputError, match="labels 2 trials, but there are 4"):
        read_conditions(truth.by_trial, table("cue\na\nb\n"), **options)


def test_session_times_are_not_taken_for_trial_times(table, truth):
    by = table("start,stop,label\n0,2,early\n2,4,late\n")
    with pytest.raises(bp.InputError, match="within each trial"):
        read_conditions(truth.cube, by, axes="trial,time,unit", dt=0.02)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("start,stop\n0,1\n", "labels the conditions"),
        ("start,stop,a,b\n0,1,x,y\n1,2,z,w\n", ":COLUMN"),
        ("start,stop,label\n0,1,x\n", "1 different labels"),
        ("a,b,label\n0,1,x\n1,2,y\n", "named start"),
        ("start,stop,label\n1,0,x\n1,2,y\n", "not after its start"),
    ],
)
def test_bad_conditions(table, truth, text, message):
    with pytest.raises(bp.InputError, match=message):
        read_conditions(truth.trains, table(text), width=0.02)
