"""Signs that a recording, though valid, will distort a fit."""

from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from bayespop.data.raster import Raster

# Below these sizes the signs arise by chance.
_FEWEST_UNITS, _FEWEST_BINS, _FEWEST_SPIKES = 4, 100, 100
_MOST_SPIKES = 0.5
_NEARLY_EVERY_BIN = 0.9
_MANY_MERGED = 0.3
_LONG_SECONDS, _LONG_SHARE = 10.0, 0.05
_ACTIVE_BINS_MISSED = 100


def screen(raster: "Raster") -> list[str]:
    """Warnings on single units, merged spikes and long silences."""
    if raster.active is None or raster.n_bins < _FEWEST_BINS or raster.n_spikes < _FEWEST_SPIKES:
        return []
    found, spikes = [], raster._spikes_per_unit()
    if raster.n_units >= _FEWEST_UNITS and (top := spikes.max() / raster.n_spikes) > _MOST_SPIKES:
        found.append(
            f"Unit {raster.unit_ids[spikes.argmax()]} has {top:.0%} of all spikes. It may be noise "
            "or many cells; --units leaves it out."
        )
    busy = raster.unit_ids[np.diff(raster.active.indptr) > _NEARLY_EVERY_BIN * raster.n_bins]
    if busy.size:
        names = ", ".join(map(str, busy[:5])) + (f" and {busy.size - 5:,} more" * (busy.size > 5))
        found.append(
            f"Active in nearly every bin (over {_NEARLY_EVERY_BIN:.0%}): unit {names}. Use "
            "narrower bins (--bin), or leave such units out (--units)."
        )
    if (merged := 1 - raster.active.nnz / raster.n_spikes) > _MANY_MERGED:
        found.append(
            f"The bins are so wide that {merged:.0%} of spikes merge with another of the same "
            "unit. Use narrower bins (--bin)."
        )
    return found + _long_silences(raster)


def _long_silences(raster: "Raster") -> list[str]:
    occupied = np.flatnonzero(raster.counts)
    runs = np.diff(occupied, prepend=-1, append=raster.n_bins) - 1
    shortest = min(_LONG_SHARE * raster.n_bins, _LONG_SECONDS / raster.dt if raster.dt else np.inf)
    # Sparse firing also leaves long runs, so each is set against the activity outside it.
    long = runs[runs >= shortest]
    long = long[long * len(occupied) / (raster.n_bins - long) >= _ACTIVE_BINS_MISSED]
    if not long.size:
        return []
    longest = f"{long.max() * raster.dt:.4g} s" if raster.dt else f"{long.max():,} bins"
    return [
        f"Long silences of all units (up to {longest}) fill {long.sum() / raster.n_bins:.1%} of "
        "the bins. If nothing was recorded then, leave them out with --epochs, --start or --stop."
    ]
