import json

import numpy as np
import pytest

import bayespop as bp
from bayespop.cli import main

HOSTILE = "<script>alert(1)</script> $\\x$"


def binomial(seed, p, n=20, bins=3000):
    return bp.Raster.from_counts(np.random.default_rng(seed).binomial(n, p, bins), n)


def test_different_groups_are_said_to_differ_and_the_folder_reopens(tmp_path):
    groups = {"_rest": binomial(0, 0.1), HOSTILE: binomial(1, 0.12, n=30)}
    result = bp.compare(groups, ["binomial"], random_seed=0)
    assert list(result.table.index) == ["binomial-separate", "binomial-pooled"]
    assert result.verdict.startswith("The groups differ")

    result.save(tmp_path)
    assert "<script>" not in (tmp_path / "report.html").read_text()
    again = bp.load(tmp_path)
    assert again.to_dict() == result.to_dict()
    assert again.fits["binomial-pooled"].pooling == "complete"
    [rate] = [row for row in again.to_dict()["contrasts"]["rows"] if row["quantity"] == "rate"]
    assert abs(rate["mean"] - 0.02) < 3 * rate["sd"]
    legend = result.plot().axes[1].get_legend()
    assert legend.get_texts()[0].get_text() == "_rest"


def test_identical_groups_are_not_said_to_differ():
    groups = {"a": binomial(0, 0.1), "b": binomial(1, 0.1, n=30)}
    priors = {"binomial": {"p": bp.BoundedExponential.dist(3.0)}}
    result = bp.compare(groups, ["binomial"], priors=priors, random_seed=0)
    assert result.verdict.startswith("No difference between the groups is detected")
    assert all("BoundedExponential" in fit.priors[0] for fit in result.fits.values())


def test_one_pooling_ranks_families_and_claims_nothing_about_a_difference():
    groups = {"a": binomial(0, 0.1), "b": binomial(1, 0.2)}
    result = bp.compare(groups, ["exponential", "binomial"], pooling="none", random_seed=0)
    assert list(result.table.index) == ["binomial", "exponential"]
    assert result.difference is None and "groups differ" not in result.verdict


def test_the_command_splits_by_an_epoch_file(tmp_path, capsys):
    rates = np.repeat([0.1, 0.2, 0.1], 1000)[:, None]
    np.save(tmp_path / "a.npy", np.random.default_rng(0).random((3000, 10)) < rates)
    (tmp_path / "by.csv").write_text("start,stop,state\n0,20,rest\n20,40,run\n40,60,rest\n")
    command = ["compare", f"{tmp_path}/a.npy", "--dt", "20ms", "--models", "binomial"]
    command += ["--out", f"{tmp_path}/out"]

    assert main([*command, "--pooling", "none"]) == 2
    assert main([*command, "--by", f"{tmp_path}/by.csv", "--pooling", "some"]) == 2
    assert not (tmp_path / "out").exists()
    assert main([*command, "--by", f"{tmp_path}/by.csv"]) == 0
    assert "run - rest: rate +0." in capsys.readouterr().out
    results = json.loads((tmp_path / "out" / "results.json").read_text())
    sizes = {name: group["n_bins"] for name, group in results["data"]["groups"].items()}
    assert sizes == {"rest": 2000, "run": 1000}
    assert results["difference"]["differ"]


@pytest.mark.slow
def test_the_command_runs_on_the_task_blocks_of_the_human_recording(recordings, tmp_path):
    blocks = ["encoding_table", "recognition_table", "timediscrimination_table"]
    command = ["compare", f"{recordings}/sub-4_ses-4_ecephys+image.nwb", "--bin", "20ms"]
    command += ["--by", ",".join(blocks), "--models", "binomial,dg", "--out", str(tmp_path)]
    assert main(command) == 0
    result = bp.load(tmp_path)
    assert list(result.best.data) == blocks and not result.failures
    rates = result.fits["dg-separate"].quantities().xs("rate", level="quantity")
    counted = [raster.counts.mean() / raster.n_units for raster in result.best.data.values()]
    assert np.all(abs(rates["mean"] - counted) < 0.3 * rates["sd"])
