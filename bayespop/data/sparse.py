"""Building the sparse (bins, units) matrix of a raster, in linear time and little memory."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse

from bayespop.data.binning import chunks
from bayespop.data.validation import as_counts, as_numbers

_FEW_PLACES = 2**14


def index_type(size: float) -> type[np.int32] | type[np.int64]:
    return np.int32 if size < 2**31 else np.int64


def nonzero_counts(array: Any) -> tuple[tuple[np.ndarray, ...], np.ndarray]:
    """The coordinates and the checked values of the entries that are not zero."""
    if sparse.issparse(array):
        entries = sparse.coo_array(array)
        filled = entries.data != 0
        where, values = tuple(axis[filled] for axis in entries.coords), entries.data[filled]
    else:
        if np.ma.isMaskedArray(array) or array.dtype.kind not in "biuf":
            array = as_numbers(array, "spike counts")
        # Walking in the order of memory spares a transposed copy.
        order = np.argsort(np.abs(array.strides))[::-1]
        stored = np.asarray(array).transpose(order)
        flat = stored.reshape(-1)
        found = [np.flatnonzero(flat[part] != 0) + part.start for part in chunks(flat.size, 2**20)]
        places = np.concatenate(found)
        axes = np.unravel_index(places, stored.shape)
        where, values = tuple(axes[i] for i in np.argsort(order)), flat[places]
    return where, as_counts(values, "spike counts")


def count_matrix(
    bins: np.ndarray, units: np.ndarray, counts: np.ndarray, shape: tuple[int, int]
) -> sparse.csc_array:
    """The spikes in each bin and unit, from entries in any order."""
    kind = index_type(max(*shape, len(bins)))
    where = (bins.astype(kind, copy=False), units.astype(kind, copy=False))
    entries = sparse.coo_array((counts.astype(index_type(counts.sum(dtype=float))), where), shape)
    # Going by rows leaves each column sorted, which is quicker than sorting it.
    return entries.tocsr().tocsc()


def stacked_columns(
    columns: Iterable[np.ndarray], n_spikes: int, shape: tuple[int, int]
) -> sparse.csc_array:
    """The spikes in each bin and unit, from the sorted bins of each unit's spikes."""
    kind = index_type(max(*shape, n_spikes))
    rows = np.empty(n_spikes, kind)
    counts: np.ndarray = np.ones(n_spikes, np.uint8)
    ends = [0]
    for bins in columns:
        opens = np.empty(len(bins), dtype=bool)
        opens[:1] = True
        np.not_equal(bins[1:], bins[:-1], out=opens[1:])
        [repeats] = (~opens).nonzero()
        start, stop = ends[-1], ends[-1] + len(bins) - len(repeats)
        rows[start:stop] = bins[opens]
        if counts.dtype == np.uint8 and (bins[255:] == bins[:-255]).any():
            counts = counts.astype(kind)
        # Each repeat adds to the entry before it, and takes no place of its own.
        entries = repeats - np.arange(1, len(repeats) + 1)
        np.add.at(counts[start:stop], entries, counts.dtype.type(1))
        ends.append(stop)
    return sparse.csc_array((counts[: ends[-1]], rows[: ends[-1]], np.array(ends, kind)), shape)


def tally(positions: np.ndarray, length: int) -> np.ndarray:
    """As `numpy.bincount`, without its 64-bit copy of the input."""
    counts = np.zeros(length, dtype=np.int64)
    for part in chunks(len(positions)):
        if length < _FEW_PLACES:
            counts += np.bincount(positions[part].astype(np.intp, copy=False), minlength=length)
        else:
            np.add.at(counts, positions[part], 1)
    return counts
