"""Which units were active in each time bin."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bayespop.data.provenance import Provenance
from bayespop.data.validation import as_counts, as_numbers, as_width
from bayespop.errors import InputError


class Raster:
    """Binned activity: a unit is active in a bin if it spiked there at least once.

    Parameters
    ----------
    array : array_like or scipy.sparse array
        Spike counts or zeros and ones, of shape (bins, units). It is held sparse.
    dt : float, optional
        Bin width in seconds.
    epoch_lengths : sequence of int, optional
        Bins in each unbroken stretch of recording (epoch or trial). By default there is one.
    unit_ids : sequence, optional
        A name for each unit. By default, its column number.

    Attributes
    ----------
    counts : numpy.ndarray
        Active units in each bin, in time order.
    active : scipy.sparse.csc_array or None
        Boolean (bins, units); None for a raster made by `from_counts`.

    Examples
    --------
    >>> import bayespop as bp
    >>> bp.Raster([[0, 2, 1], [0, 0, 0], [1, 0, 0]]).histogram
    array([1, 1, 1, 0])
    """

    active: sparse.csc_array | None

    def __init__(
        self,
        array: Any,
        *,
        dt: float | None = None,
        epoch_lengths: ArrayLike | None = None,
        unit_ids: Sequence[Any] | np.ndarray | None = None,
        provenance: Provenance | None = None,
    ) -> None:
        if not sparse.issparse(array):
            array = as_numbers(array, "raster's entries")
        if 0 in array.shape:
            raise InputError(f"The raster is empty: its shape is {array.shape}.")
        if array.ndim != 2:
            raise InputError(
                f"A raster has the shape (bins, units), not {array.shape}. For trials use "
                "bp.read(array, axes='trial,unit,time'); for counts per bin, Raster.from_counts."
            )
        spikes = sparse.csc_array(array, copy=True)
        as_counts(spikes.data, "spike counts")
        spikes.eliminate_zeros()
        self.n_spikes = int(spikes.data.sum(dtype=np.int64))
        self.active = spikes.astype(bool)
        self.active.sum_duplicates()
        counts = np.bincount(self.active.indices, minlength=array.shape[0])
        self._describe(counts, array.shape[1], dt, epoch_lengths, unit_ids, provenance)

    @classmethod
    def from_counts(
        cls,
        counts: ArrayLike,
        n_units: int,
        *,
        dt: float | None = None,
        epoch_lengths: ArrayLike | None = None,
        provenance: Provenance | None = None,
    ) -> "Raster":
        """Make a raster from the number of active units in each bin, in time order.

        Examples
        --------
        >>> Raster.from_counts([0, 2, 0, 1], n_units=3).histogram
        array([2, 1, 1, 0])
        """
        counts = as_counts(counts, "numbers of active units")
        if counts.size == 0:
            raise InputError("The recording is empty: it has no bins.")
        if counts.ndim != 1:
            raise InputError(f"Give one count for each bin, not an array of shape {counts.shape}.")
        n_units = int(as_counts(n_units, "numbers of units (n_units)"))
        if counts.max() > n_units:
            raise InputError(
                f"A bin has {int(counts.max())} active units, but there are only {n_units} units."
            )
        raster = cls.__new__(cls)
        raster.active, raster.n_spikes = None, int(counts.sum(dtype=np.int64))
        raster._describe(counts, n_units, dt, epoch_lengths, None, provenance)
        return raster

    def _describe(
        self,
        counts: np.ndarray,
        n_units: int,
        dt: float | None,
        epoch_lengths: ArrayLike | None,
        unit_ids: Sequence[Any] | np.ndarray | None,
        provenance: Provenance | None,
    ) -> None:
        self.counts = counts.astype(np.int64)
        self.counts.flags.writeable = False
        self.n_bins, self.n_units = len(counts), n_units
        self.dt = None if dt is None else as_width(dt, "--dt")
        lengths = [self.n_bins] if epoch_lengths is None else epoch_lengths
        self.epoch_lengths = as_counts(lengths, "epoch lengths").astype(np.int64).ravel()
        if self.epoch_lengths.sum() != self.n_bins:
            raise InputError(
                f"The epochs hold {self.epoch_lengths.sum():,} bins; the raster {self.n_bins:,}."
            )
        self.unit_ids = np.arange(n_units) if unit_ids is None else np.asarray(unit_ids)
        if self.unit_ids.shape != (n_units,):
            raise InputError(f"There are {self.unit_ids.size} unit names for {n_units} units.")
        self.provenance = provenance or Provenance()

    @cached_property
    def histogram(self) -> np.ndarray:
        """The number of bins with 0, 1, …, n_units active units."""
        return np.bincount(self.counts, minlength=self.n_units + 1)

    def describe(self) -> dict[str, Any]:
        """Sizes and the histogram, as plain Python values."""
        return {
            "n_units": self.n_units,
            "n_spikes": self.n_spikes,
            "n_bins": self.n_bins,
            "n_epochs": len(self.epoch_lengths),
            "dt": self.dt,
            "histogram": self.histogram.tolist(),
        }

    def __repr__(self) -> str:
        width = f" of {self.dt * 1000:g} ms" if self.dt else ""
        label = ", simulated" if self.provenance.simulated else ""
        return f"<Raster: {self.n_units:,} units, {self.n_bins:,} bins{width}{label}>"
