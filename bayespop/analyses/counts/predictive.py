"""A family's law of the count in one bin: as a graph, and under many sets of parameters."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import graph_replace
from pytensor.graph.traversal import ancestors

from bayespop.analyses.counts import many_units
from bayespop.distributions.tabulated import TabulatedCount
from bayespop.errors import InputError
from bayespop.formulas.special import Tensor, uncompiled
from bayespop.inference.family import Family
from bayespop.inference.priors import find_distribution
from bayespop.inference.summary import evenly
from bayespop.samplers.batched_model import vectorised
from bayespop.stats.laws import is_count_rv, log_pmf_function, parameters_of

_NEGLIGIBLE_MASS = 1e-7
_LARGEST_ERROR_OF_TOTAL = 1e-6


def batch_size(n_units: int) -> int:
    """Draws to evaluate at once, so that a table over all counts takes a few megabytes."""
    return max(16, 2**19 // (n_units + 1))


def one_bin(family: Family, n: int, params: Mapping[str, Any]) -> Tensor:
    """The family's distribution with these parameters."""
    make = getattr(family.distribution, "dist", family.distribution)
    try:
        law = make(n=n, **params)
    except TypeError as error:
        raise InputError(
            f"The distribution of {family.name!r} cannot be made from n and "
            f"{', '.join(params)}: {error}. It must take the number of units as n, and each of "
            "the other parameters by name."
        ) from error
    if getattr(law, "owner", None) is None:
        raise InputError(f"The function of {family.name!r} must return a PyMC distribution.")
    return law


def log_pmf_graph(family: Family, n: int, params: Mapping[str, Tensor], k: Any) -> Tensor:
    """log P(k) for a vector of counts, under one set of parameters."""
    # PyMC would take a model's own variables for part of a law that it has to derive.
    stand_ins = {name: value.type() for name, value in params.items()}
    law = one_bin(family, n, stand_ins)
    if law.ndim:
        raise InputError(f"The distribution of {family.name!r} must give a single count.")
    log_pmf = pm.logp(law, pt.as_tensor(k))
    # PyMC's classes pass over a keyword that they do not know.
    used = set(ancestors([log_pmf]))
    if unused := [name for name, stand_in in stand_ins.items() if stand_in not in used]:
        raise InputError(f"The distribution of {family.name!r} has no parameter {unused[0]!r}.")
    return graph_replace(log_pmf, {stand_ins[name]: value for name, value in params.items()})


def has_formulas(family: Family) -> bool:
    """Whether `bayespop.stats` knows the law. Any other is kept as a table of probabilities."""
    law = family.distribution
    return (
        find_distribution(getattr(law, "__name__", "")) is law
        and is_count_rv(getattr(law, "rv_type", None))
        and set(family.parameters) <= {p.name for p in parameters_of(law.rv_type)}
    )


@dataclass(frozen=True)
class CountDraws:
    """A law that `bayespop.stats` knows, with draws of its parameters along a first axis."""

    distribution: Any
    n: int
    params: Mapping[str, np.ndarray]

    def __len__(self) -> int:
        return len(next(iter(self.params.values())))

    def take(self, rows: Any) -> "CountDraws":
        return CountDraws(self.distribution, self.n, {k: v[rows] for k, v in self.params.items()})

    def thinned(self, most: int | None) -> "CountDraws":
        return self.take(evenly(len(self), most and min(most, len(self))))

    def dist(self) -> Tensor:
        return self.distribution.dist(n=self.n, **self.params)

    def log_pmf(self, k: np.ndarray) -> np.ndarray:
        """log P(k), of shape (draws, counts)."""
        rv, size = self.distribution.rv_type, batch_size(self.n)
        defaults = inspect.signature(self.distribution.dist).parameters
        ordered = [
            self.params[p.name]
            if p.name in self.params
            else np.full(len(self), defaults[p.name].default, float)
            for p in parameters_of(rv)[1:]
        ]
        if many_units.applies(rv, self.n, ordered):
            return many_units.log_pmf(rv, k, self.n, ordered)
        function = log_pmf_function(rv)
        starts = range(0, len(self), size)
        return np.concatenate(
            [function(k, self.n, *(p[i : i + size] for p in ordered)) for i in starts]
        )

    def pmf_up_to(self, at_least: int) -> np.ndarray:
        """P(0), P(1), … for each draw, to `at_least` or as far as the probability reaches."""
        pmf = np.exp(self.log_pmf(np.arange(at_least + 1)))
        while pmf.shape[1] <= self.n and pmf.sum(axis=1).min() < 1 - _NEGLIGIBLE_MASS:
            further = np.arange(pmf.shape[1], min(2 * pmf.shape[1], self.n + 1))
            pmf = np.hstack([pmf, np.exp(self.log_pmf(further))])
        return pmf


def log_pmf_of_proposals(
    family: Family, n: int, params: Mapping[str, np.ndarray], k: np.ndarray
) -> np.ndarray:
    """log P(k) as (sets of parameters, counts); −inf for a set that is out of range."""
    if not has_formulas(family):
        shapes = tuple(values.shape[1:] for values in params.values())
        function, size = _own_log_pmf(family, n, shapes), batch_size(n)
        parts = [np.split(values, range(size, len(values), size)) for values in params.values()]
        return np.concatenate([function(k, *batch) for batch in zip(*parts, strict=True)])
    draws = CountDraws(family.distribution, n, params)
    rules = {rule.name: rule for rule in parameters_of(family.distribution.rv_type)}
    holds = [rules[name].holds(x).reshape(len(x), -1).all(axis=1) for name, x in params.items()]
    valid = np.all(holds, axis=0)
    table = np.full((len(valid), len(k)), -np.inf)
    if valid.any():
        table[valid] = draws.take(valid).log_pmf(k)
    return table


@lru_cache(maxsize=16)
def _own_log_pmf(
    family: Family, n: int, shapes: tuple[tuple[int, ...], ...]
) -> Callable[..., np.ndarray]:
    k = pt.lvector("k")
    single = [pt.tensor(dtype="float64", shape=shape) for shape in shapes]
    batches = [pt.tensor(dtype="float64", shape=(None, *shape)) for shape in shapes]
    graph = log_pmf_graph(family, n, dict(zip(family.parameters, single, strict=True)), k)
    [table] = vectorised([graph], dict(zip(single, batches, strict=True)))
    return uncompiled([k, *batches], pt.broadcast_to(table, (batches[0].shape[0], k.shape[0])))


def tabulate(family: Family, n: int, params: Mapping[str, np.ndarray]) -> np.ndarray:
    """log P(0), …, log P(n) under each draw of a user's law, which must add up to 1."""
    with np.errstate(divide="ignore"):  # a law may rule some counts out
        table = log_pmf_of_proposals(family, n, params, np.arange(n + 1))
    totals = np.exp(table).sum(axis=1)
    worst = totals[np.abs(totals - 1).argmax()]
    if not abs(worst - 1) < _LARGEST_ERROR_OF_TOTAL:
        raise InputError(
            f"The probabilities that {family.name!r} gives to 0, …, {n:,} active units add up to "
            f"{worst:.7g}, not 1, so it cannot be ranked or checked. Normalise its logp; a law "
            "that reaches past n can be cut off with pm.Truncated.dist(law, upper=n)."
        )
    return table


def tabulated(n: int, table: np.ndarray) -> CountDraws:
    """The law that `tabulate` wrote out."""
    return CountDraws(TabulatedCount, n, {"count_logp": table})
