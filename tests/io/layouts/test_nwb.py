from datetime import UTC, datetime

import h5py
import numpy as np
import pytest

import bayespop as bp
from bayespop.io.recording.conditions import read_conditions
from bayespop.io.responses import count_trials

pynwb = pytest.importorskip("pynwb")


def write(path, fill):
    file = pynwb.NWBFile("simulated", "test", datetime(2020, 1, 1, tzinfo=UTC))
    fill(file)
    with pynwb.NWBHDF5IO(path, "w") as writer:
        writer.write(file)
    return path


@pytest.fixture(scope="module")
def session(tmp_path_factory, truth):
    def fill(file):
        group = file.create_electrode_group("probe", "", "brain", file.create_device("device"))
        for area in ("CA1", "V1"):
            file.add_electrode(group=group, location=area)
        file.add_unit_column("quality", "")
        for unit, train in enumerate([[], *truth.trains], -1):
            file.add_unit(
                id=100 + unit,
                spike_times=train,
                quality="noise" if unit == 5 else "good",
                electrodes=[unit % 2],
                electrode_group=group,
                waveform_mean=np.zeros(3),
            )
        file.add_trial_column("cue", "")
        for start, cue in enumerate([7, 8, 7]):
            file.add_trial(float(start), start + 0.5, cue=cue)
        file.add_epoch(0.0, 1.0, ["rest"])
        file.add_epoch(2.0, 4.0, ["run"])
        file.add_acquisition(
            pynwb.TimeSeries(name="raw", data=np.zeros((10, 2)), unit="V", rate=1.0)
        )

    path = write(tmp_path_factory.mktemp("nwb") / "session.nwb", fill)
    with h5py.File(path, "r+") as file:  # a signal that no memory could hold
        del file["acquisition/raw/data"]
        file.create_dataset("acquisition/raw/data", (10**11, 384), "i2", chunks=(1000, 384))
    return path


def test_units(session, truth):
    spikes = bp.read(session)
    assert truth.matches(spikes)
    assert spikes.unit_ids.tolist() == list(range(100, 106))
    assert "dropped (1): 99" in str(spikes.provenance)
    assert "labelled noise" in spikes.provenance.warnings[0]


@pytest.mark.parametrize(
    ("options", "units"),
    [
        ({"quality": "good"}, [0, 1, 2, 3, 4]),
        ({"where": ["location=V1", "quality=good"]}, [1, 3]),
        ({"where": {"electrode_group": "probe", "id": [100, 102]}}, [0, 2]),
        ({"units": [104, 105]}, [4, 5]),
    ],
)
def test_choosing_units(session, truth, options, units):
    assert truth.matches(bp.read(session, **options), units)


@pytest.mark.parametrize(
    ("epochs", "bins"),
    [
        ("trials", np.r_[:25, 50:75, 100:125]),
        ("trials:cue=7", np.r_[:25, 100:125]),
        ("epochs:tags=run", np.r_[100:200]),
    ],
)
def test_interval_tables(session, truth, epochs, bins):
    assert truth.matches(bp.read(session, epochs=epochs), bins=bins)


def test_conditions(session, truth):
    by_cue = read_conditions(session, "trials:cue", width=0.02)
    assert list(by_cue) == ["7", "8"]
    assert truth.matches(by_cue["8"], bins=np.r_[50:75])
    assert truth.matches(read_conditions(session, "epochs", width=0.02)["rest"], bins=np.r_[:50])
    by_table = read_conditions(session, "trials,epochs", width=0.02)
    assert "share 1 s" in by_table["trials"].provenance.warnings[-1]
    with pytest.raises(bp.InputError, match="tables are epochs, trials"):
        read_conditions(session, "sleep", width=0.02)


def test_counting_in_trials_never_opens_the_signals(session, truth, tmp_path):
    (path := tmp_path / "f.nwb").write_bytes(session.read_bytes())
    with h5py.File(path, "r+") as file:
        file.create_dataset("acquisition/raw/timestamps", (10**11,), "f8", chunks=(1000,))
        file["intervals/trials/cue"][:] = 7
    found = count_trials(bp.read(path), path, "trials", (0, 1), None, "cue")
    assert np.array_equal(found.counts, truth.cube[:3].sum(axis=1))


