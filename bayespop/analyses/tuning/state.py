"""The state of chains on the tuning model, and a start near its posterior."""

from collections.abc import Mapping

import numpy as np

from bayespop.analyses.tuning.hyperpriors import Hyperprior
from bayespop.analyses.tuning.likelihood import (
    DRIVE,
    Likelihood,
    log_slope,
)
from bayespop.analyses.tuning.model import (
    drive_of,
    n_patterns,
    rate_of,
)


class State:
    """The state of several chains.

    `patterns` (stimuli, patterns) have the sd exp(`log_sizes`) / √patterns. `loadings` have the sd
    exp(`log_gains`), and a row for each unit: first a weight for each pattern, then its unshared
    term for each stimulus, in units of exp(`log_unshared`).
    """

    def __init__(
        self, likelihood: Likelihood, priors: Mapping[str, Hyperprior], rng: np.random.Generator
    ) -> None:
        self._likelihood, self._priors, self._rng = likelihood, priors, rng
        self._trials = likelihood.trials
        self._shares = (self._trials / self._trials.sum(axis=1, keepdims=True)).mT
        self._size = n_patterns(likelihood.totals.shape[1])

        # Rough rates, from which come the curvature and the starting point.
        totals, n = likelihood.totals, self._trials
        self._means = (totals.sum(axis=1) + 1) / n.sum(axis=1)
        rates = (totals + 1) / (n + 1 / self._means[:, None])
        self.overdispersion = self._start_overdispersion() if "overdispersion" in priors else None
        fano = 1 if self.overdispersion is None else 1 + self.overdispersion[:, None] * rates
        drive = drive_of(rates)
        self._precision = (self._shares @ (rates * log_slope(drive) ** 2 / fano))[:, 0]  # a trial's
        self.baseline = (self._shares @ drive)[:, 0]
        self._start_tuning(drive - self.baseline[:, None])
        self._cells = self._cells_for(self.patterns)

    def _start_overdispersion(self) -> np.ndarray:
        totals, n = self._likelihood.totals, self._trials
        pairs = (totals**2 - self._likelihood.squares) / n  # about (n − 1) rate²
        excess = self._likelihood.squares - totals - totals**2 / n + totals / n
        guess = np.log(np.clip(excess.sum(axis=1) / (pairs.sum(axis=1) + 1), 0.005, 5))
        centre = np.median(guess, axis=1, keepdims=True)
        self.log_typical = self._priors["overdispersion"].start(centre)
        return np.exp(guess + self.log_typical - centre)

    def _start_tuning(self, deviations: np.ndarray) -> None:
        """Keep what the data's spectrum has beyond that of noise, which differs in each chain."""
        rng, size, (_, n_stimuli, n_units) = self._rng, self._size, deviations.shape
        row_scale, unit_scale = np.sqrt(self._trials), np.sqrt(self._precision)[..., None]
        left, values, right = np.linalg.svd(deviations * row_scale * unit_scale.mT, False)
        noise = rng.standard_normal((len(deviations), n_stimuli - 1, n_units))
        noise = np.linalg.svd(noise, compute_uv=False)
        power = np.maximum(values[:, : noise.shape[1]] ** 2 - noise**2, noise**2 / 100)
        common, rank = np.quantile(power, 0.3, axis=1, keepdims=True), min(size, noise.shape[1])
        signal = np.sqrt(np.maximum(power - common, common / 10))[:, :rank]

        self.loadings = np.zeros((len(deviations), n_units, size + n_stimuli))
        self.patterns = rng.standard_normal((len(deviations), n_stimuli, size))
        self.patterns *= 0.02 / (row_scale * np.sqrt(size))
        self.patterns[..., :rank] = left[..., :rank] * signal[:, None] / row_scale
        found = right[:, :rank].mT / np.maximum(unit_scale, 0.5)
        gains = np.log((found**2).mean(axis=2) + 0.1 / n_units) / 2
        typical = gains.mean(axis=1, keepdims=True)
        self.loadings[..., :rank] = found / np.exp(typical)[..., None]
        self.patterns[..., :rank] *= np.exp(typical)[..., None]

        self.log_gains = gains - typical
        weight = (self._precision * np.exp(2 * self.log_gains)).sum(axis=1, keepdims=True)
        self.log_unshared = np.log(common / (weight * self._trials.mean(axis=1))) / 2
        self.log_sizes = np.log(size * (self.patterns**2).mean(axis=1)) / 2
        self.log_strength = self._priors["strength"].start(self.log_sizes.mean(1, keepdims=True))
        self.pattern_spread, self.gain_spread = (
            np.exp(self._priors[name].start(np.log(logs.std(axis=1, keepdims=True) + 0.2)))
            for name, logs in (("pattern_spread", self.log_sizes), ("gain_spread", gains))
        )

    @property
    def rate(self) -> np.ndarray:
        return rate_of(self._cells[DRIVE])

    def parameters(self) -> dict[str, np.ndarray]:
        """The population parameters, one value a chain."""
        values = {"strength": np.exp(self.log_strength), "pattern_spread": self.pattern_spread}
        values["gain_spread"] = self.gain_spread
        if self.overdispersion is not None:
            values["overdispersion"] = np.exp(self.log_typical)
        return {name: value[:, 0] for name, value in values.items()}

    def _design(self, patterns: np.ndarray, log_unshared: np.ndarray) -> np.ndarray:
        """What the loadings multiply."""
        columns = joined(patterns, np.exp(log_unshared)[..., None] * np.eye(patterns.shape[1]))
        return columns - self._shares @ columns

    def _cells_for(self, patterns: np.ndarray) -> np.ndarray:
        drive = (
            self.baseline[:, None] + self._design(patterns, self.log_unshared) @ self.loadings.mT
        )
        return self._likelihood.cells(drive, self.overdispersion)


def joined(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.concatenate([first, second], axis=-1)
