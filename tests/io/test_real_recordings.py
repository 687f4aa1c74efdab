import pytest

import bayespop as bp
from bayespop.io.arrays.variables import read_variables
from bayespop.io.recording.conditions import read_conditions

HUMAN = "sub-4_ses-4_ecephys+image.nwb"


def test_retina(recordings):
    raster = bp.read(recordings / "bint_fishmovie32_100.mat", axes="trial,unit,time", dt=0.02)
    assert (raster.n_units, raster.n_bins, raster.counts.max()) == (160, 283_041, 45)
    assert raster.histogram[:3].tolist() == [59463, 41738, 25190]
    assert not raster.provenance.warnings


@pytest.mark.parametrize(
    ("name", "sizes", "window", "histogram"),
    [
        (HUMAN, (35, 214_278), (0, 2821), [30759, 49107, 36408]),
        ("hippocampus/spikes.mat", (31, 28_829), (4397, 6365), [78468, 15616, 3310]),
        ("kilosort", (295, 58_544), (0, 60), [114, 80, 52]),
    ],
)
def test_spike_times(recordings, name, sizes, window, histogram):
    spikes = bp.read(recordings / name)
    assert (spikes.n_units, spikes.n_spikes) == sizes
    raster = spikes.restrict([window]).bin(0.02)
    assert raster.histogram[:3].tolist() == histogram
    assert not raster.provenance.warnings


def test_axion(recordings):
    spikes = bp.read(recordings / "exampleRecording_1012016_plate1_DIV3_spike_list.csv.gz")
    assert (spikes.n_units, spikes.n_spikes) == (269, 100_957)
    assert "separate wells" in spikes.provenance.warnings[0]


def test_matlab_v73(recordings):
    raster = bp.read(recordings / "raster-v73/example50.mat")
    assert (raster.n_units, raster.n_bins, raster.n_spikes) == (50, 40_000, 175_945)


def test_a_matlab_table_is_skipped(recordings):
    variables = read_variables(recordings / "abi_742951821_natscenes.mat")
    assert variables["trial_y_full"].shape == (4873, 437)
    assert len(variables.skipped) == 1


def test_task_blocks(recordings):
    tables = ["encoding_table", "recognition_table", "timediscrimination_table"]
    rasters = read_conditions(recordings / HUMAN, ",".join(tables), width=0.02)
    assert list(rasters) == tables
    # Of 90, 180 and 180 trials; three in each later task overlap a neighbour.
    assert [len(raster.epoch_lengths) for raster in rasters.values()] == [90, 177, 177]
    assert {raster.n_units for raster in rasters.values()} == {35}
