"""Silences that recur, as they do when only the spikes within trials were saved."""

from collections.abc import Mapping, Sequence

import numpy as np

from bayespop._invocation import option
from bayespop.data.trains import Train

Intervals = Mapping[str, Mapping[str, np.ndarray]]

_SAMPLE_SPIKES, _SAMPLE_BINS = 50_000, 1_000_000
_MISSED_EVENTS = 12  # in one silence; by chance that is e^−12 of all gaps
_FEWEST_SILENCES, _LEAST_SHARE, _SHORTEST_SECONDS = 4, 0.1, 0.1
_MOST, _ALIKE = 0.8, 0.15


def silences_in_bins(counts: np.ndarray, epoch_lengths: np.ndarray, dt: float | None) -> list[str]:
    """A warning if all units fall silent at regular times, or at the ends of epochs."""
    events = (dt or 1) * np.flatnonzero(counts[:_SAMPLE_BINS])
    return _warning(events, (dt or 1) * np.cumsum(epoch_lengths), {}, "s" if dt else "bins")


def silences_in_trains(
    trains: Sequence[Train], rate: float, edges: np.ndarray, n_trials: int | None, tables: Intervals
) -> list[str]:
    """The same within the observed (start, stop) `edges`, or at the ends of a table's rows."""
    # A silence of all units is also one of a few, which are quick to look at.
    stride = 1 + sum(map(len, trains)) // _SAMPLE_SPIKES
    found = _of_trains(trains[::stride], rate, edges, n_trials, tables)
    return _of_trains(trains, rate, edges, n_trials, tables) if found and stride > 1 else found


def _of_trains(
    trains: Sequence[Train], rate: float, edges: np.ndarray, n_trials: int | None, tables: Intervals
) -> list[str]:
    ends = np.cumsum(np.diff(edges).ravel())

    def elapsed(times: np.ndarray) -> np.ndarray:
        """Seconds of observed time, so that gaps between epochs are no silence."""
        return np.interp(times, edges.ravel(), np.column_stack([np.r_[0, ends[:-1]], ends]).ravel())

    events = [
        elapsed(train.seconds(rate)) + (0 if train.trials is None else ends[-1] * train.trials)
        for train in trains
    ]
    if n_trials is not None:
        return _warning(np.concatenate(events), ends[-1] * np.arange(1, n_trials), {}, "s")
    rows = {
        name: elapsed(np.column_stack([table["start_time"], table["stop_time"]]))
        for name, table in tables.items()
        if len(table.get("stop_time", ())) >= _FEWEST_SILENCES
    }
    return _warning(np.concatenate(events), ends, rows, "s")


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
