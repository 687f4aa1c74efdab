import json

import arviz as az
import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special, stats

import bayespop as bp
from bayespop.analyses.counts.candidate import CountCandidate
from tests.simulated import dichotomized

MODELS = ["binomial", "dg", "sdg"]


@pytest.fixture(scope="module")
def raster():
    rng = np.random.default_rng(0)
    inputs = -1.2 + 0.5 * rng.standard_normal((4000, 1)) + 0.87 * rng.standard_normal((4000, 20))
    return bp.Raster(inputs > 0, dt=0.02, unit_ids=[f"<cell {i}>" for i in range(20)])


@pytest.fixture(scope="module")
def result(raster):
    return bp.compare(raster, MODELS, random_seed=1)


def test_ranking_and_verdict(result):
    assert result.table.index[-1] == "binomial"
    assert result.table["weight"].sum() == pytest.approx(1)
    assert result.table["elpd_diff"].iloc[0] == 0 > result.table["elpd_diff"].iloc[1]
    assert len(result.indistinguishable) == 1 and "cannot be told apart" in result.verdict


def test_checks_pass_the_true_family_and_fail_a_wrong_one(result, raster):
    assert not result.fits["dg"].check().misfit
    table = result.fits["binomial"].check().table
    assert table.loc[["silence", "Fano factor", "upper tail"], "misfit"].all()
    assert not table.loc["mean", "misfit"]
    fano = table.loc["Fano factor"]
    assert fano["observed"] == pytest.approx(raster.counts.var() / raster.counts.mean())
    # Shifted units are independent, as the binomial's are.
    assert fano["surrogate"] == pytest.approx(fano["predicted"], rel=0.05)


def test_elpd_matches_exact_refits_without_each_block():
    raster = dichotomized(1, n=10, bins=400, lam=0.0)
    result = bp.compare(raster, "binomial", weight=1, random_seed=0)
    exact = 0.0
    for block in np.array_split(raster.counts, result.to_dict()["data"]["n_blocks"]):
        ones, trials = block.sum(), 10 * len(block)
        a = 1 + raster.counts.sum() - ones
        b = 3 + 4000 - trials - (a - 1)
        orderings = special.gammaln(len(block) + 1) - special.gammaln(np.bincount(block) + 1).sum()
        exact += orderings + np.log(special.comb(10, block)).sum()
        exact += special.betaln(a + ones, b + trials - ones) - special.betaln(a, b)
    assert result.table["elpd"].iloc[0] == pytest.approx(exact, abs=0.1)
    pmf = stats.binom.pmf(np.arange(11), 10, raster.counts.mean() / 10)
    bits = stats.entropy(raster.histogram, pmf, base=2)
    assert result.table["kl_bits"].iloc[0] == pytest.approx(bits, abs=2e-4)


# ArviZ 0.23's own `compare` uses a keyword that pandas 3.1 deprecates.
@pytest.mark.filterwarnings("ignore:The inplace keyword in DataFrame")
def test_arviz_takes_the_results_as_they_are(result):
    idata = {name: fit.idata for name, fit in result.fits.items()}
    ranked = az.compare(idata, method="BB-pseudo-BMA")
    assert list(ranked.index) == list(result.table.index)
    # ArviZ 1 rounds to two digits, and the weights come from a bootstrap.
    np.testing.assert_allclose(result.table["diff_se"], ranked["dse"], rtol=0.05, atol=0.01)
    np.testing.assert_allclose(result.table["weight"], ranked["weight"], atol=0.05)
    assert {"mu", "lam", "gamma"} <= set(az.summary(result.fits["sdg"].idata, kind="stats").index)


def test_the_seed_fixes_a_fit_whatever_else_is_fitted(result, raster):
    assert bp.fit(raster, "dg", random_seed=1).summary().equals(result.fits["dg"].summary())
    assert not bp.fit(raster, "dg", random_seed=2).summary().equals(result.fits["dg"].summary())


def test_one_failure_loses_no_other_family(raster, monkeypatch):
    build = CountCandidate.sample
    monkeypatch.setattr(
        CountCandidate, "sample", lambda self, *a: 1 / 0 if self.name == "dg" else build(self, *a)
    )
    with pytest.warns(bp.ReliabilityWarning, match="dg could not be fitted"):
        result = bp.compare(raster, ["dg", "binomial"])
    assert list(result.table.index) == ["binomial"] and "dg" in result.to_dict()["failures"]


def test_a_saved_comparison_reopens_whole(result, tmp_path):
    result.save(tmp_path)
    loaded = bp.load(tmp_path)
    pd.testing.assert_frame_equal(loaded.table, result.table)
    assert (
        loaded.to_dict() == result.to_dict() == json.loads((tmp_path / "results.json").read_text())
    )
    for name, fit in result.fits.items():
        xr.testing.assert_identical(loaded.fits[name].posterior, fit.posterior)
        assert repr(loaded.fits[name]) == repr(fit)
    assert list(loaded.best.data.unit_ids) == list(result.best.data.unit_ids)
    assert loaded.fits["dg"].model.point_logps().keys() == {"mu", "lam", "histogram"}
    assert list(loaded.fits["dg"].model.coords) == ["active"]
    assert "posterior" in az.from_netcdf(tmp_path / "dg.nc")


def test_a_failed_save_leaves_the_old_results(result, tmp_path, monkeypatch):
    (tmp_path / "results.json").write_text("old")
    monkeypatch.setattr(type(result), "_page", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        result.save(tmp_path)
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("results.json", "old")]


def test_foreign_damaged_and_future_files_are_refused(result, tmp_path):
    path = tmp_path / "fit.nc"
    result.best.save(path)
    whole = path.read_bytes()
    with h5py.File(path, "r+") as file:
        file["constant_data/counts"][0] += 1
    with pytest.raises(bp.InputError, match="do not match their hash"):
        bp.load(path)
    with h5py.File(path, "r+") as file:
        file.attrs["bayespop_format"] = 99
    with pytest.raises(bp.InputError, match="Upgrade"):
        bp.load(path)
    for content in (whole[: len(whole) // 2], b"", b"\x80\x04pickle"):
        path.write_bytes(content)
        with pytest.raises(bp.InputError, match="not a saved fit"):
            bp.load(path)


@pytest.mark.parametrize(
    ("data", "arguments", "message"),
    [
        (lambda: bp.Raster(np.zeros((500, 4))), {}, "silent"),
        (lambda: bp.Raster(np.ones((500, 4))), {}, "active in every bin"),
        (lambda: bp.Raster(np.eye(500, 1)), {}, "one unit"),
        (lambda: bp.Raster(np.eye(20)), {}, "Too few bins"),
        (lambda: np.eye(200), {}, r"bp\.Raster\(array\)"),
        (lambda: bp.Spikes([0.1, 0.2], [1, 2]), {}, "binned first"),
        (lambda: bp.Raster(np.eye(200)), {"models": ["ising"]}, "Choose from: binomial"),
        (lambda: bp.Raster(np.eye(200)), {"sampler": "gibbs"}, "auto, nuts, importance"),
        (lambda: bp.Raster(np.eye(200)), {"weight": 2}, "weight"),
        (lambda: bp.Raster(np.eye(200)), {"wieght": 1}, "options are: weight"),
        (lambda: bp.Raster(np.eye(200)), {"random_seed": -1}, "seed"),
        (lambda: bp.Raster(np.eye(200)), {"priors": {"mu": 1}}, "by family"),
    ],
)
def test_bad_input(data, arguments, message):
    with pytest.raises(bp.InputError, match=message):
        bp.compare(data(), **arguments)
