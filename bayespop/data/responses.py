"""Spike counts of a population on trials of several stimuli."""

from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayespop._invocation import option
from bayespop.data.binning import bin_index
from bayespop.data.provenance import Provenance
from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_counts, as_seconds
from bayespop.errors import InputError

_LARGEST_COUNT = 1_000_000


class Responses:
    """The spikes that each unit fired on each trial, and the stimulus shown on that trial.

    Parameters
    ----------
    counts : array_like or pandas.DataFrame
        Whole numbers, of shape (trials, units).
    stimulus : sequence
        A label for each trial: numbers, text, or tuples such as (direction, contrast). Stimuli
        may have unequal numbers of trials, but each needs at least two.
    unit_ids : sequence, optional
        A name for each unit. By default, its column's name or number.

    Attributes
    ----------
    counts, stimulus : numpy.ndarray
    labels : numpy.ndarray
        The distinct stimuli, sorted.
    stimulus_index : numpy.ndarray
        Each trial's position in `labels`.
    trials_per_stimulus : numpy.ndarray

    Examples
    --------
    >>> import bayespop as bp
    >>> bp.Responses([[0, 4], [1, 3], [5, 0], [7, 1], [6, 0]], ["a", "a", "b", "b", "b"])
    <Responses: 5 trials of 2 stimuli, 2 units>
    """

    def __init__(
        self,
        counts: ArrayLike,
        stimulus: Any,
        *,
        unit_ids: Any = None,
        provenance: Provenance | None = None,
    ) -> None:
        if unit_ids is None and isinstance(counts, pd.DataFrame):
            unit_ids = counts.columns
        self.counts = _as_trials_by_units(counts)
        self.n_trials, self.n_units = self.counts.shape
        self.stimulus = _as_labels(stimulus, "stimulus labels")
        if len(self.stimulus) != self.n_trials:
            hint = " Transpose the counts." if len(self.stimulus) == self.n_units else ""
            raise InputError(
                f"There are {len(self.stimulus):,} stimulus labels for {self.n_trials:,} trials. "
                f"Give one label for each row of the counts, which are trials × units.{hint}"
            )
        self.labels, self.stimulus_index, self.trials_per_stimulus = np.unique(
            self.stimulus, return_inverse=True, return_counts=True
        )
        self.n_stimuli = len(self.labels)
        if (lonely := self.labels[self.trials_per_stimulus < 2]).size:
            others = f" (and so have {len(lonely) - 1:,} others)" if len(lonely) > 1 else ""
            raise InputError(
                f"The stimulus {lonely[0].item()!r} has only one trial{others}. Each needs at "
                "least two, to tell tuning from noise: leave it out, or merge similar stimuli."
            )
        self.unit_ids = _as_labels(range(self.n_units) if unit_ids is None else unit_ids, "units")
        if not len(self.unit_ids) == len(set(self.unit_ids)) == self.n_units:
            raise InputError(f"Give each of the {self.n_units:,} units one name of its own.")
        self.provenance = provenance or Provenance()

    @classmethod
    def from_spikes(
        cls,
        spikes: Spikes,
        trials: Any,
        window: tuple[float, float],
        *,
        onset: str = "onset",
        stimulus: str = "stimulus",
    ) -> Self:
        """Count each unit's spikes in a half-open window around each trial's onset.

        A spike on the window's start is counted, and one on its end is not. Trials that lie even
        partly outside the recording's epochs are left out and reported.

        Parameters
        ----------
        spikes : Spikes
        trials : pandas.DataFrame or dict
            A row for each trial. If the spikes are already divided into trials, the rows follow
            those trials in order, and the onsets (0 by default) count from each trial's start.
        window : (float, float)
            Start and stop, in seconds from the onset.
        onset, stimulus : str
            The columns of `trials` that hold the onset in seconds and the label.

        Examples
        --------
        >>> import bayespop as bp
        >>> spikes = bp.Spikes([0.1, 0.2, 1.1, 2.7, 3.3], units=["a"] * 5)
        >>> trials = {"onset": [0, 1, 2, 3], "stimulus": ["up", "up", "down", "down"]}
        >>> bp.Responses.from_spikes(spikes, trials, window=(0, 0.5)).counts.ravel()
        array([2, 1, 0, 1])
        """
        if not isinstance(spikes, Spikes):
            raise InputError(f"Trial windows need spike times, not a {type(spikes).__name__}.")
        if not hasattr(trials, "keys"):
            raise InputError("The trials are a table (DataFrame or dict) with a row for each.")
        if spikes.n_trials is not None and onset == "onset" and onset not in trials:
            trials = {**trials, onset: np.zeros(spikes.n_trials)}
        for column, keyword in ((onset, "onset"), (stimulus, "stimulus")):
            if column not in trials:
                raise InputError(
                    f"The trial table has no column {column!r}. Choose with {option(keyword)} "
                    f"from: {', '.join(map(str, trials))}."
                )
        ends = as_seconds(window, "window's ends")
        if ends.shape != (2,) or ends[1] <= ends[0]:
            raise InputError(f"The window is (start, stop), with start first; got {window}.")
        onsets = as_seconds(trials[onset], "trial onsets")
        labels = _as_labels(trials[stimulus], "stimulus labels")
        n_trials = spikes.n_trials or onsets.size
        if not onsets.shape == labels.shape == (n_trials,):
            raise InputError(f"There are {len(labels):,} stimulus labels for {n_trials:,} trials.")

        starts, width = onsets + ends[0], ends[1] - ends[0]
        observed, provenance = _observed_windows(spikes, starts, width)
        counts = _count_in_windows(spikes, starts, width)[observed]
        note = f"Spikes were counted from {ends[0]:g} s to {ends[1]:g} s after each onset."
        return cls(
            counts,
            labels[observed],
            unit_ids=spikes.unit_ids,
            provenance=provenance.with_notes(note),
        )

    def describe(self) -> dict[str, Any]:
        """Sizes, as plain Python values."""
        return {
            "n_units": self.n_units,
            "n_stimuli": self.n_stimuli,
            "n_trials": self.n_trials,
            "n_spikes": int(self.counts.sum()),
            "fewest_trials": int(self.trials_per_stimulus.min()),
            "most_trials": int(self.trials_per_stimulus.max()),
        }

    def __repr__(self) -> str:
        label = ", simulated" if self.provenance.simulated else ""
        return (
            f"<Responses: {self.n_trials:,} trials of {self.n_stimuli:,} stimuli, "
            f"{self.n_units:,} units{label}>"
        )


