"""The correlation of units that keep their own rates, and what the verdict makes of it."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

import bayespop as bp
from bayespop.analyses.counts.observations import CountObservations
from bayespop.analyses.counts.own_rates import ThresholdPairs, measure_own_rates
from bayespop.analyses.counts.stimulus import stimulus_share
from bayespop.cli import main
from tests.simulated import unequal_units

UNKNOWN = {"lam": None, "stimulus_share": None}
RATES = np.array([1e-4, 0.01, 0.01, 0.2, 0.7])


def trials(seed, locked, free, repeats=40, bins=200, n=20):
    """As (trial, unit, time). Of the common input's variance, `locked` repeats in every trial."""
    rng = np.random.default_rng(seed)
    common = locked**0.5 * rng.normal(size=bins) + free**0.5 * rng.normal(size=(repeats, 1, bins))
    own = (1 - locked - free) ** 0.5 * rng.normal(size=(repeats, n, bins))
    return np.linspace(-1.5, -0.5, n)[:, None] + common + own > 0


def read_trials(array):
    return bp.read(array, axes="trial,unit,time", dt=0.02)


@pytest.mark.parametrize(("lam", "terms"), [(-0.3, 64), (0.1, 64), (0.75, 64), (0.99, 1024)])
def test_the_series_agrees_with_quadrature(lam, terms):
    def covariance(h, k):  # its slope in the correlation is the bivariate density
        def density(r):
            return stats.norm.pdf(h) * stats.norm.pdf(k, r * h, np.sqrt(1 - r * r))

        return integrate.quad(density, 0, lam, epsabs=1e-12)[0]

    want = 2 * sum(covariance(*pair) for pair in itertools.combinations(stats.norm.isf(RATES), 2))
    assert ThresholdPairs(RATES, terms).excess(lam) == pytest.approx(want, rel=1e-6)


def test_the_gradient_agrees_with_differences():
    steps = 1e-7 * np.eye(len(RATES))
    up, down = ([ThresholdPairs(p, 64).excess(0.4) for p in RATES + s] for s in (steps, -steps))
    want = np.subtract(up, down) / 2e-7
    np.testing.assert_allclose(ThresholdPairs(RATES, 64).gradient(0.4), want, rtol=1e-5)


