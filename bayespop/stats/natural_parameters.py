"""The interactions θ_k: the k-th differences at silence of log P(x) / h(x).

Such differences cancel to nothing in floats, so the sums that need it run in decimal arithmetic.
"""

import math
import warnings
from collections.abc import Callable
from decimal import Decimal, localcontext
from numbers import Integral
from typing import Any

import numpy as np
from scipy.special import logit

from bayespop.distributions import counts
from bayespop.errors import InputError, ReliabilityWarning
from bayespop.stats.laws import BETA_BINOMIAL, BINOMIAL, Law, log_tables, read_count_law
from bayespop.stats.tempering import log_patterns

_HIGHEST_ORDER = 1000
_DEFAULT_ORDER = 6
_SPARE_DIGITS = 30
_HIGHEST_FLOAT_ORDER, _MOST_FLOAT_CANCELLATION = 30, 1e5
_LOG_PMF_ERROR = 1e-10  # of a quadrature, from one count to the next
# C_j, for floats or decimals alike.
_COEFFICIENTS: dict[Any, Callable[..., Any]] = {
    counts.BoundedExponentialCountRV: lambda j: int(j == 1),
    counts.PolylogCountRV: lambda j, m: j**-m,
    counts.ShiftedGeometricCountRV: lambda j, tau: tau**j,
}
_BASE_MEASURES = ("own", "one", "inverse-binomial")
_to_decimal: Any = np.frompyfunc(Decimal, 1, 1)


def interactions(count_dist: Any, max_order: int | None = None, base_measure: str = "own") -> Any:
    """The interactions θ_j in P(x) ∝ h(k) exp Σ_j C(k, j) θ_j, for a pattern x of k active units.

    For the sparse families this is eq. 18 of Rodríguez-Domínguez & Shimazaki (2023).

    Parameters
    ----------
    count_dist : distribution
        A law for the number of active units, `pm.Binomial` and `pm.BetaBinomial` included.
    max_order : int, optional
        At most n, and at most 1,000. By default 6, or n if that is less.
    base_measure : {"own", "one", "inverse-binomial"}
        h(k) = 1, as in an Ising model, or 1/C(n, k), as in the paper. "own" is the latter for
        `BoundedExponentialCount`, `PolylogCount` and `ShiftedGeometricCount`, and the former for
        all others. To compare families, name the same one for each.

    Returns
    -------
    numpy.ndarray or xarray.DataArray
        θ_1, θ_2, … along a last axis, after those of the parameters. If those are xarray draws,
        the result keeps their labels and the last dimension is `order`.

    Warns
    -----
    ReliabilityWarning
        For `SDGCount`, if its quadrature cannot give some order to 1%.

    Examples
    --------
    >>> import bayespop as bp
    >>> theta = bp.stats.interactions(bp.PolylogCount.dist(n=100, f=5), max_order=4)
    >>> print(*(f"{value:.3g}" for value in theta))
    -0.0498 0.00049 -9.56e-06 2.77e-07
    """
    law = read_count_law(count_dist)
    n = law.params[0]
    limit = min(int(n.min()), _HIGHEST_ORDER)
    order = min(limit, _DEFAULT_ORDER) if max_order is None else max_order
    if not isinstance(order, Integral) or not 1 <= order <= limit:
        raise InputError(f"max_order must be a whole number from 1 to {limit:,}; got {order}.")
    if base_measure not in _BASE_MEASURES:
        raise InputError(
            f"There is no base_measure {base_measure!r}. Choose from: {', '.join(_BASE_MEASURES)}."
        )
    order, sparse = int(order), law.rv in _COEFFICIENTS
    theta = _of_series(law, order) if sparse else _of_patterns(law, order)
    if base_measure == ("one" if sparse else "inverse-binomial"):
        theta = theta + (-1 if sparse else 1) * _of_multiplicity(n, order)
    return law.reshaped(theta, {"order": np.arange(1, order + 1)})


