"""A raster family's model with the data left open, so that its graphs are built only once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pytensor.graph import vectorize_graph

from bayespop.analyses.counts import predictive
from bayespop.analyses.counts.likelihood import weighted_log_likelihood, without_block
from bayespop.analyses.counts.observations import CountObservations
from bayespop.formulas.special import Tensor, uncompiled
from bayespop.inference.family import Family, add_parameters
from bayespop.inference.priors import Priors, describe_priors
from bayespop.samplers.coordinates import Coordinates, as_posterior
from bayespop.samplers.sampling import need_unknowns


class Template(Coordinates):
    """A raster family under given priors, with the number of units left open."""

    def __init__(self, family: Family, priors: Priors) -> None:
        self.family, self.n = family, pt.lscalar("n")
        with pm.Model(coords=family.coords, model=None) as model:
            self.parameters = add_parameters(family, priors, n=self.n)
        need_unknowns(model)
        super().__init__(model)

    def constrain(self, variable: Tensor, unconstrained: Tensor) -> Tensor:
        transform = self.model.rvs_to_transforms[variable]
        if transform is None:
            return unconstrained
        return transform.backward(unconstrained, *variable.owner.inputs)

    def unconstrain(self, variable: Tensor, value: Tensor) -> Tensor:
        transform = self.model.rvs_to_transforms[variable]
        return value if transform is None else transform.forward(value, *variable.owner.inputs)

    @cached_property
    def _constrained(self) -> dict[Tensor, Tensor]:
        return {rv: self.constrain(rv, part) for rv, part in self.unconstrained.items()}

    @cached_property
    def log_prior(self) -> Callable[[np.ndarray], np.ndarray]:
        """From points to the log prior density of each column, or of a multivariate prior's."""
        terms = []
        for variable, value in self._constrained.items():
            term = pm.logp(variable, value)
            if (transform := self.model.rvs_to_transforms[variable]) is not None:
                term += transform.log_jac_det(self.unconstrained[variable], *variable.owner.inputs)
            terms.append(term[:, None] if term.ndim == 1 else term.flatten(2))
        return uncompiled([self.points], pt.concatenate(terms, axis=1))

    @cached_property
    def prior_text(self) -> list[str]:
        return describe_priors(self.model)

    @cached_property
    def _values(self) -> Callable[..., list[np.ndarray]]:
        sizes = pt.lvector("sizes")
        values = vectorize_graph(self.named, self._constrained | {self.n: sizes})
        return uncompiled([self.points, sizes], values)

    def values(self, points: np.ndarray, sizes: Sequence[int]) -> dict[str, np.ndarray]:
        """Every named variable as (draws, groups, ...), at points (draws, groups, columns)."""
        outer = points.shape[:2]
        flat = self._values(points.reshape(-1, self.size), np.tile(sizes, len(points)))
        return {
            v.name: x.reshape(outer + x.shape[1:])
            if x.ndim > v.ndim
            else np.full(outer + x.shape, x)
            for v, x in zip(self.named, flat, strict=True)
        }

    def log_likelihood(self, groups: Sequence[CountObservations], points: np.ndarray) -> np.ndarray:
        """Weighted, from (draws, groups, columns) to (draws, groups)."""
        sizes = [group.data.n_units for group in groups]
        result = np.empty(points.shape[:2])
        with np.errstate(all="ignore"):  # a search visits absurd points; callers judge the NaNs
            values = self.values(points, sizes)
            # A call costs more than its arithmetic, so groups of one size share it.
            for n in set(sizes):
                alike = np.flatnonzero(np.equal(sizes, n)).tolist()
                seen = np.unique(np.concatenate([groups[g].blocks.seen for g in alike]))
                params = {name: np.concatenate(values[name][:, alike]) for name in self.parameters}
                table = predictive.log_pmf_of_proposals(self.family, n, params, seen)
                table = table.reshape(len(points), len(alike), -1)
                for place, g in enumerate(alike):
                    blocks, weight = groups[g].blocks, groups[g].weight
                    log_pmf = table[:, place, np.searchsorted(seen, blocks.seen)]
                    result[:, g] = weighted_log_likelihood(log_pmf, blocks.histograms, weight).sum(
                        -1
                    )
        return result


@dataclass(frozen=True)
class SharedPosterior:
    """The posterior of one set of parameters that serves all of `groups`."""

    template: Template
    groups: tuple[CountObservations, ...]

    def with_and_without(
        self, group: int, block: int
    ) -> tuple["SharedPosterior", "SharedPosterior"]:
        """This posterior, and that without one block of one group."""
        rest = list(self.groups)
        rest[group] = without_block(rest[group], block)
        return self, SharedPosterior(self.template, tuple(rest))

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
        values = self.template.values(points[:, None], [self.groups[0].data.n_units])
        return as_posterior(self.template.model, {name: x[:, 0] for name, x in values.items()})


@cache
def _default_template(family: Family) -> Template:
    return Template(family, {})


def template_for(family: Family, priors: Priors) -> Template:
    """The template, shared between fits of a built-in family under its default priors."""
    return Template(family, priors) if priors or family.priors else _default_template(family)
