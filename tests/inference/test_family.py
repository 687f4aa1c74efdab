"""A user's own count law joins fit, compare, the checks and the report."""

import pickle

import numpy as np
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
import pytest
from scipy import special, stats

import bayespop as bp
from bayespop.inference.kinds import candidate_of
from bayespop.inference.ranking import Basis, Score, rank
from tests.simulated import dichotomized

N = 12
RASTER = dichotomized(0, n=N, bins=1000)
RATE = {"p": pm.Beta.dist(1, 3)}


def binomial_by_hand(n, p, offset=0.0):
    def logp(k, n, p):
        ways = pt.gammaln(n + 1.0) - pt.gammaln(k + 1.0) - pt.gammaln(n - k + 1.0)
        return ways + k * pt.log(p) + (n - k) * pt.log1p(-p) + offset

    return pm.CustomDist.dist(np.float64(n), p, logp=logp, dtype="int64")


def capped_poisson(n, mu):
    return pm.Censored.dist(pm.Poisson.dist(mu), lower=None, upper=n)


def poisson(n, mu):
    return pm.Poisson.dist(mu)


OWN = [
    bp.Family("ours", bp.PolylogCount, priors={"f": pm.Gamma.dist(2, 0.1), "m": 2}),
    bp.Family("inflated", pm.ZeroInflatedBinomial, priors=RATE | {"psi": pm.Beta.dist(2, 1)}),
    bp.Family("by-hand", binomial_by_hand, priors=RATE),
    bp.Family("capped", capped_poisson, priors={"mu": pm.Exponential.dist(1)}),
    bp.Family("vector", bp.HomogeneousMaxEnt, {"theta": pm.MvNormal.dist([-2, 0], np.eye(2))}),
]


@pytest.fixture(scope="module")
def result():
    return bp.compare(RASTER, ["binomial", *OWN], weight=1, draws=1000, random_seed=0)


def test_a_custom_law_scores_as_the_built_in_one_that_it_equals(result):
    table, own, built_in = result.table, result.fits["by-hand"], result.fits["binomial"]
    assert table.loc["by-hand", "elpd"] == pytest.approx(table.loc["binomial", "elpd"], abs=0.5)
    ones = RASTER.counts.sum()
    exact = stats.beta(1 + ones, 3 + N * 1000 - ones)
    assert stats.kstest(own.idata.posterior["p"].to_numpy().ravel(), exact.cdf).statistic < 0.06
    pd.testing.assert_series_equal(own.entropy()["mean"], built_in.entropy()["mean"], rtol=5e-3)
    assert own.check().misfit


def test_the_statistics_of_a_pymc_law_are_its_own(result):
    fit = result.fits["inflated"]
    p, psi = (fit.idata.posterior[name].to_numpy().ravel() for name in ("p", "psi"))
    assert fit.statistics().loc["mean", "mean"] == pytest.approx(np.mean(psi * N * p))
    theta = result.fits["by-hand"].interactions(1).loc[1, "mean"]
    assert theta == pytest.approx(special.logit(result.fits["by-hand"].idata.posterior["p"]).mean())


def test_own_families_reopen_with_all_results(result, tmp_path):
    result.save(tmp_path)
    for loaded in (bp.load(tmp_path), pickle.loads(pickle.dumps(result))):
        assert loaded.to_dict() == result.to_dict()
        for family in OWN:
            assert loaded.fits[family.name].entropy().equals(result.fits[family.name].entropy())
        for name in ("ours", "inflated", "vector"):
            assert loaded.fits[name].model.point_logps() == result.fits[name].model.point_logps()
        with pytest.raises(bp.InputError, match="defined by code"):
            _ = loaded.fits["by-hand"].model
    bp.load(tmp_path / "by-hand.nc").save(tmp_path / "again.nc")
    assert bp.load(tmp_path / "again.nc").check().table.equals(result.fits["by-hand"].check().table)
    assert "by-hand" in (tmp_path / "report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("name", ["binomial", "capped"])
def test_pymc_computes_the_same_log_likelihood_by_block(result, name):
    fit = result.fits[name]
    few = fit.idata.isel(draw=slice(5))
    again = pm.compute_log_likelihood(
        few, model=fit.model, extend_inferencedata=False, progressbar=False
    )
    np.testing.assert_allclose(again["histogram"], few.log_likelihood["histogram"], rtol=1e-9)


def test_an_own_family_serves_groups_of_unequal_size(tmp_path):
    groups = {"small": dichotomized(1, n=6, bins=500), "large": RASTER}
    fit = bp.fit(groups, OWN[2], draws=400, random_seed=0)
    fit.save(tmp_path / "fit.nc")
    with pytest.warns(bp.ReliabilityWarning, match="vary more"):
        rates = bp.load(tmp_path / "fit.nc").quantities().xs("rate", level="quantity")["mean"]
    np.testing.assert_allclose(rates, fit.summary()["mean"])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bp.Family("../up", pm.Binomial, RATE), "names a file"),
        (lambda: bp.Family("x", pm.Binomial.dist(3, 0.5), RATE), "without .dist"),
        (lambda: bp.Family("x", pm.Binomial, {"p": "wide"}), "must be a number"),
        (lambda: bp.Family("x", pm.Binomial, {"p": 0.1}), "nothing to fit"),
        (lambda: bp.Family("DG", pm.Binomial, RATE), "already named"),
        (lambda: bp.Family("x", bp.SDGCount, {"mu": pm.Normal.dist()}), "lam"),
        (lambda: bp.Family("x", poisson, {"mu": pm.Uniform.dist(8, 9)}), "add up to 0.9"),
        (
            lambda: bp.Family("x", pm.Binomial, RATE | {"psi": 0.5}),
            "(no parameter|keyword argument) 'psi'",
        ),
        (lambda: bp.Family("x", binomial_by_hand, RATE | {"offset": 0.01}), "add up to 1.01"),
    ],
)
def test_a_bad_family_is_refused(make, message):
    with pytest.raises(bp.InputError, match=message):
        bp.fit(RASTER, make(), draws=400, random_seed=0)


def test_an_own_family_is_for_counts_alone():
    with pytest.raises(bp.InputError, match="number of active units"):
        bp.fit(bp.Weights(np.linspace(1.5, 9, 50)), OWN[0])


def test_unlike_scores_are_not_ranked():
    bases = [candidate_of(RASTER, "dg", weight=w).observations.basis for w in (1, 0.5)]
    for other in (bases[1], Basis("patterns", bases[0].folds, 1, bases[0].data)):
        scores = {"a": Score(np.zeros(5), bases[0]), "b": Score(np.ones(5), other)}
        with pytest.raises(ValueError, match="cannot be ranked together"):
            rank(scores, {}, np.random.default_rng(0))


def test_a_generator_is_a_seed_and_errors_name_the_keyword():
    first, second = (bp.fit(RASTER, "binomial", random_seed=np.random.default_rng(3)) for _ in "ab")
    again = bp.fit(RASTER, "binomial", random_seed=first.random_seed)
    assert first.summary().equals(second.summary()) and first.summary().equals(again.summary())
    with pytest.raises(bp.InputError, match=r"'foo' for this data \(family=\)"):
        bp.fit(RASTER, "foo")
    with pytest.raises(bp.InputError, match='predict="rates" is not available'):
        bp.compare(RASTER, predict="rates")
