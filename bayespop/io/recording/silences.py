"""Silences that recur, as they do when only the spikes within trials were saved."""

from collections.abc import Mapping

import numpy as np

from bayespop._invocation import option
from bayespop.data.raster import Raster
from bayespop.data.spikes import Spikes
from bayespop.io.contents import Columns

_SAMPLE_SPIKES, _SAMPLE_BINS = 50_000, 1_000_000
_MISSED_EVENTS = 12  # in one silence; by chance that is e^−12 of all gaps
_FEWEST_SILENCES, _LEAST_SHARE, _SHORTEST_SECONDS = 4, 0.1, 0.1
_MOST, _ALIKE = 0.8, 0.15


def recurring_silences(recording: Raster | Spikes, intervals: Mapping[str, Columns]) -> list[str]:
    """A warning if all units fall silent at regular times, or at the ends of trials."""
    if isinstance(recording, Raster):
        step = recording.dt or 1
        events = step * np.flatnonzero(recording.counts[:_SAMPLE_BINS])
        ends = step * np.cumsum(recording.epoch_lengths)
        return _warning(events, ends, {}, "s" if recording.dt else "bins")
    # A silence of all units is also one of a few, which are quick to look at.
    stride = 1 + recording.n_spikes // _SAMPLE_SPIKES
    found = _of_spikes(recording, intervals, stride)
    return _of_spikes(recording, intervals, 1) if found and stride > 1 else found


def _of_spikes(spikes: Spikes, intervals: Mapping[str, Columns], stride: int) -> list[str]:
    facts = spikes.describe()
    observed = spikes._window if spikes.epochs is None else spikes.epochs
    edges = np.clip(observed, facts["first_spike"], facts["last_spike"])
    ends = np.cumsum(np.diff(edges).ravel())

    def elapsed(times: np.ndarray) -> np.ndarray:
        """Seconds of observed time, so that gaps between epochs are no silence."""
        return np.interp(times, edges.ravel(), np.column_stack([np.r_[0, ends[:-1]], ends]).ravel())

    events = [
        elapsed(train.seconds(spikes._rate))
        + (0 if train.trials is None else ends[-1] * train.trials)
        for train in spikes._trains[::stride]
    ]
    if spikes.n_trials is not None:
        return _warning(np.concatenate(events), ends[-1] * np.arange(1, spikes.n_trials), {}, "s")
    tables = {
        name: elapsed(np.column_stack([table["start_time"], table["stop_time"]]))
        for name, table in intervals.items()
        if len(table.get("stop_time", ())) >= _FEWEST_SILENCES
    }
    return _warning(np.concatenate(events), ends, tables, "s")


def _warning(
    events: np.ndarray, ends: np.ndarray, tables: dict[str, np.ndarray], unit: str
) -> list[str]:
    events = np.unique(events)
    if len(gaps := np.diff(events)) < 10 * _FEWEST_SILENCES:
        return []
    usual, third_longest = np.median(gaps) / np.log(2), np.partition(gaps, -3)[-3]
    is_long = gaps > max(_MISSED_EVENTS * usual, third_longest / 3, _SHORTEST_SECONDS)
    starts, stops, lengths = events[:-1][is_long], events[1:][is_long], gaps[is_long]
    if len(lengths) < _FEWEST_SILENCES or (share := lengths.sum() / gaps.sum()) < _LEAST_SHARE:
        return []
    found = (
        f"All units fall silent {len(lengths):,} times, for about {np.median(lengths):.3g} {unit} "
        f"each and {share:.0%} of the time,"
    )
    risk = "If nothing was recorded or saved then, these gaps make the units look correlated."

    def hold(times: np.ndarray) -> bool:
        times = np.sort(times)
        inside = times.searchsorted(stops + usual) > times.searchsorted(starts - usual)
        # Ends that are closer together than a silence is long fall into every silence.
        return bool(inside.mean() >= _MOST and 3 * inside.sum() >= np.sum(times <= events[-1]))

    for name, rows in tables.items():
        if hold(rows[:, 1]):
            is_between = np.nansum(np.diff(rows)) < gaps.sum() - _MOST * lengths.sum()
            mend = (
                f"with {option('epochs', name)}"
                if is_between
                else (f"by giving the recorded times with {option('epochs')}")
            )
            return [f"{found} at the ends of the rows of {name}. {risk} Leave them out {mend}."]
    if hold(ends):
        return [
            f"{found} at the ends of trials or epochs. {risk} Keep only the time that each of "
            f"them has, with {option('start')} and {option('stop')} or with {option('epochs')}."
        ]
    if len(lengths) > _FEWEST_SILENCES and any(
        map(_are_alike, (lengths, starts[1:] - stops[:-1], np.diff(stops)))
    ):
        return [
            f"{found} as regularly as between trials. {risk} Give the recorded times with "
            f"{option('epochs')}."
        ]
    return []


def _are_alike(lengths: np.ndarray) -> bool:
    return bool(
        np.mean(np.abs(lengths - np.median(lengths)) < _ALIKE * np.median(lengths)) >= _MOST
    )
