import pickle
import zipfile

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import bayespop as bp
from bayespop.data import limits
from bayespop.io.arrays import hdf5
from bayespop.io.arrays.variables import cell_array, read_variables


def cells(items):
    return cell_array([cells(i) if isinstance(i, list) else i for i in items], (1, len(items)))


def save_v73(path, variables):
    """Write as MATLAB's -v7.3 does: axes reversed, cells as references, a text header."""

    def write(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, inner in value.items():
                write(node, field, inner)
        elif sparse.issparse(value):
            node, kind, value = group.create_group(name), "double", value.tocsc()
            node["data"], node["ir"], node["jc"] = value.data, value.indices, value.indptr
            node.attrs["MATLAB_sparse"] = np.uint64(value.shape[0])
        elif isinstance(value, str):
            node, kind = (
                group.create_dataset(name, data=np.uint16([[ord(c)] for c in value])),
                "char",
            )
        elif np.size(value) == 0:
            node, kind = group.create_dataset(name, data=np.uint64([0, 1])), "double"
            node.attrs["MATLAB_empty"] = np.uint8(1)
        elif np.asarray(value).dtype == object:
            pool = group.file.require_group("#refs#")
            refs = [write(pool, str(next(numbers)), cell).ref for cell in value.T.flat]
            refs = np.array(refs, dtype=h5py.ref_dtype).reshape(value.T.shape)
            node, kind = group.create_dataset(name, data=refs), "cell"
        else:
            node, kind = group.create_dataset(name, data=np.atleast_2d(value).T), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    numbers = iter(range(10**6))
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            write(file, name, value)
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


def save_hdf5(path, variables):
    with h5py.File(path, "w") as file:
        file.update(variables)


SAVERS = {
    "v5.mat": lambda path, variables: savemat(path, variables, do_compression=True),
    "v73.mat": save_v73,
    "f.npz": lambda path, variables: np.savez_compressed(path, **variables),
    "f.h5": save_hdf5,
}


@pytest.fixture
def read(tmp_path):
    def read(name, variables, **options):
        SAVERS[name](tmp_path / name, variables)
        return bp.read(tmp_path / name, **options)

    return read


def padded(trains, fill):
    return np.array([np.r_[train, np.full(80 - len(train), fill)] for train in trains])


PLAIN = {
    "raster": lambda t: ({"x": t.counts, "fs": 50.0, "t": np.arange(200) / 50}, {}),
    "raster, transposed": lambda t: ({"x": t.counts.T.astype(float)}, {}),
    "trials": lambda t: ({"x": t.cube.transpose(0, 2, 1)}, {"axes": "trial,unit,time"}),
    "trials last": lambda t: ({"x": t.cube.T}, {"axes": "neurons, bins, trials"}),
    "chosen": lambda t: ({"x": t.counts, "y": t.counts[::-1]}, {"variable": "x"}),
    "vectors": lambda t: ({"spike_times": t.times, "spike_clusters": t.units * 1.0}, {}),
    "vectors in ms": lambda t: ({"times_ms": t.ticks, "senders": t.units}, {}),
    "vectors of trials": lambda t: ({"t": t.trial_times, "unit": t.units, "trial": t.trials}, {}),
    "named vectors": lambda t: ({"a": t.times, "b": t.units}, {"variable": "time=a,unit=b"}),
    "two columns": lambda t: ({"x": np.c_[t.units, t.times]}, {}),
    "two rows of samples": lambda t: ({"x": np.array([t.ticks, t.units])}, {"sample_rate": 1000}),
    "a vector a unit": lambda t: ({f"sig{8 + u}a": x for u, x in enumerate(t.trains)}, {}),
    "padded by NaN": lambda t: ({"x": padded(t.trains, np.nan)}, {}),
    "padded by zeros": lambda t: ({"x": padded(t.samples, 0).T}, {"time_unit": "ms"}),
}
MATLAB = {
    "sparse": lambda t: ({"x": sparse.csc_array(t.counts.T * 1.0)}, {}),
    "cells": lambda t: ({"x": cells([*t.trains, np.empty(0)]), "note": "hello"}, {}),
    "struct": lambda t: (
        {"s": {"inner": {"times": cells(t.trains), "wave": cells(t.samples)}}},
        {},
    ),
    "struct of vectors": lambda t: ({"sp": {"st": t.times, "clu": t.units}}, {"variable": "sp"}),
    "nested structs": lambda t: (
        {
            "x": cells(
                [[[{"time": x, "n": 1} for x in part] for part in (t.trains[:2], [], t.trains[2:])]]
            )
        },
        {},
    ),
    "field by name": lambda t: (
        {"x": cells([{"z": x, "n": 1} for x in t.trains])},
        {"variable": "x.z"},
    ),
    "part of cells": lambda t: ({"x": cells([t.samples, t.trains])}, {"variable": "x{2}"}),
    "unit by trial": lambda t: (
        {"x": cell_array([x for unit in t.by_trial for x in unit], (6, 4))},
        {"axes": "unit,trial"},
    ),
    "trials within units": lambda t: ({"x": cells(t.by_trial)}, {"axes": "unit,trial"}),
    "a raster a trial": lambda t: (
        {"x": cells([x.T for x in t.cube])},
        {"axes": "trial,unit,time"},
    ),
}


@pytest.mark.parametrize("name", SAVERS)
@pytest.mark.parametrize("layout", PLAIN)
def test_layouts_of_every_format(read, truth, name, layout):
    variables, options = PLAIN[layout](truth)
    assert truth.matches(read(name, variables, **options))


@pytest.mark.parametrize("name", ["v5.mat", "v73.mat"])
@pytest.mark.parametrize("layout", MATLAB)
def test_layouts_of_matlab(read, truth, name, layout):
    variables, options = MATLAB[layout](truth)
    assert truth.matches(read(name, variables, **options))


def test_a_struct_array_has_columns_for_its_units(read, truth):
    units = np.empty(6, dtype=[("spikeTimes", object), ("area", object), ("depth", object)])
    units[:] = [(train, "AB"[u % 2], 10.0 * u) for u, train in enumerate(truth.trains)]
    assert truth.matches(read("v5.mat", {"u": units}, where=["area=B", "depth>10"]), [3, 5])


def test_numpy_files(tmp_path, truth):
    np.save(tmp_path / "a.npy", truth.counts > 0)
    sparse.save_npz(tmp_path / "b.npz", sparse.csr_array(truth.counts))
    np.save(tmp_path / "c.npy", np.rec.fromarrays([truth.times, truth.units], names="time,unit"))
    for name in ("a.npy", "b.npz", "c.npy"):
        assert truth.matches(bp.read(tmp_path / name))
    assert "longer axis was assumed" in bp.read(tmp_path / "a.npy").provenance.notes[0]


def test_hdf5_groups_units_and_large_signals(tmp_path, truth, monkeypatch):
    with h5py.File(path := tmp_path / "f.h5", "w") as file:
        for unit, samples in enumerate(truth.samples):
            file[f"units/{unit}/spike_times"] = samples + 0.25
            file[f"units/{unit}/spike_times"].attrs["units"] = "ms"
        file["raw"] = np.full((50, 50), -1)
        file["loop"], file["elsewhere"] = file["/"], h5py.ExternalLink("absent.h5", "/")
    assert truth.matches(bp.read(path))
    monkeypatch.setattr(hdf5, "_LARGE_BYTES", 1000)
    assert "raw" not in read_variables(path)
    assert "raw" in read_variables(path, wanted="raw")
    assert truth.matches(bp.read(path, variable="units"))


def test_trial_rasters_count_time_within_trials(read, truth):
    raster = read("f.npz", {"x": truth.cube}, axes="trial,time,unit", dt=0.02, start=0.2, stop=0.6)
    assert np.array_equal(raster.active.toarray(), truth.cube[:, 10:30].reshape(-1, 6) > 0)
    assert raster.epoch_lengths.tolist() == [20] * 4


def test_epochs_from_a_variable(read, truth):
    variables = {"x": truth.counts, "sleep": np.array([[0.0, 1], [3, 4]])}
    raster = read("v5.mat", variables, dt=0.02, epochs="sleep")
    assert truth.matches(raster, bins=np.r_[:50, 150:200])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda t: ({"x": t.counts, "y": t.counts}, {}), r"variable=.*x \(200×6\), y "),
        (lambda t: ({"x": t.counts}, {"variable": "z"}), r"no variable z.*x \(200×6\)"),
        (lambda t: ({"a": t.times, "b": t.units}, {}), "variable=.time=NAME"),
        (lambda t: ({"x": t.cube}, {}), r"\(4, 50, 6\).*axes="),
        (lambda t: ({"x": np.ones((160, 953))}, {}), "axes="),
        (lambda t: ({"x": t.cube}, {"axes": "unit,time"}), "does not describe"),
        (lambda t: ({"x": t.counts}, {"axes": "a,b"}), "trial, unit and time"),
        (lambda t: ({"x": t.counts / 2}, {}), "fractional"),
        (lambda t: ({"x": t.counts - 1.0}, {}), "negative"),
        (lambda t: ({"x": np.where(t.counts > 1, np.nan, t.counts)}, {}), "NaN"),
        (lambda t: ({"x": t.counts[:, 0]}, {}), "one unit"),
        (lambda t: ({"x": np.empty((0, 0))}, {}), "empty"),
        (lambda t: ({}, {}), "empty"),
        (lambda t: ({"x": t.counts}, {"time_unit": "ms"}), "does not apply.*dt="),
        (lambda t: ({"x": t.counts}, {"start": 1}), "dt=0.02"),
        (lambda t: ({"x": padded(t.samples, 0)}, {}), "time_unit="),
        (lambda t: ({"x": cells(t.samples)}, {}), "time_unit=.*sample_rate="),
        (lambda t: ({"x": cells(t.by_trial)}, {}), r"\(6, 4\).*axes=.unit,trial"),
        (lambda t: ({"x": cells(t.trains)}, {"variable": "x{7}"}), "no cell"),
        (lambda t: ({"x": cells([{"a": x, "b": x} for x in t.trains])}, {}), "fields a, b"),
        (lambda t: ({"trial1": t.trains[0], "trial2": t.trains[1]}, {}), "trials, not units"),
    ],
)
def test_what_could_be_misread_is_refused(read, truth, make, message):
    variables, options = make(truth)
    with pytest.raises(bp.InputError, match=message):
        read("v5.mat", variables, **options)


