"""Short cuts for large and sparse recordings, against the sums over everything."""

import numpy as np
import pytest

import bayespop as bp
from bayespop.analyses.counts import checks, many_units, predictive
from bayespop.stats.laws import log_pmf_function

N = 20_001
RNG = np.random.default_rng(0)
F = 10 ** RNG.uniform(-1, 6, 12)
COUPLING = RNG.uniform(-20, 20, 12)
# Both have laws with two peaks of like height: nu below 0, and a bias of half the coupling.
P, NU = RNG.choice([0.5, 0.001, 0.9], 12), RNG.choice([-1, 0.01, 1, 300], 12)
THETA = np.c_[-COUPLING / 2 + RNG.choice([0, 1e-4, -3], 12), COUPLING / (N - 1)]


@pytest.mark.parametrize(
    ("distribution", "params"),
    [
        (bp.BoundedExponentialCount, [F]),
        (bp.PolylogCount, [F, RNG.choice([1, 1.5, 8], 12)]),
        (bp.ShiftedGeometricCount, [F, RNG.choice([0.01, 0.5, 0.99999], 12)]),
        (bp.ConwayMaxwellBinomial, [P, NU]),
        (bp.HomogeneousMaxEnt, [THETA]),
    ],
)
def test_no_mass_is_missed(distribution, params):
    rv, k = distribution.rv_type, np.array([0, 60, N // 2, N])
    expected = log_pmf_function(rv)(k, N, *params)
    # One at a time, so that no set gains from the counts that another marks.
    for row, wanted in enumerate(expected):
        [got] = many_units.log_pmf(rv, k, N, [values[[row]] for values in params])
        np.testing.assert_allclose(got, wanted, rtol=1e-12, atol=1e-9)


def test_a_sparse_law_of_many_units_sums_few_counts(monkeypatch):
    real, sizes = many_units._counts_that_matter, []

    def spy(*given):
        sizes.append(len(found := real(*given)))
        return found

    monkeypatch.setattr(many_units, "_counts_that_matter", spy)
    draws = predictive.CountDraws(bp.BoundedExponentialCount, 90_000, {"f": np.array([1500.0])})
    draws.log_pmf(np.arange(3))
    assert 0 < sum(sizes) < 4000


def test_surrogates_are_the_same_whether_they_visit_the_events_or_the_bins(monkeypatch):
    raster = bp.Raster(np.random.default_rng(0).random((3000, 10)) < 0.02)
    from_events = checks.surrogate_histograms(raster)
    monkeypatch.setattr(checks, "_MOSTLY_EMPTY", np.inf)
    np.testing.assert_array_equal(from_events, checks.surrogate_histograms(raster))
