import json

from bayespop import datasets
from bayespop.cli import main


def run(tmp_path, *options):
    assert main(["demo", "--models", "binomial", "--out", str(tmp_path), *options]) == 0
    return json.loads((tmp_path / "results.json").read_text())["data"]


def test_the_built_in_recording_is_called_simulated(tmp_path, capsys):
    assert run(tmp_path)["n_units"] == 60
    assert "simulated" in capsys.readouterr().out.lower()


def test_a_public_recording(recordings, tmp_path, monkeypatch):
    monkeypatch.setattr(datasets, "fetch", lambda name: recordings / "bint_fishmovie32_100.mat")
    assert run(tmp_path, "--dataset", "retina")["n_bins"] == 283_041
    assert "doi:10.15479/AT:ISTA:61" in (tmp_path / "report.html").read_text()


def test_an_unknown_recording(tmp_path, capsys):
    assert main(["demo", "--dataset", "cortex", "--out", str(tmp_path / "out")]) == 2
    assert "Choose from: retina" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()
