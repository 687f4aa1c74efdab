"""A raster cut into contiguous blocks, which are held out in folds and give the intervals."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy import sparse

from bayespop.data.raster import Raster
from bayespop.errors import InputError

N_BLOCKS = 50
N_FOLDS = 5
ALL_BLOCKS = np.arange(N_BLOCKS)
_NEAR = 0.25  # of a block's length


def block_edges(epoch_lengths: np.ndarray) -> np.ndarray:
    """The first bin of each block, and the end. A cut moves to an epoch's end if one is near."""
    ends = np.concatenate([[0], np.cumsum(epoch_lengths)])
    even = np.arange(N_BLOCKS + 1) * ends[-1] // N_BLOCKS
    after = np.searchsorted(ends, even).clip(1, len(ends) - 1)
    nearest = np.where(even - ends[after - 1] < ends[after] - even, ends[after - 1], ends[after])
    return np.where(np.abs(nearest - even) <= _NEAR * (ends[-1] // N_BLOCKS), nearest, even)


def centred(totals: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Each block's totals, as (blocks, statistics), less its share of those of all blocks."""
    return totals - np.outer(sizes / sizes.sum(), totals.sum(axis=0))


@dataclass(frozen=True)
class Distinct:
    """Different patterns (patterns, units), how often each occurs, and which one each bin holds."""

    patterns: sparse.csr_array
    repeats: np.ndarray
    of_bin: np.ndarray


def distinct_patterns(active: sparse.csr_array) -> Distinct:
    """Group equal rows of zeros and ones by a 64-bit hash, which is then verified."""
    rng = np.random.default_rng(0)
    while True:
        keys = rng.integers(2**64, size=active.shape[1], dtype=np.uint64)
        running = np.concatenate([np.zeros(1, np.uint64), np.cumsum(keys[active.indices])])
        _, first, of_bin, repeats = np.unique(
            np.diff(running[active.indptr]),
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        patterns = active[first]
        if (patterns[of_bin] != active).nnz == 0:
            return Distinct(patterns.astype(float), repeats.astype(float), of_bin)


class BlockedRaster:
    """A raster in 50 blocks; block j is in fold j mod 5.

    Attributes
    ----------
    active : scipy.sparse.csr_array
        Boolean (bins, units).
    edges : numpy.ndarray
        Block j holds the bins from edges[j] up to edges[j + 1].
    sizes : numpy.ndarray
        The number of bins in each block.
    """

    def __init__(self, raster: Raster) -> None:
        if raster.active is None:
            raise InputError(
                "This raster was made from counts alone, so it does not say which units fired. "
                "Patterns need the spikes, or an array of bins by units."
            )
        if raster.n_bins < N_BLOCKS:
            raise InputError(
                f"Patterns are scored on {N_BLOCKS} blocks of time, so they need at least "
                f"{N_BLOCKS} bins; this recording has {raster.n_bins}."
            )
        self.raster, self.n_units, self.n_bins = raster, raster.n_units, raster.n_bins
        self.active = sparse.csr_array(raster.active)
        self.edges = block_edges(raster.epoch_lengths)
        self.sizes = np.diff(self.edges)

    @staticmethod
    def folds() -> list[tuple[np.ndarray, np.ndarray]]:
        """For each fold, the numbers of the blocks to fit and of those held out."""
        fold = np.arange(N_BLOCKS) % N_FOLDS
        return [(np.flatnonzero(fold != f), np.flatnonzero(fold == f)) for f in range(N_FOLDS)]

    @cached_property
    def distinct(self) -> list[Distinct]:
        """The distinct patterns of each block."""
        return [distinct_patterns(self.active[start:stop]) for start, stop in pairwise(self.edges)]

    @cached_property
    def unit_totals(self) -> np.ndarray:
        """The number of bins in which each unit is active, as (blocks, units)."""
        return np.array([block.repeats @ block.patterns for block in self.distinct])

    def pair_totals(self, units: np.ndarray) -> np.ndarray:
        """The number of bins in which both fire, as (blocks, pairs of these units with i < j)."""
        upper, totals = np.triu_indices(len(units), 1), []
        for block in self.distinct:
            chosen = block.patterns[:, units]
            totals.append((chosen.T @ (chosen * block.repeats[:, None])).toarray()[upper])
        return np.array(totals)

    @cached_property
    def histograms(self) -> np.ndarray:
        """The number of bins with 0, 1, …, n active units, as (blocks, n + 1)."""
        parts = np.split(self.raster.counts, self.edges[1:-1])
        return np.array([np.bincount(k, minlength=self.n_units + 1) for k in parts], dtype=float)

    @cached_property
    def rates(self) -> np.ndarray:
        """Each unit's share of active bins, with half a bin added to each side: never 0 or 1."""
        return (self.unit_totals.sum(axis=0) + 0.5) / (self.n_bins + 1)
