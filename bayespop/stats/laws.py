"""A distribution's parameters as numbers, and its probabilities as tables, with no compiler."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.pytensorf import rvs_in_graph
from pytensor.graph.traversal import explicit_graph_inputs
from pytensor.tensor.elemwise import DimShuffle
from scipy.interpolate import make_interp_spline

from bayespop._compat import print_name
from bayespop.data.labelled import Labels
from bayespop.distributions.base import FormulaRV
from bayespop.distributions.count_base import CountRV
from bayespop.distributions.parameters import N_UNITS, Parameter
from bayespop.distributions.range_base import RangeRV
from bayespop.distributions.sdg_count import SDGCountRV
from bayespop.errors import InputError
from bayespop.formulas.special import Tensor, uncompiled

BINOMIAL, BETA_BINOMIAL = pm.Binomial.rv_type, pm.BetaBinomial.rv_type
_PYMC_COUNTS = {
    BINOMIAL: (pm.Binomial, (N_UNITS, Parameter("p", 0, 1, closed_below=True, closed_above=True))),
    BETA_BINOMIAL: (pm.BetaBinomial, (N_UNITS, Parameter("alpha", 0), Parameter("beta", 0))),
}
_TABLE_ENTRIES = 2**19
_LARGEST_TABLE = 10_000_000
_SETS_PER_CALL = 256
_LARGEST_DIRECT_SDG = 2000
_KNOTS_PER_BINOMIAL_SD = 4


@dataclass(frozen=True)
class Law:
    """A scalar distribution whose parameter sets, of shape `shape`, lie along one first axis."""

    rv: Any  # the class of its random variable
    name: str
    params: list[np.ndarray]
    shape: tuple[int, ...]
    labels: Labels = field(default_factory=Labels)

    @property
    def is_count(self) -> bool:
        """Whether it is a law on 0..n, with n as its first parameter."""
        return is_count_rv(self.rv)

    def reshaped(self, values: np.ndarray, last: dict[Any, Any] | None = None) -> Any:
        """Results for each parameter set, in the parameters' shape and with their labels."""
        values = values.reshape(self.shape + values.shape[1:])[()]
        return self.labels.on(values, last) if self.labels.sizes else values


def is_count_rv(rv: Any) -> bool:
    """Whether it is the class of a law on 0..n that `bayespop.stats` serves."""
    return rv in _PYMC_COUNTS or (isinstance(rv, type) and issubclass(rv, CountRV))


def parameters_of(rv: Any) -> tuple[Parameter, ...]:
    """Those of a random variable's class, in order."""
    return _PYMC_COUNTS[rv][1] if rv in _PYMC_COUNTS else rv.parameters


def _random_op(dist: Any) -> Any:
    op = getattr(getattr(dist, "owner", None), "op", None)
    if not hasattr(op, "ndim_supp"):
        raise InputError(
            "Give a distribution with its parameters, such as bp.PolylogCount.dist(n=100, f=5); "
            f"got {dist!r:.60}."
        )
    return op


def has_unknowns(tensors: list[Tensor]) -> bool:
    """Whether expressions depend on a model's variables, or on other symbols."""
    return bool(list(explicit_graph_inputs(tensors)) or rvs_in_graph(tensors))


def known_values(tensors: list[Tensor]) -> list[np.ndarray]:
    """Evaluate expressions of a distribution's parameters, none of which may be unknown."""
    if has_unknowns(tensors):
        raise InputError(
            "Here the distribution's parameters must be numbers or arrays, not unknowns of a "
            "model. Sample first, then give their draws, as in "
            'bp.PolylogCount.dist(n, f=idata.posterior["f"]). Inside a model you can use mean, '
            "var, entropy and heat_capacity from bp.stats."
        )
    return uncompiled([], tensors)()


def is_count_law(dist: Any) -> bool:
    """Whether `read_count_law` accepts this distribution."""
    return is_count_rv(type(_random_op(dist)))


def read_parameters(dist: Any) -> tuple[Any, str, list[Tensor]]:
    """A scalar distribution's class of random variable, its name and its parameters."""
    op = _random_op(dist)
    rv = type(op)
    name = _PYMC_COUNTS[rv][0].__name__ if rv in _PYMC_COUNTS else print_name(op)
    if not (issubclass(rv, FormulaRV) or rv in _PYMC_COUNTS) or op.ndim_supp:
        raise InputError(
            "bp.stats serves the scalar distributions of bayespop, pm.Binomial and "
            f"pm.BetaBinomial, not {name}."
        )
    return rv, name, list(op.dist_params(dist.owner))


def without_padding(param: Tensor) -> Tensor:
    """Without the axes of length 1 that PyMC adds in front, to match the observations."""
    op = getattr(param.owner, "op", None)
    return param.owner.inputs[0] if isinstance(op, DimShuffle) and op.is_left_expand_dims else param