def test_the_correlation_and_its_error_agree_with_a_jackknife_of_all_pairs():
    raster = unequal_units(0, 0.3, n=12)

    def direct(x):
        cov, pairs = np.cov(x.T), ~np.eye(12, dtype=bool)
        return cov[pairs].sum() / np.sqrt(np.outer(np.diag(cov), np.diag(cov)))[pairs].sum()

    x, found = raster.active.toarray(), measure_own_rates(raster, 50).correlation
    left_out = [direct(x[np.arange(len(x)) // 400 != block]) for block in range(50)]
    assert found.value == pytest.approx(direct(x))
    assert found.se == pytest.approx(np.sqrt(49 * np.var(left_out)), rel=0.01)


@pytest.mark.parametrize("lam", [0, 0.1, 0.9])
def test_lam_is_recovered_and_constant_units_change_nothing(lam):
    raster = unequal_units(1, lam)
    found = measure_own_rates(raster, 50).lam
    assert abs(found.value - lam) < 3 * found.se < 0.02
    padded = bp.Raster(np.c_[raster.active.toarray(), np.tile([0, 1], (raster.n_bins, 1))])
    assert measure_own_rates(padded, 50).lam.summary() == pytest.approx(found.summary())


def test_independent_units_have_the_enumerated_law():
    units = measure_own_rates(unequal_units(0, 0, n=6, bins=500), 10)
    patterns = np.array(list(itertools.product([0, 1], repeat=6)))
    chances = np.where(patterns, units.rates, 1 - units.rates).prod(axis=1)
    np.testing.assert_allclose(units.independent_pmf(4), np.bincount(patterns.sum(1), chances)[:5])


@pytest.mark.parametrize(
    "columns", [[0, 0], [0, 1], [0, 2], [0, 0, 2]], ids=["copies", "exclusive", "alone", "silent"]
)
def test_data_that_cannot_give_lam_give_null_and_a_report(columns, tmp_path):
    fires = np.random.default_rng(0).random(1000) < 0.1
    raster = bp.Raster(np.c_[fires, ~fires & np.roll(fires, 1), 0 * fires][:, columns])
    bp.compare(raster, ["binomial"], random_seed=0).save(tmp_path)
    assert json.loads((tmp_path / "results.json").read_text())["units"] == UNKNOWN
    assert " nan" not in (tmp_path / "report.html").read_text()


def test_unequal_rates_come_first_with_the_corrected_value_and_reopen(tmp_path):
    result = bp.compare(unequal_units(2, 0.1), ["binomial", "dg"], random_seed=0)
    lam = result.to_dict()["units"]["lam"]
    assert result.fits["dg"].summary().loc["lam", "upper"] < lam["lower"]
    assert lam["mean"] == pytest.approx(0.1, abs=0.008)
    [caution] = result.fits["dg"].cautions
    assert f"{lam['mean']:.4f}" in caution and 'predict="patterns"' in caution
    assert result.verdict.startswith(caution) and repr(result).count(caution) == 1
    assert caution in repr(result.fits["dg"])

    result.save(tmp_path)
    assert bp.load(tmp_path).to_dict() == result.to_dict()
    assert bp.load(tmp_path / "dg.nc").cautions == [caution]


def test_the_ranking_and_the_hash_are_those_of_the_counts_alone():
    raster = unequal_units(2, 0.1, bins=3000)
    whole, bare = (
        bp.compare(data, ["binomial", "dg"], random_seed=0)
        for data in (raster, bp.Raster.from_counts(raster.counts, raster.n_units))
    )
    assert whole.table.equals(bare.table)
    assert whole.to_dict()["data"]["sha256"] == bare.to_dict()["data"]["sha256"]
    assert bare.to_dict()["units"] == UNKNOWN and "unequal" not in bare.verdict


def test_a_folder_without_the_units_rates_gives_null():
    saved = Path(__file__).parents[2] / "format_1"
    assert bp.load(saved / "raster").to_dict()["units"] == UNKNOWN
    assert all(own == UNKNOWN for own in bp.load(saved / "groups").to_dict()["units"].values())


@pytest.mark.parametrize("lam", [0, 0.1])
def test_alike_units_draw_no_comment(lam):
    result = bp.compare(unequal_units(3, lam, spread=0), ["binomial", "dg"], random_seed=0)
    assert "unequal" not in repr(result).lower() and "patterns" not in result.verdict
    assert result.to_dict()["units"]["lam"]["mean"] == pytest.approx(lam, abs=0.008)


def test_a_winner_that_unequal_rates_explain_is_named(tmp_path, capsys):
    np.save(tmp_path / "a.npy", unequal_units(4, 0).active.toarray())
    command = ["compare", f"{tmp_path}/a.npy", "--dt", "20ms", "--models", "binomial,pairwise"]
    assert main([*command, "--out", f"{tmp_path}/out"]) == 0
    results = json.loads((tmp_path / "out/results.json").read_text())
    assert results["verdict"].startswith(
        "Unequal firing rates alone explain why the pairwise maximum-entropy model (pairwise)"
    )
    assert "--predict patterns" in results["verdict"]
    assert "".join(capsys.readouterr()).count("The units fire at unequal rates") == 1
    assert "coupling is negative because" in results["models"][0]["remarks"][0]


def test_a_hidden_positive_correlation_is_not_called_independence():
    # The covariances add 0.10 to the count's variance, and unequal rates take 0.17 from it.
    raster = unequal_units(5, 0.007, bins=80_000)
    result = bp.compare(raster, ["binomial", "pairwise", "dg"], random_seed=0)
    assert result.fits["pairwise"].summary().loc["coupling", "upper"] < 0
    assert "in fact positive" in result.verdict and "alone" not in result.verdict
    assert "lam is at its limit, 0. Unequal rates cause this" in result.fits["dg"].remarks[0]


def test_the_share_is_the_mean_over_all_pairs_of_different_trials():
    x = trials(0, 0.2, 0.1, repeats=4, n=5)
    centred, pairs = x - x.mean(axis=(0, 2), keepdims=True), ~np.eye(5, dtype=bool)
    products = np.einsum("rit,sjt,ij->rs", centred, centred, pairs)
    want = products[~np.eye(4, dtype=bool)].mean() / np.diag(products).mean()
    assert stimulus_share(read_trials(x)) == pytest.approx(want)


@pytest.mark.parametrize(("locked", "free", "want"), [(0.2, 0, 1), (0.1, 0.1, 0.5), (0, 0.2, 0)])
def test_the_share_is_recovered_from_trials_or_equal_epochs(locked, free, want):
    x = trials(1, locked, free, repeats=8, bins=2000)
    share = stimulus_share(read_trials(x))
    assert share == pytest.approx(want, abs=0.06)
    joined = np.vstack(x.transpose(0, 2, 1))
    assert stimulus_share(bp.Raster(joined, epoch_lengths=[2000] * 8)) == share
    assert np.isnan(stimulus_share(bp.Raster(joined)))
    assert np.isnan(stimulus_share(bp.Raster(joined, epoch_lengths=[8000] * 2)))


def test_a_trial_with_a_gap_is_still_one_trial():
    x = trials(2, 0.2, 0.1)
    gapped = read_trials(x).restrict([[0, 1], [3, 4]])
    kept = np.concatenate([x[..., :50], x[..., 150:]], axis=2)
    assert stimulus_share(gapped) == pytest.approx(stimulus_share(read_trials(kept)))


def test_there_is_no_share_of_nothing():
    assert np.isnan(CountObservations(read_trials(trials(3, 0, 0))).units.stimulus_share)


def test_the_share_is_in_the_verdict_the_report_and_a_reopened_fit(tmp_path):
    result = bp.compare(read_trials(trials(4, 0.2, 0.05)), ["dg"], random_seed=0)
    said = f"accounts for {result.to_dict()['units']['stimulus_share']:.0%} of the variance"
    result.save(tmp_path)
    assert said in result.verdict and said in (tmp_path / "report.html").read_text()
    assert said in repr(bp.load(tmp_path / "dg.nc"))


@pytest.mark.slow
def test_the_real_recordings(recordings):
    human = bp.read(recordings / "sub-4_ses-4_ecephys+image.nwb", start=0, stop=2821).bin(0.02)
    track = bp.read(recordings / "hippocampus/spikes.mat", start=4397, stop=6365).bin(0.02)
    retina = bp.read(recordings / "bint_fishmovie32_100.mat", axes="trial,unit,time")
    # The ranges are the intervals of dg's likelihood with a threshold for each unit.
    assert 0.0052 < CountObservations(human).units.lam.value < 0.0103
    assert 0.165 < CountObservations(track).units.lam.value < 0.188
    # The count's variance is 38.06, 37.14 after a shuffle, and 5.39 for independent units.
    share = CountObservations(retina).units.stimulus_share
    assert share == pytest.approx((37.14 - 5.39) / (38.06 - 5.39), abs=0.002)


@pytest.mark.parametrize("skewed", [False, True])
def test_the_corrected_lam_is_called_rough_where_its_normal_input_misfits(skewed):
    rng = np.random.default_rng(0)
    common = rng.exponential(size=(10_000, 1)) - 1 if skewed else rng.normal(size=(10_000, 1))
    inputs = rng.normal(-1.4, 0.55, 40) + 0.45 * common + 0.9 * rng.normal(size=(10_000, 40))
    result = bp.compare(bp.Raster(inputs > 0), ["dg"], draws=400, random_seed=0)
    assert ("only a rough guide" in result.best.cautions[-1]) == skewed
    verdict = result.verdict
    assert "unequal rates" in verdict and ("only a rough guide" in verdict) == skewed
