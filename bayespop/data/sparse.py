"""Building the sparse (bins, units) matrix of a raster, in linear time and little memory."""

from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from bayespop.data.binning import chunks
from bayespop.data.validation import as_counts, as_numbers


def index_type(size: float) -> type:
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
    bins: np.ndarray, units: np.ndarray, counts: np.ndarray | None, shape: tuple[int, int]
) -> sparse.csc_array:
    """The spikes in each bin and unit. With no `counts`, each entry is one spike."""
    kind = index_type(max(*shape, len(bins)))
    where = (bins.astype(kind, copy=False), units.astype(kind, copy=False))
    if counts is not None:
        return sparse.coo_array((counts.astype(np.int64), where), shape).tocsc()
    entries = sparse.coo_array((np.ones(len(bins), dtype=np.uint8), where), shape)
    entries.has_canonical_format = True  # defers sorting and summing, done more cheaply below
    matrix = entries.tocsc()
    del entries, where
    if not matrix.has_sorted_indices:
        for start, stop in pairwise(matrix.indptr):
            matrix.indices[start:stop].sort()
    matrix = sparse.csc_array((matrix.data.astype(kind), matrix.indices, matrix.indptr), shape)
    matrix.sum_duplicates()
    return matrix


def tally(positions: np.ndarray, length: int) -> np.ndarray:
    """As `numpy.bincount`, without its 64-bit copy of the input."""
    counts = np.zeros(length, dtype=np.int64)
    for part in chunks(len(positions)):
        np.add.at(counts, positions[part], 1)
    return counts
