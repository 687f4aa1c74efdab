import numpy as np
import pandas as pd
import pytest

import bayespop as bp


def write(folder, truth, name="{}.npy"):
    folder.mkdir(parents=True, exist_ok=True)
    np.save(folder / name.format("spikes.times"), np.r_[truth.times, 1.5][:, None])
    np.save(folder / name.format("spikes.clusters"), np.r_[2 * truth.units, -1])
    np.save(folder / name.format("clusters.depths"), 100.0 * np.arange(11))
    np.save(folder / name.format("clusters.waveforms"), np.zeros((11, 4, 3)))
    return folder


@pytest.mark.parametrize("name", ["{}.npy", "_ibl_{}.npy", "{}.probe00.npy"])
def test_alf(tmp_path, truth, name):
    folder = write(tmp_path / "alf" / "probe00", truth, name)
    for path in (folder, tmp_path, folder / name.format("spikes.times")):
        assert truth.matches(bp.read(path))
    assert "1 spikes of no cluster" in str(bp.read(folder).provenance)
    assert truth.matches(bp.read(folder, where="depths>=800"), [4, 5])


def test_the_labels_of_the_metrics(tmp_path, truth):
    metrics = {"cluster_id": [10, 8, 6, 4, 2, 0], "label": [1, 1, 2 / 3, 1, 0, 1]}
    table = pd.DataFrame(metrics).assign(ks2_label=[*["good"] * 4, "noise", "mua"])
    table.to_parquet(write(tmp_path, truth) / "clusters.metrics.pqt")
    assert truth.matches(bp.read(tmp_path), [0, 2, 3, 4, 5])
    assert truth.matches(bp.read(tmp_path, quality="good"), [0, 2, 4, 5])


def test_two_probes_are_not_chosen_between(tmp_path, truth):
    for probe in ("a", "b"):
        write(tmp_path / "apart" / probe, truth)
        write(tmp_path / "together", truth, f"{{}}.{probe}.npy")
    with pytest.raises(bp.InputError, match=r"Did you mean .*a, .*b\?"):
        bp.read(tmp_path / "apart")
    with pytest.raises(bp.InputError, match='variable="a"'):
        bp.read(tmp_path / "together")
    assert truth.matches(bp.read(tmp_path / "together", variable="b"))