def read_law(dist: Any) -> Law:
    """Evaluate and check a scalar distribution's parameters."""
    rv, name, params = read_parameters(dist)
    values = known_values(params)
    parameters = parameters_of(rv)
    values = [p.convert(v, name).data for p, v in zip(parameters, values, strict=True)]
    cores = [v.shape[v.ndim - p.ndim :] for p, v in zip(parameters, values, strict=True)]
    shape = np.broadcast_shapes(
        *(v.shape[: v.ndim - p.ndim] for p, v in zip(parameters, values, strict=True))
    )
    if 0 in shape:
        raise InputError(f"The parameters of {name} are empty arrays.")
    flat = [
        np.broadcast_to(value, shape + core).reshape(-1, *core)
        for value, core in zip(values, cores, strict=True)
    ]
    return Law(rv, name, flat, shape, getattr(dist.tag, "labels", Labels()))


def read_count_law(dist: Any) -> Law:
    """`read_law`, for a law on the number of active units."""
    law = read_law(dist)
    if not law.is_count:
        raise InputError(
            f"{law.name} is not a distribution of the number of active units, such as "
            "bp.PolylogCount, bp.SDGCount or pm.Binomial."
        )
    return law


def _batch(parameter: Parameter) -> Tensor:
    dtype = "int64" if parameter.integer else "float64"
    return pt.tensor(parameter.name, dtype=dtype, shape=(None,) * (1 + parameter.ndim))


@cache
def _formula_function(rv: Any, formula: str) -> Callable[..., np.ndarray]:
    params = [_batch(parameter) for parameter in rv.parameters]
    return uncompiled(params, rv.checked(getattr(rv, formula)(*params), params))


def evaluate(law: Law, formula: str) -> np.ndarray:
    """A class method of the random variable, for each parameter set."""
    function = _formula_function(law.rv, formula)
    starts = range(0, len(law.params[0]), _SETS_PER_CALL)
    return np.concatenate(
        [function(*(p[first : first + _SETS_PER_CALL] for p in law.params)) for first in starts]
    )


def log_pmf_expression(rv: Any, k: Tensor, params: list[Tensor]) -> Tensor:
    """log P(k), for a law on whole numbers."""
    if rv in _PYMC_COUNTS:
        named = {p.name: x for p, x in zip(parameters_of(rv), params, strict=True)}
        return pm.logp(_PYMC_COUNTS[rv][0].dist(**named), k, warn_rvs=False)
    return rv.checked(rv.log_density(pt.cast(k, "float64"), *params), params)


def has_table(rv: Any) -> bool:
    """Whether the law is on a finite range of whole numbers."""
    return is_count_rv(rv) or issubclass(rv, RangeRV)


def support_ends(rv: Any, whole: Sequence[Any]) -> tuple[Any, Any]:
    """The least and the greatest value of such a law, from its whole-number parameters."""
    return (whole[0], whole[1]) if issubclass(rv, RangeRV) else (0, whole[0])


def check_table_size(upper: int) -> None:
    """Refuse a sum over too many values."""
    if upper > _LARGEST_TABLE:
        raise InputError(f"This sums over every count, so n is limited to {_LARGEST_TABLE:,}.")


@cache
def log_pmf_function(rv: Any) -> Callable[..., np.ndarray]:
    """From counts, the whole-number parameters and batches of the rest to (sets, counts)."""
    k, parameters = pt.lvector("k"), parameters_of(rv)
    inputs = [pt.lscalar(p.name) if p.integer else _batch(p) for p in parameters]
    params = [x if x.ndim == 0 else x[:, None] for x in inputs]
    return uncompiled([k, *inputs], log_pmf_expression(rv, k, params))


def _sdg_table(k: np.ndarray, n: int, *params: np.ndarray) -> np.ndarray:
    """A mixture of binomials is smooth over the width of one, so few counts need an integral."""
    knots = round(np.pi * np.sqrt(n) * _KNOTS_PER_BINOMIAL_SD)
    exact = np.unique(np.round(n * np.sin(np.linspace(0, np.pi / 2, knots)) ** 2).astype(int))
    exact = np.unique(np.r_[exact, k[:100], k[-100:]])
    log_pmf = log_pmf_function(SDGCountRV)(exact, n, *params)
    return make_interp_spline(exact, log_pmf, k=7, axis=1)(k)


def log_tables(
    law: Law, up_to: int | None = None
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Yield some parameter sets' numbers, their support, and log-probabilities (sets, support).

    The support stops early at `up_to`.
    """
    parameters = parameters_of(law.rv)
    whole = [i for i, parameter in enumerate(parameters) if parameter.integer]
    ends, group = np.unique([law.params[i] for i in whole], axis=1, return_inverse=True)
    for number, bounds in enumerate(ends.T):
        lower, upper = support_ends(law.rv, bounds)
        if up_to is None:
            check_table_size(upper)
        k = np.arange(lower, (upper if up_to is None else up_to) + 1)
        large_sdg = law.rv is SDGCountRV and up_to is None and upper > _LARGEST_DIRECT_SDG
        function: Any = _sdg_table if large_sdg else log_pmf_function(law.rv)
        sets = np.flatnonzero(group.ravel() == number)
        size = max(1, _TABLE_ENTRIES // max(1, upper - lower))
        for rows in np.split(sets, range(size, len(sets), size)):
            params = [p[rows[0]] if i in whole else p[rows] for i, p in enumerate(law.params)]
            yield rows, k, function(k, *params)
