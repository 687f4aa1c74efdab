"""A table of trials labels the trials that it names, whatever their order."""

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import bayespop as bp
from bayespop.io.recording.conditions import read_conditions
from bayespop.io.responses import count_trials

NAMES = [f"t{number}" for number in range(1, 13)]
CUES = ["few"] * 6 + ["many"] * 6


def spike_list(trials):
    """The n-th trial has n active units."""
    rows = [
        (unit, 0.25 + unit / 100, trial) for n, trial in enumerate(trials, 1) for unit in range(n)
    ]
    return pd.DataFrame(rows, columns=["unit", "time", "trial"])


def counts(source, table, **options):
    rasters = read_conditions(source, pd.DataFrame(table), **options)
    return {name: sorted(raster.counts.tolist()) for name, raster in rasters.items()}


EXPECTED = {"few": [1, 2, 3, 4, 5, 6], "many": [7, 8, 9, 10, 11, 12]}


@pytest.mark.parametrize("first", [0, 1])
def test_a_raster_whose_trials_are_out_of_order(first):
    source = pd.DataFrame({"trial": [2, 2, 1, 1], "a": [1, 1, 0, 0], "b": [1, 1, 0, 0]})
    table = {"trial_id": [first, first + 1], "cue": ["quiet", "loud"]}
    assert counts(source, table) == {"quiet": [0, 0], "loud": [2, 2]}
    cube = source[["a", "b"]].to_numpy().reshape(2, 2, 2)
    labelled = xr.DataArray(cube, {"trial": [2, 1]}, ["trial", "time", "unit"])
    assert counts(labelled, table) == {"quiet": [0, 0], "loud": [2, 2]}


def test_names_are_counted_and_not_spelled():
    cube = np.tri(12, dtype=int)[:, None]
    assert counts(cube, {"trial": NAMES, "cue": CUES}, axes="trial,time,unit") == EXPECTED
    assert counts(spike_list(NAMES), {"cue": CUES}, width=1) == EXPECTED


def test_the_trials_1_1_and_1_10_stay_apart(tmp_path):
    names = [f"1.{number}" for number in range(1, 13)]
    spike_list(names).to_csv(spikes := tmp_path / "spikes.csv", index=False)
    pd.DataFrame({"trial": names, "stimulus": CUES})[::-1].to_csv(trials := tmp_path / "trials.csv")
    found = count_trials(bp.read(spikes), spikes, str(trials), (0, 1), None, None)
    assert found.counts.sum(axis=1).tolist() == list(range(1, 13))
    assert (found.stimulus.tolist(), found.provenance.warnings) == (CUES, ())


def test_other_numbers_are_warned_of_and_repeated_ones_refused():
    source, table = spike_list([1, 2, 4, 5]), pd.DataFrame({"cue": [*"aabb"]})
    rasters = read_conditions(source, table.assign(trial=[1, 2, 3, 4]), width=1)
    assert "(1, 2, 4, 5) are not named as" in rasters["a"].provenance.warnings[-1]
    with pytest.raises(bp.InputError, match="several rows one trial"):
        read_conditions(source, table.assign(trial=[1, 2, 1, 2]), width=1)


def test_trials_that_a_window_leaves_out():
    source = pd.DataFrame({"trial": [1, 2, 2, 3, 3], "a": [0, 0, 1, 0, 1], "b": [0, 0, 0, 0, 1]})
    table = {"trial": [2, 3], "cue": ["x", "y"]}
    assert counts(source, table, dt=1, start=1) == {"x": [1], "y": [2]}


def test_a_rasters_column_of_trials_is_checked():
    source = pd.DataFrame({"a": [1, 1, 0, 0], "b": [0, 1, 0, 0]})
    assert "not together" in bp.read(source.assign(trial=[1, 2, 1, 2])).provenance.warnings[0]
    with pytest.raises(bp.InputError, match="trials include 2 NaN"):
        bp.read(source.assign(trial=[1, None, 2, None]))


def test_trials_in_a_plain_hdf5_file(tmp_path):
    with h5py.File(path := tmp_path / "f.h5", "w") as file:
        file.update({"intervals/trials/start_time": [0.0, 1.0], "intervals/trials/cue": [7, 7]})
    found = count_trials(bp.Spikes([0.5, 1.5, 1.6], [0] * 3), path, "trials", (0, 1), None, "cue")
    assert found.counts.ravel().tolist() == [1, 2]
