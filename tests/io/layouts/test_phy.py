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
    with pytest.raises(bp.InputError, match="sample_rate=30000"):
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


def write(path, header, *rows):
    path.write_text("\n".join("\t".join(map(str, row)) for row in (header.split(), *rows)) + "\n")


def test_marking_only_noise_keeps_the_rest(phy, truth):
    write(phy / "cluster_group.tsv", "cluster_id group", (2, "noise"))
    assert truth.matches(bp.read(phy), [0, 1, 3, 4, 5])
    write(phy / "cluster_KSLabel.tsv", "cluster_id KSLabel", *enumerate(["mua", *["good"] * 5]))
    assert truth.matches(bp.read(phy), [1, 3, 4, 5])
    assert not bp.read(phy).provenance.warnings


def test_unfinished_curation_is_warned_of(phy, truth):
    write(phy / "cluster_KSLabel.tsv", "cluster_id KSLabel", *enumerate(["good"] * 6))
    write(phy / "cluster_group.tsv", "cluster_id group", (0, "good"), (1, "good"), (2, "noise"))
    assert "3 clusters that Kilosort calls good" in bp.read(phy).provenance.warnings[0]
    assert truth.matches(bp.read(phy, quality="good,unlabelled"), [0, 1, 3, 4, 5])


@pytest.mark.parametrize(("error", "kept"), [(0, [0, 1]), (1, [3, 4, 5])])
def test_cluster_info_is_used_only_if_it_is_of_this_sorting(phy, truth, error, kept):
    automatic = enumerate(["mua"] * 3 + ["good"] * 3)
    write(phy / "cluster_KSLabel.tsv", "cluster_id KSLabel", *automatic)
    rows = [(u, "good" if u < 2 else "mua", len(t) + error) for u, t in enumerate(truth.trains)]
    write(phy / "cluster_info.tsv", "cluster_id group n_spikes", *rows, ("", "good", ""))
    spikes = bp.read(phy)
    assert truth.matches(spikes, kept)
    assert ("earlier sorting" in str(spikes.provenance.warnings)) == bool(error)


def test_a_label_of_ones_own_called_quality(phy, truth):
    write(phy / "cluster_group.tsv", "cluster_id group", *enumerate([*["good"] * 5, "noise"]))
    assert truth.matches(bp.read(phy, quality="all", where="quality=noise"), [5])
    write(phy / "cluster_quality.tsv", "cluster_id quality", *enumerate(range(6)))
    assert truth.matches(bp.read(phy, where="quality>2"), [3, 4])