def test_gaps_are_not_silence(tmp_path):
    def fill(file):
        file.add_unit(spike_times=[0.5, 5.0, 9.5], obs_intervals=[[0.0, 1.0], [9.0, 10.0]])
        file.add_unit(spike_times=[0.25], obs_intervals=[[0.0, 10.0]])
        file.add_unit(spike_times=[20.5], obs_intervals=[[20.0, 21.0]])

    path = write(tmp_path / "f.nwb", fill)
    raster = bp.read(path, units="0,1").bin(0.5)
    assert raster.counts.tolist() == [1, 1, 0, 1]
    assert "Only the 2 s" in raster.provenance.warnings[0]
    assert bp.read(path, units="0", start=0, stop=10).bin(0.02).n_bins == 100
    with pytest.raises(bp.InputError, match="never all observed"):
        bp.read(path)


def test_invalid_times(tmp_path):
    def fill(file):
        file.add_unit(spike_times=[1.2, 2.5, 3.0, 4.1])
        file.add_unit(spike_times=[1.7])
        file.add_invalid_time_interval(2.0, 3.0)
        file.add_invalid_time_interval(-9.0, -8.0)
        file.add_invalid_time_interval(50.0, 60.0)

    path = write(tmp_path / "f.nwb", fill)
    assert bp.read(path).bin(0.5).counts.tolist() == [1, 1, 1, 0, 1]
    assert bp.read(path, start=0, stop=6).bin(1).counts.tolist() == [0, 2, 1, 1, 0]


def test_files_without_sound_units(tmp_path, session):
    with pytest.raises(bp.InputError, match="no Units table"):
        bp.read(write(tmp_path / "none.nwb", lambda file: None))
    (path := tmp_path / "f.nwb").write_bytes(session.read_bytes()[:5000])
    with pytest.raises(bp.InputError, match="truncated"):
        bp.read(path)
    path.write_bytes(session.read_bytes())
    with h5py.File(path, "r+") as file:
        file["units/spike_times_index"][-1] = 3
    with pytest.raises(bp.InputError, match="does not match"):
        bp.read(path)


@pytest.fixture
def plain(tmp_path, truth):
    """Write a file without pynwb, which refuses some of what is found in the wild."""

    def write(trains=truth.trains, name="f.nwb", **intervals):
        with h5py.File(tmp_path / name, "w") as file:
            file.attrs["nwb_version"] = "2.7.0"
            file["units/id"] = np.arange(len(trains))
            file["units/spike_times"] = np.concatenate(trains)
            file["units/spike_times_index"] = np.cumsum([len(train) for train in trains])
            for table, rows in intervals.items():
                file[f"intervals/{table}/id"] = np.arange(len(rows))
                file[f"intervals/{table}/start_time"] = np.array(rows, float)[:, 0]
                file[f"intervals/{table}/stop_time"] = np.array(rows, float)[:, 1]
        return tmp_path / name

    return write


def test_an_epoch_has_each_of_its_tags(tmp_path, truth):
    def fill(file):
        for train in truth.trains:
            file.add_unit(spike_times=train)
        for start, tags in enumerate([["nrem"], ["quiet", "rem"], ["run"], ["quiet"]]):
            file.add_epoch(float(start), start + 1.0, tags)

    path = write(tmp_path / "f.nwb", fill)
    assert truth.matches(bp.read(path, epochs="epochs:tags=quiet"), bins=np.r_[50:100, 150:200])
    assert truth.matches(bp.read(path, epochs="epochs:tags!=quiet"), bins=np.r_[:50, 100:150])
    assert truth.matches(bp.read(path, epochs="epochs:tags=rem"), bins=np.r_[50:100])


