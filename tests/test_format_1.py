"""Files saved in format 1, from simulated data. Every later release must open them whole."""

import json
from pathlib import Path

import numpy as np
import pytest

import bayespop as bp

SAVED = Path(__file__).with_name("format_1")
KINDS = ["raster", "groups", "avalanches", "responses", "response_table", "weights"]


@pytest.mark.parametrize("kind", KINDS)
def test_a_saved_comparison_opens_whole(kind):
    folder = SAVED / kind
    written, result = json.loads((folder / "results.json").read_text()), bp.load(folder)
    assert list(result.table.index) == [model["name"] for model in written["models"]]
    for model in written["models"]:
        fit = result.fits[model["name"]]
        assert result.table.loc[fit.family, "elpd"] == model["elpd"]
        assert (fit.priors, fit.diagnostics) == (model["priors"], model["diagnostics"])
        assert fit.random_seed == written["seed"] and fit.model.free_RVs
        for name, summary in model["parameters"].items():
            np.testing.assert_allclose(fit.summary().loc[name, list(summary)], [*summary.values()])
    assert "Simulated" in repr(result) and len(result.best.check().table)


def test_a_saved_fit_keeps_its_data_and_its_prior():
    fit = bp.load(SAVED / "raster/dg.nc")
    written = json.loads((SAVED / "raster/results.json").read_text())["data"]
    assert (fit.data.histogram.tolist(), fit.data.dt) == (written["histogram"], 0.02)
    assert [float(p.data) for p in fit.model["lam"].owner.inputs[2:]] == [2, 5]


def test_a_saved_sparseness_estimate_opens_whole():
    written = json.loads((SAVED / "recordings/results.json").read_text())
    found = bp.load(SAVED / "recordings").to_dict()
    assert found.keys() >= written.keys() and found["seed"] == written["seed"]
    for name in ("average", "joint"):
        assert found[name] == pytest.approx(written[name])
    for name in ("typical", "spread"):
        assert found["partially_pooled"][name] == pytest.approx(written["partially_pooled"][name])
