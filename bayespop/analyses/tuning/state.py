"""Where several chains on the tuning model stand, and a start near its posterior."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from bayespop.analyses.tuning.hyperpriors import Hyperprior
from bayespop.analyses.tuning.likelihood import Likelihood, fisher_information
from bayespop.analyses.tuning.model import (
    OVERDISPERSION_SPREAD,
    UNSHARED_SPREAD,
    drive_of,
    n_patterns,
)


@dataclass
class State:
    """The model's variables in their centred form. Every array has the chains first."""

    log_strength: np.ndarray  # (chains, 1), as is every other single number
    log_pattern_spread: np.ndarray
    log_gain_spread: np.ndarray
    log_sizes: np.ndarray  # of each pattern
    log_unshared: np.ndarray
    log_gains: np.ndarray  # of each unit
    patterns: np.ndarray  # (stimuli, patterns), with the sd exp(log_sizes) / √patterns
    # (units, patterns + stimuli), with the sd exp(log_gains): a unit's weight for each pattern,
    # then its unshared term for each stimulus, in units of exp(log_unshared)
    loadings: np.ndarray
    baseline: np.ndarray
    log_typical: np.ndarray | None = None  # the population's overdispersion
    log_overdispersion: np.ndarray | None = None  # each unit's

    def take(self, other: Self, chains: np.ndarray) -> None:
        """Move some of the chains to the other state."""
        for name, values in vars(self).items():
            if values is not None:
                values[chains] = getattr(other, name)[chains]

    def free_variables(self) -> dict[str, np.ndarray]:
        """The same point, as the variables of the PyMC model."""
        size, spread = self.patterns.shape[2], np.exp(self.log_pattern_spread)
        loadings = self.loadings.mT * np.exp(-self.log_gains)[:, None]
        values = {
            "strength": np.exp(self.log_strength[:, 0]),
            "pattern_spread": spread[:, 0],
            "gain_spread": np.exp(self.log_gain_spread[:, 0]),
            "pattern_size_z": (self.log_sizes - self.log_strength) / spread,
            "pattern_z": self.patterns * np.sqrt(size) * np.exp(-self.log_sizes)[:, None],
            "gain_z": self.log_gains * np.exp(-self.log_gain_spread),
            "unshared_size_z": (self.log_unshared - self.log_strength)[:, 0] / UNSHARED_SPREAD,
            "loading_z": loadings[:, :size],
            "unshared_z": loadings[:, size:],
            "baseline": self.baseline.copy(),
        }
        if self.log_typical is not None and self.log_overdispersion is not None:
            deviations = self.log_overdispersion - self.log_typical
            values["overdispersion"] = np.exp(self.log_typical[:, 0])
            values["overdispersion_z"] = deviations / OVERDISPERSION_SPREAD
        return values


def starting_state(
    likelihood: Likelihood, priors: Mapping[str, Hyperprior], rng: np.random.Generator
) -> State:
    """Principal components of the trial averages, as far as they exceed those of noise.

    That noise is simulated anew for each chain, so that the chains start apart.
    """
    totals, trials = likelihood.totals, likelihood.trials
    n_chains, n_stimuli, n_units = totals.shape
    size, shares = n_patterns(n_stimuli), (trials / trials.sum(axis=1, keepdims=True)).mT
    log_typical = log_overdispersion = None
    if "overdispersion" in priors:
        log_typical, log_overdispersion = _overdispersion(likelihood, priors["overdispersion"])
    means = (totals.sum(axis=1) + 1) / trials.sum(axis=1)
    drive = drive_of((totals + 1) / (trials + 1 / means[:, None]))
    baseline, precision = shares @ drive, shares @ fisher_information(drive, log_overdispersion)

    row_scale, unit_scale = np.sqrt(trials), np.sqrt(precision)
    left, values, right = np.linalg.svd((drive - baseline) * row_scale * unit_scale, False)
    noise = rng.standard_normal((n_chains, n_stimuli - 1, n_units))
    noise = np.linalg.svd(noise, compute_uv=False)
    power = np.maximum(values[:, : noise.shape[1]] ** 2 - noise**2, noise**2 / 100)
    common, rank = np.quantile(power, 0.3, axis=1, keepdims=True), min(size, noise.shape[1])
    signal = np.sqrt(np.maximum(power - common, common / 10))[:, :rank]

    found = (right[:, :rank] / np.maximum(unit_scale, 0.5)).mT
    gains = np.log((found**2).mean(axis=2) + 0.1 / n_units) / 2
    log_gains = gains - gains.mean(axis=1, keepdims=True)
    typical = np.exp(gains.mean(axis=1))[:, None, None]
    loadings = np.zeros((n_chains, n_units, size + n_stimuli))
    loadings[..., :rank] = found / typical
    patterns = rng.standard_normal((n_chains, n_stimuli, size)) * 0.02 / (row_scale * np.sqrt(size))
    patterns[..., :rank] = left[..., :rank] * signal[:, None] / row_scale * typical

    weight = (precision[:, 0] * np.exp(2 * log_gains)).sum(axis=1, keepdims=True)
    log_sizes = np.log(size * (patterns**2).mean(axis=1)) / 2

    def log_spread(name: str, logs: np.ndarray) -> np.ndarray:
        return priors[name].start(np.log(logs.std(axis=1, keepdims=True) + 0.2))

    return State(
        log_strength=priors["strength"].start(log_sizes.mean(axis=1, keepdims=True)),
        log_pattern_spread=log_spread("pattern_spread", log_sizes),
        log_gain_spread=log_spread("gain_spread", log_gains),
        log_sizes=log_sizes,
        log_unshared=np.log(common / (weight * trials.mean(axis=1))) / 2,
        log_gains=log_gains,
        patterns=patterns,
        loadings=loadings,
        baseline=baseline[:, 0],
        log_typical=log_typical,
        log_overdispersion=log_overdispersion,
    )


def _overdispersion(likelihood: Likelihood, prior: Hyperprior) -> tuple[np.ndarray, np.ndarray]:
    """The logarithms of the typical overdispersion and each unit's, by the method of moments."""
    totals, n = likelihood.totals, likelihood.trials
    pairs = (totals**2 - likelihood.squares) / n  # about (n − 1) rate²
    excess = likelihood.squares - totals - totals**2 / n + totals / n
    guess = np.log(np.clip(excess.sum(axis=1) / (pairs.sum(axis=1) + 1), 0.005, 5))
    centre = np.median(guess, axis=1, keepdims=True)
    typical = prior.start(centre)
    return typical, guess + typical - centre