def _of_series(law: Law, order: int) -> np.ndarray:
    n, f, *shape = law.params
    coefficient, theta = _COEFFICIENTS[law.rv], np.zeros((len(n), order))
    lost = np.ones(len(n), bool)
    if order <= _HIGHEST_FLOAT_ORDER:
        theta, gross = _alternating_sum(n.astype(float), order, coefficient, shape)
        lost = np.any(gross > _MOST_FLOAT_CANCELLATION * np.abs(theta), axis=1)
    if lost.any():
        with localcontext(prec=_SPARE_DIGITS + order):  # the terms outgrow their sum by < 4^order
            n, *shape = (_to_decimal(p[lost].astype(float)) for p in (n, *shape))
            theta[lost] = _alternating_sum(n, order, coefficient, shape)[0].astype(float)
    return f[:, None] * theta


def _alternating_sum(
    n: np.ndarray, order: int, coefficient: Callable[..., Any], shape: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Eq. 18 at f = 1, and the sum of its terms' sizes, in the arithmetic of `n`.

    The inner sum of eq. 18 counts the maps from j things onto k, which a recurrence gives.
    """
    n, shape = n[:, None], [p[:, None] for p in shape]
    k = np.arange(1, order + 1).astype(n.dtype)
    share = k / n
    onto = share * (k == 1).astype(int)  # the number of maps, over n^j
    total = gross = 0 * onto
    for j in range(1, int(n.max()) + 1):
        term = coefficient(j, *shape) * onto * (j <= n).astype(int)
        total, gross = total + (-1) ** j * term, gross + term
        if j > order and np.all(term * 10**18 <= abs(total)):
            break
        onto = share * (onto + np.hstack([0 * n, onto[:, :-1]]))
    return total, gross


def _of_patterns(law: Law, order: int) -> np.ndarray:
    n, *params = law.params
    first = np.arange(order) == 0
    if law.rv is BINOMIAL:
        return np.where(first, logit(params[0])[:, None], 0.0)
    if law.rv is BETA_BINOMIAL:
        return _of_ratio(params[0], params[1], n - 1, order)
    if law.rv is counts.ConwayMaxwellBinomialRV:
        p, nu = (values[:, None] for values in params)
        return first * logit(p) + (nu - 1) * _of_multiplicity(n, order)
    if law.rv is counts.HomogeneousMaxEntRV:
        return np.pad(params[0], [(0, 0), (0, order)])[:, :order]
    theta = np.empty((len(n), order))
    for rows, k, table in log_tables(law, up_to=order):
        theta[rows] = _differences(np.diff(table - log_patterns(n[rows[0]], k)))
    doubtful = _LOG_PMF_ERROR * 2.0 ** np.arange(order) > 0.01 * np.abs(theta)
    if doubtful.any():
        lowest = int(doubtful.any(axis=0).argmax())
        warnings.warn(
            f"{law.name}: θ_{lowest + 1} is known only to about ±{_LOG_PMF_ERROR * 2**lowest:.0e}, "
            f"which is over 1% of its size in {doubtful[:, lowest].mean():.1%} of the parameter "
            "sets. The error doubles with each further order.",
            ReliabilityWarning,
            stacklevel=3,
        )
    return theta


def _differences(values: np.ndarray) -> np.ndarray:
    """The differences of order 0, 1, … at the start of each row."""
    found = np.empty(values.shape)
    for order in range(found.shape[1]):
        found[:, order], values = values[:, 0], np.diff(values)
    return found


def _of_ratio(above: np.ndarray, below: np.ndarray, offset: np.ndarray, order: int) -> np.ndarray:
    """For weights with w(k + 1) / w(k) = (above + k) / (below + offset − k)."""
    largest = max(above.max(), (below + offset).max()) + order
    with localcontext(prec=_SPARE_DIGITS + math.ceil(order * math.log10(2 * largest))):
        k = np.arange(order).astype(object)
        a, b, c = (_to_decimal(x.astype(float))[:, None] for x in (above, below, offset))
        return _differences(np.frompyfunc(Decimal.ln, 1, 1)((a + k) / (b + c - k)))


def _of_multiplicity(n: np.ndarray, order: int) -> np.ndarray:
    """For the weights C(n, k)."""
    distinct, which = np.unique(n, return_inverse=True)
    return -_of_ratio(np.ones(len(distinct)), np.zeros(len(distinct)), distinct, order)[which]
