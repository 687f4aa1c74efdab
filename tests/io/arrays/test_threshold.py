import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import sparse
from scipy.io import savemat

import bayespop as bp
from bayespop.cli import main


@pytest.fixture(scope="module")
def graded(truth):
    """Simulated activity, which is above 1 just where a unit fired; some of the rest is 1."""
    rest = np.minimum(np.random.default_rng(0).normal(0, 1, truth.counts.shape), 1)
    return np.where(truth.counts, 0.5 + truth.counts, rest)


@pytest.mark.parametrize(
    "make",
    [
        lambda x: x,
        lambda x: x.tolist(),
        lambda x: sparse.csr_array(x.T),
        lambda x: pd.DataFrame(x).assign(time=0.02 * np.arange(200)),
        lambda x: xr.DataArray(x.reshape(4, 50, 6), dims=["trial", "time", "cell"]),
    ],
)
def test_in_memory(truth, graded, make):
    raster = bp.read(make(graded), threshold=1)
    assert truth.matches(raster)
    assert raster.n_spikes == np.count_nonzero(truth.counts)


def test_files(tmp_path, truth, graded):
    savemat(tmp_path / "f.mat", {"S": graded.T, "rate": 50, "t": np.arange(200) / 50})
    np.savetxt(tmp_path / "f.txt", graded)
    np.save(tmp_path / "few.npy", graded[:, :3])
    assert truth.matches(bp.read(tmp_path / "f.mat", threshold=1))
    assert truth.matches(bp.read(tmp_path / "f.txt", threshold=1))
    assert truth.matches(bp.read(tmp_path / "few.npy", threshold=1), [0, 1, 2])


def test_the_flag(tmp_path, truth, graded, capsys):
    np.save(path := tmp_path / "f.npy", graded - 3)
    assert not main(["inspect", str(path), "--threshold", "-1.9", "--json"])
    assert json.loads(capsys.readouterr().out)["n_spikes"] == np.count_nonzero(truth.counts)


@pytest.mark.parametrize(
    ("make", "threshold", "message"),
    [
        (lambda x: x, 99, "No value"),
        (lambda x: x, -99, "Every value"),
        (lambda x: x, np.nan, "one finite number"),
        (lambda x: x, "high", "one finite number"),
        (lambda x: sparse.csr_array(x), -1, "every zero"),
        (lambda x: np.where(x > 1, np.nan, x), 0, "NaN"),
        (lambda x: {"a": [0.1, 0.5], "b": [0.2]}, 0, "holds spike times"),
        (lambda x: np.abs(x), None, "threshold="),
    ],
)
def test_refusals(graded, make, threshold, message):
    with pytest.raises(bp.InputError, match=message):
        bp.read(make(graded), threshold=threshold)
