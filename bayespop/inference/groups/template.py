"""One group's variables, built once for all groups whatever their size."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point
from pytensor.graph import vectorize_graph

from bayespop.errors import InputError
from bayespop.formulas.special import Tensor, uncompiled
from bayespop.inference.batched_model import vectorised
from bayespop.inference.priors import Priors, Variables
from bayespop.inference.raster import predictive
from bayespop.inference.raster.analysis import RasterAnalysis
from bayespop.inference.raster.families import FAMILIES


class Coordinates:
    """A model's free variables as columns of points in the unconstrained space."""

    def __init__(self, model: pm.Model) -> None:
        self.model = model
        self.columns: dict[str, int | slice] = {}
        self.size = 0
        for variable in model.free_RVs:
            dims = model.named_vars_to_dims.get(variable.name)
            width = len(model.coords[dims[0]]) if dims else 1
            self.columns[variable.name] = slice(self.size, self.size + width) if dims else self.size
            self.size += width
        self.points = pt.dmatrix("points")

    def dims(self, name: str) -> tuple[str, ...]:
        return tuple(self.model.named_vars_to_dims.get(name, ()))

    def constrain(self, variable: Tensor, unconstrained: Tensor) -> Tensor:
        transform = self.model.rvs_to_transforms[variable]
        if transform is None:
            return unconstrained
        return transform.backward(unconstrained, *variable.owner.inputs)

    def unconstrain(self, variable: Tensor, value: Tensor) -> Tensor:
        transform = self.model.rvs_to_transforms[variable]
        return value if transform is None else transform.forward(value, *variable.owner.inputs)

    @cached_property
    def constrained(self) -> dict[Tensor, Tensor]:
        """Each free variable at `points`."""
        return {
            variable: self.constrain(variable, self.points[:, self.columns[variable.name]])
            for variable in self.model.free_RVs
        }

    @cached_property
    def start(self) -> np.ndarray:
        """A point that is typical of the prior."""
        typical = [self.unconstrain(v, support_point(v)) for v in self.model.free_RVs]
        return np.hstack(uncompiled([], typical)()).astype(float)

    @cached_property
    def log_prior(self) -> Callable[[np.ndarray], np.ndarray]:
        """From points to the log prior density of each of their columns."""
        terms = []
        for variable, value in self.constrained.items():
            term = pm.logp(variable, value)
            if (transform := self.model.rvs_to_transforms[variable]) is not None:
                own = self.points[:, self.columns[variable.name]]
                term += transform.log_jac_det(own, *variable.owner.inputs)
            terms.append(term if variable.ndim else term[:, None])
        return uncompiled([self.points], pt.concatenate(terms, axis=1))


class Template(Coordinates):
    """A raster family under given priors, with the number of units left open."""

    def __init__(self, family: str, priors: Priors) -> None:
        self.family, self.row, self.n = family, FAMILIES[family], pt.lscalar("n")
        with pm.Model(coords=self.row.coords, model=None) as model:
            variables = Variables(self.row.variables, priors, n=self.n)
            self.parameters = {name: variables[name] for name in self.row.parameters}
            variables.refuse_unused_priors()
        if not model.free_RVs:
            raise InputError("The priors fix every parameter, which leaves nothing to fit.")
        super().__init__(model)

    @cached_property
    def _named(self) -> list[Tensor]:
        return [*self.model.free_RVs, *self.model.deterministics]

    @cached_property
    def _values(self) -> Callable[..., list[np.ndarray]]:
        sizes = pt.lvector("sizes")
        values = vectorize_graph(self._named, self.constrained | {self.n: sizes})
        return uncompiled([self.points, sizes], values)

    def values(self, points: np.ndarray, sizes: Sequence[int]) -> dict[str, np.ndarray]:
        """Every named variable as (draws, groups, ...), at points (draws, groups, columns)."""
        outer = points.shape[:2]
        flat = self._values(points.reshape(-1, self.size), np.tile(sizes, len(points)))
        return {
            v.name: x.reshape(outer + x.shape[1:]) if x.ndim > v.ndim else np.full(outer, x)
            for v, x in zip(self._named, flat, strict=True)
        }

    def log_likelihood(self, groups: Sequence[RasterAnalysis], points: np.ndarray) -> np.ndarray:
        """Weighted and up to a constant, from (draws, groups, columns) to (draws, groups)."""
        sizes = [group.data.n_units for group in groups]
        result = np.empty(points.shape[:2])
        with np.errstate(all="ignore"):  # a search visits absurd points; callers judge the NaNs
            values = self.values(points, sizes)
            # A call costs more than its arithmetic, so groups of one size share it.
            for n in set(sizes):
                alike = np.flatnonzero(np.equal(sizes, n))
                bins = np.array(
                    [groups[g].weight * groups[g].data.histogram for g in alike.tolist()]
                )
                seen = np.flatnonzero(bins.any(axis=0))
                params = [np.concatenate(values[name][:, alike]) for name in self.parameters]
                table = _log_pmf(self.family, n, params, seen).reshape(len(points), len(alike), -1)
                result[:, alike] = np.sum(table * bins[:, seen], axis=-1, where=bins[:, seen] > 0)
        return result


@cache
def _log_pmf_function(family: str) -> Callable[..., np.ndarray]:
    row, n, k = FAMILIES[family], pt.lscalar("n"), pt.lvector("k")
    one = {p: pt.dvector() if row.variables[p].dims else pt.dscalar() for p in row.parameters}
    many = {x: pt.dmatrix() if x.ndim else pt.dvector() for x in one.values()}
    [table] = vectorised([pm.logp(row.distribution.dist(n=n, **one), k)], many)
    return uncompiled([n, k, *many.values()], table)


def _log_pmf(family: str, n: int, params: list[np.ndarray], k: np.ndarray) -> np.ndarray:
    """As `predictive.log_pmf`, but a proposal out of range gets −inf instead of an error."""
    function, size = _log_pmf_function(family), predictive.batch_size(n)
    starts = range(0, len(params[0]), size)
    return np.concatenate([function(n, k, *(p[i : i + size] for p in params)) for i in starts])


@cache
def _default_template(family: str) -> Template:
    return Template(family, {})


def template_for(family: str, priors: Priors) -> Template:
    """The template, shared between fits when the priors are the default ones."""
    return Template(family, priors) if priors else _default_template(family)
