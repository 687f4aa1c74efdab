import json

import numpy as np
import pytest

import bayespop as bp

IDS = ["f", "e", "d", "silent", "c", "b", "a"]


def segments(truth, cut):
    """Each spike's sample at 30 kHz within its segment, its position in IDS, and its segment."""
    second = truth.ticks >= cut
    return 30 * (truth.ticks - cut * second), truth.units + (truth.units > 2), second.astype(int)


def folder(path, truth, cut):
    spikes = np.rec.fromarrays(segments(truth, cut), names="sample_index,unit_index,segment_index")
    np.save(path / "spikes.npy", spikes)
    info = {"sampling_frequency": 30000.0, "unit_ids": IDS, "num_segments": 1 + (cut < 4000)}
    (path / "numpysorting_info.json").write_text(json.dumps(info))
    return path


def npz(path, truth, cut):
    samples, units, segment = segments(truth, cut)
    arrays = {"unit_ids": IDS, "sampling_frequency": [30000.0], "num_segment": [segment.max() + 1]}
    for number in np.unique(segment):
        arrays[f"spike_indexes_seg{number}"] = samples[segment == number]
        arrays[f"spike_labels_seg{number}"] = np.array(IDS)[units[segment == number]]
    np.savez(path / "sorting.npz", **arrays)
    return path / "sorting.npz"


@pytest.mark.parametrize("write", [folder, npz])
def test_one_segment(tmp_path, truth, write):
    spikes = bp.read(write(tmp_path, truth, 4000))
    assert truth.matches(spikes)
    assert spikes.unit_ids.tolist() == [*"fedcba"]


@pytest.mark.parametrize("write", [folder, npz])
def test_unequal_segments_are_epochs(tmp_path, truth, write):
    raster = bp.read(path := write(tmp_path, truth, 1000)).bin(0.02)
    assert raster.epoch_lengths.tolist() == [50, 150]
    assert truth.matches(raster)
    assert truth.matches(bp.read(path, variable=1, start=0, stop=3).bin(0.02), bins=np.r_[50:200])
    with pytest.raises(bp.InputError, match="segments 0, 1"):
        bp.read(path, variable=2)


def test_properties(tmp_path, truth):
    (properties := folder(tmp_path, truth, 4000) / "properties").mkdir()
    np.save(properties / "quality.npy", ["good", "noise", "", "good", "mua", "good", "good"])
    np.save(properties / "depth.npy", np.arange(7))
    np.save(properties / "objects.npy", np.array([{}] * 7))
    assert truth.matches(bp.read(tmp_path), [0, 2, 3, 4, 5])
    assert truth.matches(bp.read(tmp_path / "spikes.npy", where="depth>4"), [4, 5])


def test_the_vector_alone_lacks_only_its_rate(tmp_path, truth):
    (folder(tmp_path, truth, 1000) / "numpysorting_info.json").unlink()
    with pytest.raises(bp.InputError, match="sample_rate=30000"):
        bp.read(tmp_path / "spikes.npy")
    assert truth.matches(bp.read(tmp_path / "spikes.npy", sample_rate=30_000).bin(0.02))


def test_a_sorting_in_memory_keeps_its_clock(truth):
    class Shifted:
        def get_num_segments(self):
            return 1

        def get_unit_ids(self):
            return range(6)

        def get_sampling_frequency(self):
            return 1000

        def get_unit_spike_train(self, unit_id, segment_index=None, return_times=False):
            return 100 + truth.trains[unit_id] if return_times else truth.samples[unit_id]

    assert truth.matches(bp.read(Shifted(), start=100, stop=104).bin(0.02))
