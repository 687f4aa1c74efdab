import h5py
import numpy as np
import pytest

import bayespop as bp


def write(path, truth, groups=None, cut=4000):
    with h5py.File(path, "w") as file:
        file.create_group("application_data/spikedetekt").attrs["sample_rate"] = 20_000
        file.create_group("recordings/0")["raw"] = h5py.ExternalLink("absent.kwd", "/")
        for number in (0, 1):
            shank, mine = file.create_group(f"channel_groups/{number}"), truth.units // 3 == number
            second = truth.ticks[mine] >= cut
            shank["spikes/time_samples"] = 20 * (truth.ticks[mine] - cut * second).astype("u8")
            shank["spikes/recording"] = second.astype("u2")
            shank["spikes/clusters/main"] = truth.units[mine] % 3 + 2
            shank["spikes/clusters/original"] = np.zeros(mine.sum(), int)
            for cluster, group in enumerate(groups or (), 2):
                shank.create_group(f"clusters/main/{cluster}").attrs["cluster_group"] = group
            shank.create_group("cluster_groups/main/4").attrs["name"] = np.bytes_("Drifting")
    return path


@pytest.mark.parametrize(
    ("groups", "units"),
    [(None, slice(None)), ((0, 3, 3), [1, 2, 4, 5]), ((0, 2, 1), [1, 4]), ((2, 3, 4), [0, 3])],
)
def test_groups(tmp_path, truth, groups, units):
    path = write(tmp_path / "rat.kwik", truth, groups)
    assert truth.matches(bp.read(path), units)
    assert truth.matches(bp.read(tmp_path, quality="all", where="shank=1"), [3, 4, 5])


def test_recordings_with_their_own_clocks(tmp_path, truth):
    raster = bp.read(write(tmp_path / "rat.kwik", truth, cut=3000)).bin(0.02)
    assert raster.epoch_lengths.tolist() == [150, 50]
    assert truth.matches(raster)
