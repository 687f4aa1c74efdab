"""Predictive checks of a response table."""

import numpy as np
import xarray as xr
from scipy.special import rel_entr

from bayespop.data.response_table import ResponseTable
from bayespop.data.stimulus_columns import rows_look_sorted
from bayespop.inference.check import Check, check_row, check_table
from bayespop.inference.summary import interval

CHECKED_DRAWS = 500
_MOST_GROUPS = 64
_FEWEST_EXPECTED = 5
_BY_COLUMN = ("evocative stimuli", "sd of units per stimulus")
_PHRASES = {
    "responsive units": "the number of responsive units",
    "mean stimuli per unit": "the mean number of stimuli per unit",
    "sd of stimuli per unit": "how much the units differ",
    "most stimuli of a unit": "the most responsive unit",
    "evocative stimuli": "the number of stimuli that drew a response",
    "sd of units per stimulus": "how much the stimuli differ",
}


def _statistics(per_unit: np.ndarray, per_stimulus: np.ndarray) -> dict[str, float]:
    return {
        "responsive units": np.count_nonzero(per_unit),
        "mean stimuli per unit": per_unit.mean(),
        "sd of stimuli per unit": per_unit.std(),
        "most stimuli of a unit": per_unit.max(),
        "evocative stimuli": np.count_nonzero(per_stimulus),
        "sd of units per stimulus": per_stimulus.std(),
    }


def _units_per_stimulus(
    chances: np.ndarray, n_stimuli: int, rng: np.random.Generator
) -> np.ndarray:
    """Units of nearly equal chances are drawn together, so no table is built."""
    starts = np.unique(np.linspace(0, len(chances), _MOST_GROUPS, endpoint=False).astype(int))
    sizes = np.diff(starts, append=len(chances))
    means = np.add.reduceat(np.sort(chances), starts) / sizes
    return rng.binomial(sizes[:, None], means[:, None], (len(sizes), n_stimuli)).sum(axis=0)


def _class_starts(pmf: np.ndarray, least: float) -> list[int]:
    """Merge neighbouring counts until each class, the open last one too, has this probability."""
    starts, below = [0], np.r_[0, np.cumsum(pmf)]
    for count, share in enumerate(below):
        if share - below[starts[-1]] >= least and 1 - share >= least:
            starts.append(count)
    return starts


def check_table_of_responses(
    table: ResponseTable, chances: np.ndarray, pmf: np.ndarray, rng: np.random.Generator
) -> Check:
    """Replicate the table from `chances` (draws, units), each unit's probability of a yes.

    `pmf` is the posterior predictive law of a unit's number of stimuli, from 0 to at least the
    largest observed; larger replicated numbers share one last class.
    """
    per_unit = rng.binomial(table.n_stimuli, chances)
    replicated = [
        _statistics(counts, _units_per_stimulus(own, table.n_stimuli, rng))
        for counts, own in zip(per_unit, chances, strict=True)
    ]

    def shares(counts: np.ndarray) -> np.ndarray:
        return np.bincount(np.minimum(counts, len(pmf)), minlength=len(pmf) + 1) / table.n_units

    observed, replicas = shares(table.stimuli_per_unit), np.array([shares(c) for c in per_unit])
    starts = _class_starts(pmf, min(_FEWEST_EXPECTED / table.n_units, 0.25))
    predicted = np.add.reduceat(np.r_[pmf, max(0, 1 - pmf.sum())], starts)

    def distance(histogram: np.ndarray) -> np.ndarray:
        return rel_entr(np.add.reduceat(histogram, starts, axis=-1), predicted).sum(axis=-1)

    rows = {
        "histogram of stimuli per unit": check_row(distance(observed), distance(replicas), True)
    }
    for name, value in _statistics(table.stimuli_per_unit, table.units_per_stimulus).items():
        rows[name] = check_row(value, np.array([one[name] for one in replicated]))
    if rows_look_sorted(table.array):
        rows = {name: row for name, row in rows.items() if name not in _BY_COLUMN}

    lower, upper = interval(replicas[:, :-1])
    curves = {"observed": observed[:-1], "predicted": pmf, "lower": lower, "upper": upper}
    dataset = xr.Dataset(
        {name: ("stimuli", values) for name, values in curves.items()},
        coords={"stimuli": np.arange(len(pmf))},
    )
    return Check(check_table(rows), dataset, _PHRASES)
