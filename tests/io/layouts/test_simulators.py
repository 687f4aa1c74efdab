"""NEST, SONATA and bmtk, whose times are in ms."""

import h5py
import numpy as np
import pytest
from scipy.io import savemat

import bayespop as bp

NEST_3 = "# NEST version: 3.8.0\n# RecordingBackendASCII version: 2\nsender\t"


def nest(path, truth, units, header=""):
    mine = np.isin(truth.units, units)
    rows = zip(truth.units[mine] + 1, truth.ticks[mine], strict=True)
    path.write_text(header + "".join(f"{unit}\t{time:.3f}\t\n" for unit, time in rows))
    return path


@pytest.mark.parametrize(("suffix", "header"), [("gdf", ""), ("dat", f"{NEST_3}time_ms\n")])
def test_nest_threads(tmp_path, truth, suffix, header):
    for thread, units in enumerate([[0, 2, 4], [1, 3, 5], []]):
        nest(tmp_path / f"exc-07-{thread}.{suffix}", truth, units, header)
    (meter := tmp_path / "meter-08-0.dat").write_text(f"{NEST_3}time_ms\tV_m\n1\t1.000\t-70.000\n")
    assert truth.matches(bp.read(tmp_path))
    one = bp.read(tmp_path / f"exc-07-1.{suffix}")
    assert truth.matches(one, [1, 3, 5])
    assert "one of the 3 files" in one.provenance.warnings[0]
    with pytest.raises(bp.InputError, match="holds V_m, not spikes"):
        bp.read(meter)


def test_nest_recorders_are_pooled_unless_they_share_neurons(tmp_path, truth):
    nest(tmp_path / "exc-7-0.gdf", truth, [0, 1, 2, 3])
    nest(tmp_path / "inh-8-0.gdf", truth, [4, 5])
    assert truth.matches(bp.read(tmp_path))
    nest(tmp_path / "again-7-0.gdf", truth, [0, 1])
    with pytest.raises(bp.InputError, match="same neurons"):
        bp.read(tmp_path)
    assert truth.matches(bp.read(tmp_path, variable="inh-8"), [4, 5])


def test_nest_steps(tmp_path, truth):
    rows = zip(truth.units, truth.ticks, strict=True)
    text = "".join(f"{unit}\t{tick + 1}\t0.250\n" for unit, tick in rows)
    (path := tmp_path / "r-7-0.dat").write_text(f"{NEST_3}time_step\ttime_offset\n{text}")
    with pytest.raises(bp.InputError, match="steps of the simulation"):
        bp.read(path)
    assert truth.matches(bp.read(path, sample_rate=1000))


def test_nest_events(tmp_path, truth):
    events = {"senders": truth.units, "times": truth.ticks + 0.5}
    np.savez(tmp_path / "events.npz", **events)
    assert truth.matches(bp.read(tmp_path / "events.npz"))
    assert truth.matches(bp.read(events))


@pytest.mark.parametrize(("unit", "scale"), [(None, 1), ("ms", 1), (np.array([b"s"]), 1000)])
def test_sonata(tmp_path, truth, unit, scale):
    with h5py.File(path := tmp_path / "spikes.h5", "w") as file:
        for name, mine in (("L4", truth.units < 3), ("L23", truth.units >= 3)):
            file[f"spikes/{name}/timestamps"] = truth.ticks[mine] / scale
            file[f"spikes/{name}/node_ids"] = truth.units[mine] % 3
            if unit is not None:
                file[f"spikes/{name}/timestamps"].attrs["units"] = unit
    spikes = bp.read(path)
    assert spikes.unit_ids.tolist() == ["L4_0", "L4_1", "L4_2", "L23_0", "L23_1", "L23_2"]
    assert truth.matches(spikes)
    for choice in ({"variable": "L23"}, {"where": "population=L23"}):
        assert truth.matches(bp.read(path, **choice), [3, 4, 5])


def test_older_sonata(tmp_path, truth):
    with h5py.File(path := tmp_path / "spikes.h5", "w") as file:
        file["spikes/timestamps"], file["spikes/gids"] = truth.ticks + 0.5, truth.units
    assert truth.matches(bp.read(path))


def test_bmtk(tmp_path, truth):
    rows = zip(truth.ticks, truth.units, strict=True)
    text = "".join(f"{tick}.5 {'ab'[unit // 3]} {unit % 3}\n" for tick, unit in rows)
    (path := tmp_path / "spikes.csv").write_text(f"timestamps population node_ids\n{text}")
    assert truth.matches(bp.read(path))
    assert truth.matches(bp.read(path, where="population=b"), [3, 4, 5])


def test_nests_events_saved_for_matlab(tmp_path, truth):
    savemat(path := tmp_path / "events.mat", {"senders": truth.units, "times": truth.ticks})
    assert truth.matches(bp.read(path))
