"""`bayespop sparseness`."""

import json
import shlex

import pytest

import bayespop as bp
from bayespop.cli import main

ONE = "--neurons 42 --stimuli 88 --responsive 8 --evocative 16"


def run(text, *paths):
    return main(["sparseness", *shlex.split(text), *map(str, paths)])


def test_one_recording(tmp_path, capsys):
    assert run(f"{ONE} --total-neurons 1e6 --out", tmp_path) == 0
    first, *_, last = capsys.readouterr().out.splitlines()
    assert first.startswith("The sparseness is 0.00459 (90% interval 0.00299 to 0.00669).")
    assert last.startswith(f"Next: open {tmp_path / 'report.html'}")
    results = json.loads((tmp_path / "results.json").read_text())
    assert results["sparseness"]["mean"] == pytest.approx(0.004683238972224017, rel=1e-10)
    assert results["derived"]["neurons_per_stimulus"]["mean"] == pytest.approx(4683.238972)
    assert bp.load(tmp_path).to_dict() == results


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("--neurons 42", "missing: --stimuli, --responsive, --evocative"),
        (ONE.replace("responsive 8", "responsive 43"), "N_r = 43"),
        (ONE.replace("16", "0"), "S_r = 0 is impossible"),
        (ONE.replace("16", "1.5"), "fraction"),
        (f"{ONE} --blank 3", "--blank needs a FILE"),
        (f"{ONE} --models beta", "full table"),
        (f"{ONE} --planned-probability 95", "--planned-probability"),
        (f"{ONE} --alpha 0", "(--alpha)"),
    ],
)
def test_bad_input_writes_nothing(text, words, tmp_path, capsys):
    assert run(f"{text} --out", tmp_path / "out") == 2
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_a_yes_no_table_with_a_prior(tmp_path):
    (tmp_path / "simulated.csv").write_text("a,b,c\n" + "1,0,0\n0,0,0\n0,1,1\n" * 5)
    assert run("--models uniform --beta 54 --out", tmp_path, tmp_path / "simulated.csv") == 0
    results = json.loads((tmp_path / "results.json").read_text())
    assert results["sparseness"]["mean"] == pytest.approx(16 / 100, abs=0.005)


def test_many_recordings_are_explained_and_neurons_still_names_their_column(tmp_path, capsys):
    file = tmp_path / "simulated.csv"
    file.write_text("session,sorted,S,Nr,Sr\na,42,88,8,9\nb,30,90,5,5\n")
    assert run("--neurons 42 --out", tmp_path / "out", file) == 2
    assert "a number for --neurons does not apply" in capsys.readouterr().err
    assert run("--neurons sorted --seed 0 --out", tmp_path / "out", file) == 0
    said = capsys.readouterr().out
    assert said.startswith("The sparseness of a typical recording is")
    assert "N_r of N neurons responded" in said
    assert "pooled_" not in said


def test_neurons_beside_a_table_is_the_number_recorded(tmp_path, capsys):
    file = tmp_path / "simulated.csv"
    file.write_text("a,b,c\n" + "1,0,0\n0,1,0\n0,0,1\n" * 5)
    assert run("--models uniform --out", tmp_path / "listed", file) == 0
    assert "units recorded with --neurons" in capsys.readouterr().out
    assert run("--models uniform --neurons 66 --out", tmp_path / "all", file) == 0
    assert "no silent unit" not in capsys.readouterr().out
    results = json.loads((tmp_path / "all" / "results.json").read_text())
    assert results["sparseness"]["mean"] == pytest.approx(16 / 200, abs=0.003)


@pytest.mark.slow
def test_concept_cells(recordings, tmp_path, capsys):
    file = recordings / "concept-cells" / "tuningCurvesMin1ResponsesPerUnitSfig2.mat"
    assert run("--neurons 5033 --out", tmp_path, file) == 0
    said = capsys.readouterr().out
    assert "row had been sorted" in said
    assert "Stimuli differ" not in said
    a = json.loads((tmp_path / "results.json").read_text())["sparseness"]
    assert a["lower"] < 2930 / (5033 * 100) < a["upper"] < 0.007


@pytest.mark.slow
def test_natural_scenes(recordings, tmp_path, capsys):
    assert run("--out", tmp_path, recordings / "abi_742951821_natscenes.mat") == 0
    assert "-1 was taken to be the blank (45 trials)" in capsys.readouterr().out
    results = json.loads((tmp_path / "results.json").read_text())
    assert [model["name"] for model in results["models"]] == ["beta", "two-population", "uniform"]
    data, a = results["data"], results["sparseness"]
    assert (data["n_units"], data["n_stimuli"]) == (437, 118)
    assert a["lower"] < data["n_responses"] / (437 * 118) < a["upper"]
