"""Count probabilities under posterior draws."""

import numpy as np
import xarray as xr

from bayespop.analyses.counts.families import FAMILIES
from bayespop.inference.summary import flat_draws
from bayespop.stats.laws import log_pmf_function, parameters_of

_NEGLIGIBLE_MASS = 1e-7


def batch_size(n_units: int) -> int:
    """Draws to evaluate at once, so that a table over all counts takes a few megabytes."""
    return max(16, 2**19 // (n_units + 1))


def parameter_draws(family: str, posterior: xr.Dataset) -> list[np.ndarray]:
    """The draws of the distribution's own parameters, in its order."""
    return [flat_draws(posterior, name) for name in FAMILIES[family].parameters]


def log_pmf(family: str, n_units: int, params: list[np.ndarray], k: np.ndarray) -> np.ndarray:
    """log P(k), of shape (draws, counts)."""
    rv, size = FAMILIES[family].distribution.rv_type, batch_size(n_units)
    # A family that leaves out the last parameter, as dg does gamma, holds it at zero.
    params = params + [np.zeros(len(params[0]))] * (len(parameters_of(rv)) - 1 - len(params))
    function = log_pmf_function(rv)
    return np.concatenate(
        [
            function(k, n_units, *(p[first : first + size] for p in params))
            for first in range(0, len(params[0]), size)
        ]
    )


def log_pmf_of_proposals(
    family: str, n_units: int, params: list[np.ndarray], k: np.ndarray
) -> np.ndarray:
    """As `log_pmf`, but a draw that rounding has put out of range gets −inf instead of an error."""
    _n, *rules = parameters_of(FAMILIES[family].distribution.rv_type)
    holds = [
        rule.holds(values).reshape(len(values), -1).all(axis=1)
        for rule, values in zip(rules, params, strict=False)
    ]
    valid = np.all(holds, axis=0)
    table = np.full((len(valid), len(k)), -np.inf)
    if valid.any():
        table[valid] = log_pmf(family, n_units, [values[valid] for values in params], k)
    return table


def pmf_up_to(family: str, n_units: int, params: list[np.ndarray], at_least: int) -> np.ndarray:
    """P(0), P(1), … for each draw, to `at_least` or as far as the probability reaches."""
    pmf = np.exp(log_pmf(family, n_units, params, np.arange(at_least + 1)))
    while pmf.shape[1] <= n_units and pmf.sum(axis=1).min() < 1 - _NEGLIGIBLE_MASS:
        further = np.arange(pmf.shape[1], min(2 * pmf.shape[1], n_units + 1))
        pmf = np.hstack([pmf, np.exp(log_pmf(family, n_units, params, further))])
    return pmf
