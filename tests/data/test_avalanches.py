"""Finding avalanches, against a plain loop over each epoch."""

from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayespop as bp
from bayespop.stats import avalanches


@settings(derandomize=True, max_examples=100, deadline=None, database=None)
@given(st.lists(st.lists(st.sampled_from([0, 0, 1, 2, 5]), max_size=12)).filter(any), st.booleans())
def test_runs_match_a_loop_and_never_cross_an_edge(epochs, keep_cut):
    want, cut = [], 0
    for epoch in epochs:
        runs = [list(run) for _, run in groupby(epoch, bool)]
        for place, run in enumerate(runs):
            at_edge = bool(run[0]) and place in (0, len(runs) - 1)
            cut += at_edge
            if run[0] and (keep_cut or not at_edge):
                want.append((sum(run), len(run), np.mean(np.divide([*run[1:], 0], run))))
    counts = [k for epoch in epochs for k in epoch]
    raster = bp.Raster.from_counts(counts, 5, epoch_lengths=list(map(len, epochs)))
    found = avalanches(raster, keep_cut=keep_cut)
    got = np.column_stack([found.sizes, found.durations, found.branching_ratios])
    np.testing.assert_allclose(got, np.reshape(want, (-1, 3)))
    assert found.n_cut == cut
    assert found.mean_size_by_duration().prod(axis=1).sum() == pytest.approx(found.sizes.sum())


def test_losing_much_activity_at_the_edges_is_a_caveat():
    found = avalanches(bp.Raster.from_counts([1, 1, 1, 0, 2, 0], 3))
    assert "75% of the active bins" in found.provenance.warnings[0]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: avalanches(np.eye(3)), "found in a Raster"),
        (lambda: bp.stats.Avalanches([1, 2], [1], [0]), "one size, one duration"),
        (lambda: bp.stats.Avalanches([1], [2], [0]), "a unit active in each"),
        (lambda: bp.stats.Avalanches([1.5], [1], [0]), "whole numbers"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(bp.InputError, match=message):
        call()
