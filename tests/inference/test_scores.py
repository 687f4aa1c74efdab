"""Scores that reweighting cannot give are refitted, and one that is not finite never ranks."""

import json

import numpy as np
import pytest
from scipy import special, stats

import bayespop as bp
from bayespop._compat import pareto_smooth
from bayespop.analyses.counts.candidate import CountCandidate
from bayespop.inference.ranking import Score
from tests.simulated import dichotomized


def with_artefact(n, bins=2000):
    rng = np.random.default_rng(0)
    counts = rng.binomial(n, rng.beta(5, 95, bins))
    counts[400:440] = n
    return bp.Raster.from_counts(counts, n)


def exact_binomial_elpd(raster, n_blocks):
    """The conjugate prior Beta(1, 3) gives each block's probability given the others."""
    n, total = raster.n_units, 0.0
    a, b = 1 + raster.counts.sum(), 3 + n * raster.n_bins - raster.counts.sum()
    for block in np.array_split(raster.counts, n_blocks):
        total += special.gammaln(len(block) + 1) - special.gammaln(np.bincount(block) + 1).sum()
        total += (stats.binom.logpmf(block, n, 0.5) + n * np.log(2)).sum()
        total += special.betaln(a, b) - special.betaln(a - block.sum(), b - (n - block).sum())
    return total


def test_a_block_with_an_artefact_is_refitted_exactly():
    raster = with_artefact(300)
    result = bp.compare(raster, ["binomial", "beta-binomial"], weight=1, draws=400, random_seed=0)
    exact = exact_binomial_elpd(raster, result.to_dict()["data"]["n_blocks"])
    assert result.table.loc["binomial", "elpd"] == pytest.approx(exact, abs=1)
    assert result.best.family == "beta-binomial" and "nan" not in result.verdict
    assert not (result.table["pareto_k"] > 0.7).any()


def test_groups_keep_their_refitted_scores(tmp_path):
    groups = {"clean": dichotomized(0, n=30, bins=400), "faulty": with_artefact(30, 500)}
    result = bp.compare(groups, ["binomial"], weight=1, draws=400, random_seed=0)
    blocks = {name: g["n_blocks"] for name, g in result.to_dict()["data"]["groups"].items()}
    exact = sum(exact_binomial_elpd(groups[name], blocks[name]) for name in groups)
    assert result.table.loc["binomial-separate", "elpd"] == pytest.approx(exact, abs=1)
    result.save(tmp_path)
    gain = (
        result.table.loc["binomial-separate", "elpd"] - result.table.loc["binomial-pooled", "elpd"]
    )
    assert bp.load(tmp_path).difference["elpd_gain"] == pytest.approx(gain)


def recorded_folds(fit, folder):
    fit.save(folder / "fit.nc")
    loaded = bp.load(folder / "fit.nc")
    return loaded.candidate.recorded_score(loaded.draws).folds


def test_a_unit_unlike_the_rest_of_a_response_table_is_refitted_exactly(tmp_path):
    responses = np.random.default_rng(0).random((40, 60)) < 0.01
    responses[7, :50] = True
    result = bp.compare(bp.ResponseTable(responses), ["uniform"], draws=400, random_seed=0)
    k = responses.sum(axis=1)
    exact = stats.betabinom.logpmf(k, 60, 1 + k.sum() - k, 1 + (60 - k).sum() - (60 - k))
    assert recorded_folds(result.best, tmp_path)[7] == pytest.approx(exact[7], abs=0.1)
    assert "unreliable" not in repr(result)


def test_a_weight_unlike_the_rest_is_refitted_exactly(tmp_path):
    logs = np.r_[np.random.default_rng(0).normal(0, 0.3, 59), 9.0]
    result = bp.compare(bp.Weights(np.exp(logs)), ["lognormal"], draws=400, random_seed=0)
    mu, log_sigma = np.meshgrid(np.linspace(-1, 1.3, 120), np.linspace(-2, 1, 120))
    each = stats.norm.logpdf(logs[:, None, None], mu, np.exp(log_sigma)) - logs[:, None, None]
    joint = each.sum(axis=0) + stats.norm.logpdf(mu, logs.mean(), 3) + stats.norm.logpdf(log_sigma)
    exact = special.logsumexp(joint) - special.logsumexp(joint - each, axis=(1, 2))
    assert recorded_folds(result.best, tmp_path).min() == pytest.approx(exact[-1], abs=0.1)
    assert result.table.loc["lognormal", "pareto_k"] < 0.7


def test_weights_with_no_pareto_tail_are_kept_and_marked():
    spread = np.random.default_rng(0).normal(0, 1e5, 1000)
    smooth, k = pareto_smooth(np.array([spread, np.zeros(1000), np.repeat([0.0, 9.0], 500)]))
    np.testing.assert_allclose(np.exp(smooth).sum(axis=1), 1)
    assert k[0] > 0.7 and k[1] == 0 and not np.isnan(k[2])


def test_a_score_that_is_not_finite_is_a_failure_and_an_infinite_k_is_saved(monkeypatch, tmp_path):
    def score(self, draws, rng):
        folds = np.full(10, np.nan if self.name == "dg" else -1.0)
        return Score(folds, self.observations.basis, np.inf)

    monkeypatch.setattr(CountCandidate, "score", score)
    with pytest.warns(bp.ReliabilityWarning, match="dg could not be fitted.*not finite"):
        bp.compare(dichotomized(0, bins=300), ["dg", "binomial"], draws=400).save(tmp_path)
    loaded = bp.load(tmp_path)
    assert loaded.table["pareto_k"].to_dict() == {"binomial": np.inf}
    assert "score is unreliable" in repr(loaded) and "Traceback" not in repr(loaded)
    assert "Traceback" in json.loads((tmp_path / "results.json").read_text())["failures"]["dg"]
