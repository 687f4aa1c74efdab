"""The sparse forward-backward pass, against the sum over paths and against its own gradient."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import logit, logsumexp

import bayespop as bp
from bayespop.analyses.patterns.blocks import ALL_BLOCKS, BlockedRaster
from bayespop.analyses.patterns.course import chain as chains
from bayespop.analyses.patterns.course.chain import Chain, Recording
from bayespop.analyses.patterns.course.states import occupancy
from tests.distributions.cases.hidden_markov import TRANSITION, P, paths

INITIAL = [0.5, 0.2, 0.3]


def chain_of(p, transition, initial, kind=float):
    p = np.transpose(p)
    return Chain(logit(p), np.log1p(-p).sum(axis=0), np.array(transition, kind), np.array(initial))


def recording_of(active, **keywords):
    return Recording(BlockedRaster(bp.Raster(active, **keywords)))


def test_every_expectation_is_the_sum_over_paths():
    lengths = [5, 1, 4, 0, 3] * 5  # blocks of 1 or 2 bins, so that chains cross their ends
    x = np.random.default_rng(0).random((sum(lengths), 2)) < 0.5
    score, course, moves, began = 0, [], np.zeros((3, 3)), np.zeros(3)
    for epoch in filter(len, np.split(x, np.cumsum(lengths))):
        states, joint = map(
            np.array, zip(*paths(epoch, P, TRANSITION, INITIAL, len(epoch)), strict=True)
        )
        chosen, weights = np.eye(3)[states], joint / joint.sum()
        course.append(np.tensordot(weights, chosen, 1))
        moves += np.einsum("p,pti,ptj->ij", weights, chosen[:, :-1], chosen[:, 1:])
        score, began = score + np.log(joint.sum()), began + course[-1][0]
    course = np.vstack(course)

    recording, chain = recording_of(x, epoch_lengths=lengths), chain_of(P, TRANSITION, INITIAL)
    np.testing.assert_allclose(recording.course(chain), course, atol=1e-12)
    seen = recording.expect(chain, ALL_BLOCKS, ALL_BLOCKS)
    exact = score, course.sum(axis=0), x.T @ course, moves, began
    for got, want in zip(vars(seen).values(), exact, strict=True):
        np.testing.assert_allclose(got.sum(axis=0), want, atol=1e-10)
    by_block = np.add.reduceat(course, recording.data.edges[:-1])
    np.testing.assert_allclose(seen.visits, by_block, atol=1e-12)


def test_a_held_out_block_is_scored_alone():
    x = np.random.default_rng(1).random((200, 2)) < 0.5
    got = recording_of(x).score(chain_of(P, TRANSITION, INITIAL), np.array([3, 8]))
    alone = [sum(w for _, w in paths(x[t : t + 4], P, TRANSITION, INITIAL, 4)) for t in (12, 32)]
    np.testing.assert_allclose(got, np.log(alone))


def test_threads_lanes_and_single_precision_change_only_rounding(monkeypatch):
    # Equal rows make the bins independent, so no cut of the chain changes the answer.
    monkeypatch.setattr(chains, "_LONGEST_LANE", 300)
    monkeypatch.setattr(chains, "_MOST_LANES", 7)
    x = np.random.default_rng(2).random((40_007, 2)) < 0.4
    joint = np.log(INITIAL) + stats.bernoulli(P).logpmf(x[:, None]).sum(axis=-1)
    by_bin = logsumexp(joint, axis=1)
    for kind, tolerance in ((float, 1e-11), (np.float32, 1e-5)):
        seen = recording_of(x).expect(chain_of(P, [INITIAL] * 3, INITIAL, kind), ALL_BLOCKS)
        assert seen.log_likelihood == pytest.approx(by_bin.sum(), rel=tolerance)
        np.testing.assert_allclose(seen.fired[0], x.T @ np.exp(joint - by_bin[:, None]), tolerance)
        assert seen.moves.sum() + seen.began.sum() == pytest.approx(len(x), rel=tolerance)


def test_ten_thousand_units_do_not_underflow():
    p, up = np.repeat([[0.01], [0.3]], 10_000, axis=1), np.arange(50) // 10 % 2
    x = np.random.default_rng(3).random((50, 10_000)) < p[up]
    chain = chain_of(p, [[0.9, 0.1], [0.1, 0.9]], [0.5, 0.5])
    along_path = stats.bernoulli(p[up]).logpmf(x).sum() + np.log(0.5 * 0.1**4 * 0.9**45)
    assert recording_of(x).score(chain, ALL_BLOCKS).sum() == pytest.approx(along_path, rel=1e-12)


def test_occupancy_sums_the_chain_over_each_epoch():
    lengths, transition = np.array([1, 6, 6, 0, 11]), np.array(TRANSITION)
    by_bin = [INITIAL @ np.linalg.matrix_power(transition, t) for n in lengths for t in range(n)]
    got = occupancy(transition[None], np.array([INITIAL]), lengths)
    np.testing.assert_allclose(got[0], np.mean(by_bin, axis=0))
