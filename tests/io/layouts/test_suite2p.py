import numpy as np
import pytest
from scipy.io import savemat

import bayespop as bp


@pytest.fixture
def plane(truth):
    """Simulated activity above 2 where a unit fired, after one region that is not a cell."""
    noise = np.random.default_rng(0).uniform(0, 2, (7, 200))
    spks = noise + 3 * np.r_[np.ones((1, 200)), truth.counts.T]
    return {"spks": spks.astype("f4"), "iscell": np.c_[np.arange(7) > 0, np.arange(7) / 10]}


def write(folder, plane):
    folder.mkdir(parents=True)
    for name, array in plane.items():
        np.save(folder / f"{name}.npy", array)
    np.save(folder / "ops.npy", {"fs": 50})
    return folder


def test_a_plane(tmp_path, truth, plane):
    folder = write(tmp_path / "suite2p" / "plane0", plane)
    for path in (folder, folder / "spks.npy", tmp_path):
        raster = bp.read(path, threshold=2.5, dt=0.02)
        assert truth.matches(raster)
    assert raster.unit_ids.tolist() == [1, 2, 3, 4, 5, 6]
    assert "1 of 7 regions are not cells" in str(raster.provenance)
    assert bp.read(folder, threshold=2.5, quality="all").n_units == 7
    assert truth.matches(bp.read(folder, threshold=2.5, where="probability>0.45"), [4, 5])
    with pytest.raises(bp.InputError, match="threshold="):
        bp.read(folder)


def test_several_planes(tmp_path, truth, plane):
    for name in ("plane0", "plane1"):
        write(tmp_path / name, {key: array[:4] for key, array in plane.items()})
    with pytest.raises(bp.InputError, match=r"plane0, .*plane1"):
        bp.read(tmp_path, threshold=2.5)
    write(tmp_path / "combined", plane)
    assert truth.matches(bp.read(tmp_path, threshold=2.5))


def test_the_matlab_file_knows_its_frame_rate(tmp_path, truth, plane):
    savemat(path := tmp_path / "Fall.mat", plane | {"F": plane["spks"], "ops": {"fs": 50}})
    raster = bp.read(path, threshold=2.5)
    assert raster.dt == 0.02
    assert truth.matches(raster)
    assert truth.matches(bp.read(path, variable="F", threshold=2.5))
    assert "50 frames a second" in bp.read(path, threshold=2.5, dt=0.1).provenance.warnings[0]


def test_iscell_of_another_run(tmp_path, plane):
    with pytest.raises(bp.InputError, match="same run"):
        bp.read(write(tmp_path / "p", plane | {"iscell": np.ones((5, 2))}), threshold=2.5)