@pytest.mark.parametrize("name", [*SAVERS, "f.npy"])
@pytest.mark.parametrize("share", [0, 0.02, 0.3, 0.6, 0.99])
def test_a_truncated_file_gets_one_message(tmp_path, truth, name, share):
    path = tmp_path / name
    SAVERS.get(name, lambda path, variables: np.save(path, truth.counts))(path, {"x": truth.counts})
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(bp.InputError, match=f"{name}.*(empty|damaged)"):
        bp.read(path)


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return type(self.path).touch, (self.path,)


def test_nothing_is_unpickled(tmp_path):
    trap = Trap(tmp_path / "sprung")
    np.save(tmp_path / "a.npy", np.array([trap]))
    np.savez(tmp_path / "b.npz", x=np.array([trap]))
    (tmp_path / "c.npy").write_bytes(pickle.dumps(trap))
    for name in ("a.npy", "b.npz", "c.npy"):
        with pytest.raises(bp.InputError, match="pickle"):
            bp.read(tmp_path / name)
    assert not trap.path.exists()


@pytest.mark.parametrize("name", SAVERS)
def test_decompressed_size_is_limited(read, name, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ARRAY_BYTES", 100_000)
    with pytest.raises(bp.InputError, match="limit"):
        read(name, {"x": np.zeros((5000, 10))})


def test_other_archives_and_bad_sparse_indices(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("spikes.csv", "")
    parts = {"data": [1], "indices": [99], "indptr": [0, 1], "shape": [1, 2], "format": b"csr"}
    np.savez(tmp_path / "b.npz", **parts)
    for name, message in [("a.zip", "Unpack"), ("b.npz", "damaged"), ("c.mat", "no file")]:
        with pytest.raises(bp.InputError, match=message):
            bp.read(tmp_path / name)
