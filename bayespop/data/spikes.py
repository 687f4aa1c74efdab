"""Spike times of a population."""

import copy
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayespop.data import binning, limits
from bayespop.data.binning import bin_index, chunks, edges_passed
from bayespop.data.provenance import Provenance
from bayespop.data.raster import Raster, partial_bins, refuse_session_times
from bayespop.data.screening import count_duplicates
from bayespop.data.sparse import count_matrix, index_type, tally
from bayespop.data.validation import as_counts, as_labels, as_numbers, as_positive, as_width
from bayespop.errors import InputError

_COARSE_ROUNDING = 0.01  # of a bin


class Spikes:
    """Spike times, the unit that fired each, and the epochs in which they were observed.

    Parameters
    ----------
    times : array_like
        Seconds, in any order; within the trial, if there are trials.
    units : array_like
        The unit's number or name for each spike.
    epochs : array_like, optional
        Rows of (start, stop) in seconds. By default the recording, or every trial alike, runs
        from the bin of the first spike to the bin of the last.
    trials : array_like, optional
        The trial's number or name for each spike.
    sample_rate : float, optional
        If given, `times` are in samples, this many a second.
    unit_ids, trial_ids : sequence, optional
        If given, `units` or `trials` are positions in these. A unit with no spike is dropped and
        reported; a trial with none is kept.

    Attributes
    ----------
    times, unit_index : numpy.ndarray
        Each spike's time in seconds, and its unit's position in `unit_ids`.
    trial_index : numpy.ndarray or None
        Each spike's trial, from 0 to `n_trials` − 1.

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
        trials: ArrayLike | None = None,
        sample_rate: float | None = None,
        unit_ids: Sequence[Any] | np.ndarray | None = None,
        trial_ids: Sequence[Any] | np.ndarray | None = None,
        provenance: Provenance | None = None,
    ) -> None:
        if hasattr(times, "rescale"):  # a quantity with a unit, as Neo uses
            sample_rate = 1 / float(times.units.rescale("s"))  # type: ignore[union-attr]
        stored = as_numbers(times, "spike times")
        if not stored.size:
            raise InputError("The recording is empty: it has no spikes.")
        rate = 1.0 if sample_rate is None else as_positive(sample_rate, "rate (--sample-rate)")
        self.unit_ids, self.unit_index = _index(units, unit_ids, stored.shape, "unit")
        self.times = np.divide(stored, rate, dtype=float)
        # A float32 stands for every time that rounds to it, and so for an edge among those.
        is_narrow = stored.dtype.kind == "f" and stored.dtype.itemsize < 8
        self._rounding = np.abs(np.spacing(stored), dtype="f4") / (2 * rate) if is_narrow else None
        self.trial_index: np.ndarray | None = None
        self.n_trials: int | None = None
        if trials is not None:
            names, self.trial_index = _index(trials, trial_ids, stored.shape, "trial")
            self.n_trials = len(names)
        self.epochs: np.ndarray | None
        self.epochs, notes = (None, []) if epochs is None else binning.merge_epochs(epochs)
        # Without epochs, the recording can still have one end, or gaps; the rest is endless.
        self._window = binning.as_window(None, None)
        if unit_ids is not None and not (fired := tally(self.unit_index, self.n_units) > 0).all():
            silent = ", ".join(map(str, self.unit_ids[~fired][:10]))
            more = ", …" * bool(np.sum(~fired) > 10)
            notes.append(f"Units with no spike were dropped ({np.sum(~fired):,}): {silent}{more}.")
            self._renumber_units(fired)
        limits.check_units(self.n_units)
        self.provenance = (provenance or Provenance()).with_notes(*notes)
        self._signs: list[str] = []
        self._warn_of_duplicates()

    @property
    def n_units(self) -> int:
        return len(self.unit_ids)

    @property
    def n_spikes(self) -> int:
        return len(self.times)

    def _warn_of_duplicates(self) -> None:
        trains = self.unit_index
        if self.trial_index is not None:
            trains = self.trial_index.astype(np.int64) * self.n_units + trains
        self.provenance = self.provenance.without_warnings(*self._signs)
        self._signs = []
        if duplicates := count_duplicates(self.times, trains):
            self._signs = [
                f"{duplicates:,} of {self.n_spikes:,} spikes are duplicates: the same unit at the "
                "same time. Each counts once; check that nothing was exported twice."
            ]
        self.provenance = self.provenance.with_warnings(*self._signs)

    def _renumber_units(self, keep: np.ndarray) -> None:
        self.unit_ids = self.unit_ids[keep]
        self.unit_index = (np.cumsum(keep, dtype=np.int32) - 1)[self.unit_index]

    def _with_spikes(self, keep: np.ndarray) -> "Spikes":
        spikes = copy.copy(self)
        if not keep.all():
            for name in ("times", "unit_index", "trial_index", "_rounding"):
                if (values := getattr(self, name)) is not None:
                    setattr(spikes, name, values[keep])
            if self._signs:
                spikes._warn_of_duplicates()
        return spikes

    def _with_units(self, keep: np.ndarray) -> "Spikes":
        spikes = self._with_spikes(keep[self.unit_index])
        spikes._renumber_units(keep)
        return spikes

    def _with_trials(self, keep: np.ndarray) -> "Spikes":
        spikes = self._with_spikes(keep[self.trial_index])
        if not spikes.n_spikes:
            raise InputError("These trials have no spikes.")
        spikes.trial_index = (np.cumsum(keep) - 1)[spikes.trial_index]
        spikes.n_trials = int(keep.sum())
        return spikes

    def _binned_times(self, part: Any) -> np.ndarray:
        return self.times[part] + (0.0 if self._rounding is None else self._rounding[part])

    def restrict(
        self,
        epochs: ArrayLike | None = None,
        *,
        start: float | None = None,
        stop: float | None = None,
    ) -> "Spikes":
        """Keep only the observed time inside the epochs and between `start` and `stop`.

        Times are seconds, counted within each trial if there are trials. All units are kept.

        Examples
        --------
        >>> Spikes([0.5, 1.0, 2.0], units=[1, 2, 1]).restrict(start=1, stop=2).times
        array([1.])
        """
        allowed, notes = binning.allowed_time(epochs, binning.as_window(start, stop))
        refuse_session_times(self.n_trials, allowed, self.times.max())
        return self._within(allowed, *notes)

    def _within(self, allowed: np.ndarray, *notes: str) -> "Spikes":
        allowed, _ = binning.overlaps(self._window if self.epochs is None else self.epochs, allowed)
        inside = np.empty(self.n_spikes, dtype=bool)
        for part in chunks(self.n_spikes):
            inside[part] = edges_passed(self._binned_times(part), allowed.ravel()) % 2
        if not inside.any():
            raise InputError(
                f"No spike lies in the chosen times; the spikes run from {self.times.min():g} to "
                f"{self.times.max():g} s. Check --start, --stop, --epochs and --time-unit."
            )
        spikes = self._with_spikes(inside)
        if np.isfinite(allowed).all():
            spikes.epochs = allowed
        else:
            spikes._window = allowed
        if outside := self.n_spikes - spikes.n_spikes:
            notes += (f"{outside:,} spikes outside the observed or chosen times were left out.",)
        spikes.provenance = spikes.provenance.with_notes(*notes)
        return spikes

    def _grid(self, width: float) -> tuple[np.ndarray, np.ndarray, float]:
        """Where each epoch's bins start, how many they are, and the seconds left over."""
        rows = (self._window if self.epochs is None else self.epochs).copy()
        if np.isinf(rows[0, 0]):
            first = self._binned_times(self.times.argmin())
            rows = rows[edges_passed(first, rows[1:, 0]) :]
            rows[0, 0] = max(rows[0, 0], width * bin_index(first, 0.0, width))
        if np.isinf(rows[-1, 1]):
            last = self._binned_times(self.times.argmax())
            rows = rows[: edges_passed(last, rows[1:, 0]) + 1]
            start, stop = rows[-1]
            rows[-1, 1] = min(stop, start + width * (bin_index(last, start, width) + 1))
        starts, stops = rows.T
        lengths = bin_index(stops, starts, width)
        is_partial = bin_index(starts + lengths * width, stops, width) < 0
        return starts, lengths, float(np.sum((stops - starts - lengths * width)[is_partial]))

    def bin(self, width: float) -> Raster:
        """Mark the units that are active in each bin of `width` seconds.

        Bins are half-open and start anew in each epoch and trial. A spike on an edge belongs to
        the later bin. A partial last bin is dropped, and reported in `provenance.notes`.

        Examples
        --------
        >>> Spikes([0.1, 0.1, 0.25], units=[1, 2, 1], trials=["x", "y", "y"]).bin(0.1).counts
        array([1, 0, 1, 1])
        """
        width, repeats = as_width(width, "--bin"), self.n_trials or 1
        with np.errstate(over="ignore", invalid="ignore"):  # absurd widths are refused next
            starts, lengths, lost = self._grid(width)
        limits.check_bins(lengths.sum() * repeats, "Use a wider --bin, and check --time-unit.")
        if not lengths.any():
            raise InputError(f"Bins of {width:g} s are longer than every epoch. Change --bin.")
        lengths = lengths.astype(np.int64)
        shape = (int(lengths.sum()) * repeats, self.n_units)
        bins, units = self._bin_of_each(starts, lengths, width), self.unit_index
        notes = partial_bins(lost * repeats)
        if bins.min() < 0:
            bins, units = bins[bins >= 0], units[bins >= 0]
            notes.append(f"{self.n_spikes - len(bins):,} spikes outside the bins were left out.")
        matrix = count_matrix(bins, units, None, shape)
        del bins, units

        provenance = self.provenance
        if self._rounding is not None and (step := self._rounding.max()) > _COARSE_ROUNDING * width:
            provenance = provenance.with_warnings(
                f"Spike times were stored in single precision, in steps of up to "
                f"{2000 * step:.2g} ms, so some fall in the wrong bin of {1000 * width:g} ms."
            )
        starts, lengths = starts[lengths > 0], lengths[lengths > 0]
        raster = Raster._from_matrix(
            matrix, width, np.tile(lengths, repeats), self.unit_ids, provenance
        )
        raster._first_bins = np.tile(starts / width, repeats)
        if self.n_trials is not None:
            raster._trials = np.repeat(np.arange(repeats), len(lengths))
        return raster._screened(*notes)

    def _bin_of_each(self, starts: np.ndarray, lengths: np.ndarray, width: float) -> np.ndarray:
        """The raster's row for each spike, or −1."""
        offsets, per_trial = np.cumsum(lengths) - lengths, lengths.sum()
        bins = np.empty(self.n_spikes, dtype=index_type(limits.MAX_BINS))
        for part in chunks(self.n_spikes):
            times = self._binned_times(part)
            epoch = edges_passed(times, starts[1:]) if len(starts) > 1 else 0
            index = bin_index(times, starts[epoch], width)
            outside = (index < 0) | (index >= lengths[epoch])
            index += offsets[epoch]
            if self.trial_index is not None:
                index += self.trial_index[part] * per_trial
            index[outside] = -1
            bins[part] = index
        return bins

    def describe(self) -> dict[str, Any]:
        """Sizes and the span in seconds, as plain Python values."""
        facts: dict[str, Any] = {
            "n_units": self.n_units,
            "n_spikes": self.n_spikes,
            "first_spike": float(self.times.min()),
            "last_spike": float(self.times.max()),
        }
        if self.epochs is not None:
            facts |= {"n_epochs": len(self.epochs), "duration": float(np.diff(self.epochs).sum())}
        return facts if self.n_trials is None else facts | {"n_trials": self.n_trials}

    def __repr__(self) -> str:
        label = ", simulated" if self.provenance.simulated else ""
        return f"<Spikes: {self.n_units:,} units, {self.n_spikes:,} spikes{label}>"


def _index(
    values: ArrayLike, names: Sequence[Any] | np.ndarray | None, shape: tuple[int, ...], what: str
) -> tuple[np.ndarray, np.ndarray]:
    """The distinct labels, and the position among them of each spike's."""
    labels = np.asarray(values)
    if len(shape) != 1 or labels.shape != shape:
        raise InputError(
            f"Give one {what} for each spike: the times have the shape {shape} and the {what}s "
            f"{labels.shape}."
        )
    if names is not None:
        if as_counts(labels, f"positions of the {what}s").max() >= len(names):
            raise InputError(f"A spike's {what} is past the end of the {len(names)} {what}_ids.")
        return np.asarray(names), labels.astype(np.int32)
    labels = as_labels(labels, f"{what}s")
    if labels.dtype.kind in "iu" and labels.min() >= 0 and (top := int(labels.max())) < 2**22:
        present = tally(labels, top + 1) > 0
        return np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[labels]
    distinct, positions = np.unique(labels, return_inverse=True)
    return distinct, positions.astype(np.int32)
