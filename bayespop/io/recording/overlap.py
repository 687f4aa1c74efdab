"""Whether the values of a column keep apart spikes that would otherwise be laid on each other."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from bayespop.data.binning import chunks

_SAMPLE_ROWS, _WINDOWS = 200_000, 20
# Shares of the changes of value that a random order would have.
_MIXED_IN_TRAIN, _MIXED_IN_POPULATION = 0.1, 0.25
_FEWEST_CHANGES = 3
_CLOSEST_PAIRS, _BY_CHANCE = 200, 1e-6


def sample_rows(times: np.ndarray) -> np.ndarray | slice:
    """The rows in some windows of time. These keep their order, and their neighbours in time."""
    if len(times) <= _SAMPLE_ROWS:
        return slice(None)
    low, high = np.quantile(times[:: len(times) // 10_000].astype(float), [0.01, 0.99])
    scale, share = _WINDOWS / (high - low or 1), _SAMPLE_ROWS / len(times)
    found = []
    for part in chunks(len(times)):
        place = (times[part] - low) * scale
        found.append(part.start + np.flatnonzero(place - np.floor(place) < share))
    return np.concatenate(found)[: 2 * _SAMPLE_ROWS]


def combined(*codes: np.ndarray) -> np.ndarray:
    """One code for each combination of these, counted from 0."""
    joint = codes[0]
    for other in codes[1:]:
        joint = pd.factorize(joint.astype(np.int64) * (other.max() + 2) + other)[0]
    return joint


def varies_within(codes: np.ndarray, groups: np.ndarray) -> bool:
    """Whether two rows of one group can have different codes."""
    example = np.empty(groups.max() + 1, dtype=codes.dtype)
    example[groups] = codes
    return bool((example[groups] != codes).any())


@dataclass
class SpikeRows:
    """The time, unit and trial of each row, in the file's order. Labels are codes from 0."""

    times: np.ndarray
    units: np.ndarray
    trials: np.ndarray

    @cached_property
    def trains(self) -> np.ndarray:
        return combined(self.units, self.trials)

    @cached_property
    def saved_order(self) -> np.ndarray:
        """The rows train by train, each in the file's order."""
        return np.argsort(self.trains, kind="stable")

    @cached_property
    def _in_train(self) -> np.ndarray:
        return _neighbours(np.lexsort([self.times, self.trains]), self.trains)

    @cached_property
    def _in_population(self) -> np.ndarray:
        return _neighbours(np.lexsort([self.times, self.trials]), self.trials)

    def overlaps(self, codes: np.ndarray) -> bool:
        """Whether values come back in time, rather than each having one stretch to itself."""
        stretches = combined(codes, self.trials).max() + 1 - len(np.unique(self.trials))
        return bool(
            np.count_nonzero(np.diff(codes[self._in_population], axis=0)) > stretches / 0.95
        )

    def interleaves(self, codes: np.ndarray) -> bool:
        """Whether one unit fires under several of these values in the same stretch of time.

        A phase of the session also changes within a train, but the spikes of two units that are
        close in time share it. Two trials, or two units with one number, do not.
        """
        changes, by_chance = _changes(codes, self.trains, self._in_train)
        if changes < max(_FEWEST_CHANGES, _MIXED_IN_TRAIN * by_chance) or not self.overlaps(codes):
            return False
        pairs = self._in_population
        if (apart := self.units[pairs[0]] != self.units[pairs[1]]).any():
            pairs = pairs[:, apart]
        gaps = self._gaps(pairs)
        changes, by_chance = _changes(codes, self.trials, pairs[:, gaps <= np.median(gaps)])
        return changes > _MIXED_IN_POPULATION * by_chance

    def restarts_with(self, codes: np.ndarray) -> bool:
        """Whether, in the file's order, a train's times fall only where the value changes."""
        pairs = _neighbours(self.saved_order, self.trains)
        falls = self._gaps(pairs) < 0
        return bool(falls.any() and (codes[pairs[0]] != codes[pairs[1]])[falls].all())

    def is_saved_by(self, codes: np.ndarray) -> bool:
        """Whether the file keeps the rows of each value together, more than time does."""
        in_time = np.diff(codes[self._in_train], axis=0) != 0
        in_train = np.diff(codes[_neighbours(self.saved_order, self.trains)], axis=0) != 0
        saved = min(in_train.mean(), np.mean(codes[1:] != codes[:-1]))
        return bool(in_time.sum() >= 20 and saved < 0.7 * in_time.mean())

    def counts_up(self, values: np.ndarray) -> bool:
        """Whether these rise with time in each train, as the number of a spike or a burst does."""
        pairs = self._in_train
        return pairs.shape[1] >= 10 and bool((values[pairs[1]] >= values[pairs[0]]).all())

    def changes_at_silences(self, codes: np.ndarray) -> bool:
        """Whether the value changes between bursts, as when bursting recordings are overlaid."""
        pairs = self._in_population
        gaps, changes = self._gaps(pairs), codes[pairs[0]] != codes[pairs[1]]
        return bool(changes.any() and np.median(gaps[changes]) > 20 * np.median(gaps))

    def ignores_refractoriness(self, codes: np.ndarray) -> bool:
        """Whether a unit's closest spikes differ in their two values, with either one first.

        One neuron cannot fire twice at once, but two recordings of it can. A flag on the second
        spike of a burst also changes between close spikes, but always in the same direction.
        """
        from scipy.special import bdtrc  # slow to import

        steps = np.diff(codes[self._in_train], axis=0)[0]
        closest = steps[np.argsort(self._gaps(self._in_train), kind="stable")[:_CLOSEST_PAIRS]]
        ups, downs = np.cumsum(closest > 0), np.cumsum(closest < 0)
        changes, pairs = ups + downs, np.arange(1, len(closest) + 1)
        is_unlikely = bdtrc(changes - 1, pairs, np.mean(steps != 0)) < _BY_CHANCE
        is_mutual = 5 * np.minimum(ups, downs) >= changes
        return bool((is_unlikely & is_mutual & (changes >= 0.8 * pairs)).any())

    def one_ends_early(self, codes: np.ndarray) -> bool:
        """Whether two values start together and one stops early, as a shorter recording does."""
        early, late = sorted((self.times[codes == code] for code in (0, 1)), key=np.max)
        share = np.mean(late <= early.max())
        start_together = max(np.mean(late < early.min()), np.mean(early < late.min())) < 0.05
        return bool(start_together and share < 0.8 and share ** len(early) < _BY_CHANCE)

    def _gaps(self, pairs: np.ndarray) -> np.ndarray:
        return self.times[pairs[1]] - self.times[pairs[0]]


