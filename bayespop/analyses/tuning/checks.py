"""Predictive checks of trial-to-trial variability: Fano factors and noise correlations."""

import numpy as np
import xarray as xr

from bayespop.analyses.tuning.information import codes, of_units
from bayespop.analyses.tuning.likelihood import sums_by_stimulus
from bayespop.data.responses import Responses
from bayespop.inference.check import Check, check_row, check_table

_REPLICATES = 220  # enough for a two-sided p-value below 0.01
_MOST_UNITS, _MOST_TRIALS, _FEWEST_REPEATS = 30, 400, 10
_CORRELATION_BINS = np.linspace(-1, 1, 201)
_PHRASES = {
    "Fano factor": "the variability from trial to trial (Fano factor)",
    "zeros": "the share of counts that are zero",
    "noise correlation": "the mean noise correlation between units",
    "noise correlation size": "the typical size of the noise correlations",
}


def _variability(counts: np.ndarray, stimulus: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each unit's Fano factor and each pair's noise correlation, over all stimuli.

    A silent unit has no Fano factor (NaN); a unit that never varies is correlated with none.
    """
    trials = np.bincount(stimulus)[:, None]
    means = sums_by_stimulus(counts, stimulus, len(trials)) / trials
    residuals = counts - means[stimulus]
    expected = ((trials - 1) * means).sum(axis=0)
    fano = (residuals**2).sum(axis=0) / np.where(expected > 0, expected, np.nan)
    # Scaled so that the stimuli that drive a unit hardest do not decide its correlations.
    residuals /= np.sqrt(means + 0.5)[stimulus]
    norms = np.linalg.norm(residuals, axis=0)
    residuals /= np.where(norms > 0, norms, 1)
    return fano, (residuals.T @ residuals)[np.triu_indices(counts.shape[1], 1)]


def _statistics(counts: np.ndarray, stimulus: np.ndarray) -> dict[str, float]:
    fano, correlations = _variability(counts, stimulus)
    # As activity vanishes the Fano factor tends to 1.
    found = {"Fano factor": np.median(np.nan_to_num(fano, nan=1)), "zeros": np.mean(counts == 0)}
    if correlations.size:
        found["noise correlation"] = correlations.mean()
        found["noise correlation size"] = np.sqrt(np.mean(correlations**2))
    return found


def _checked_part(data: Responses, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Some active units and some trials: replicating a large recording whole takes minutes."""
    units = rng.permutation(np.flatnonzero(data.counts.any(axis=0)))[:_MOST_UNITS]
    if data.n_trials <= _MOST_TRIALS:
        return units, np.arange(data.n_trials)
    repeats = max(_FEWEST_REPEATS, _MOST_TRIALS // data.n_stimuli)
    stimuli = rng.permutation(data.n_stimuli)[: _MOST_TRIALS // repeats]
    trials = [rng.permutation(np.flatnonzero(data.stimulus_index == s))[:repeats] for s in stimuli]
    return units, np.concatenate(trials)


def check_variability(data: Responses, tuning: xr.Dataset, rng: np.random.Generator) -> Check:
    # Chosen by the data alone, so that every family faces the same part.
    units, trials = _checked_part(data, np.random.default_rng(data.counts.shape))
    stimulus = data.stimulus_index[trials]
    renumbered = np.unique(stimulus, return_inverse=True)[1]
    draws = [of_units(code, units) for code in codes(tuning)]
    replicates = [
        _statistics(draws[i % len(draws)].draw(stimulus, rng), renumbered)
        for i in range(_REPLICATES)
    ]
    observed = _statistics(data.counts[np.ix_(trials, units)], renumbered)
    rows = {k: check_row(v, np.array([r[k] for r in replicates])) for k, v in observed.items()}

    fano, correlations = _variability(data.counts, data.stimulus_index)
    replica = next(codes(tuning, 1)).draw(data.stimulus_index, rng)
    replica_fano, replica_correlations = _variability(replica, data.stimulus_index)
    curves = xr.Dataset(
        {
            "mean_count": ("unit", data.counts.mean(axis=0)),
            "fano": ("unit", fano),
            "replica_fano": ("unit", replica_fano),
            "pairs": ("correlation", np.histogram(correlations, _CORRELATION_BINS)[0]),
            "replica_pairs": (
                "correlation",
                np.histogram(replica_correlations, _CORRELATION_BINS)[0],
            ),
        },
        coords={
            "unit": data.unit_ids,
            "correlation": (_CORRELATION_BINS[1:] + _CORRELATION_BINS[:-1]) / 2,
        },
        attrs={
            "checked_units": len(units),
            "checked_trials": len(trials),
            "median_fano": float(np.nanmedian(fano)),
            "mean_correlation": float(correlations.mean()) if correlations.size else np.nan,
        },
    )
    return Check(check_table(rows), curves, _PHRASES)
