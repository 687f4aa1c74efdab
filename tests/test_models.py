"""The scripts in models/ recover what they simulate, and read a user's file."""

import ast
import re
import runpy
import subprocess
import sys
from itertools import permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy.special import ndtri

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parents[1]
SCRIPTS = sorted((ROOT / "models").glob("*.py"))


def test_the_readme_and_the_manual_list_every_script():
    assert len(SCRIPTS) == 6
    for page in ("models/README.md", "docs/tutorials.md"):
        text = (ROOT / page).read_text("utf-8")
        assert [path.name for path in SCRIPTS if path.name not in text] == []


def summary_row(printed, name):
    header = re.search(r"^ +mean +sd .*", printed, re.MULTILINE)[0].split()
    values = re.search(rf"^{re.escape(name)} +(.*)", printed, re.MULTILINE)[1].split()
    return dict(zip(header, map(float, values), strict=True))


@pytest.mark.heavy
@pytest.mark.parametrize("path", SCRIPTS, ids=lambda path: path.stem)
def test_recovers_the_simulated_truth(path, tmp_path):
    command = [sys.executable, "-X", "utf8", path, "--draws", "250"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert run.returncode == 0, run.stderr
    assert "Divergences: 0\n" in run.stdout
    truth = ast.literal_eval(re.search(r"Simulated with (\{.+\})", run.stdout)[1])
    for name, value in truth.items():
        row = summary_row(run.stdout, name)
        assert abs(row["mean"] - value) < 3.5 * row["sd"], name
        assert row["sd"] < 0.4 * (abs(value) or 0.1), f"the data taught nothing about {name}"
        assert row["r_hat"] < 1.05, name


class ReadyToSample(Exception):
    """Carries the model out of a script, which spares a second compilation."""


def model_of(script, arguments, monkeypatch):
    def stop(*_, **__):
        raise ReadyToSample(pm.modelcontext(None))

    monkeypatch.setattr(pm, "sample", stop)
    monkeypatch.setattr(sys, "argv", [script, *map(str, arguments)])
    with pytest.raises(ReadyToSample) as caught:
        runpy.run_path(str(ROOT / "models" / script), run_name="__main__")
    return caught.value.args[0]


def observed(model):
    [variable] = model.observed_RVs
    return model.rvs_to_values[variable].eval()


def write(folder, **columns):
    pd.DataFrame(columns).to_csv(folder / "data.csv", index=False)
    return folder / "data.csv"


@pytest.mark.parametrize(
    "script", ["alternating_shrinking.py", "skewed_input.py", "unit_thresholds.py"]
)
def test_repeating_each_bin_of_a_file_adds_no_evidence(script, tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    active = rng.random((3000, 12)) < rng.beta(1, 6, (3000, 1))
    found = []
    for repeats in (1, 5):
        bins, units = np.nonzero(np.repeat(active, repeats, axis=0))
        path = write(tmp_path, unit=units, time_s=(bins + 0.5) * 0.02)
        model = model_of(script, [path, "--bin", 0.02], monkeypatch)
        found.append(model.compile_logp(model.potentials)(model.initial_point()))
    assert found[0] < -1000
    assert found[1] == pytest.approx(found[0], rel=0.35)


def test_each_unit_of_a_file_has_its_own_threshold(tmp_path, monkeypatch):
    rates = {"a": 0.02, "b": 0.3, "c": 0.1}
    bins, units = np.nonzero(np.random.default_rng(0).random((3000, 3)) < list(rates.values()))
    path = write(tmp_path, unit=np.array(list(rates))[units], time_s=(bins + 0.5) * 0.02)
    model = model_of("unit_thresholds.py", [path, "--bin", 0.02], monkeypatch)
    assert model.coords["unit"] == tuple(rates)
    log_likelihood, true = model.compile_logp(model.potentials), ndtri(list(rates.values()))
    scores = [
        log_likelihood({"mu": np.array(mu), "lam_logodds__": -9}) for mu in permutations(true)
    ]
    assert np.argmax(scores) == 0


def test_sparseness_reads_a_file(tmp_path, monkeypatch):
    path = write(tmp_path, S_r=[15, 0], N=[42, 30], S=[88, 90], N_r=[14, 0])
    assert observed(model_of("sparseness.py", [path], monkeypatch)).tolist() == [[14, 15], [0, 0]]


def test_information_reads_a_file_and_asks_for_its_unit(tmp_path, monkeypatch, capsys):
    angles = np.tile([0, np.pi / 2, np.pi], 2)
    path = write(tmp_path, stimulus=angles, unit_a=[1, 2, 3, 4, 5, 6], unit_b=[0, 0, 7, 1, 0, 9])
    model = model_of("population_information.py", [path, "--radians"], monkeypatch)
    assert observed(model).tolist() == [[5, 1], [7, 0], [9, 16]]
    with pytest.raises(SystemExit):
        model_of("population_information.py", [path], monkeypatch)
    assert "must be directions" in capsys.readouterr().err


def test_hebbian_reads_a_file_and_asks_for_the_patterns(tmp_path, monkeypatch, capsys):
    volumes = np.random.default_rng(0).lognormal(-3, 0.8, 50)
    arguments = [write(tmp_path, depth=np.arange(50), volume=volumes), "--weight", "volume"]
    model = model_of("hebbian_weights.py", [*arguments, "--patterns", 5], monkeypatch)
    np.testing.assert_allclose(observed(model).ravel(), volumes)
    with pytest.raises(SystemExit):
        model_of("hebbian_weights.py", arguments, monkeypatch)
    assert "how many patterns are stored, with" in capsys.readouterr().err
