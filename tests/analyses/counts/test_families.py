import numpy as np
import pymc as pm
import pytest
from scipy import stats

import bayespop as bp
from bayespop.analyses.counts.families import FAMILIES
from bayespop.analyses.counts.observations import CountObservations
from bayespop.analyses.counts.template import OwnPosterior
from bayespop.inference.kinds import candidate_of
from bayespop.samplers.draws import Draws
from bayespop.samplers.importance import find_start
from tests.simulated import dichotomized

# Bits per bin from the histogram to each family's maximum-likelihood fit, in the table's order.
BEST_POSSIBLE = {
    "retina": [2.86236, 0.04241, 0.06627, 1.85119, 0.0699, 0.0699, 0.0699, 0.07612, 0.01063],
    "linear-track": [
        0.02869,
        0.00068,
        0.00036,
        0.01013,
        0.00118,
        0.00048,
        0.00024,
        0.00017,
        0.00013,
    ],
    "human-mtl": [0.00089, 0.00089, 0.00072, 0.0008, 0.2297, 0.2297, 0.2297, 0.00089, 0.00089],
}
READ = {
    "retina": lambda folder: bp.read(folder / "bint_fishmovie32_100.mat", axes="trial,unit,time"),
    "linear-track": lambda folder: bp.read(
        folder / "hippocampus/spikes.mat", start=4397, stop=6365
    ).bin(0.02),
    "human-mtl": lambda folder: bp.read(
        folder / "sub-4_ses-4_ecephys+image.nwb", start=0, stop=2821
    ).bin(0.02),
}
AT_A_BOUNDARY = {
    "retina": ["polylog", "shifted-geometric"],
    "linear-track": ["polylog", "shifted-geometric"],
    "human-mtl": ["beta-binomial", "polylog", "shifted-geometric", "dg", "sdg"],
}


def bits_at_the_maximum(fit):
    raster, template = fit.data, fit.candidate.template
    observations = CountObservations(raster)
    observations.weight = 1e8 / raster.n_bins  # so that the prior counts for nothing
    target = OwnPosterior(template, (observations,))
    mode, _ = find_start(target, np.random.default_rng(0))
    law = fit.candidate.law(Draws(target.posterior(mode[None]), {}))
    [pmf] = np.exp(law.log_pmf(np.arange(raster.n_units + 1)))
    return stats.entropy(raster.histogram, pmf, base=2)


@pytest.mark.parametrize("name", READ)
def test_real_recordings_reach_the_best_possible_fit_without_falling_back(name, recordings):
    result = bp.compare(READ[name](recordings), random_seed=0)
    got = result.table["kl_bits"][list(FAMILIES)]
    np.testing.assert_allclose(got, BEST_POSSIBLE[name], atol=0.002)
    # Many of the targets are below that, so the likelihood's own maximum is held to their digits.
    closest = [bits_at_the_maximum(result.fits[family]) for family in FAMILIES]
    np.testing.assert_allclose(closest, BEST_POSSIBLE[name], atol=1e-5)
    assert {fit.diagnostics["sampler"] for fit in result.fits.values()} == {"importance"}
    for family in AT_A_BOUNDARY[name]:
        assert any("Reduces" in r or "limit" in r for r in result.fits[family].remarks), family
    if name == "retina":
        assert result.best.family == "sdg"
        assert result.best.check().misfit


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("n", [10, 1000])
def test_priors_predict_sparse_activity_at_any_size(family, n):
    model = candidate_of(dichotomized(0, n=n, bins=500), family).model
    histograms = pm.draw(model["histogram"], draws=40 if "dg" in family else 100, random_seed=0)
    rates = histograms @ np.arange(n + 1) / (500 * n)
    assert np.mean((rates > 1e-3) & (rates < 0.5)) > 0.35
    assert np.quantile(rates, 0.2) < 0.15 and np.quantile(rates, 0.9) > 0.1


def test_the_generating_parameters_are_recovered():
    summary = bp.fit(dichotomized(2), "dg", random_seed=0).summary()
    assert (abs(summary["mean"] - [-1.2, 0.25]) < 4 * summary["sd"]).all()
    assert (summary["sd"] < 0.01).all()


@pytest.mark.parametrize("family", ["beta-binomial", "sdg"])
def test_independent_units_reduce_to_the_binomial(family):
    fit = bp.fit(dichotomized(3, lam=0.0), family, random_seed=0)
    assert any("Reduces to the binomial" in remark for remark in fit.remarks)
    assert not fit.check().misfit
