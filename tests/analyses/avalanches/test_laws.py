"""Fitting and comparing laws of avalanche size."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import bayespop as bp
from bayespop.data.provenance import Provenance

K = np.arange(1, 301)
WEIGHTS = {
    "power-law": K**-1.5,
    "geometric": stats.geom.pmf(K, 0.1),
    "lognormal": stats.lognorm.pdf(K, 1.1, scale=np.exp(1.5)),
}
TRUTH = {"power-law": [1.5], "geometric": [0.1], "lognormal": [1.5, 1.1]}


def of_sizes(sizes):
    ones = np.ones(len(sizes))
    return bp.stats.Avalanches(sizes, ones, 0 * ones, provenance=Provenance(simulated=True))


def simulated(family, number=4000):
    p = WEIGHTS[family] / WEIGHTS[family].sum()
    return of_sizes(np.random.default_rng(0).choice(K, number, p=p))


@pytest.mark.parametrize("family", WEIGHTS)
def test_the_true_law_wins_passes_its_checks_and_is_recovered(family):
    result = bp.compare(simulated(family), upper=300, random_seed=0)
    # The log-normal holds the power law as a limit, so only that pair may tie.
    tied = {"power-law", "lognormal"} if family == "power-law" else {family}
    assert {result.best.family, *result.indistinguishable} <= tied
    assert {name for name, fit in result.fits.items() if not fit.check().misfit} == tied
    summary = result.fits[family].summary().iloc[: len(TRUTH[family])]
    assert (abs(summary["mean"] - TRUTH[family]) < 3.5 * summary["sd"]).all()
    assert ("do not follow a power law" in repr(result)) == (family != "power-law")


def test_the_exponent_matches_the_powerlaw_package_and_the_exact_posterior():
    import powerlaw

    found = simulated("power-law")
    alpha = (
        bp.fit(found, "power-law", lower=3, upper=200, weight=1, random_seed=0).summary().iloc[0]
    )
    peer = powerlaw.Fit(
        found.sizes, discrete=True, xmin=3, xmax=200, estimate_discrete=False, verbose=0
    )
    assert alpha["mean"] == pytest.approx(peer.power_law.alpha, abs=0.1 * alpha["sd"])

    grid, inside = (
        np.linspace(1.2, 1.8, 600),
        found.sizes[(found.sizes >= 3) & (found.sizes <= 200)],
    )
    normaliser = np.log(special.zeta(grid, 3) - special.zeta(grid, 201))
    height = -grid * np.log(inside).sum() - len(inside) * normaliser + stats.norm.logpdf(grid, 2, 2)
    exact = np.cov(grid, aweights=special.softmax(height), ddof=0) ** 0.5
    assert alpha["sd"] == pytest.approx(exact, rel=0.06)


def test_repeating_each_avalanche_adds_no_certainty():
    found = simulated("power-law", 1000)
    once, tenfold = (
        bp.fit(data, "power-law", random_seed=0).summary().loc["alpha", "sd"]
        for data in (found, of_sizes(np.repeat(found.sizes, 10)))
    )
    assert tenfold == pytest.approx(once, rel=0.3)


def test_a_comparison_reopens_whole(tmp_path):
    raster = bp.simulate.thresholded(30, 5000, -2, 0.3, autocorrelation=0.8, dt=0.01, random_seed=0)
    options = {"quantity": "duration", "lower": 2, "random_seed": 0}
    result = bp.compare(bp.stats.avalanches(raster), ["power-law", "geometric"], **options)
    result.save(tmp_path / "out")
    again = bp.load(tmp_path / "out")
    assert again.to_dict() == result.to_dict()
    assert repr(again) == repr(result) and "\nSimulated data" in repr(again)
    pd.testing.assert_frame_equal(again.best.check().table, result.best.check().table)
    assert again.plot().axes[1].get_xlabel() == "Duration (bins of 10 ms)"
    assert len(again.best.model.free_RVs) == 1


@pytest.mark.parametrize(
    ("sizes", "options", "message"),
    [
        ([], {}, "Too few avalanches"),
        (K, {"lower": 290}, "Too few avalanches of size 290 to 300: 11"),
        (K, {"lower": 400}, "Too few avalanches"),
        (K, {"lower": 0}, "1 <= lower <= upper"),
        (K, {"upper": 20.5}, "whole numbers"),
        (K * 1000, {}, "past the limit"),
        (K, {"quantity": "area"}, "Choose from: size, duration"),
        (K, {"quantity": "duration"}, "hardly vary"),
        (K, {"weight": 2}, "weight"),
    ],
)
def test_bad_requests_name_their_cause(sizes, options, message):
    with pytest.raises(bp.InputError, match=message):
        bp.fit(of_sizes(sizes), "power-law", **options)


def test_the_retina_is_no_power_law_and_its_timing_is_not_described(recordings):
    raster = bp.read(recordings / "bint_fishmovie32_100.mat", axes="trial,unit,time")
    found = bp.stats.avalanches(raster)
    assert found.durations.max() < 953 - 1 and found.n_cut <= 2 * 297
    assert bp.fit(found, "power-law", random_seed=0).check().misfit
    assert bp.fit(raster, "sdg", random_seed=0).check().timing_misfit
