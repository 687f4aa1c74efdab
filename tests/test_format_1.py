"""Files saved in format 1, from simulated data. Every later release must open them whole."""

import json
from pathlib import Path

import numpy as np
import pytest

import bayespop as bp

SAVED = Path(__file__).with_name("format_1")


@pytest.mark.parametrize("folder", sorted(SAVED.iterdir()), ids=lambda path: path.name)
def test_a_saved_comparison_opens_whole(folder):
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
