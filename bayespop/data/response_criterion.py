"""Deciding from trial counts which units respond to which stimuli, and how often that errs."""

from dataclasses import dataclass
from numbers import Real

import numpy as np
from scipy.special import ndtri

from bayespop._invocation import option
from bayespop.errors import InputError

# Resample until about this many false positives are expected, within a limit on the work.
_EXPECTED_FALSE, _FEWEST_TESTS, _MOST_TESTS = 1000, 100_000, 3_000_000


@dataclass(frozen=True)
class FalsePositives:
    """`found` responses in `tests` comparisons of blank with blank.

    `correlation` is that between two stimuli of one unit, which share its blank trials.
    """

    found: int
    tests: int
    correlation: float

    @property
    def rate(self) -> float:
        return self.found / self.tests


@dataclass(frozen=True)
class Criterion:
    """A rank-sum test against the blank at `level`, and a least change in the mean count."""

    level: float
    min_change: float
    two_sided: bool

    def __post_init__(self) -> None:
        if not (isinstance(self.level, Real) and 1e-5 <= self.level <= 0.2):
            raise InputError(
                f"The test's level ({option('level')}) is from 1e-5 to 0.2; got {self.level}."
            )
        if not (isinstance(self.min_change, Real) and 0 <= self.min_change < np.inf):
            raise InputError(
                f"{option('min_change')} is at least 0 spikes a trial; got {self.min_change}."
            )

    def __str__(self) -> str:
        way, sides = ("differ from", "two") if self.two_sided else ("exceed", "one")
        change = f", by at least {self.min_change:g} spikes a trial" if self.min_change else ""
        return (
            f"A unit responds to a stimulus if its counts {way} those on blank trials "
            f"({sides}-sided rank-sum test, p < {self.level:g}){change}."
        )

    @property
    def _threshold(self) -> float:
        return float(-ndtri(self.level / 2 if self.two_sided else self.level))

    def within_reach(self, trials: np.ndarray, blank_trials: int) -> np.ndarray:
        """Whether counts that are all distinct, and all above the blank's, would pass."""
        pairs = trials * blank_trials
        return (pairs - 1) / 2 > self._threshold * np.sqrt(pairs * (trials + blank_trials + 1) / 12)

    def _met(self, values: np.ndarray, shown: np.ndarray, blank: np.ndarray) -> np.ndarray:
        """Test histograms over the sorted `values`, with corrections for ties and continuity."""
        n, m = shown.sum(axis=-1), blank.sum(axis=-1)
        wins = np.sum(shown * (np.cumsum(blank, axis=-1) - blank / 2), axis=-1) - n * m / 2
        tied, total = (shown + blank).astype(float), (n + m).astype(float)
        untied = total**3 - np.sum(tied * tied * tied, axis=-1)
        spread = np.sqrt(n * m * untied / (12 * total * (total - 1)))
        change = shown @ values / n - blank @ values / m
        if self.two_sided:
            wins, change = np.abs(wins), np.abs(change)
        large = change >= self.min_change * (1 - 1e-12) if self.min_change else True
        return (wins - 0.5 > self._threshold * spread) & large

    def responses(self, counts: np.ndarray, stimulus: np.ndarray, blank: np.ndarray) -> np.ndarray:
        """(units, stimuli) from counts and blank of shape (trials, units); stimuli count from 0."""
        n_stimuli, rows = stimulus.max() + 1, []
        group = np.r_[stimulus, np.full(len(blank), n_stimuli)]
        for own, own_blank in zip(counts.T, blank.T, strict=True):
            values, place = np.unique(np.r_[own, own_blank], return_inverse=True)
            cells = np.bincount(
                group * len(values) + place, minlength=(n_stimuli + 1) * len(values)
            )
            histograms = cells.reshape(n_stimuli + 1, -1)
            rows.append(self._met(values, histograms[:-1], histograms[-1]))
        return np.array(rows)

    def false_positives(self, blank: np.ndarray, trials: np.ndarray) -> FalsePositives:
        """Repeat the experiment with every trial, blank or not, drawn from the blank trials."""
        n_stimuli = len(trials)
        wanted = np.clip(_EXPECTED_FALSE / self.level, _FEWEST_TESTS, _MOST_TESTS)
        repeats = int(np.ceil(wanted / (blank.shape[1] * n_stimuli)))
        # Seeded by the design alone, so that the same data always give the same rate.
        rng, found = np.random.default_rng([*blank.shape, n_stimuli]), []
        for own in blank.T:
            values, times = np.unique(own, return_counts=True)
            shares = times / len(own)
            for size in np.diff([*range(0, repeats, max(1, 50_000 // n_stimuli)), repeats]):
                shown = rng.multinomial(trials, shares, size=(size, n_stimuli))
                again = rng.multinomial(len(own), shares, size=(size, 1))
                found.append(self._met(values, shown, again).sum(axis=-1))
        false = np.concatenate(found)
        rate, correlation = false.mean() / n_stimuli, 0.0
        if rate and n_stimuli > 1:
            both = np.mean(false * (false - 1)) / (n_stimuli * (n_stimuli - 1))
            # A shared blank can only add to the variance; less is the noise of the resampling.
            correlation = max(0.0, float((both - rate**2) / (rate * (1 - rate))))
        return FalsePositives(int(false.sum()), false.size * n_stimuli, correlation)