def test_intervals_without_an_end(plain, truth):
    path = plain(invalid_times=[(-np.inf, 1), (2, 2.5), (3, np.inf)])
    assert truth.matches(bp.read(path), bins=np.r_[50:100, 125:150])
    path = plain(epochs=[(3, np.inf)])
    assert truth.matches(bp.read(path, epochs="epochs", stop=4), bins=np.r_[150:200])
    with h5py.File(path, "r+") as file:
        file["units/obs_intervals"] = np.tile([(-np.inf, 1), (2, np.inf)], (6, 1))
        file["units/obs_intervals_index"] = 2 * np.arange(1, 7)
    assert truth.matches(bp.read(path, start=0, stop=4), bins=np.r_[:50, 100:200])
    assert bp.read(path).n_spikes == np.sum((truth.times < 1) | (truth.times >= 2))


@pytest.mark.parametrize("scale", [1, 30_000])
def test_tables_are_seconds_though_spikes_are_samples(plain, truth, scale):
    path = plain([30 * s for s in truth.samples], invalid_times=scale * np.array([(1, 2)]))
    spikes = bp.read(path, sample_rate=30_000)
    assert truth.matches(spikes, bins=np.r_[:50, 100:200])
    assert ("should be seconds" in str(spikes.provenance.warnings)) == (scale > 1)


@pytest.mark.parametrize("linked", ["units", "intervals", "intervals/invalid_times/stop_time"])
def test_links_are_followed_within_the_folder(plain, truth, linked):
    raw, path = (plain(name=name, invalid_times=[(1, 2)]) for name in ("raw.nwb", "f.nwb"))
    with h5py.File(path, "r+") as file:
        del file[linked]
        file[linked] = h5py.ExternalLink("raw.nwb", f"/{linked}")
        file["units/waveforms"] = h5py.ExternalLink("absent.nwb", "/waveforms")
        file["processing/signals"] = h5py.ExternalLink("absent.nwb", "/signals")
    assert truth.matches(bp.read(path), bins=np.r_[:50, 100:200])
    (folder := path.parent / "moved").mkdir()
    path = path.rename(folder / path.name)
    with pytest.raises(bp.InputError, match=r"link into the file raw\.nwb"):
        bp.read(path)
    with h5py.File(path, "r+") as file:
        del file[linked]
        file[linked] = h5py.ExternalLink(str(raw), f"/{linked}")
    with pytest.raises(bp.InputError, match="not in the NWB file's folder"):
        bp.read(path)


def test_a_loop_of_links(plain):
    with h5py.File(path := plain(), "r+") as file:
        del file["units"]
        file["units"] = h5py.SoftLink("/units")
    with pytest.raises(bp.InputError, match="link"):
        bp.read(path)


def test_a_file_that_is_open_for_writing(plain):
    fcntl = pytest.importorskip("fcntl")
    with (path := plain()).open("rb") as held:
        fcntl.flock(held, fcntl.LOCK_EX)  # as HDF5 does in the program that writes
        with pytest.raises(bp.InputError, match="is locked"):
            bp.read(path)


def test_rows_that_share_an_id(plain, truth):
    with h5py.File(path := plain(), "r+") as file:
        file["units/id"][:] = [1, 2, 3, 1, 2, 1]
    spikes = bp.read(path)
    assert truth.matches(spikes)
    assert spikes.unit_ids.tolist() == ["1", "2", "3", "1#2", "2#2", "1#3"]
    assert "same id" in str(spikes.provenance)


def test_padded_trains_and_an_index_of_regions(plain, truth):
    path = plain([np.r_[train, np.full(80 - len(train), np.nan)] for train in truth.trains])
    assert truth.matches(bp.read(path))
    with h5py.File(path, "r+") as file:
        del file["units/spike_times_index"]
        index = file.create_dataset("units/spike_times_index", (6,), h5py.regionref_dtype)
        for unit in range(6):
            index[unit] = file["units/spike_times"].regionref[80 * unit : 80 * unit + 80]
    assert truth.matches(bp.read(path))
