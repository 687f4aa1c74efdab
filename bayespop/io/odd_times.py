"""Signs that numbers given as spike times are not one rising clock."""

import re
from collections.abc import Sequence

import numpy as np

_TRAINS_LOOKED_AT = 32
_FEWEST_SPIKES = 20
# A stray time lies this many times further out than the middle 80% of the spikes span.
_STRAY_FACTOR = 1000


def some_trains(trains: Sequence[np.ndarray]) -> list[np.ndarray]:
    """A few of the trains that have several spikes, from all over the list."""
    filled = [train for train in trains if len(train) > 2]
    return filled[:: 1 + len(filled) // _TRAINS_LOOKED_AT]


def stands_for_nothing(value: float) -> bool:
    """Whether a number is −1, or all nines, as people write for a missing time."""
    return value == -1 or bool(re.fullmatch(r"-9+|999+", f"{value:.12g}"))


def sentinel(trains: Sequence[np.ndarray], earliest: float, latest: float) -> float | None:
    """The number, such as −1 or 9999, that stands for "no time", far from all real ones."""
    for value in filter(stands_for_nothing, (min(earliest, 0), max(latest, 0))):
        beyond = np.concatenate([t[t < 0] if value < 0 else t[t > value / 2] for t in trains])
        is_plain = len(beyond) > 1 or (value < 0 and sum(map(len, trains)) >= _FEWEST_SPIKES)
        if is_plain and len(beyond) < sum(map(len, trains)) and (beyond == round(value)).all():
            return round(value)
    return None


def stray_bounds(trains: Sequence[np.ndarray], first: float, last: float) -> np.ndarray | None:
    """The times outside which a few lie absurdly far from all the rest, if any do."""
    total = sum(map(len, trains))
    if total < _FEWEST_SPIKES:
        return None
    sample = np.concatenate([train[:: 1 + total // 10_000] for train in trains], dtype=float)
    low, high = np.quantile(sample, [0.1, 0.9])
    bounds = np.array([low, high]) + _STRAY_FACTOR * (high - low) * np.array([-1, 1])
    if low == high or (bounds[0] <= first and last <= bounds[1]):
        return None
    return bounds


def restart(times: np.ndarray, trains: np.ndarray) -> bool:
    """Whether, in most trains, the times rise, fall back and rise again.

    Each train's spikes are together, in the order in which they were saved; `trains` labels them.
    Times in no order at all fall at half of their steps, and do not count as restarting.
    """
    starts = np.flatnonzero(np.r_[True, trains[1:] != trains[:-1]])
    sizes = np.diff(starts, append=len(times))
    times = times.astype(float)
    steps = np.diff(times, append=times[-1])
    steps[starts[1:] - 1] = 0
    spans = np.maximum.reduceat(times, starts) - np.minimum.reduceat(times, starts)
    falls_back = (np.minimum.reduceat(steps, starts) < -spans / 2)[sizes > 2]
    # In a random order of n values, the falls have the variance (n + 1) / 12.
    sd = np.sqrt((sizes[sizes > 1] + 1).sum() / 12)
    is_ordered = np.count_nonzero(steps < 0) < np.count_nonzero(steps) / 2 - 4 * sd
    return bool(is_ordered and 2 * falls_back.sum() >= max(len(falls_back), 1))


def trains_restart(trains: Sequence[np.ndarray]) -> bool:
    """As `restart`, for a vector of times for each unit."""
    trains = [train[:10_000] for train in some_trains(trains)]
    if not any((train[1:] < train[:-1]).any() for train in trains):
        return False
    positions = np.repeat(np.arange(len(trains)), [len(train) for train in trains])
    return restart(np.concatenate(trains), positions)


def is_shuffled(values: np.ndarray) -> bool:
    """Whether values fall at many of their steps."""
    return len(values) > 5 and bool(np.mean(values[1:] < values[:-1]) > 1 / 4)


def look_like_measurements(trains: Sequence[np.ndarray]) -> bool:
    """Whether most trains are in no order and heaped in one place, as amplitudes and intervals are.

    The middle half of a train's times covers half of its span; that of 100 normal values, 0.27.
    """
    trains = [train[:10_000] for train in some_trains(trains) if len(train) >= 2 * _FEWEST_SPIKES]
    ends = [np.quantile(train, [0, 0.25, 0.75, 1]) for train in trains if is_shuffled(train)]
    heaped = sum(upper - lower < (most - least) / 3 for least, lower, upper, most in ends)
    return 3 * heaped > 2 * len(trains)
