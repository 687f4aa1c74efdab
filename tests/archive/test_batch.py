import csv
import json
import os
import re
import shlex
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayespop as bp
from bayespop.archive.job import Job, Outcome, run_job
from bayespop.archive.table import printable, tidy_table, write_table
from bayespop.cli import main

OPTIONS = {"models": ["binomial"], "draws": 400, "dt": 0.01}


def save(path, p=0.1):
    path.parent.mkdir(exist_ok=True)
    np.save(path, np.random.default_rng(0).random((1000, 10)) < p)
    return path


def run(files, out, **options):
    lines = []
    table = bp.batch(files, out=out, progress=lines.append, **OPTIONS | {"jobs": 1} | options)
    return table, ["skipped" in line for line in lines]


@pytest.fixture(scope="module")
def done(tmp_path_factory):
    root = tmp_path_factory.mktemp("archive")
    files = [save(root / "a" / "same.npy"), save(root / "b" / "same.npy", 0.3)]
    return files, root / "out", run(files, root / "out")[0]


@pytest.fixture
def out(done, tmp_path):
    return shutil.copytree(done[1], tmp_path / "out")


def test_files_of_one_name_keep_apart_and_give_what_compare_gives(done):
    files, out, table = done
    assert table["folder"].nunique() == 2
    for file, row in zip(files, table.itertuples(), strict=True):
        alone = bp.fit(bp.read(file, dt=0.01), "binomial", draws=400, random_seed=0).summary()
        assert row.mean == alone.loc["p", "mean"]
        assert bp.load(out / row.folder).best.summary().equals(alone)
        assert f'<a href="{row.folder}/report.html">' in (out / "index.html").read_text()
    pd.testing.assert_frame_equal(pd.read_parquet(out / "results.parquet"), table)
    np.testing.assert_allclose(pd.read_csv(out / "results.csv")["upper"], table["upper"])


def test_a_second_run_skips_and_gives_the_same_table(done, out):
    table, skipped = run([*done[0], done[0][0]], out)
    assert skipped == [True, True]
    pd.testing.assert_frame_equal(table, done[2])


@pytest.mark.parametrize("name", ["binomial.nc", "results.json", "receipt.json"])
def test_a_truncated_file_is_not_taken_for_a_result(done, out, name):
    folder = out / done[2]["folder"][0]
    os.truncate(folder / name, 20)
    (folder / ".partial-left-behind").mkdir()
    table, skipped = run(done[0], out)
    assert skipped == [False, True]
    pd.testing.assert_frame_equal(table, done[2])
    assert not list(folder.glob(".partial-*"))


def test_other_options_are_run_afresh_and_replace_the_old_fits(done, out):
    table, skipped = run(done[0][0], out, models=["exponential"])
    assert skipped == [False]
    assert [file.name for file in (out / table["folder"][0]).glob("*.nc")] == ["exponential.nc"]


def test_a_batch_sets_aside_only_what_it_does_not_cover(done, out, caplog):
    run([*done[0], save(out.parent / "more.npy")], out)
    assert not list(out.rglob("earlier-*"))
    table, _ = run(done[0][0], out, stop=5)
    assert len(pd.read_csv(out / "earlier-1/results.csv")) == 3
    assert bp.load(out / table["folder"][0] / "earlier-1").to_dict()["data"]["n_bins"] == 1000
    assert caplog.text.count("results for other data") == 2


