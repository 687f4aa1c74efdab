"""Which units were active in each time bin."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from bayespop._invocation import in_users_terms, option
from bayespop.data import limits
from bayespop.data.binning import (
    allowed_time,
    as_window,
    bin_index,
    overlaps,
    ranges,
    time_options,
    too_wide,
)
from bayespop.data.provenance import Provenance
from bayespop.data.screening import screen
from bayespop.data.sparse import count_matrix, nonzero_counts, tally
from bayespop.data.validation import as_counts, as_numbers, as_width, bin_flag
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
        if not sparse.issparse(array) and not isinstance(array, np.ndarray):
            array = as_numbers(array, "raster's entries")
        if 0 in array.shape:
            raise InputError(f"The raster is empty: its shape is {array.shape}.")
        if array.ndim != 2:
            raise InputError(
                f"A raster has the shape (bins, units), not {array.shape}. For trials use "
                "bp.read(array, axes='trial,unit,time'); for counts per bin, Raster.from_counts."
            )
        check_shape(*array.shape)
        (bins, units), counts = nonzero_counts(array)
        self._hold(count_matrix(bins, units, counts, array.shape))
        self._describe(dt, epoch_lengths, unit_ids, provenance)

    @classmethod
    def _from_matrix(
        cls,
        matrix: sparse.csc_array,
        dt: float | None,
        epoch_lengths: ArrayLike | None,
        unit_ids: Sequence[Any] | np.ndarray | None,
        provenance: Provenance | None,
    ) -> "Raster":
        """Take over a matrix of spike counts that needs no further check."""
        raster = cls.__new__(cls)
        raster._hold(matrix)
        raster._describe(dt, epoch_lengths, unit_ids, provenance)
        return raster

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
        if np.ndim(n_units) or not as_counts(n_units, "numbers of units (n_units)"):
            raise InputError(f"n_units is one whole number, at least 1; got {n_units!r}.")
        n_units = int(n_units)
        limits.check_units(n_units)
        if counts.max() > n_units:
            raise InputError(
                f"A bin has {int(counts.max())} active units, but there are only {n_units} units."
            )
        raster = cls.__new__(cls)
        raster.active, raster.n_units = None, n_units
        raster._count(counts.astype(np.int64), int(counts.sum(dtype=np.int64)))
        raster._describe(dt, epoch_lengths, None, provenance)
        return raster

    def _hold(self, matrix: sparse.csc_array) -> None:
        self.n_units = matrix.shape[1]
        self._spikes = matrix.data.astype(
            np.min_scalar_type(matrix.data.max(initial=0)), copy=False
        )
        marks = np.ones(matrix.nnz, dtype=bool)
        self.active = sparse.csc_array((marks, matrix.indices, matrix.indptr), matrix.shape)
        self._count(tally(matrix.indices, matrix.shape[0]), int(self._spikes.sum(dtype=np.int64)))

    def _count(self, counts: np.ndarray, n_spikes: int) -> None:
        counts.flags.writeable = False
        self.counts, self.n_bins, self.n_spikes = counts, len(counts), n_spikes
        vars(self).pop("histogram", None)

    def _describe(
        self,
        dt: float | None,
        epoch_lengths: ArrayLike | None,
        unit_ids: Sequence[Any] | np.ndarray | None,
        provenance: Provenance | None,
    ) -> None:
        n_units = self.n_units
        self.dt = None if dt is None else as_width(dt, option("dt"))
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
        # The time of each epoch's first bin, in units of dt, and its trial if there are trials.
        self._first_bins = (np.cumsum(self.epoch_lengths) - self.epoch_lengths).astype(float)
        self._trials: np.ndarray | None = None
        self._trial_ids: np.ndarray | None = None  # if the source names its trials
        self._own_warnings: list[str] = []  # replaced whenever the bins or units change

    def _matrix(self, purpose: str) -> sparse.csc_array:
        if self.active is None:
            raise InputError(f"A raster made from counts alone cannot {purpose}.")
        layout = (self.active.indices, self.active.indptr)
        return sparse.csc_array((self._spikes, *layout), self.active.shape)

    def _screened(self, *notes: str) -> "Raster":
        """A copy with these notes, and with warnings on its present bins and units."""
        raster = copy.copy(self)
        if self.active is not None:
            spikes = self._matrix("tell units apart")
            raster._own_warnings = screen(spikes, self.counts, self.unit_ids, self.dt)
        provenance = self.provenance.without_warnings(*self._own_warnings)
        raster.provenance = provenance.with_notes(*notes).with_warnings(*raster._own_warnings)
        return raster

    def _with_units(self, keep: np.ndarray) -> "Raster":
        raster = copy.copy(self)
        raster._hold(self._matrix("tell units apart")[:, keep])
        raster.unit_ids = self.unit_ids[keep]
        return raster

    def _with_bins(
        self, epochs: np.ndarray, skipped: np.ndarray, lengths: np.ndarray, factor: int = 1
    ) -> "Raster":
        """From each of these epochs, after `skipped` bins, `lengths` groups of `factor` bins."""
        epochs, skipped, lengths = (part[lengths > 0] for part in (epochs, skipped, lengths))
        offsets = np.cumsum(self.epoch_lengths) - self.epoch_lengths
        kept = ranges(offsets[epochs] + skipped, lengths * factor)
        raster = copy.copy(self)
        if self.active is None and factor == 1:
            raster._count(self.counts[kept], int(self.counts[kept].sum()))
        else:
            entries = self._matrix("be given wider bins")[kept].tocoo()
            shape = (int(lengths.sum()), self.n_units)
            raster._hold(count_matrix(entries.row // factor, entries.col, entries.data, shape))
        raster.epoch_lengths = lengths
        raster._first_bins = (self._first_bins[epochs] + skipped) / factor
        if self._trials is not None:
            left, raster._trials = np.unique(self._trials[epochs], return_inverse=True)
            raster._trial_ids = None if self._trial_ids is None else self._trial_ids[left]
        return raster

    def _with_trials(self, keep: np.ndarray) -> "Raster":
        [epochs] = np.nonzero(keep[self._trials])
        return self._with_bins(epochs, np.zeros_like(epochs), self.epoch_lengths[epochs])

    @property
    def n_trials(self) -> int | None:
        """The number of trials, if time is counted within trials."""
        return None if self._trials is None else len(np.unique(self._trials))

    def _known_dt(self, purpose: str) -> float:
        if self.dt is None:
            raise InputError(
                f"The data are already binned. {purpose} needs their own bin width: state it "
                f"as {in_users_terms('dt=0.02', '--dt 20ms')}, for example."
            )
        return self.dt

    def restrict(
        self,
        epochs: ArrayLike | None = None,
        *,
        start: float | None = None,
        stop: float | None = None,
    ) -> "Raster":
        """Keep the bins that lie wholly inside the epochs and between `start` and `stop`.

        Times are seconds, counted within each trial if there are trials. It needs `dt`.

        Examples
        --------
        >>> Raster.from_counts([0, 1, 2, 3], n_units=3, dt=0.1).restrict(start=0.1, stop=0.3).counts
        array([1, 2])
        """
        dt = self._known_dt("Choosing times")
        allowed, notes = allowed_time(epochs, as_window(start, stop))
        spans = dt * np.column_stack([self._first_bins, self._first_bins + self.epoch_lengths])
        if self._trials is not None:
            refuse_session_times(allowed, spans.max())
        parts, owner = overlaps(spans, allowed)
        skipped = -bin_index(spans[owner, 0], parts[:, 0], dt).astype(np.int64)
        lengths = bin_index(parts[:, 1], spans[owner, 0], dt).astype(np.int64) - skipped
        if not (lengths > 0).any():
            raise InputError(
                f"No whole bin lies in the chosen times; the raster runs from {spans.min():g} to "
                f"{spans.max():g} s. Check {time_options()}."
            )
        raster = self._with_bins(owner, skipped, lengths)
        if raster.n_bins < self.n_bins:
            notes.append(
                f"{self.n_bins - raster.n_bins:,} bins, with {self.n_spikes - raster.n_spikes:,} "
                "spikes, are not wholly inside the chosen times and were left out."
            )
        return raster._screened(*notes)

    def bin(self, width: float) -> "Raster":
        """Join bins into wider ones of `width` seconds, a whole multiple of `dt`.

        Examples
        --------
        >>> Raster([[1, 0], [1, 0], [0, 1], [1, 0]], dt=0.01).bin(0.02).counts
        array([1, 2])
        """
        width, dt = as_width(width), self._known_dt(f"Joining bins{bin_flag()}")
        if not width / dt < self.epoch_lengths.max() + 0.5:
            raise too_wide(width)
        factor = round(width / dt)
        if abs(width / dt - factor) > 1e-9 * factor:
            raise InputError(
                f"The data are already in bins of {dt * 1000:g} ms, so the new width"
                f"{bin_flag()} must be a whole multiple of that; got {width * 1000:g} ms."
            )
        if factor == 1:
            return self
        epochs = np.arange(len(self.epoch_lengths))
        raster = self._with_bins(epochs, 0 * epochs, self.epoch_lengths // factor, factor)
        raster.dt = width
        notes = [f"Bins of {dt * 1000:g} ms were joined into bins of {width * 1000:g} ms."]
        return raster._screened(*notes, *partial_bins(dt * (self.n_bins - factor * raster.n_bins)))

    @cached_property
    def histogram(self) -> np.ndarray:
        """The number of bins with 0, 1, …, n_units active units."""
        return tally(self.counts, self.n_units + 1)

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


def raster_arrays(raster: Raster) -> dict[str, np.ndarray]:
    """A raster's spikes, epochs and trials, from which `raster_from_arrays` makes it again."""
    matrix = raster._matrix("be saved with its units").sorted_indices()
    arrays = {"active_bins": matrix.indices, "unit_starts": matrix.indptr, "spikes": matrix.data}
    times = {"epoch_lengths": raster.epoch_lengths, "first_bins": raster._first_bins}
    trials = {"trials": raster._trials, "trial_ids": raster._trial_ids}
    return arrays | times | {name: v for name, v in trials.items() if v is not None}


