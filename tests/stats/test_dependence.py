import numpy as np
import pytest
from scipy import special

import bayespop as bp
from bayespop.stats.dependence import estimate_dependence
from tests.simulated import dichotomized


def weight(counts):
    return estimate_dependence(counts, 50).weight


def exact_inflation(rho, n=50, mu=-1.2, lam=0.25):
    """N Var[mean count] / Var[count], from bivariate normal probabilities by Owen's T."""
    correlation, rate = lam * rho ** np.arange(2000), special.ndtr(mu)
    both = rate - 2 * special.owens_t(mu, np.sqrt((1 - correlation) / (1 + correlation)))
    variance = n * rate * (1 - rate) + n * (n - 1) * (both[0] - rate**2)
    return 1 + 2 * n**2 * np.sum(both[1:] - rate**2) / variance


@pytest.mark.parametrize("rho", [0.0, 0.9, 0.98])
def test_weight_matches_the_exact_worth_of_a_bin(rho):
    found = [estimate_dependence(dichotomized(seed, rho=rho).counts, 50) for seed in range(40)]
    weights = [dependence.weight for dependence in found]
    assert max(weights) <= 1
    # Cautious by design, so it may fall short of the truth but hardly exceed it.
    assert 0.55 < np.median(weights) * exact_inflation(rho) < 1.1
    assert np.mean([dependence.unresolved for dependence in found]) <= 0.05


def test_a_repeated_stimulus_does_not_hide_the_dependence():
    movie = dichotomized(0, bins=256, rho=0.9).counts
    assert weight(np.tile(movie, 200)) < 0.15


def test_repeated_bins_are_no_further_evidence():
    once = dichotomized(1, bins=3000)
    repeated = bp.Raster.from_counts(np.repeat(once.counts, 20), 50)
    first, second = (
        bp.compare(raster, ["exponential", "dg"], random_seed=0) for raster in (once, repeated)
    )
    assert list(first.table.index) == list(second.table.index)
    np.testing.assert_allclose(second.best.summary()["sd"], first.best.summary()["sd"], rtol=0.25)
    naive = bp.fit(repeated, "dg", weight=1, random_seed=0)
    assert (naive.summary()["sd"] < first.best.summary()["sd"] / 3).all()
    assert "too narrow" in repr(naive)


def test_drift_is_reported():
    counts = np.random.default_rng(0).binomial(50, special.ndtr(np.linspace(-2, -1, 20_000)))
    assert "drifts" in repr(bp.fit(bp.Raster.from_counts(counts, 50), "binomial"))
