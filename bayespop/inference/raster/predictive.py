"""Count probabilities under posterior draws."""

from collections.abc import Callable
from functools import cache

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr

from bayespop.formulas.special import uncompiled
from bayespop.inference.raster.families import FAMILIES
from bayespop.inference.summary import flat_draws

_NEGLIGIBLE_MASS = 1e-7


def batch_size(n_units: int) -> int:
    """Draws to evaluate at once, so that a table over all counts takes a few megabytes."""
    return max(16, 2**19 // (n_units + 1))


@cache
def _log_pmf_function(family: str) -> Callable[..., np.ndarray]:
    row = FAMILIES[family]
    k, n = pt.lvector("k"), pt.lscalar("n")
    params = {
        name: pt.dmatrix(name) if row.variables[name].dims else pt.dvector(name)
        for name in row.parameters
    }
    one_bin = row.distribution.dist(n=n, **{name: p[:, None] for name, p in params.items()})
    return uncompiled([k, n, *params.values()], pm.logp(one_bin, k))


def parameter_draws(family: str, posterior: xr.Dataset) -> list[np.ndarray]:
    """The draws of the distribution's own parameters, in its order."""
    return [flat_draws(posterior, name) for name in FAMILIES[family].parameters]


def log_pmf(family: str, n_units: int, params: list[np.ndarray], k: np.ndarray) -> np.ndarray:
    """log P(k), of shape (draws, counts)."""
    function, size = _log_pmf_function(family), batch_size(n_units)
    return np.concatenate(
        [
            function(k, n_units, *(p[first : first + size] for p in params))
            for first in range(0, len(params[0]), size)
        ]
    )


def pmf_up_to(family: str, n_units: int, params: list[np.ndarray], at_least: int) -> np.ndarray:
    """P(0), P(1), … for each draw, to `at_least` or as far as the probability reaches."""
    pmf = np.exp(log_pmf(family, n_units, params, np.arange(at_least + 1)))
    while pmf.shape[1] <= n_units and pmf.sum(axis=1).min() < 1 - _NEGLIGIBLE_MASS:
        further = np.arange(pmf.shape[1], min(2 * pmf.shape[1], n_units + 1))
        pmf = np.hstack([pmf, np.exp(log_pmf(family, n_units, params, further))])
    return pmf
