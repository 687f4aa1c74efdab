"""Spike times of a population."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bayespop.data.binning import MAX_BINS, bin_index, merge_epochs
from bayespop.data.provenance import Provenance
from bayespop.data.raster import Raster
from bayespop.data.validation import as_numbers, as_width
from bayespop.errors import InputError


class Spikes:
    """Spike times, the unit that fired each, and the epochs in which they were observed.

    Parameters
    ----------
    times : array_like
        Seconds, in any order.
    units : array_like
        The unit's number or name for each spike.
    epochs : array_like, optional
        Rows of (start, stop) in seconds. By default the recording runs from the bin of its first
        spike to the bin of its last.

    Attributes
    ----------
    times, unit_index : numpy.ndarray
        Each spike's time, and its unit's position in `unit_ids`.

    Examples
    --------
    >>> import bayespop as bp
    >>> spikes = bp.Spikes([0.05, 0.1, 0.12], units=["a", "a", "b"], epochs=[(0, 0.3)])
    >>> spikes.bin(0.1).counts
    array([1, 2, 0])
    """

    def __init__(
        self,
        times: ArrayLike,
        units: ArrayLike,
        *,
        epochs: ArrayLike | None = None,
        provenance: Provenance | None = None,
    ) -> None:
        self.times = as_numbers(times, "spike times").astype(float)
        labels = np.asarray(units)
        if self.times.ndim != 1 or labels.shape != self.times.shape:
            raise InputError(
                f"Give one unit for each spike: the times have the shape {self.times.shape} "
                f"and the units {labels.shape}."
            )
        if not self.times.size:
            raise InputError("The recording is empty: it has no spikes.")
        self.unit_ids, self.unit_index = np.unique(labels, return_inverse=True)
        self.epochs: np.ndarray | None
        self.epochs, notes = (None, []) if epochs is None else merge_epochs(epochs)
        self.provenance = (provenance or Provenance()).with_notes(*notes)
        self.n_units, self.n_spikes = len(self.unit_ids), len(self.times)

    def bin(self, width: float) -> Raster:
        """Mark the units that are active in each bin of `width` seconds.

        Bins are half-open and start anew in each epoch. A spike on an edge belongs to the later
        bin. A partial last bin is dropped, and reported in the raster's `provenance.notes`.
        """
        width, notes = as_width(width, "--bin"), []
        if self.epochs is None:
            index = bin_index(self.times, 0.0, width)
            index -= index.min()
            lengths, kept = np.array([index.max() + 1]), np.ones(self.n_spikes, dtype=bool)
        else:
            starts, stops = self.epochs.T
            lengths = bin_index(stops, starts, width)
            epoch = np.maximum(np.searchsorted(starts - width * 1e-6, self.times, "right") - 1, 0)
            index = bin_index(self.times, starts[epoch], width)
            kept = (index >= 0) & (index < lengths[epoch])
            index += (np.cumsum(lengths) - lengths)[epoch]
            if (lost := np.sum(stops - starts - lengths * width)) > 1e-6 * width:
                notes.append(f"{lost:g} s in partial bins at the ends of epochs were dropped.")
            if not kept.all():
                notes.append(f"{np.sum(~kept):,} spikes outside the bins were left out.")
        if not 0 < lengths.sum() <= MAX_BINS:
            raise InputError(
                f"Bins of {width:g} s make {lengths.sum():,.0f} bins; there must be between 1 and "
                f"{MAX_BINS:,}. Change --bin."
            )
        where = (index[kept].astype(np.int64), self.unit_index[kept])
        shape = (int(lengths.sum()), self.n_units)
        return Raster(
            sparse.coo_array((np.ones(len(where[0]), dtype=np.int32), where), shape=shape),
            dt=width,
            epoch_lengths=lengths[lengths > 0],
            unit_ids=self.unit_ids,
            provenance=self.provenance.with_notes(*notes),
        )

    def describe(self) -> dict[str, Any]:
        """Sizes and the span in seconds, as plain Python values."""
        return {
            "n_units": self.n_units,
            "n_spikes": self.n_spikes,
            "first_spike": float(self.times.min()),
            "last_spike": float(self.times.max()),
        }

    def __repr__(self) -> str:
        label = ", simulated" if self.provenance.simulated else ""
        return f"<Spikes: {self.n_units:,} units, {self.n_spikes:,} spikes{label}>"
