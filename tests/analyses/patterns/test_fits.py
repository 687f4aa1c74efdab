import json
import pickle
import tracemalloc
from pathlib import Path

import numpy as np
import pymc as pm
import pytest
from scipy import sparse, stats

import bayespop as bp
from bayespop.analyses.patterns.blocks import BlockedRaster
from bayespop.cli import main

MU = np.linspace(-0.7, -2.0, 8)
PATTERNS = {"predict": "patterns", "draws": 400, "random_seed": 1}
SAVED = Path(__file__).parents[2] / "saved_patterns"


@pytest.fixture(scope="module")
def raster(threshold_units):
    return threshold_units(MU, 0.5, 8000, dt=0.02, unit_ids=[f"<u{i}>$" for i in range(8)])


@pytest.fixture(scope="module")
def comparison(raster):
    return bp.compare(raster, ["independent", "exponential", "dg"], **PATTERNS)


def test_the_generating_family_wins_and_passes_and_the_others_misfit(comparison):
    assert comparison.verdict.startswith("The common-input model (dg) predicts best")
    assert not comparison.best.check().misfit
    table = comparison.fits["independent"].check().table
    assert list(table.index[table["misfit"]]) == ["correlations", "histogram"]
    summary = comparison.best.summary()
    assert (abs(summary["mean"] - np.r_[0.25, MU]) < 3.5 * summary["sd"]).all()
    assert comparison.best.idata.posterior["mu"].dims == ("chain", "draw", "unit")


def test_the_score_is_that_of_held_out_blocks(comparison, raster):
    x, fold, nats = raster.active.toarray(), np.arange(8000) // 160 % 5, np.zeros(8000)
    for held in (fold == f for f in range(5)):
        p = (x[~held].sum(axis=0) + 0.5) / (6400 + 2.5)
        nats[held] = np.log(np.where(x[held], p, 1 - p)).sum(axis=1)
    bits, row = -nats.reshape(50, -1).mean(axis=1) / np.log(2), comparison.table.loc["independent"]
    assert row["bits_per_bin"] == pytest.approx(bits.mean(), rel=5e-5)
    assert row["bits_se"] == pytest.approx(bits.std(ddof=1) / np.sqrt(50), rel=1e-2)
    best = comparison.table.iloc[0]
    assert best["gain_bits"] == pytest.approx(row["bits_per_bin"] - best["bits_per_bin"])


def test_a_saved_comparison_reopens_whole(comparison, raster, tmp_path):
    comparison.save(tmp_path)
    again = bp.load(tmp_path)
    assert again.to_dict() == json.loads((tmp_path / "results.json").read_text())
    assert (again.best.data.active != raster.active).nnz == 0
    assert again.best.entropy(draws=5).equals(comparison.best.entropy(draws=5))
    assert pickle.loads(pickle.dumps(again.best)).summary().equals(comparison.best.summary())
    page = (tmp_path / "report.html").read_text()
    assert "Gain over independent units" in page and "<u0>" not in page


def test_a_saved_raster_keeps_its_spikes_and_trials(tmp_path):
    spikes = np.random.default_rng(0).poisson(0.3, (20, 3, 100))
    raster = bp.read(spikes, axes="trial,unit,time", dt=0.01).restrict(start=0.2)
    bp.fit(raster, "independent", **PATTERNS).save(tmp_path / "fit.nc")
    again = bp.load(tmp_path / "fit.nc").data
    assert again.n_trials == 20
    assert again.restrict(stop=0.6).describe() == raster.restrict(stop=0.6).describe()


def test_the_hash_covers_which_unit_fired(raster):
    swapped = bp.Raster(raster.active[:, ::-1])
    fits = [bp.fit(r, "independent", **PATTERNS) for r in (bp.Raster(raster.active), swapped)]
    assert fits[0].observations.input_hash != fits[1].observations.input_hash


def test_results_saved_by_the_first_release_of_patterns_open():
    """tests/saved_patterns holds simulated data. Never regenerate it."""
    saved, results = bp.load(SAVED), json.loads((SAVED / "results.json").read_text())
    assert saved.best.data.active.shape == (2000, 4) and saved.best.data.provenance.simulated
    for model in results["models"]:
        fit = saved.fits[model["name"]]
        assert saved.table.loc[model["name"], "bits_per_bin"] == model["bits_per_bin"]
        means = {name: row["mean"] for name, row in model["parameters"].items()}
        assert fit.summary()["mean"].to_dict() == pytest.approx(means)
        assert {v.name for v in fit.model.free_RVs} <= set(fit.idata.posterior)
        assert 0 < fit.entropy(2, draws=2).loc["per_unit", "mean"] < 1


