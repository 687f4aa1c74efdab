import json

import numpy as np
import pandas as pd
import pytest

from bayespop.cli import main


@pytest.fixture
def simulated(tmp_path):
    """Three units, of which the first fires only after the stimulus "b"."""
    rng, onsets = np.random.default_rng(0), 1 + np.arange(40.0)
    evoked = np.repeat(onsets[1::2], 10) + rng.uniform(0, 0.3, 200)
    times = np.r_[evoked, rng.uniform(0, 42, 800)]
    units = np.r_[np.zeros(200, dtype=int), rng.integers(1, 3, 800)]
    pd.DataFrame({"unit": units, "time": times}).to_csv(tmp_path / "spikes.csv", index=False)
    trials = pd.DataFrame({"start_time": onsets, "image": ["a", "b"] * 20})
    trials.to_csv(tmp_path / "trials.csv", index=False)
    return tmp_path


def test_from_spikes_to_a_report(simulated, capsys):
    files = [str(simulated / "spikes.csv"), "--trials", str(simulated / "trials.csv")]
    options = ["--window", "-50ms,0.4s", "--models", "poisson", "--draws", "400"]
    assert main(["information", *files, *options, "--out", str(simulated / "out")]) == 0
    results = json.loads((simulated / "out" / "results.json").read_text())
    assert (results["data"]["n_units"], results["data"]["n_stimuli"]) == (3, 2)
    found = results["information"]
    assert 0.9 < found["lower"] <= found["mean"] <= found["upper"] <= 1
    assert 0.9 < found["held_out"] <= 1
    assert "bits" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["spikes.csv"], "--stimulus"),
        (["spikes.csv", "--window", "0,1s"], "needs --trials"),
        (["spikes.csv", "--trials", "trials.csv"], "--window"),
        (["spikes.csv", "--trials", "trials.csv", "--window", "0,300"], "with its unit"),
        (["spikes.csv", "--trials", "none.csv", "--window", "0,1s"], "no file none.csv"),
        (["trials.csv", "--stimulus", "start_time", "--counts", "start"], "matches none"),
    ],
)
def test_bad_input(simulated, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(simulated)
    assert main(["information", *arguments, "--out", "out"]) == 2
    assert message in capsys.readouterr().err
    assert not (simulated / "out").exists()
