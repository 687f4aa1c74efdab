"""A hidden Markov chain of patterns, and what a recording says about its path."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import lru_cache, reduce
from itertools import pairwise

import numpy as np
from scipy import sparse

from bayespop.analyses.patterns.blocks import BlockedRaster
from bayespop.analyses.patterns.course import kernels

# In fitting and scoring, the chain also starts anew after a stretch of about this many bins. That
# forgets at most one step in a thousand, and lets stretches be worked on together.
_SHORTEST_LANE, _LONGEST_LANE = 1000, 8000
_MOST_LANES = 25
_MOST_NUMBERS = 2**23  # in one array over bins and states
_THREADS = 2  # always, so that sums are made in one order on every machine
_WORTH_A_THREAD = 100_000  # bins × states
# A state this many nats less probable than another is left out: subnormal numbers are slow.
_NEGLIGIBLE = {"float32": -45.0, "float64": -600.0}


@dataclass(frozen=True)
class Chain:
    """In state k, log P(x) = log_silence[k] + x · log_odds[:, k].

    Passes over the recording have the precision of `transition`; their sums are always double.
    """

    log_odds: np.ndarray
    log_silence: np.ndarray
    transition: np.ndarray
    initial: np.ndarray


@dataclass(frozen=True)
class Expected:
    """Expected numbers of events given the data, for each group of blocks along the first axis."""

    log_likelihood: np.ndarray
    visits: np.ndarray  # bins in each state
    fired: np.ndarray  # (units, states): those in which the unit is active
    moves: np.ndarray  # (from, to)
    began: np.ndarray  # chains that start in each state


def restarts(epoch_lengths: np.ndarray) -> np.ndarray:
    """Whether each bin is the first of its epoch."""
    first = np.zeros(epoch_lengths.sum(), bool)
    first[(np.cumsum(epoch_lengths) - epoch_lengths)[epoch_lengths > 0]] = True
    return first


@dataclass(frozen=True)
class _Piece:
    """A block or a part of one, with its distinct patterns."""

    block: int
    patterns: sparse.csr_array
    of_bin: np.ndarray
    restart: np.ndarray


class _Lanes:
    """Stretches side by side. Short ones are filled up with a last pattern that says nothing."""

    def __init__(self, lanes: Sequence[Sequence[_Piece]]) -> None:
        pieces = [piece for lane in lanes for piece in lane]
        patterns = sparse.vstack([piece.patterns for piece in pieces], format="csr")
        self.starts, self.units = patterns.indptr.astype("u8"), patterns.indices.astype("u4")
        sizes = [piece.patterns.shape[0] for piece in pieces]
        self.block_of_pattern = np.repeat([piece.block for piece in pieces], sizes)
        shape = max(sum(len(piece.of_bin) for piece in lane) for lane in lanes), len(lanes)
        self.pattern, self.restart = np.full(shape, sum(sizes), "u4"), np.ones(shape, bool)
        self.places, offset = [], 0  # each piece's block, lane and steps, and where chains start
        for i, lane in enumerate(lanes):
            edges = np.cumsum([0, *(len(piece.of_bin) for piece in lane)])
            for piece, (first, end) in zip(lane, pairwise(edges), strict=True):
                self.pattern[first:end, i] = piece.of_bin + offset
                self.restart[first:end, i] = piece.restart
                self.restart[0, i] = True
                begins = first + np.flatnonzero(self.restart[first:end, i])
                self.places.append((piece.block, i, first, end, begins))
                offset += piece.patterns.shape[0]


class _Pass:
    """The chain's filter along some lanes, and then its smoother."""

    def __init__(self, chain: Chain, lanes: _Lanes) -> None:
        self.chain, self.lanes, kind = chain, lanes, chain.transition.dtype
        n_patterns, size = len(lanes.starts), len(chain.initial)
        self.emission, self.peaks = np.empty((n_patterns, size), kind), np.empty(n_patterns)
        self.emission[-1] = self.peaks[-1] = 0
        terms = np.ascontiguousarray(chain.log_odds), chain.log_silence, _NEGLIGIBLE[kind.name]
        kernels.emit(lanes.starts, lanes.units, *terms, self.emission, self.peaks)
        np.exp(self.emission, out=self.emission)
        self.belief = np.empty((*lanes.pattern.shape, size), kind)
        self.scale = np.empty(lanes.pattern.shape, kind)
        self.bins = self.emission, lanes.pattern, lanes.restart
        law = chain.transition, chain.initial.astype(kind)
        kernels.forward(*self.bins, *law, self.belief, self.scale)

    def smooth(self, target: np.ndarray, n_targets: int) -> tuple[np.ndarray, np.ndarray]:
        """The `weights` and the `evidence` of `kernels.backward`."""
        weights = np.zeros((n_targets, self.belief.shape[-1]), self.belief.dtype)
        evidence, arrivals = np.empty_like(self.belief), self.chain.transition.T.copy()
        kernels.backward(*self.bins, arrivals, self.belief, self.scale, target, weights, evidence)
        return weights, evidence

    def add_scores(self, total: Expected, group_of: np.ndarray) -> None:
        by_bin = np.log(self.scale, dtype=float) + self.peaks[self.lanes.pattern]
        for block, lane, first, end, _ in self.lanes.places:
            total.log_likelihood[group_of[block]] += by_bin[first:end, lane].sum()

    def add_events(self, total: Expected, group_of: np.ndarray) -> None:
        lanes = self.lanes
        weights, evidence = self.smooth(lanes.pattern, len(self.emission))
        groups = group_of[lanes.block_of_pattern]
        kernels.collect(lanes.starts, lanes.units, weights, groups, total.visits, total.fired)
        for block, lane, first, end, begins in lanes.places:
            if len(begins):
                total.began[group_of[block]] += evidence[begins, lane].sum(axis=0)
                evidence[begins, lane] = 0
            first = max(first, 1)
            before, after = self.belief[first - 1 : end - 1, lane], evidence[first:end, lane]
            total.moves[group_of[block]] += before.T @ after


