"""Totals and means under a table are not data. All numbers are simulated."""

import numpy as np
import pandas as pd
import pytest

import bayespop as bp
from bayespop.io.tables.summaries import without_summary_rows

WEIGHTS = np.random.default_rng(0).lognormal(0, 1, 30).round(3)


@pytest.mark.parametrize("label", ["", "alle"])
@pytest.mark.parametrize(
    "added",
    [
        [WEIGHTS.sum().round(3)],
        [WEIGHTS.mean()],
        [WEIGHTS.mean().round(3), WEIGHTS.std(ddof=1).round(3)],
    ],
)
def test_weights(tmp_path, label, added):
    table = pd.DataFrame({"pre": ["x"] * 30 + [label] * len(added), "weight": [*WEIGHTS, *added]})
    table.to_csv(path := tmp_path / "w.csv", index=False)
    weights = bp.read_weights(path)
    assert np.array_equal(weights.values, WEIGHTS)
    assert "Left out row 31" in weights.provenance.warnings[0]


def test_the_margins_of_a_matrix(tmp_path):
    table = pd.DataFrame(WEIGHTS.reshape(5, 6), index=[*"abcde"], columns=[*"uvwxyz"])
    table["out"] = table.sum(axis=1)
    table.loc["in"] = table.sum()
    table.to_csv(path := tmp_path / "w.csv")
    assert np.array_equal(bp.read_weights(path, matrix=True).values, WEIGHTS)


@pytest.mark.parametrize("place", [0, 3])
@pytest.mark.parametrize("total", ["both sides,127,275,42,45", ",127,92,42,45", "Σ,127,275,42,30"])
def test_recordings(tmp_path, place, total):
    rows = ["a,40,85,14,15", "b,32,90,8,8", "c,55,100,20,22"]
    rows.insert(place, total)
    (path := tmp_path / "s.csv").write_text("\n".join(["site,N,S,Nr,Sr", *rows]))
    found = bp.sparseness.read(path)
    assert found.table["n_neurons"].tolist() == [40, 32, 55]
    assert "the sum of the other rows" in found.provenance.warnings[0]


def test_ordinary_tables_keep_all_rows():
    rng = np.random.default_rng(0)
    for _ in range(60):
        shape = rng.integers(3, 30), rng.integers(1, 8)
        for cells in (rng.poisson(2, shape), rng.lognormal(0, 1, shape).round(2)):
            assert without_summary_rows(pd.DataFrame(cells))[1] == []


def test_subtotals(tmp_path):
    rows = ["a,40,85,14,15", "b,32,90,8,8", "left,72,175,22,23", "c,55,100,20,22", "d,55,100,20,22"]
    (path := tmp_path / "s.csv").write_text("\n".join(["site,N,S,Nr,Sr", *rows]))
    assert bp.sparseness.read(path).provenance.warnings[0].startswith("Row 3 is the sum")


def test_a_common_value_is_no_summary():
    rng = np.random.default_rng(0)
    for n in range(60, 500, 20):
        calcium = 0.01 + 0.7 * (rng.random((n, 6)) < 0.1)  # its floor rounds as its sem does
        assert without_summary_rows(pd.DataFrame(calcium))[1] == []
    typed = {"unit": [1, 1, 2, 1, 2, 2], "time": [0.1, 0.5, 0.3, 0.2, 0.4, 0.6]}
    assert without_summary_rows(pd.DataFrame(typed | {"rep": [1, 1, 1, 2, 2, 2]}))[1] == []


@pytest.mark.parametrize("pre", [[f"n{i}" for i in range(30)], ["x", "y"] * 15])
def test_summaries_in_another_language_and_with_their_number(tmp_path, pre):
    added = {"Mittel": WEIGHTS.mean().round(2), "Streuung": WEIGHTS.std().round(2), "Anzahl": 30}
    table = pd.DataFrame({"pre": [*pre, *added], "weight": [*WEIGHTS, *added.values()]})
    table.to_csv(path := tmp_path / "w.csv", index=False)
    assert np.array_equal(bp.read_weights(path).values, WEIGHTS)


def test_a_total_under_a_dataframe(truth):
    table = pd.DataFrame(np.vstack([truth.counts, truth.counts.sum(axis=0)])).add_prefix("u")
    raster = bp.read(table)
    assert truth.matches(raster)
    assert "the sum" in raster.provenance.warnings[0]


def test_round_epochs_are_no_totals(tmp_path):
    (path := tmp_path / "e.csv").write_text("start,stop\n0,100\n100,200\n200,300\n300,600\n")
    assert bp.read({"a": [0.5, 1.5, 599.5], "b": [0.7]}, epochs=path).describe()["duration"] == 600


def test_a_total_at_the_end_of_a_vector(tmp_path):
    np.save(path := tmp_path / "w.npy", np.r_[WEIGHTS, WEIGHTS.sum()])
    assert np.array_equal(bp.read_weights(path).values, WEIGHTS)


@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_the_margins_of_a_raster(truth, turn):
    raster = bp.read(turn(np.vstack([truth.counts, truth.counts.sum(axis=0)])))
    assert truth.matches(raster)
    assert "sum of the other bins" in raster.provenance.warnings[0]
    numbered = turn(np.c_[np.arange(200), truth.counts])
    assert 'units="!0"' in bp.read(numbered).provenance.warnings[0]
    assert truth.matches(bp.read(numbered, units="!0"))
