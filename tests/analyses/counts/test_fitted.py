"""A raster fit's posterior quantities, and its check of avalanche size."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import bayespop as bp
from bayespop.analyses.counts.timing import observe_avalanches


@pytest.fixture(scope="module")
def binomial():
    raster = bp.simulate.raster(pm.Binomial.dist(20, 0.05), 4000, random_seed=0)
    return bp.fit(raster, "binomial", random_seed=0)


def test_posterior_quantities_of_independent_units_have_closed_forms(binomial):
    p = binomial.idata.posterior["p"].to_numpy().ravel()
    tempered = special.expit(special.logit(p) / 2)
    for row, draws in (
        (binomial.statistics().loc["var"], 20 * p * (1 - p)),
        (binomial.entropy(base=2).loc["pattern"], 20 * stats.entropy([p, 1 - p], base=2)),
        (binomial.entropy().loc["count"], stats.entropy(stats.binom.pmf(np.c_[:21], 20, p))),
        (binomial.interactions().loc[1], special.logit(p)),
        (
            binomial.specific_heat([1, 2]).loc[2.0],
            tempered * (1 - tempered) * special.logit(tempered) ** 2,
        ),
    ):
        want = draws.mean(), *np.quantile(draws, [0.05, 0.95])
        np.testing.assert_allclose(row[["mean", "lower", "upper"]], want, rtol=1e-9)


def test_quantities_and_the_avalanche_check_survive_saving(tmp_path):
    lengths = [100] * 30
    raster = bp.simulate.thresholded(20, 3000, -1.5, 0.3, epoch_lengths=lengths, random_seed=0)
    fit = bp.fit(raster, "pairwise", random_seed=0)
    fit.save(tmp_path / "fit.nc")
    again = bp.load(tmp_path / "fit.nc")
    assert "avalanche size" in again.check().table.index
    pd.testing.assert_frame_equal(again.check().table, fit.check().table)
    pd.testing.assert_frame_equal(again.entropy(draws=50), fit.entropy(draws=50))
    np.testing.assert_allclose(again.interactions(2), fit.summary().iloc[:2])
    assert again.plot_specific_heat([0.9, 1]).axes[0].get_xlabel().startswith("Temperature")


@pytest.mark.parametrize(("length", "silence"), [(12, 0.15), (600, 0.01)])
def test_replicated_avalanches_match_whole_simulated_recordings(length, silence):
    rng, pmf = np.random.default_rng(0), np.r_[silence, (1 - silence) * np.array([0.6, 0.3, 0.1])]
    lengths = [length] * 100 + [length // 2] * 100
    rasters = [
        bp.Raster.from_counts(rng.choice(4, sum(lengths), p=pmf), 3, epoch_lengths=lengths)
        for _ in range(60)
    ]
    observed = [observe_avalanches(raster) for raster in rasters]
    replicated = np.concatenate([o.replicate(np.atleast_2d(pmf), 50, rng) for o in observed])
    assert stats.ks_2samp([o.mean_size for o in observed], replicated).pvalue > 1e-3


def test_the_verdict_tells_the_histogram_from_the_timing(binomial):
    assert binomial.check().verdict == "passes every predictive check"
    raster = bp.simulate.thresholded(30, 20_000, -1.8, 0.3, autocorrelation=0.8, random_seed=0)
    right, wrong = (bp.fit(raster, name, random_seed=0).check() for name in ("dg", "binomial"))
    assert right.timing_misfit and not right.misfit
    assert right.verdict.startswith("fits the histogram. Activity lasts longer than")
    assert wrong.verdict.startswith("misses the shape of the histogram, most of all at")
    assert "It also misses the share of silent bins" in wrong.verdict


def test_a_recording_with_no_silence_has_no_avalanche_check():
    raster = bp.simulate.raster(pm.Binomial.dist(50, 0.5), 500, random_seed=0)
    check = bp.fit(raster, "binomial", random_seed=0).check()
    assert "avalanche size" not in check.table.index and not check.timing_misfit
