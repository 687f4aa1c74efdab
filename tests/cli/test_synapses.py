import json

import numpy as np
import pytest

from bayespop.cli import main


def run(file, out, *flags):
    assert main(["synapses", str(file), "--out", str(out), *flags]) == 0
    results = json.loads((out / "results.json").read_text())
    return results, {model["name"]: model for model in results["models"]}


@pytest.fixture
def simulated(tmp_path):
    counts = np.ceil(np.random.default_rng(0).lognormal(1.5, 0.8, 300)).astype(int)
    rows = [f"{count},{'ab'[i % 3 == 0]}" for i, count in enumerate(counts)]
    (tmp_path / "edges.csv").write_text("\n".join(["Size,Type", *rows]))
    return tmp_path / "edges.csv"


def test_the_command_states_what_it_does_not_know(simulated, tmp_path, capsys):
    flags = ["--weight", "size", "--where", "type=a", "--floor", "2", "--models", "hebbian"]
    results, _ = run(simulated, tmp_path / "out", *flags)
    assert results["data"]["n_weights"] + results["data"]["n_below_floor"] == 200
    assert [row["patterns"] for row in results["information_per_synapse"]] == [2, 10, 100]
    assert "how many patterns are stored, give it with --patterns" in capsys.readouterr().out


def test_bad_input_gets_one_message_and_no_output(simulated, tmp_path, capsys):
    command = ["synapses", str(simulated), "--weight", "size", "--out", str(tmp_path / "out")]
    assert main([*command, "--patterns", "1"]) == 2
    assert "single pattern" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


@pytest.mark.slow
def test_spine_volumes(recordings, tmp_path):
    file = recordings / "soma_subgraph_synapses_spines_v185.csv"
    results, models = run(file, tmp_path, "--weight", "spine_vol_um3", "--patterns", "10")
    assert results["data"]["n_weights"] == 1961
    assert list(models) == ["lognormal-mixture", "lognormal", "hebbian", "gamma"]
    assert models["lognormal"]["elpd"] - models["gamma"]["elpd"] == pytest.approx(199, abs=2)
    found = models["lognormal"]["parameters"]
    assert (found["mu"]["mean"], found["sigma"]["mean"]) == pytest.approx(
        (-2.913, 0.836), abs=0.003
    )


@pytest.mark.slow
def test_edge_list(recordings, tmp_path):
    file = recordings / "herm_full_edgelist.csv"
    results, models = run(file, tmp_path, "--weight", "Weight", "--where", "type=chemical")
    assert (results["data"]["n_weights"], results["data"]["whole_numbers"]) == (4681, True)
    assert [model["diagnostics"]["sampler"] for model in models.values()] == ["importance"] * 4
