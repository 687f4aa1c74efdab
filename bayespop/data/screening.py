"""Signs that a recording, though valid, will distort a fit."""

import numpy as np
from scipy import sparse

from bayespop._invocation import option
from bayespop.data.binning import time_options
from bayespop.data.validation import bin_flag

# Below these sizes the signs arise by chance.
_FEWEST_UNITS, _FEWEST_BINS, _FEWEST_SPIKES = 4, 100, 100
_MOST_SPIKES = 0.5
_NEARLY_EVERY_BIN = 0.9
_MANY_MERGED = 0.3
_LONG_SECONDS, _LONG_SHARE = 10.0, 0.05
_ACTIVE_BINS_MISSED = 100


def screen(
    spikes: sparse.csc_array, counts: np.ndarray, unit_ids: np.ndarray, dt: float | None
) -> list[str]:
    """Warnings on single units, merged spikes and long silences. `spikes` is (bins, units)."""
    n_bins, n_units = spikes.shape
    columns = np.split(spikes.data, spikes.indptr[1:-1])
    per_unit = np.array([column.sum(dtype=np.int64) for column in columns])
    if n_bins < _FEWEST_BINS or (n_spikes := per_unit.sum()) < _FEWEST_SPIKES:
        return []
    found = []
    if n_units >= _FEWEST_UNITS and (top := per_unit.max() / n_spikes) > _MOST_SPIKES:
        found.append(
            f"Unit {unit_ids[per_unit.argmax()]} has {top:.0%} of all spikes. It may be noise or "
            f"many cells; you can leave it out with {option('units')}."
        )
    busy = unit_ids[np.diff(spikes.indptr) > _NEARLY_EVERY_BIN * n_bins]
    if busy.size:
        names = ", ".join(map(str, busy[:5])) + (f" and {busy.size - 5:,} more" * (busy.size > 5))
        found.append(
            f"Active in nearly every bin (over {_NEARLY_EVERY_BIN:.0%}): unit {names}. Use "
            f"narrower bins{bin_flag()}, or leave such units out ({option('units')})."
        )
    if (merged := 1 - spikes.nnz / n_spikes) > _MANY_MERGED:
        found.append(
            f"The bins are so wide that {merged:.0%} of spikes merge with another of the same "
            f"unit. Use narrower bins{bin_flag()}."
        )
    return found + _long_silences(counts, dt)


def _long_silences(counts: np.ndarray, dt: float | None) -> list[str]:
    occupied, n_bins = np.flatnonzero(counts), len(counts)
    runs = np.diff(occupied, prepend=-1, append=n_bins) - 1
    shortest = min(_LONG_SHARE * n_bins, _LONG_SECONDS / dt if dt else np.inf)
    # Sparse firing also leaves long runs, so each is set against the activity outside it.
    long = runs[runs >= shortest]
    long = long[long * len(occupied) / (n_bins - long) >= _ACTIVE_BINS_MISSED]
    if not long.size:
        return []
    longest = f"{long.max() * dt:.4g} s" if dt else f"{long.max():,} bins"
    return [
        f"Long silences of all units (up to {longest}) fill {long.sum() / n_bins:.1%} of the bins. "
        f"If nothing was recorded then, leave them out: see {time_options()}."
    ]
