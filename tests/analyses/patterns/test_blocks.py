import numpy as np
import pytest
from scipy import stats

import bayespop as bp
from bayespop.analyses.patterns.blocks import BlockedRaster, block_edges
from bayespop.analyses.patterns.moments import mixture_moments
from bayespop.analyses.patterns.sandwich import Sandwich


def test_blocks_end_with_trials_only_where_those_are_near():
    assert not (block_edges(np.full(297, 953)) % 953).any()
    assert block_edges(np.array([2510, 40, 2450]))[24:28].tolist() == [2400, 2510, 2600, 2700]
    for n_bins in (50, 51, 99, 333):
        assert np.diff(block_edges(np.array([7, n_bins - 7]))).min() >= 1


def test_the_distinct_patterns_rebuild_the_raster():
    x = np.random.default_rng(0).random((1003, 5)) < 0.2
    data = BlockedRaster(bp.Raster(x))
    rebuilt = np.vstack([block.patterns[block.of_bin].toarray() for block in data.distinct])
    np.testing.assert_array_equal(rebuilt, x)
    assert data.distinct[0].patterns.shape[0] == len(np.unique(x[: data.edges[1]], axis=0))
    np.testing.assert_array_equal(data.unit_totals.sum(axis=0), x.sum(axis=0))
    np.testing.assert_array_equal(data.histograms.sum(axis=0), data.raster.histogram)


@pytest.mark.parametrize("inflation", [0, 1, 25])
def test_the_sandwich_is_sound_with_far_more_parameters_than_blocks(inflation):
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(50, 600)) * np.sqrt(inflation * 4 / 50)
    draws = Sandwich(2 * np.eye(600), scores, np.ones(50)).deviations(700, rng)
    assert 0.95 < draws.var(axis=0).mean() / (max(inflation, 1) / 4) < 1.2
    assert np.linalg.matrix_rank(draws) == 600


def test_a_mixture_of_equal_units_is_one_of_binomials():
    moments = mixture_moments(np.array([0.3, 0.7]), np.repeat([[0.1], [0.6]], 6, 1), np.arange(2))
    expected = [0.3, 0.7] @ stats.binom.pmf(np.arange(7), 6, [[0.1], [0.6]])
    np.testing.assert_allclose(moments.count_pmf, expected)
    assert moments.pairs[0, 1] == pytest.approx(0.3 * 0.01 + 0.7 * 0.36)
