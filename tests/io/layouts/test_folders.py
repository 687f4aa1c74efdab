import numpy as np
import pytest

import bayespop as bp


@pytest.fixture
def phy(tmp_path, truth):
    np.save(tmp_path / "spike_times.npy", (30 * truth.ticks[:, None]).astype(np.uint64))
    np.save(tmp_path / "spike_clusters.npy", truth.units.astype(np.int32))
    np.save(tmp_path / "spike_templates.npy", np.zeros_like(truth.units))
    (tmp_path / "params.py").write_text(
        "dat_path = 'C:\\Users\\data.bin'\nraise SystemExit\nsample_rate = 30000.  # Hz\n"
    )
    return tmp_path


def test_phy_without_labels(phy, truth):
    for path in (phy, phy / "params.py", phy / "spike_times.npy"):
        assert truth.matches(bp.read(path))


@pytest.mark.parametrize(
    ("name", "header"),
    [
        ("cluster_group.tsv", "cluster_id\tgroup"),
        ("cluster_group.tsv", "cluster_id\tKSLabel"),
        ("cluster_KSLabel.tsv", "cluster_id\tKSLabel"),
        ("cluster_info.tsv", "id\tgroup"),
    ],
)
def test_phy_labels(phy, truth, name, header):
    (phy / name).write_text(f"{header}\n0\tgood\n1\tmua\n2\tnoise\n4\tgood\n5\t\n9\tgood\n")
    spikes = bp.read(phy)
    assert truth.matches(spikes, [0, 4])
    assert "Kept 2 good units; left out 2 unlabelled, 1 mua, 1 noise" in str(spikes.provenance)
    assert truth.matches(bp.read(phy, quality="Good,mua"), [0, 1, 4])
    assert truth.matches(bp.read(phy, quality="unlabelled"), [3, 5])
    assert truth.matches(bp.read(phy, quality="all"))
    with pytest.raises(bp.InputError, match="2 good"):
        bp.read(phy, quality="good,god")


def test_curation_wins_over_kilosort_once_there_is_any(phy, truth):
    rows = "".join(f"{unit}\t{100 * unit}\tgood\t\n" for unit in range(6))
    (phy / "cluster_info.tsv").write_text(f"cluster_id\tdepth\tKSLabel\tgroup\n{rows}")
    (phy / "cluster_group.tsv").write_text("cluster_id\tgroup\n")
    assert truth.matches(bp.read(phy, where="depth>=400"), [4, 5])
    (phy / "cluster_group.tsv").write_text("cluster_id\tgroup\n1\tgood\n2\tnoise\n")
    assert truth.matches(bp.read(phy), [1])


@pytest.mark.parametrize(
    "params", [None, "offset = 0", "sample_rate = rate()", "sample_rate = 3*10"]
)
def test_the_rate_is_never_guessed(phy, truth, params):
    (phy / "params.py").write_text(params) if params else (phy / "params.py").unlink()
    with pytest.raises(bp.InputError, match="--sample-rate"):
        bp.read(phy)
    assert truth.matches(bp.read(phy, sample_rate=30_000))


def test_a_rate_against_the_file_is_warned_of(phy):
    assert "30000 Hz, but 20000" in bp.read(phy, sample_rate=20_000).provenance.warnings[0]


def test_broken_phy_folders(phy):
    np.save(phy / "spike_clusters.npy", [1, 2])
    with pytest.raises(bp.InputError, match="not from the same sorting"):
        bp.read(phy)
    (phy / "spike_times.npy").unlink()
    with pytest.raises(bp.InputError, match=r"no spike_times\.npy"):
        bp.read(phy)


@pytest.fixture(params=["rat.{kind}.{shank}", "rat.{shank}.{kind}"])
def neuroscope(request, tmp_path, truth):
    for shank, first in ((2, 0), (10, 3)):
        mine = (truth.units >= first) & (truth.units < first + 3)
        columns = {
            "res": np.r_[5, 9, 20 * truth.ticks[mine]],
            "clu": np.r_[5, 0, 1, truth.units[mine] - first + 2],
        }
        for kind, column in columns.items():
            np.savetxt(tmp_path / request.param.format(kind=kind, shank=shank), column, "%d")
    (tmp_path / "rat.xml").write_text(
        "<parameters><video><samplingRate>39</samplingRate></video><acquisitionSystem>"
        "<samplingRate>20000</samplingRate></acquisitionSystem></parameters>"
    )
    return tmp_path


def test_neuroscope(neuroscope, truth):
    spikes = bp.read(neuroscope)
    assert truth.matches(spikes)
    assert spikes.unit_ids.tolist() == ["2_2", "2_3", "2_4", "10_2", "10_3", "10_4"]
    assert "4 spikes of clusters 0 and 1" in str(spikes.provenance)
    assert truth.matches(bp.read(neuroscope / "rat.xml", where="shank=10"), [3, 4, 5])


@pytest.mark.parametrize(
    ("pattern", "text", "message"),
    [
        ("*.xml", None, "sample_rate="),
        ("*.xml", "<parameters/>", "--sample-rate"),
        ("*.xml", "<parameters>", "truncated"),
        ("*clu*", None, r"no \.clu file"),
        ("*clu*", "3\n2\n", "truncated"),
        ("*res*", "12.5\n", "whole numbers"),
    ],
)
def test_broken_neuroscope_folders(neuroscope, pattern, text, message):
    path = next(neuroscope.glob(pattern))
    path.write_text(text) if text else path.unlink()
    with pytest.raises(bp.InputError, match=message):
        bp.read(neuroscope)


def test_two_sessions_in_a_folder(neuroscope, truth):
    (neuroscope / "other.res.1").write_text("1\n")
    with pytest.raises(bp.InputError, match=r"other, rat.*--variable"):
        bp.read(neuroscope)
    assert truth.matches(bp.read(neuroscope, variable="rat"))
