"""Each file is written here byte by byte, with two channels of the classes 0, 1 and 2."""

import struct
import sys

import pytest

import bayespop as bp

pytest.importorskip("neo")


def padded(size, layout, *values):
    return struct.pack(f"<{layout}", *values).ljust(size, b"\0")


def rows(truth, invalid=255):
    """Each spike's sample at 30 kHz, channel and class, and a last one that is invalid."""
    spikes = zip(30 * truth.ticks, truth.units // 3 + 1, truth.units % 3, strict=True)
    return [*spikes, *[(120_000, 1, invalid)] * bool(invalid)]


def nex(truth):
    names = ["sig001i", "sig001a", "sig001b_wf", "sig002U", "sig002a", "sig002b", "sig002b_wf"]
    content = padded(544, "4si256sdiii", b"NEX1", 104, b"", 30_000, 0, 120_000, len(names))
    data = b""
    for name, samples in zip(names, [*truth.samples, truth.samples[-1]], strict=True):
        kind, offset = 3 * name.endswith("wf"), 544 + 208 * len(names) + len(data)
        content += padded(208, "ii64sii", kind, 100, name.encode(), offset, len(samples))
        data += (30 * samples).astype("<i4").tobytes()
    return content + data


def plx(truth, invalid=-1):
    date = (2020, 1, 1, 0, 0, 0)
    layout = "4si128s14id4B3H"
    sizes = (30_000, 2, 0, 0, 0, 0, *date, 0, 30_000, 120_000, 1, 1, 12, 12, 3000, 5000, 1000)
    content = padded(7504, layout, b"PLEX", 106, b"", *sizes)
    for channel in (1, 2):
        content += padded(1020, "32s32s5i", b"SPK%d" % channel, b"", channel, 0, 0, 0, 1)
    return content + b"".join(padded(16, "HHIhh", 1, 0, *row) for row in rows(truth, invalid))


def nev(truth, spikes=None):
    sizes, date = (336 + 2 * 3 * 32, 104, 30_000, 30_000), (2020, 1, 3, 1, 0, 0, 0, 0)
    content = padded(336, "8sBBH4I8H288sI", b"NEURALEV", 2, 3, 1, *sizes, *date, b"", 6)
    for channel in (1, 2):
        content += padded(32, "8sHBBHHhhBBH", b"NEUEVWAV", channel, 1, 1, 250, 0, 0, 0, 2, 2, 48)
        content += padded(32, "8sH16s", b"NEUEVLBL", channel, b"e")
        content += padded(32, "8sH", b"NEUEVFLT", channel)
    return content + b"".join(padded(104, "IHB", *row) for row in spikes or rows(truth))


def smr(truth):
    header = (6, b"(C) CED 87", b"", 1, 1, 0, 1024, 2, 140, 0, 0, 0, 120_000, 1 / 30_000)
    content, data = padded(512, "h10s8s3hi5hid", *header), b""
    for channel in (1, 2):
        mine, at = [row for row in rows(truth, None) if row[1] == channel], 1024 + len(data)
        facts = (
            0,
            -1,
            at,
            at,
            1,
            4,
            0,
            0,
            0,
            0,
            b"",
            0,
            1,
            0,
            b"\x02nw",
            1,
            6,
            0,
            1,
            0,
            b"\x02mV",
            1,
        )
        content += padded(140, "h3i6h72siih10sfBbff6sh", *facts)
        data += padded(20, "4i2h", -1, -1, mine[0][0], mine[-1][0], channel, len(mine))
        data += b"".join(padded(12, "ii", sample, number) for sample, _, number in mine)
    return content.ljust(1024, b"\0") + data


@pytest.mark.parametrize("write", [nex, plx, nev, smr])
def test_unsorted_and_invalid_classes_are_left_out_and_counted(tmp_path, truth, write):
    (path := tmp_path / f"rat.{write.__name__}").write_bytes(write(truth))
    spikes = bp.read(path)
    assert truth.matches(spikes, [1, 2, 4, 5])
    assert f"{len(truth.trains[0]) + len(truth.trains[3])} unsorted" in str(spikes.provenance)
    assert ("1 invalid" in str(spikes.provenance)) == (write in (plx, nev))
    assert not spikes.provenance.warnings
    assert truth.matches(bp.read(path, quality="all"))
    path.write_bytes(write(truth)[:350])
    with pytest.raises(bp.InputError, match="truncated"):
        bp.read(path)


def test_blackrocks_noise_in_a_plexon_file(tmp_path, truth):
    (path := tmp_path / "rat.plx").write_bytes(plx(truth, invalid=255))
    assert truth.matches(bp.read(path), [1, 2, 4, 5])


def test_a_clock_that_was_reset(tmp_path, truth):
    spikes = [(sample % 60_000, *rest) for sample, *rest in rows(truth, None)]
    (path := tmp_path / "rat.nev").write_bytes(nev(truth, spikes))
    raster = bp.read(path, quality="all").bin(0.02)
    assert raster.epoch_lengths.tolist() == [100, 100]
    assert truth.matches(raster)


def test_spikes_are_read_though_the_raw_signals_beside_them_are_damaged(tmp_path, truth):
    (path := tmp_path / "rat.nev").write_bytes(nev(truth))
    (tmp_path / "rat.ns5").write_bytes(b"NEURALCD")
    spikes = bp.read(path, quality="all")
    assert truth.matches(spikes)
    assert "pause" in spikes.provenance.warnings[0]


def test_spikes_cut_off_the_end(tmp_path, truth):
    (path := tmp_path / "rat.nex").write_bytes(nex(truth)[:-400])
    with pytest.raises(bp.InputError, match="fewer spikes than its header"):
        bp.read(path)


def test_without_neo(tmp_path, truth, monkeypatch):
    (path := tmp_path / "rat.plx").write_bytes(plx(truth))
    monkeypatch.setitem(sys.modules, "neo", None)
    with pytest.raises(bp.InputError, match=r"pip install 'bayespop\[neo\]'"):
        bp.read(path)