def raster_from_arrays(
    arrays: dict[str, np.ndarray], dt: float | None, unit_ids: np.ndarray, provenance: Provenance
) -> Raster:
    """Undo `raster_arrays`. The arrays come from a file, so they are checked."""
    lengths, layout = arrays["epoch_lengths"], (arrays["active_bins"], arrays["unit_starts"])
    check_shape(*(shape := (int(lengths.sum()), len(unit_ids))))
    try:
        matrix = sparse.csc_array((arrays["spikes"], *layout), shape)
        matrix.check_format()
    except ValueError:
        raise InputError("The saved raster is damaged: its spikes do not fit its size.") from None
    raster = Raster._from_matrix(matrix, dt, lengths, unit_ids, provenance)
    raster._first_bins = arrays["first_bins"]
    raster._trials, raster._trial_ids = arrays.get("trials"), arrays.get("trial_ids")
    return raster


def check_shape(n_bins: int, n_units: int) -> None:
    limits.check_units(n_units)
    limits.check_bins(n_bins, "Save a part of the recording, or wider bins.")


def partial_bins(seconds: float) -> list[str]:
    """The note, if any, on time lost at the ends of epochs."""
    note = f"{seconds:g} s in partial bins at the ends of epochs were dropped."
    return [note] if seconds > 0 else []


def refuse_session_times(epochs: np.ndarray, trial_end: float) -> None:
    """Epochs on the session's clock would silently cut every trial alike."""
    if epochs[-1, 0] > trial_end:
        raise InputError(
            f"An epoch starts at {epochs[-1, 0]:g} s, but these data are trials that end by "
            f"{trial_end:g} s, and times ({time_options()}) count within each trial."
        )
