"""CellExplorer, FieldTrip and wave_clus."""

import numpy as np
import pytest
from scipy.io import savemat

import bayespop as bp
from bayespop.io.arrays.named import cell_array


def cells(items):
    return cell_array(list(items), (1, -1))


def test_cell_explorer(tmp_path, truth):
    spikes = {"times": cells(truth.trains), "ts": cells(truth.samples), "UID": np.arange(1, 7)}
    spikes |= {"shankID": [1, 1, 2, 2, 2, 2], "spindices": np.c_[truth.times, truth.units + 1]}
    savemat(path := tmp_path / "rat.spikes.cellinfo.mat", {"spikes": spikes})
    for options in (
        {},
        {"variable": "spikes.times"},
        {"variable": "spikes.ts", "sample_rate": 1e3},
    ):
        assert truth.matches(bp.read(path, **options))
    assert truth.matches(bp.read(tmp_path, where="shankID=1"), [0, 1])

    metrics = {"spikes": {"times": spikes["times"]}, "tags": {"Bad": [2, 6]}}
    metrics |= {"brainRegion": cells(["CA1"] * 3 + ["CA3"] * 3), "acg": np.ones((200, 6))}
    savemat(tmp_path / "rat.cell_metrics.cellinfo.mat", {"cell_metrics": metrics})
    assert truth.matches(bp.read(tmp_path), [0, 2, 3, 4])
    assert truth.matches(bp.read(tmp_path, where="brainRegion=CA3", quality="all"), [3, 4, 5])
    assert "was not read" in str(bp.read(path).provenance)


def trials(truth, starts, triggers):
    """FieldTrip's fields for trials that follow one another from these samples on."""
    numbers = [np.searchsorted(starts, samples, "right") for samples in truth.samples]
    zeros, stops = np.array(triggers), np.r_[starts[1:], 4000]
    return {
        "label": cells("abcdef"),
        "timestamp": cells(truth.samples),
        "time": cells(
            (s - zeros[n - 1]) / 1e3 for s, n in zip(truth.samples, numbers, strict=True)
        ),
        "trial": cells(numbers),
        "trialtime": np.c_[starts - zeros, stops - zeros] / 1e3,
    }


def test_fieldtrip_trials(tmp_path, truth):
    starts = 1000 * np.arange(4)
    savemat(path := tmp_path / "f.mat", {"data": trials(truth, starts, starts + 200)})
    for variable in (None, "data", "data.time"):
        raster = bp.read(path, variable=variable).bin(0.02)
        assert raster.n_trials == 4
        assert truth.matches(raster)
    late = bp.read(path, start=0.3, where="label=b,c").bin(0.02)
    assert truth.matches(late, [1, 2], np.arange(200) % 50 >= 25)


def test_fieldtrip_trials_of_unequal_length(tmp_path, truth):
    starts = np.array([0, 1000, 3000])
    savemat(path := tmp_path / "f.mat", trials(truth, starts, starts + 200))
    raster = bp.read(path).bin(0.02)
    assert raster.epoch_lengths.tolist() == [50, 100, 50]
    assert truth.matches(raster)
    assert "end to end" in raster.provenance.warnings[0]
    shared = bp.read(path, start=-0.2).bin(0.02)
    assert shared.n_trials == 3
    assert truth.matches(shared, bins=np.r_[:100, 150:200])


def test_fieldtrip_channels_with_classes(tmp_path, truth):
    channels = [truth.units // 3 == channel for channel in (0, 1)]
    spike = {
        "label": cells(["tt1", "tt2"]),
        "timestamp": cells(40 * truth.ticks[mine] for mine in channels),
        "unit": cells(truth.units[mine] % 3 for mine in channels),
    }
    savemat(path := tmp_path / "f.mat", {"spike": spike})
    with pytest.raises(bp.InputError, match=r"sample.rate"):
        bp.read(path)
    savemat(path, {"spike": spike | {"hdr": {"FileHeader": {"Frequency": 40_000}}}})
    assert truth.matches(bp.read(path), [1, 2, 4, 5])
    assert truth.matches(bp.read(path, quality="all", where="label=tt2"), [3, 4, 5])


def test_fieldtrip_channels_that_are_wholly_unsorted(tmp_path, truth):
    classes = (np.full(len(train), unit % 3 > 0, int) for unit, train in enumerate(truth.samples))
    spike = {"label": cells("abcdef"), "timestamp": cells(truth.samples), "unit": cells(classes)}
    savemat(path := tmp_path / "f.mat", {"spike": spike})
    assert truth.matches(bp.read(path, sample_rate=1000), [1, 2, 4, 5])


def test_fieldtrip_from_a_nex_file_counts_each_sorted_neuron_once(tmp_path, truth):
    labels = ["sig001i", "sig001a", "sig001b_wf", "sig002U_wf", "sig002a", "sig002b", "sig002b_wf"]
    samples = [*truth.samples, truth.samples[-1]]
    spike = {
        "label": cells(labels),
        "timestamp": cells(samples),
        "unit": cells(np.full(len(train), np.nan) for train in samples),
        "hdr": {"FileHeader": {"Frequency": 1000}},
    }
    savemat(path := tmp_path / "f.mat", {"spike": spike})
    assert truth.matches(bp.read(path), [1, 2, 4, 5])
    assert truth.matches(bp.read(path, quality="all"))
    assert truth.matches(bp.read(path, where="label=sig002b"), [5])


def test_two_fieldtrip_structures(tmp_path, truth):
    starts = 1000 * np.arange(4)
    savemat(path := tmp_path / "f.mat", dict.fromkeys("xy", trials(truth, starts, starts)))
    with pytest.raises(bp.InputError, match=r'x, y\. Choose one, as variable="x"'):
        bp.read(path)
    assert truth.matches(bp.read(path, variable="y"))


def test_wave_clus(tmp_path, truth):
    for channel, first in (("ch2", 0), ("ch10", 3)):
        mine = (truth.units >= first) & (truth.units < first + 3)
        rows = np.c_[truth.units[mine] - first, truth.ticks[mine]].astype(float)
        savemat(
            tmp_path / f"times_{channel}.mat", {"cluster_class": rows, "spikes": np.ones((9, 64))}
        )
    spikes = bp.read(tmp_path)
    assert spikes.unit_ids.tolist() == ["ch2_1", "ch2_2", "ch10_1", "ch10_2"]
    assert truth.matches(spikes, [1, 2, 4, 5])
    assert f"{len(truth.trains[0]) + len(truth.trains[3])} unsorted" in str(spikes.provenance)
    assert truth.matches(bp.read(tmp_path / "times_ch10.mat", quality="all"), [3, 4, 5])


def test_wave_clus_in_seconds_is_doubted(tmp_path, truth):
    savemat(
        path := tmp_path / "times_a.mat", {"cluster_class": np.c_[truth.units + 1, truth.times]}
    )
    assert 'time_unit="s"' in bp.read(path).provenance.warnings[0]
    assert truth.matches(bp.read(path, time_unit="s"))
