import numpy as np
import pytest

import bayespop as bp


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
        ("*.xml", None, "sample.rate"),
        ("*.xml", "<parameters/>", "sample.rate"),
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
    with pytest.raises(bp.InputError, match=r"other, rat.*variable="):
        bp.read(neuroscope)
    assert truth.matches(bp.read(neuroscope, variable="rat"))


def test_merged_files_are_not_a_further_shank(neuroscope, truth):
    np.savetxt(neuroscope / "rat.res", 20 * truth.ticks, "%d")
    np.savetxt(neuroscope / "rat.clu", np.r_[8, truth.units + 2], "%d")
    spikes = bp.read(neuroscope)
    assert truth.matches(spikes)
    assert "merged" in str(spikes.provenance)
    for path in neuroscope.glob("rat.*.*"):
        path.unlink()
    assert bp.read(neuroscope).unit_ids.tolist() == [f"1_{cluster}" for cluster in range(2, 8)]
