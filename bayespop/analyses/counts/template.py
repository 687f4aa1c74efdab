"""A raster family's model with the data left open, so that its graphs are built only once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph import vectorize_graph

from bayespop.analyses.counts import predictive
from bayespop.analyses.counts.families import FAMILIES
from bayespop.errors import InputError
from bayespop.formulas.special import Tensor, uncompiled
from bayespop.inference.priors import Priors, Variables, describe_priors
from bayespop.samplers.coordinates import Coordinates

if TYPE_CHECKING:
    from bayespop.analyses.counts.analysis import RasterAnalysis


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
    def prior_text(self) -> list[str]:
        return describe_priors(self.model)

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

    def log_likelihood(self, groups: Sequence["RasterAnalysis"], points: np.ndarray) -> np.ndarray:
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
                table = predictive.log_pmf_of_proposals(self.family, n, params, seen)
                table = table.reshape(len(points), len(alike), -1)
                result[:, alike] = np.sum(table * bins[:, seen], axis=-1, where=bins[:, seen] > 0)
        return result


@dataclass(frozen=True)
class SharedPosterior:
    """The posterior of one set of parameters that serves all of `groups`."""

    template: Template
    groups: Sequence["RasterAnalysis"]

    @property
    def start(self) -> np.ndarray:
        return self.template.start

    def log_density(self, points: np.ndarray) -> np.ndarray:
        for_each = np.repeat(points[:, None], len(self.groups), axis=1)
        likelihood = self.template.log_likelihood(self.groups, for_each).sum(axis=1)
        with np.errstate(all="ignore"):  # as in `log_likelihood`
            return likelihood + self.template.log_prior(points).sum(axis=1)

    def posterior(self, points: np.ndarray) -> xr.Dataset:
        return xr.Dataset({"points": (("draw", "column"), points)})


class OwnPosterior(SharedPosterior):
    """The posterior of a single raster, with its variables named as in its model."""

    def posterior(self, points: np.ndarray) -> xr.Dataset:
        template, [raster] = self.template, self.groups
        variables = {
            name: (("chain", "draw", *template.dims(name)), values.swapaxes(0, 1).copy())
            for name, values in template.values(points[:, None], [raster.data.n_units]).items()
        }
        coords: dict[str, Any] = {"chain": [0], "draw": np.arange(len(points))}
        return xr.Dataset(variables, coords | dict(template.row.coords))


@cache
def _default_template(family: str) -> Template:
    return Template(family, {})


def template_for(family: str, priors: Priors) -> Template:
    """The template, shared between fits when the priors are the default ones."""
    return Template(family, priors) if priors else _default_template(family)
