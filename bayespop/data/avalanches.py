"""Runs of active bins between silent ones."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from bayespop.data.provenance import Provenance
from bayespop.data.raster import Raster
from bayespop.data.validation import as_counts, as_numbers
from bayespop.errors import InputError

_NOTABLE_CUT_SHARE = 0.05


@dataclass(frozen=True, repr=False, eq=False)
class Avalanches:
    """A recording's avalanches in time order. `bayespop.stats.avalanches` finds them.

    `bayespop.fit` and `bayespop.compare` take this class, with the families "power-law",
    "geometric" and "lognormal", and the options `quantity` ("size" or "duration"), `lower` and
    `upper` (the range fitted) and `weight`.

    Attributes
    ----------
    sizes : numpy.ndarray
        Active units summed over the avalanche's bins.
    durations : numpy.ndarray
        In bins.
    branching_ratios : numpy.ndarray
        The mean over the avalanche's bins of k[t + 1] / k[t]; its last bin contributes 0.
    n_cut : int
        Runs that touch an epoch's edge, whose full extent is unknown.
    dt : float or None
        Bin width in seconds.

    Examples
    --------
    >>> import bayespop as bp
    >>> found = bp.stats.avalanches(bp.Raster.from_counts([0, 1, 0, 3, 0, 2, 3, 0], n_units=4))
    >>> found.mean_size_by_duration()["mean_size"].to_dict()
    {1: 2.0, 2: 5.0}
    """

    sizes: np.ndarray
    durations: np.ndarray
    branching_ratios: np.ndarray
    n_cut: int = 0
    dt: float | None = None
    provenance: Provenance = field(default_factory=Provenance)

    def __post_init__(self) -> None:
        sizes = as_counts(self.sizes, "avalanche sizes").astype(np.int64)
        durations = as_counts(self.durations, "avalanche durations").astype(np.int64)
        ratios = as_numbers(self.branching_ratios, "branching ratios").astype(float)
        if sizes.ndim != 1 or not sizes.shape == durations.shape == ratios.shape:
            raise InputError("Give one size, one duration and one branching ratio an avalanche.")
        if np.any(durations < 1) or np.any(sizes < durations):
            raise InputError("An avalanche lasts at least one bin, with a unit active in each.")
        checked = {"sizes": sizes, "durations": durations, "branching_ratios": ratios}
        for name, values in checked.items():
            values.flags.writeable = False
            object.__setattr__(self, name, values)

    def mean_size_by_duration(self) -> pd.DataFrame:
        """For each duration that occurred, `mean_size` and the number `n_avalanches`."""
        groups = pd.Series(self.sizes).groupby(self.durations)
        return groups.agg(mean_size="mean", n_avalanches="size").rename_axis("duration")

    def __len__(self) -> int:
        return len(self.sizes)

    def __repr__(self) -> str:
        label = ", simulated" if self.provenance.simulated else ""
        return f"<Avalanches: {len(self):,} found, {self.n_cut:,} cut by an epoch's edge{label}>"


def avalanches(raster: Raster, *, keep_cut: bool = False) -> Avalanches:
    """Find the avalanches: runs of active bins with a silent bin on each side, in one epoch.

    With k[t] units active in bin t, a run's size is Σ k[t].

    Parameters
    ----------
    raster : Raster
    keep_cut : bool, default False
        Whether to keep the runs that touch an epoch's edge, as far as they were seen. They are
        never joined across the edge.

    Returns
    -------
    Avalanches

    Examples
    --------
    >>> import bayespop as bp
    >>> raster = bp.Raster.from_counts([2, 0, 1, 3, 0, 0, 2, 0], n_units=4)
    >>> found = bp.stats.avalanches(raster)
    >>> found.sizes, found.durations, found.branching_ratios, found.n_cut
    (array([4, 2]), array([2, 1]), array([1.5, 0. ]), 1)
    """
    if not isinstance(raster, Raster):
        raise InputError(
            f"Avalanches are found in a Raster, not a {type(raster).__name__}. Bin spike times "
            "first, as in spikes.bin(0.004), or wrap an array by bp.Raster(array)."
        )
    counts, active = raster.counts, raster.counts > 0
    edge = np.zeros(raster.n_bins + 1, bool)  # before each bin, and after the last
    edge[np.r_[0, np.cumsum(raster.epoch_lengths)]] = True
    linked = np.r_[False, active[:-1] & active[1:], False] & ~edge
    starts, stops = np.flatnonzero(active & ~linked[:-1]), np.flatnonzero(active & ~linked[1:]) + 1
    parents = np.flatnonzero(linked[1:])
    owner = np.searchsorted(starts, parents, side="right") - 1
    ratio_sums = np.bincount(owner, counts[parents + 1] / counts[parents], minlength=len(starts))
    sizes, durations = np.add.reduceat(counts, starts), stops - starts

    cut = edge[starts] | edge[stops]
    kept, provenance = keep_cut | ~cut, raster.provenance
    if cut.any():
        fate = "kept as far as they were seen" if keep_cut else "left out"
        provenance = provenance.with_notes(
            f"Runs that touch an epoch's edge, {fate}: {cut.sum():,}."
        )
        if (share := durations[cut].sum() / durations.sum()) > _NOTABLE_CUT_SHARE:
            provenance = provenance.with_warnings(
                f"{share:.0%} of the active bins are in runs that touch an epoch's edge, so long "
                "avalanches are under-represented. Use narrower bins or longer epochs."
            )
    ratios = ratio_sums / durations
    return Avalanches(
        sizes[kept], durations[kept], ratios[kept], int(cut.sum()), raster.dt, provenance
    )