@pytest.mark.filterwarnings("ignore::bayespop.ReliabilityWarning")
@pytest.mark.parametrize(
    "family",
    [
        "dg",
        *(
            pytest.param(name, marks=pytest.mark.slow)
            for name in ("independent", "polylog", "coupled", "pairwise", "factor")
        ),
    ],
)
def test_pymc_can_predict_from_the_fit(threshold_units, family):
    raster = threshold_units(MU[:4], 0.5, 1000)
    fit = bp.fit(raster, family, **PATTERNS)
    assert {v.name for v in fit.model.free_RVs} <= set(fit.idata.posterior)
    thinned = fit.idata.isel(draw=slice(30), missing_dims="ignore")
    drawn = pm.sample_posterior_predictive(thinned, fit.model, random_seed=0, progressbar=False)
    rates = drawn.posterior_predictive["patterns"].mean(("chain", "draw", "bin"))
    np.testing.assert_allclose(rates, raster.active.mean(axis=0), atol=0.02)


def test_priors_are_printed_and_can_be_replaced(raster):
    priors = {"lam": 0.2, "mu": pm.Normal.dist(-1, 1e-3)}
    fit = bp.fit(raster, "dg", priors=priors, **PATTERNS)
    assert fit.priors == ["mu ~ Normal(-1, 0.001)"]
    np.testing.assert_allclose(fit.summary()["mean"], np.r_[0.2, np.full(8, -1)], atol=0.01)
    fit = bp.fit(raster, "exponential", priors={"bias": 0}, **PATTERNS)
    alike = bp.fit(raster, "exponential", weight=1, random_seed=1)
    assert fit.summary().loc["f", "mean"] == pytest.approx(alike.summary().loc["f", "mean"], 0.005)


def test_a_silent_unit_and_one_with_three_spikes_are_no_trouble(raster):
    active = raster.active.toarray()
    active[:, -2:] = False
    active[[5, 6, 4000], -1] = True
    result = bp.compare(bp.Raster(active), ["coupled", "pairwise", "dg"], **PATTERNS)
    assert not result.failures and (result.table["gain_bits"] > 0).all()
    silent, rare = result.fits["dg"].summary().tail(2).itertuples()
    assert -5.5 < silent.lower < silent.upper < -3 and silent.sd > rare.sd


def test_events_that_never_happened_are_no_misfit():
    active = np.zeros((2000, 4), bool)
    active[3, 1] = True
    fit = bp.fit(bp.Raster(active), "independent", **PATTERNS)
    assert not fit.check().misfit
    assert "fewer than 10 bins (4 of 4)" in repr(fit)


def test_intervals_that_rest_on_one_burst_are_warned_of(raster):
    active = raster.active.toarray()
    active[4000:4100] = True
    with pytest.warns(bp.ReliabilityWarning, match="outweigh the rest"):
        bp.fit(bp.Raster(active), "independent", **PATTERNS)


def test_intervals_widen_with_the_dependence_between_bins(threshold_units):
    mu = np.linspace(-0.5, -1.5, 20)
    fits = [bp.fit(threshold_units(mu, 0.5, 20_000, rho), "dg", **PATTERNS) for rho in (0, 0.95)]
    ratio = fits[1].summary()["sd"] / fits[0].summary()["sd"]
    assert ratio.min() > 1.5


@pytest.mark.parametrize(
    ("loading", "bins", "rho", "words"),
    [(0, 4000, 0, "near a limit"), (0.6, 500, 0, "only 10 bins"), (0.6, 8000, 0.9995, "slowly")],
)
def test_a_poor_approximation_is_warned_of(threshold_units, loading, bins, rho, words):
    with pytest.warns(bp.ReliabilityWarning) as caught:
        bp.fit(threshold_units(MU, loading, bins, rho), "dg", **PATTERNS)
    assert any(words in str(warning.message) for warning in caught)