class Recording:
    """A raster, arranged for passes of a chain over any of its blocks."""

    def __init__(self, data: BlockedRaster) -> None:
        self.data, self._pieces = data, []
        restart = np.split(restarts(data.raster.epoch_lengths), data.edges[1:-1])
        for block, distinct in enumerate(data.distinct):
            size = data.sizes[block]
            for bins in np.array_split(np.arange(size), -(-size // _LONGEST_LANE)):
                rows, of_bin = np.unique(distinct.of_bin[bins], return_inverse=True)
                patterns = distinct.patterns[rows].astype(bool)
                self._pieces.append(_Piece(block, patterns, of_bin, restart[block][bins]))
        self._batches = lru_cache(maxsize=4)(self._arrange)

    def _arrange(self, blocks: frozenset[int], most_lanes: int, threads: int) -> list[_Lanes]:
        lanes: list[list[_Piece]] = []
        length, last = 0, -2
        for piece in (piece for piece in self._pieces if piece.block in blocks):
            if length >= _SHORTEST_LANE or piece.block > last + 1:
                lanes.append([])
                length = 0
            lanes[-1].append(piece)
            length, last = length + len(piece.of_bin), piece.block
        n_batches = min(len(lanes), threads * -(-len(lanes) // (threads * most_lanes)))
        return [_Lanes(lanes[i::n_batches]) for i in range(n_batches)]

    def _sum(
        self, chain: Chain, blocks: np.ndarray, groups: np.ndarray | None, events: bool
    ) -> Expected:
        group_of = np.zeros(len(self.data.sizes), np.uint32)
        group_of[blocks] = 0 if groups is None else groups
        n_groups, (n_units, size) = int(group_of.max()) + 1, chain.log_odds.shape
        threads = _THREADS if self.data.sizes[blocks].sum() * size > _WORTH_A_THREAD else 1
        steps = min(self.data.sizes.max(), _LONGEST_LANE)
        most_lanes = int(np.clip(_MOST_NUMBERS // (steps * size), 1, _MOST_LANES))
        batches = self._batches(frozenset(blocks.tolist()), most_lanes, threads)

        # Data that the chain cannot produce, to the precision of floats, leave no finite score.
        @np.errstate(divide="ignore", invalid="ignore", over="ignore")
        def work(thread: int) -> list[np.ndarray]:
            shapes = (), (size,), (n_units * events, size), (size, size), (size,)
            sums = [np.zeros((n_groups, *shape)) for shape in shapes]
            for lanes in batches[thread::threads]:
                sweep = _Pass(chain, lanes)
                sweep.add_scores(Expected(*sums), group_of)
                if events:
                    sweep.add_events(Expected(*sums), group_of)
            return sums

        with ThreadPoolExecutor(_THREADS) as pool:
            others = pool.map(work, range(1, threads))
            parts = zip(work(0), *others, strict=True)
        scores, visits, fired, moves, began = (reduce(np.add, part) for part in parts)
        return Expected(scores, visits, fired, moves * chain.transition, began * chain.initial)

    def expect(
        self, chain: Chain, blocks: np.ndarray, groups: np.ndarray | None = None
    ) -> Expected:
        """The expected events of these blocks, summed within `groups` (by default, one)."""
        return self._sum(chain, blocks, groups, events=True)

    def score(self, chain: Chain, blocks: np.ndarray) -> np.ndarray:
        """The log-probability of each of these blocks, given no others."""
        return self._sum(chain, blocks, np.arange(len(blocks)), events=False).log_likelihood

    def course(self, chain: Chain) -> np.ndarray:
        """P(state | the whole recording), as (bins, states). Only epochs start the chain anew."""
        bins = np.arange(self.data.n_bins, dtype="u4")[:, None]
        return _Pass(chain, _Lanes([self._pieces])).smooth(bins, len(bins))[0]