def _as_trials_by_units(counts: ArrayLike) -> np.ndarray:
    array = as_counts(counts, "spike counts")
    if array.ndim != 2 or not array.size:
        raise InputError(f"The spike counts have the shape (trials, units), not {array.shape}.")
    if array.max() > _LARGEST_COUNT:
        raise InputError(
            f"A count of {array.max():,.0f} spikes on one trial is past the limit of "
            f"{_LARGEST_COUNT:,}. Is a column of times or identifiers among the counts?"
        )
    return np.array(array, dtype=np.int64, order="C")


def _as_labels(values: Any, what: str) -> np.ndarray:
    """A vector of numbers or of text, which can be sorted and saved."""
    if np.ma.is_masked(values):
        raise InputError(f"The {what} have masked (missing) entries.")
    labels = np.array(values, dtype=object)
    if labels.ndim == 2 and 1 in labels.shape:
        labels = labels.ravel()
    if labels.ndim not in (1, 2):
        raise InputError(f"The {what} must be a list; got the shape {labels.shape}.")
    if missing := np.count_nonzero(pd.isna(labels)):
        raise InputError(f"{missing:,} of the {what} are missing (blank or NaN).")
    items = [tuple(row) for row in labels] if labels.ndim == 2 else labels.tolist()
    if pd.api.types.infer_dtype(items) in ("integer", "floating", "mixed-integer-float"):
        numbers = np.array(items)
        if numbers.dtype.kind != "O":
            return numbers
    return np.array([_as_text(item) for item in items], dtype=str)


def _as_text(label: Any) -> str:
    if isinstance(label, tuple):
        return f"({', '.join(map(_as_text, label))})"
    return label.decode(errors="backslashreplace") if isinstance(label, bytes) else str(label)


def _observed_windows(
    spikes: Spikes, starts: np.ndarray, width: float
) -> tuple[np.ndarray, Provenance]:
    """Which windows were recorded from end to end. A gap must not be read as silence."""
    provenance, stops, slack = spikes.provenance, starts + width, 1e-6 * width
    opens, closes = (spikes._window if spikes.epochs is None else spikes.epochs).T
    gaps = opens[1:] > closes[:-1] + slack  # epochs that touch leave none
    opens, closes = opens[np.r_[True, gaps]], closes[np.r_[gaps, True]]
    epoch = np.searchsorted(opens, starts + slack, "right") - 1
    observed = (epoch >= 0) & (stops <= closes[epoch] + slack)
    if left_out := np.count_nonzero(~observed):
        note = f"{left_out:,} trials outside the recorded epochs were left out."
        provenance = provenance.with_notes(note)

    beyond = observed & ((stops < spikes.times.min()) | (starts > spikes.times.max()))
    if (beyond | ~observed).all():
        raise InputError("No trial lies within the recording. Onsets are seconds, on its clock.")
    if beyond.any() and spikes.epochs is None:
        provenance = provenance.with_warnings(
            f"{beyond.sum():,} trials lie before the first spike or after the last, and count as "
            "silent. Check that the trials and the spikes share one clock."
        )
    overlapping = np.count_nonzero(np.diff(np.sort(starts[observed])) < width - slack)
    if overlapping and spikes.n_trials is None:
        provenance = provenance.with_warnings(
            f"{overlapping:,} trial windows overlap the next one. Trials that share spikes are "
            "not independent, which can inflate the information: shorten the window."
        )
    return observed, provenance


def _count_in_windows(spikes: Spikes, starts: np.ndarray, width: float) -> np.ndarray:
    times, units = spikes._times_to_bin(), spikes.unit_index
    counts = np.zeros((len(starts), spikes.n_units), dtype=np.int64)
    if spikes.trial_index is not None:
        inside = bin_index(times, starts[spikes.trial_index], width) == 0
        np.add.at(counts, (spikes.trial_index[inside], units[inside]), 1)
        return counts
    order = np.argsort(times, kind="stable")
    times, units = times[order], units[order]
    for row, start in zip(counts, starts, strict=True):
        near = slice(*np.searchsorted(times, [start - width / 100, start + 1.01 * width]))
        inside = bin_index(times[near], start, width) == 0
        row[:] = np.bincount(units[near][inside], minlength=spikes.n_units)
    return counts
