"""The mean and variance of a scalar distribution's value, and of its log-probability."""

from typing import Any

import numpy as np
from scipy.special import log_softmax

from bayespop.errors import InputError
from bayespop.formulas.units import nats_per_unit
from bayespop.stats.expressions import statistic_expression, statistic_of_table
from bayespop.stats.laws import (
    evaluate,
    has_table,
    has_unknowns,
    log_tables,
    read_law,
    read_parameters,
)


def _statistic(dist: Any, name: str) -> Any:
    """By the random variable's class method of that name, or else by summing a finite table."""
    rv, law_name, params = read_parameters(dist)
    if not hasattr(rv, name) and not has_table(rv):
        raise InputError(f"bp.stats has no formula for the {name.replace('_', ' ')} of {law_name}.")
    if has_unknowns(params):
        return statistic_expression(rv, law_name, params, name)
    law = read_law(dist)
    if hasattr(law.rv, name):
        return law.reshaped(evaluate(law, name))
    result = np.empty(len(law.params[0]))
    for rows, k, table in log_tables(law):
        result[rows] = statistic_of_table(k, log_softmax(table, axis=-1), name)
    return law.reshaped(result)


def mean(dist: Any) -> Any:
    """The mean, E[X].

    Parameters
    ----------
    dist : distribution
        A scalar one of bayespop's, `pm.Binomial` or `pm.BetaBinomial`, made by `.dist`, or
        such a variable of a model. The parameters of bayespop's own may be xarray draws.

    Returns
    -------
    float, numpy.ndarray, xarray.DataArray or tensor
        In the shape to which the parameters broadcast, and with their labels. If a parameter is
        a model's unknown, it is a tensor for `pm.Deterministic`.

    Examples
    --------
    >>> import bayespop as bp
    >>> bp.stats.mean(bp.PolylogExponential.dist(f=[1, 2, 3])).round(4)
    array([0.4427, 0.3863, 0.3333])
    """
    return _statistic(dist, "mean")


def var(dist: Any) -> Any:
    """The variance, E[(X − E[X])²]. Its argument and result are as for `mean`.

    Examples
    --------
    >>> import bayespop as bp
    >>> print(f"{bp.stats.var(bp.BoundedExponential.dist(f=3)):.4f}")
    0.0560
    """
    return _statistic(dist, "variance")


def entropy(dist: Any, base: float | None = None) -> Any:
    """The entropy, −E[log p(X)]: differential for a rate, and so possibly negative.

    For a count distribution it is the entropy of the count. That of the binary patterns is n
    times the `entropy_rate` of `tempered` at β = 1.

    Parameters
    ----------
    dist : distribution
        As for `mean`.
    base : float, optional
        2 gives bits. By default the result is in nats.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> print(f"{bp.stats.entropy(pm.Binomial.dist(2, 0.5), base=2):.4f}")
    1.5000
    >>> with pm.Model():
    ...     active = bp.PolylogCount("active", n=20, f=pm.Gamma("f", 2, 0.1), observed=[0, 3, 1])
    ...     bits = pm.Deterministic("bits", bp.stats.entropy(active, base=2))
    """
    return _statistic(dist, "entropy") / np.float64(nats_per_unit(base))


def heat_capacity(dist: Any) -> Any:
    """The heat capacity, Var[log p(X)]. Its argument and result are as for `mean`.

    Where p ∝ exp(−f E), this is f² d²(log Z)/df² (Rodríguez-Domínguez & Shimazaki 2023, eq. 34).
    For a count distribution, `tempered` gives the like quantity for the binary patterns.

    Examples
    --------
    >>> import bayespop as bp
    >>> bp.stats.heat_capacity(bp.PolylogExponential.dist(f=[1, 11.96])).round(4)
    array([0.04  , 1.1563])
    """
    return _statistic(dist, "heat_capacity")