def test_changed_epochs_or_data_are_noticed_whatever_the_files_dates(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    file, epochs = save(Path("a.npy")), Path("epochs.csv")
    epochs.write_text("start,stop\n0,5\n")
    assert run(file, "out", epochs="epochs.csv")[0]["n_bins"][0] == 500
    epochs.write_text("start,stop\n0,6\n")
    assert run(file, "out", epochs="epochs.csv")[0]["n_bins"][0] == 600
    before = file.stat()
    os.utime(save(file, 0.3), ns=(before.st_atime_ns, before.st_mtime_ns))
    assert run(file, "out", epochs="epochs.csv")[0]["mean"][0] > 0.25


def test_any_executor_gives_the_same_table(done, tmp_path):
    with ThreadPoolExecutor(2) as threads:
        table, _ = run(done[0], tmp_path, jobs=None, executor=threads)
    pd.testing.assert_frame_equal(table, done[2])


def test_the_command_records_a_bad_file_goes_on_and_says_so(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    bad, good = "=1+<img src=x onerror=alert(1)>.npy", "@<b>[red].npy"
    Path(bad).write_text("not an array")
    save(Path(good))
    options = ["--dt", "10ms", "--bin", "10ms,0.02s", "--models", "binomial", "--jobs", "1"]
    assert main(["batch", bad, good, *options, "--out", "out"]) == 1
    assert f"{good} at 20 ms: done" in capsys.readouterr().err
    table = pd.read_parquet("out/results.parquet")
    assert list(table["file"]) == [bad, bad, good, good]
    assert list(table["status"]) == ["failed", "failed", "ok", "ok"]
    assert list(table["n_bins"][2:]) == [1000, 500] and table["error"][:2].notna().all()
    assert len([path for path in Path("out").iterdir() if path.is_dir()]) == 2
    page = Path("out/index.html").read_text()
    assert page.count("(bin 10 ms, 20 ms): ") == 1
    assert "<img src=x" not in page and "<b>" not in page and "@&lt;b&gt;[red].npy</a>" in page
    assert list(pd.read_csv("out/results.csv")["file"][1:3]) == [f"'{bad}", f"'{good}"]
    assert main(["batch", good, *options, "--out", "out"]) == 0


def test_each_folder_has_a_command_that_repeats_it_alone(tmp_path, monkeypatch, done):
    monkeypatch.chdir(tmp_path)
    save(Path("-a b.npy"))
    options = "--dt 0.01s --start -1 --stop 8 --units !3 --weight 0.5 --seed 4 --models binomial"
    batch = ["batch", "--bin", "30ms", *options.split(), "--jobs", "1", "--out", "out"]
    assert main([*batch, "./-a b.npy"]) == 0
    [folder] = Path("out").glob("*-30ms")
    saved = json.loads((folder / "results.json").read_text())
    assert saved["command"].startswith("bayespop compare './-a b.npy' --bin 30ms ")
    assert "--seed 4" in re.sub("<[^>]*>", "", (folder / "report.html").read_text())
    assert main(shlex.split(saved["command"])[1:]) == 0
    assert json.loads(Path(folder.name, "results.json").read_text()) == saved
    assert bp.load(done[1] / done[2]["folder"][0]).to_dict()["command"] is None


@pytest.mark.parametrize(("from_shell", "name"), [(True, "(--bin)"), (False, "narrower bins.")])
def test_a_worker_words_its_errors_as_its_caller_would(done, tmp_path, from_shell, name):
    fitting = {"models": ["binomial"], "random_seed": 0, "sampler": "auto", "weight": "auto"}
    job = Job("a", done[0][0], 60.0, tmp_path, {"dt": 0.01}, fitting, from_shell)
    with ThreadPoolExecutor(1) as elsewhere:
        assert name in elsewhere.submit(run_job, job).result().error


@pytest.mark.parametrize("seed", [None, np.random.default_rng(1)])
def test_a_drawn_seed_is_shared_by_all_files_and_recorded(done, tmp_path, seed):
    run(done[0], tmp_path, random_seed=seed)
    [drawn] = {json.loads(file.read_text())["seed"] for file in tmp_path.glob("*/results.json")}
    assert run(done[0], tmp_path, random_seed=drawn)[1] == [True, True]


def test_python_is_warned_of_a_failure(tmp_path):
    with pytest.warns(bp.ReliabilityWarning, match="1 failed.*missing.npy"):
        table, _ = run(tmp_path / "missing.npy", tmp_path / "out")
    assert list(table["status"]) == ["failed"]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_no_name_becomes_a_formula_however_a_spreadsheet_splits(tmp_path, separator):
    names = ["=A1", "+A1", "-A1", "@A1", " =A1", "\t=A1", "\r=A1", "a\n=A1", "a;=A1", "caf\udce9"]
    jobs = [Job(printable(name), tmp_path / "a", None, tmp_path, {}, {}) for name in names]
    outcomes = [Outcome(error=f"{name} is empty") for name in names]
    write_table(tidy_table(zip(jobs, outcomes, strict=True)), tmp_path)
    with (tmp_path / "results.csv").open(newline="", encoding="utf-8") as stream:
        cells = [cell for row in csv.reader(stream, delimiter=separator) for cell in row]
    assert not [cell for cell in cells if cell.strip().startswith(tuple("=+-@"))]
    assert list(pd.read_parquet(tmp_path / "results.parquet")["file"][:-1]) == names[:-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"files": []}, "at least one file"),
        ({"files": [np.ones(3)]}, "paths of files"),
        ({"bin_widths": [0.01, -1]}, "positive"),
        ({"models": ["ising"]}, "no family 'ising'"),
        ({"weight": 2}, "weight"),
        ({"random_seed": -1}, "random_seed="),
        ({"jobs": 0}, "jobs= must"),
        ({"jobs": 2, "executor": ThreadPoolExecutor()}, "only one of"),
        ({"executor": "threads"}, "not a concurrent.futures executor"),
        ({"axis": "time,unit"}, "'axis' is not an option"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(bp.InputError, match=message):
        bp.batch(**{"files": ["a.npy"], "out": tmp_path / "out"} | options)
    assert not list(tmp_path.iterdir())