def _neighbours(order: np.ndarray, groups: np.ndarray) -> np.ndarray:
    """The pairs of rows, 2 × n, that follow one another in this order within a group."""
    pairs = np.array([order[:-1], order[1:]])
    return pairs[:, groups[pairs[0]] == groups[pairs[1]]]


def _changes(codes: np.ndarray, groups: np.ndarray, pairs: np.ndarray) -> tuple[int, float]:
    """How many pairs differ in their codes, and how many would if each group were shuffled."""
    cells = combined(codes, groups)
    others_alike = np.bincount(groups, np.bincount(cells)[cells] - 1.0)
    sizes = np.bincount(groups).astype(float)
    differ = 1 - others_alike / np.maximum(sizes * (sizes - 1), 1)
    return int((codes[pairs[0]] != codes[pairs[1]]).sum()), differ[groups[pairs[0]]].sum()


def on_one_clock(times: np.ndarray, trials: np.ndarray) -> bool:
    """Whether no trial overlaps another in time, as cannot be if each has its own zero."""
    spans = pd.Series(times).groupby(trials).agg(["min", "max"]).sort_values("min").to_numpy()
    is_plain = len(spans) > 1 and len(times) >= max(10, 3 * len(spans))
    return is_plain and bool((spans[1:, 0] >= spans[:-1, 1]).all())
