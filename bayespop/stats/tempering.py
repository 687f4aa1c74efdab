"""A population's binary patterns at other temperatures."""

from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike
from scipy.special import gammaln

from bayespop.data.validation import as_numbers
from bayespop.errors import InputError
from bayespop.formulas.quadrature import mean_and_variance
from bayespop.formulas.units import nats_per_unit
from bayespop.stats.laws import Law, log_tables, read_count_law

_SUMMARIES = ("mean_rate", "std_rate", "entropy_rate", "specific_heat")
_LARGEST_PMF = 2.5e8


def log_patterns(n: int, k: np.ndarray) -> np.ndarray:
    """The log of the number of patterns in which k of n units are active."""
    return gammaln(n + 1) - gammaln(k + 1) - gammaln(n - k + 1)


def temper(law: Law, betas: np.ndarray, pmf: np.ndarray | None = None) -> dict[str, np.ndarray]:
    """Each summary as (parameter sets, betas); `pmf` (sets, betas, counts) is filled if given."""
    found = {name: np.empty((len(law.params[0]), len(betas))) for name in _SUMMARIES}
    for rows, k, table in log_tables(law):
        n = k[-1]
        multiplicity = log_patterns(n, k)
        for column, beta in enumerate(betas):
            pattern = beta * (table - multiplicity) if beta else np.zeros_like(table)
            pattern -= np.max(pattern + multiplicity, axis=-1, keepdims=True)
            weights = np.exp(pattern + multiplicity)
            total = weights.sum(axis=-1, keepdims=True)
            weights /= total
            rate, rate_variance = mean_and_variance(weights, k / n)
            entropy, heat = mean_and_variance(weights, np.log(total) - pattern)
            values = rate, np.sqrt(rate_variance), entropy / n, heat / n
            for name, value in zip(_SUMMARIES, values, strict=True):
                found[name][rows, column] = value
            if pmf is not None:
                pmf[rows, column, : n + 1] = weights
    return found


def tempered(count_dist: Any, beta: ArrayLike = 1.0, base: float | None = None) -> xr.Dataset:
    """The population at inverse temperature β: P_β(x) ∝ P(x)^β over binary patterns x.

    All patterns with k active units share P(k) equally. The sums are those for the given n, not
    the large-n forms in eqs. 16 and 17 of Baravalle & Montani (2021).

    Parameters
    ----------
    count_dist : distribution
        A law for the number of active units, `pm.Binomial` and `pm.BetaBinomial` included.
    beta : float or sequence of float, default 1
        At least 0. At 1 the law is unchanged.
    base : float, optional
        2 gives `entropy_rate` in bits. By default it is in nats.

    Returns
    -------
    xarray.Dataset
        `pmf` over the dimension `active`; `mean_rate` and `std_rate` of k/n; `entropy_rate`,
        −E[log P_β(x)]/n; and `specific_heat`, Var[ln P_β(x)]/n. Arrays of parameters add leading
        dimensions (their own if they are xarray draws, or else `dim_0`, …), and a sequence of β
        adds `beta` after them.

    Examples
    --------
    >>> import bayespop as bp
    >>> active = bp.SDGCount.dist(n=100, mu=0.2, lam=0.2, gamma=2)
    >>> bp.stats.tempered(active, beta=[0.95, 1, 1.05])["specific_heat"].to_numpy().round(3)
    array([0.616, 1.274, 2.336])
    """
    law, unit = read_count_law(count_dist), nats_per_unit(base)
    betas = as_numbers(beta, "values of beta").astype(float)
    if betas.ndim > 1 or betas.size == 0 or betas.min() < 0:
        raise InputError("beta must be a number >= 0, or a flat sequence of them.")
    law.labels.reserve("beta", "active")
    shape = (len(law.params[0]), betas.size, int(law.params[0].max()) + 1)
    if np.prod(shape, dtype=float) > _LARGEST_PMF:
        raise InputError(
            f"The pmf would hold {' × '.join(f'{size:,}' for size in shape)} numbers (parameter "
            f"sets, betas, counts), above the limit of {_LARGEST_PMF:,.0f}. Ask for fewer at once."
        )
    pmf = np.zeros(shape)
    found = temper(law, betas.ravel(), pmf)
    found["entropy_rate"] /= unit
    dims = law.labels.dims(len(law.shape)) + ["beta"] * betas.ndim
    outer = law.shape + betas.shape
    variables = {name: (dims, values.reshape(outer)) for name, values in found.items()}
    return xr.Dataset(
        {"pmf": ([*dims, "active"], pmf.reshape(*outer, -1)), **variables},
        coords={"beta": betas, "active": np.arange(shape[-1])},
    ).assign_coords(law.labels.coords.coords)