def test_drift_is_said_once_and_of_every_family(threshold_units):
    """The biases of `coupled` sum to zero, so they do not show a drift that all units share."""
    drifting = threshold_units(MU, 0.6, 8000, 0.9995)
    with pytest.warns(bp.ReliabilityWarning) as caught:
        result = bp.compare(drifting, ["independent", "coupled", "dg"], **PATTERNS)
    [warning] = (warning for warning in caught if "slowly" in str(warning.message))
    assert warning.filename == __file__
    for said in (repr(result), json.dumps(result.to_dict()), repr(result.fits["coupled"])):
        assert said.count("slowly") == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("units", "bins", "rough"), [(6, 3000, True), (20, 40_000, True), (30, 20_000, False)]
)
def test_a_skew_that_the_data_hardly_fix_is_called_a_rough_guide(units, bins, rough):
    rng = np.random.default_rng(0)
    common = stats.skewnorm.rvs(2, size=(bins, 1), random_state=rng)
    raster = bp.Raster(-1.2 + 0.6 * common + rng.normal(0, 0.8, (bins, units)) > 0)
    assert ("little about the skew" in repr(bp.fit(raster, "sdg", **PATTERNS))) == rough


def test_a_law_at_its_limit_stays_there():
    """Binomial counts have lighter tails than any of these laws, so tau is pressed against 0."""
    raster = bp.Raster(np.random.default_rng(0).random((4000, 60)) < np.linspace(0.02, 0.2, 60))
    fit = bp.fit(raster, "shifted-geometric", **PATTERNS)
    assert fit.summary().loc["tau", "upper"] < 0.01
    assert fit.remarks[0].startswith("Reduces to the exponential")


@pytest.mark.slow
@pytest.mark.parametrize("family", ["dg", "pairwise", "exponential"])
def test_the_approximation_agrees_with_nuts_on_independent_bins(threshold_units, family):
    raster = threshold_units(MU[:5], 0.5, 5000)
    fast, exact = (
        bp.fit(raster, family, predict="patterns", sampler=sampler, random_seed=1).summary()
        for sampler in ("auto", "nuts")
    )
    shift, ratio = abs(fast["mean"] - exact["mean"]) / exact["sd"], fast["sd"] / exact["sd"]
    print(f"{family}: means within {shift.max():.2f} sd; sd {ratio.min():.2f} to {ratio.max():.2f}")
    # An sd from 50 blocks has a standard error of 10%.
    assert shift.max() < 0.25 and ratio.min() > 0.85 and ratio.max() < 1.4


def test_no_dense_raster_is_made():
    active = sparse.random_array((400_000, 500), density=2e-4, rng=0) > 0
    tracemalloc.start()
    data = BlockedRaster(bp.Raster(active))
    assert data.unit_totals.sum() == active.nnz
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 400_000 * 500 / 5


def _random(bins, units):
    return np.random.default_rng(0).random((bins, units)) < 0.1


@pytest.mark.parametrize(
    ("data", "keywords", "words"),
    [
        (bp.Raster.from_counts([0, 1] * 100, 5), {}, "counts alone"),
        (bp.Raster(_random(200, 3) | [0, 1, 0]), {}, "always active.*every bin: 1\\."),
        (bp.Raster(_random(200, 21)), {"models": ["dg", "pairwise"]}, "at most 20 units"),
        (bp.Raster(sparse.eye_array(200, 50_000)), {}, "too many units for the memory"),
        (bp.Raster(_random(60, 3)), {}, "Too few bins"),
        (bp.Raster(_random(200, 3)), {"weight": 1}, "weight is not an option"),
        (bp.Raster(_random(200, 3)), {"models": ["binomial"]}, "Choose from: independent"),
        ({"a": bp.Raster(_random(200, 3))}, {}, "not available for several"),
    ],
)
def test_bad_input_is_refused_before_any_work(data, keywords, words):
    with pytest.raises(bp.InputError, match=words):
        bp.compare(data, predict="patterns", progress=pytest.fail, **keywords)


@pytest.mark.slow
def test_the_commands_predict_patterns(raster, tmp_path, capsys):
    np.save(file := tmp_path / "simulated.npy", raster.active.toarray())
    flags = [str(file), "--dt", "20ms", "--predict", "patterns", "--models", "independent"]
    assert main(["batch", *flags, "--jobs", "1", "--out", str(tmp_path / "all")]) == 0
    assert "bits_per_bin" in (tmp_path / "all/results.csv").read_text()
    [results] = (json.loads(path.read_text()) for path in tmp_path.glob("all/*/results.json"))
    assert "--predict patterns" in results["command"] and results["kind"] == "patterns"
    assert main(["compare", *flags, "--out", str(tmp_path / "one")]) == 0
    assert "independent-units model (independent)" in capsys.readouterr().out
    assert bp.load(tmp_path / "one").table["elpd"].iloc[0] == results["models"][0]["elpd"]
    assert main(["compare", *flags, "--weight", "1", "--out", str(tmp_path / "no")]) == 2
    assert "--weight is not an option" in capsys.readouterr().err
