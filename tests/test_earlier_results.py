"""A second run into one folder loses nothing."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

import bayespop as bp
from bayespop._files import atomic_folder
from bayespop.cli import main

RELEASED = Path(__file__).parent / "format_1"


def save(folder, data, *names):
    with atomic_folder(folder, marker="results.json") as draft:
        (draft / "results.json").write_text(json.dumps({"kind": "a", "data": {"sha256": data}}))
        for name in ("report.html", *names):
            (draft / name).parent.mkdir(exist_ok=True)
            (draft / name).write_text(f"{name} of {data}")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_the_same_data_replace_the_whole_set_and_nothing_else(tmp_path, caplog):
    save(tmp_path, "mouse", "dg.nc", "states.csv", "figures/a.svg")
    (tmp_path / "mine.nc").write_text("mine")
    save(tmp_path, "mouse", "sdg.nc")
    assert names(tmp_path) == {"report.html", "results.json", "sdg.nc", "mine.nc"}
    assert not caplog.text


def test_other_data_move_each_earlier_set_aside_whole(tmp_path, caplog):
    save(tmp_path, "mouse", "dg.nc", "states.csv", "figures/a.svg")
    first = contents(tmp_path)
    (tmp_path / "mine.svg").write_text("mine")
    save(tmp_path, "rat", "sdg.nc")
    save(tmp_path, "cat")
    assert contents(tmp_path / "earlier-1") == first
    assert names(tmp_path / "earlier-2") == {"report.html", "results.json", "sdg.nc"}
    assert names(tmp_path) == {"report.html", "results.json", "mine.svg", "earlier-1", "earlier-2"}
    assert f"moved to {tmp_path / 'earlier-2'}" in caplog.text


@pytest.mark.parametrize("after_a_run", [False, True])
@pytest.mark.parametrize("name", ["report.html", "results.json", "a.svg", "new.nc"])
@pytest.mark.parametrize("text", [b"[1]", b"\xff mine"])
def test_a_file_that_is_not_ours_or_was_edited_is_kept(tmp_path, name, text, after_a_run):
    if after_a_run:
        save(tmp_path, "mouse", "a.svg")
    with (tmp_path / name).open("ab") as stream:
        stream.write(text)
    before = contents(tmp_path)
    save(tmp_path, "mouse", "a.svg", "new.nc")
    assert contents(tmp_path / "earlier-1") == before


@pytest.mark.parametrize("kind", ["raster", "groups", "recordings"])
def test_a_set_of_the_first_release_moves_with_its_fits(tmp_path, kind):
    out = shutil.copytree(RELEASED / kind, tmp_path / "out")
    save(out, "mouse")
    assert contents(out / "earlier-1") == contents(RELEASED / kind)


def test_a_listed_name_outside_the_folder_is_left_alone(tmp_path):
    (tmp_path / "mine.nc").write_text("mine")
    (out := tmp_path / "out").mkdir()
    (out / "results.json").write_text('{"models": [{"name": "../mine"}]}')
    save(out, "mouse")
    assert names(tmp_path) == {"mine.nc", "out"}


def test_the_command_succeeds_and_says_where_the_earlier_results_are(tmp_path, capsys):
    file, out = tmp_path / "simulated.npy", tmp_path / "out"
    for n_bins in (500, 600):
        np.save(file, np.random.default_rng(0).random((n_bins, 8)) < 0.2)
        assert main(["compare", str(file), "--models", "binomial", "--out", str(out)]) == 0
    assert capsys.readouterr().out.endswith(f"moved to {out / 'earlier-1'}\n")
    assert bp.load(out / "earlier-1").to_dict()["data"]["n_bins"] == 500
    assert bp.load(out).to_dict()["data"]["n_bins"] == 600


def test_sparseness_from_counts_knows_its_data_too(tmp_path):
    for responsive, alpha, expected in [(4, 1, False), (4, 2, False), (5, 2, True)]:
        counts = f"--neurons 20 --stimuli 50 --responsive {responsive} --evocative 5"
        assert main(["sparseness", *f"{counts} --alpha {alpha} --out".split(), str(tmp_path)]) == 0
        assert (tmp_path / "earlier-1").exists() == expected
