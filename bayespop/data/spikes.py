"""Spike times of a population."""

import copy
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayespop._invocation import option
from bayespop.data import binning, limits
from bayespop.data.binning import bin_index, edges_passed
from bayespop.data.provenance import Provenance
from bayespop.data.raster import Raster, partial_bins, refuse_session_times
from bayespop.data.silences import Intervals, silences_in_trains
from bayespop.data.sparse import index_type, stacked_columns, tally
from bayespop.data.trains import Train, refuse_stray_times, split_by_unit
from bayespop.data.validation import (
    as_counts,
    as_labels,
    as_numbers,
    as_positive,
    as_width,
    bin_flag,
)
from bayespop.errors import InputError

_EMPTY = "The recording is empty: it has no spikes."
_COARSE_ROUNDING = 0.01  # of a bin
_SAMPLED_INTERVALS = 100_000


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
        The trial's number or name for each spike. Trials are put in sorted order.
    sample_rate : float, optional
        If given, `times` are in samples, this many a second.
    unit_ids, trial_ids : sequence, optional
        If given, `units` or `trials` are positions in these. A unit with no spike is dropped and
        reported; a trial with none is kept.

    Attributes
    ----------
    times, unit_index : numpy.ndarray
        Each spike's time in seconds, and its unit's position in `unit_ids`; in order of unit,
        trial and time.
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
            raise InputError(_EMPTY)
        ids, unit_index = _index(units, unit_ids, stored.shape, "unit")
        limits.check_units(len(ids))
        names, trial_index = None, None
        if trials is not None:
            names, trial_index = _index(trials, trial_ids, stored.shape, "trial")
        trains = split_by_unit(stored, unit_index, trial_index, len(ids))
        self._start(trains, ids, sample_rate, names, epochs, provenance)

    @classmethod
    def _from_trains(
        cls, trains: Sequence[np.ndarray], unit_ids: Any, sample_rate: float | None
    ) -> "Spikes":
        """From a vector of finite times for each unit. Those in order are not copied."""
        limits.check_units(len(trains))
        spikes = cls.__new__(cls)
        spikes._start(
            [Train(t) for t in trains], np.asarray(unit_ids), sample_rate, None, None, None
        )
        return spikes

    def _start(
        self,
        trains: list[Train],
        unit_ids: np.ndarray,
        sample_rate: float | None,
        trial_ids: np.ndarray | None,
        epochs: ArrayLike | None,
        provenance: Provenance | None,
    ) -> None:
        rate = 1 if sample_rate is None else sample_rate
        self._rate = as_positive(rate, f"rate ({option('sample_rate')})")
        self._trial_ids = trial_ids
        self.n_trials = None if trial_ids is None else len(trial_ids)
        self.epochs: np.ndarray | None
        self.epochs, notes = (None, []) if epochs is None else binning.merge_epochs(epochs)
        # Without epochs, the recording can still have one end, or gaps; the rest is endless.
        self._window = binning.as_window(None, None)
        fired = np.array([len(train) > 0 for train in trains], dtype=bool)
        if not fired.any():
            raise InputError(_EMPTY)
        if silent := [str(name) for name in unit_ids[~fired]]:
            names = ", ".join(silent[:10]) + ", …" * (len(silent) > 10)
            notes.append(f"Units with no spike were dropped ({len(silent):,}): {names}.")
        self.unit_ids = unit_ids[fired]
        self.provenance = (provenance or Provenance()).with_notes(*notes)
        self._own_warnings: list[str] = []  # replaced whenever the spikes change
        self._hold([train.ordered() for train in trains if len(train)], may_repeat=True)

    def _hold(self, trains: list[Train], may_repeat: bool) -> None:
        self._trains, self.n_units, self.n_spikes = trains, len(trains), sum(map(len, trains))
        for name in ("times", "unit_index", "trial_index"):
            vars(self).pop(name, None)
        self.provenance = self.provenance.without_warnings(*self._own_warnings)
        self._own_warnings = []
        if may_repeat and (duplicates := sum(train.duplicates() for train in trains)):
            self._own_warnings = [
                f"{duplicates:,} of {self.n_spikes:,} spikes are duplicates: the same unit at the "
                "same time. Each counts once; check that nothing was exported twice."
            ]
        self.provenance = self.provenance.with_warnings(*self._own_warnings)

    @cached_property
    def times(self) -> np.ndarray:
        return np.concatenate([train.ticks for train in self._trains], dtype=float) / self._rate

    @cached_property
    def unit_index(self) -> np.ndarray:
        return np.repeat(np.arange(self.n_units), [len(train) for train in self._trains])

    @cached_property
    def trial_index(self) -> np.ndarray | None:
        trials = [train.trials for train in self._trains if train.trials is not None]
        return np.concatenate(trials, dtype=np.int64) if trials else None

    def _times_to_bin(self) -> np.ndarray:
        """`times`, as the edge rule sees it."""
        return np.concatenate([train.seconds(self._rate) for train in self._trains])

    def _ends(self, *, to_bin: bool) -> np.ndarray:
        """The time of each unit's first and last spike; NaN if it has none left."""
        ends = np.full((self.n_units, 2), np.nan)
        for row, train in zip(ends, self._trains, strict=True):
            if len(train):
                row[:] = train.ends().seconds(1) if to_bin else train.ends().ticks
        return ends / self._rate

    def _span(self, *, to_bin: bool = False) -> tuple[float, float]:
        ends = self._ends(to_bin=to_bin)
        return float(np.nanmin(ends)), float(np.nanmax(ends))

    def _with_trains(self, trains: list[Train]) -> "Spikes":
        spikes = copy.copy(self)
        if list(map(len, trains)) != list(map(len, self._trains)):
            spikes._hold(trains, may_repeat=bool(self._own_warnings))
        return spikes

    def _with_units(self, keep: np.ndarray) -> "Spikes":
        spikes = self._with_trains([self._trains[unit] for unit in np.flatnonzero(keep)])
        spikes.unit_ids = self.unit_ids[keep]
        if not spikes.n_spikes:
            raise InputError("The chosen units have no spikes.")
        return spikes

    def _with_trials(self, keep: np.ndarray) -> "Spikes":
        renumbered = np.cumsum(keep) - 1
        kept = (train[keep[train.trials]] for train in self._trains)
        spikes = copy.copy(self)
        spikes._hold([Train(t.ticks, renumbered[t.trials]) for t in kept], bool(self._own_warnings))
        spikes.n_trials = int(keep.sum())
        spikes._trial_ids = None if self._trial_ids is None else self._trial_ids[keep]
        if not spikes.n_spikes:
            raise InputError("These trials have no spikes.")
        return spikes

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
        if self.n_trials is not None:
            refuse_session_times(allowed, self._span()[1])
        return self._within(allowed, *notes)

    def _within(self, allowed: np.ndarray, *notes: str) -> "Spikes":
        allowed, _ = binning.overlaps(self._window if self.epochs is None else self.epochs, allowed)
        edges, trains = allowed.ravel(), list(self._trains)
        # A time is inside if it has passed an odd number of edges.
        firsts, lasts = edges_passed(self._ends(to_bin=True), edges).T
        for unit in np.flatnonzero((firsts != lasts) | (firsts % 2 == 0)):
            train = trains[unit]
            trains[unit] = train[edges_passed(train.seconds(self._rate), edges) % 2 == 1]
        spikes = self._with_trains(trains)
        if not spikes.n_spikes:
            first, last = self._span()
            raise InputError(
                f"No spike lies in the chosen times; the spikes run from {first:g} to {last:g} s. "
                f"Check the unit of time ({option('time_unit')}), and {binning.time_options()}."
            )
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
        if np.isinf(rows).any():
            first, last = self._span(to_bin=True)
        if np.isinf(rows[0, 0]):
            rows = rows[edges_passed(first, rows[1:, 0]) :]
            rows[0, 0] = max(rows[0, 0], width * bin_index(first, 0.0, width))
        if np.isinf(rows[-1, 1]):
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
        width, repeats = as_width(width), self.n_trials or 1
        with np.errstate(over="ignore", invalid="ignore"):  # absurd widths are refused next
            starts, lengths, lost = self._grid(width)
        remedy = f"Use wider bins{bin_flag()}, and check the unit of time ({option('time_unit')})."
        if (n_bins := lengths.sum() * repeats) > limits.MANY_BINS:
            refuse_stray_times(self._trains, self._rate, lengths.sum() * width)
        limits.check_bins(n_bins, remedy)
        limits.check_not_empty(n_bins, self.n_spikes, remedy)
        if not lengths.any():
            raise binning.too_wide(width)
        lengths = lengths.astype(np.int64)
        shape = (int(lengths.sum()) * repeats, self.n_units)
        grid = starts, lengths, np.cumsum(lengths) - lengths
        columns = (self._rows(train, *grid, width) for train in self._trains)
        matrix = stacked_columns(columns, self.n_spikes, shape)
        provenance = self.provenance.with_warnings(*self._coarse_precision(width))
        starts, lengths = starts[lengths > 0], lengths[lengths > 0]
        raster = Raster._from_matrix(
            matrix, width, np.tile(lengths, repeats), self.unit_ids, provenance
        )
        raster._first_bins = np.tile(starts / width, repeats)
        if self.n_trials is not None:
            raster._trials = np.repeat(np.arange(repeats), len(lengths))
            raster._trial_ids = self._trial_ids
        notes = partial_bins(lost * repeats)
        if outside := self.n_spikes - raster.n_spikes:
            notes.append(f"{outside:,} spikes outside the bins were left out.")
        return raster._screened(*notes)

    def _rows(
        self,
        train: Train,
        starts: np.ndarray,
        lengths: np.ndarray,
        offsets: np.ndarray,
        width: float,
    ) -> np.ndarray:
        """The raster's row for each of a train's spikes that is in a bin."""
        times = train.seconds(self._rate)
        if len(starts) == 1 and train.trials is None:
            rows = bin_index(times, starts[0], width)
            first, last = rows.searchsorted(0.0), rows.searchsorted(float(lengths[0]))
            return rows[first:last].astype(index_type(limits.MAX_BINS))
        epoch = edges_passed(times, starts[1:])
        index = bin_index(times, starts[epoch], width)
        rows = index + offsets[epoch]
        if train.trials is not None:
            rows += train.trials * float(offsets[-1] + lengths[-1])
        return rows[(index >= 0) & (index < lengths[epoch])].astype(index_type(limits.MAX_BINS))

    def _coarse_precision(self, width: float) -> list[str]:
        narrow = (train.ends() for train in self._trains if len(train) and train.ticks.itemsize < 8)
        steps = [rounding.max() for end in narrow if (rounding := end.rounding()) is not None]
        if (step := max(steps, default=0) / self._rate) <= _COARSE_ROUNDING * width:
            return []
        return [
            f"Spike times were stored in single precision, in steps of up to {2000 * step:.2g} ms, "
            f"so some fall in the wrong bin of {1000 * width:g} ms."
        ]

    def _some_intervals(self) -> np.ndarray:
        """An even sample of the seconds between two spikes of one unit."""
        stride = 1 + self.n_spikes // _SAMPLED_INTERVALS
        return np.concatenate([train.intervals()[::stride] / self._rate for train in self._trains])

    def _recurring_silences(self, tables: Intervals) -> list[str]:
        edges = np.clip(self._window if self.epochs is None else self.epochs, *self._span())
        return silences_in_trains(self._trains, self._rate, edges, self.n_trials, tables)

    def describe(self) -> dict[str, Any]:
        """Sizes and the span in seconds, as plain Python values."""
        first, last = self._span()
        facts: dict[str, Any] = {
            "n_units": self.n_units,
            "n_spikes": self.n_spikes,
            "first_spike": first,
            "last_spike": last,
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
    if np.ma.is_masked(values):
        raise InputError(f"The {what}s have masked (missing) entries.")
    labels = np.asarray(values)
    if len(shape) != 1 or labels.shape != shape:
        raise InputError(
            f"Give one {what} for each spike: the times have the shape {shape} and the {what}s "
            f"{labels.shape}."
        )
    if names is not None:
        if as_counts(labels, f"positions of the {what}s").max() >= len(names):
            raise InputError(f"A spike's {what} is past the end of the {len(names)} {what}_ids.")
        return np.asarray(names), labels.astype(np.min_scalar_type(len(names)), copy=False)
    labels = as_labels(labels, f"{what}s")
    if labels.dtype.kind in "iu" and labels.min() >= 0 and (top := int(labels.max())) < 2**22:
        present = tally(labels, top + 1) > 0
        if present.all():
            return np.arange(top + 1), labels
        positions = np.cumsum(present) - present
        return np.flatnonzero(present), positions.astype(np.min_scalar_type(positions[-1]))[labels]
    distinct, positions = np.unique(labels, return_inverse=True)
    return distinct, positions.astype(np.min_scalar_type(len(distinct)))
