"""Partial pooling: the groups' parameters scatter about a typical value, by a fitted amount."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.shape_utils import change_dist_size

from bayespop.analyses.counts.candidate import CountCandidate
from bayespop.analyses.counts.template import SharedPosterior, Template
from bayespop.analyses.groups.hierarchy import SUPERCHAINS, Hierarchy
from bayespop.analyses.groups.pooling import Pooling
from bayespop.errors import InputError
from bayespop.formulas.special import Tensor, uncompiled
from bayespop.inference.priors import Free, Priors, Variables, register_prior
from bayespop.samplers.convergence import judge_chains
from bayespop.samplers.coordinates import Coordinates
from bayespop.samplers.draws import Draws
from bayespop.samplers.importance import find_start

TYPICAL, SPREAD, _LATENT = "_typical", "_spread", "_latent"
_DOUBLINGS = 3  # of the chains' length, before they are given up
_ERROR_OF_ONE_BIN = 3.0  # roughly, in an unconstrained parameter


class PartialPooling(Pooling):
    """u_g ~ Normal(u(typical), spread), where u is a variable on its unconstrained scale."""

    def __init__(
        self, template: Template, members: Mapping[str, CountCandidate], spreads: Priors
    ) -> None:
        for variable in template.model.free_RVs:
            if variable.owner.op.ndim_supp or variable.ndim > 1:
                raise InputError(
                    "Partial pooling takes parameters that are numbers or vectors, with a prior "
                    f"on each element by itself. That does not hold for {variable.name!r}."
                )
        self.spreads = _spreads(template, spreads)
        groups = [member.observations for member in members.values()]
        bins = np.array([group.weight * group.data.n_bins for group in groups])
        self._errors = _ERROR_OF_ONE_BIN / np.sqrt(bins)
        super().__init__(template, members)

    def _latent_sd(self, spread: Any, ndim: int) -> Any:
        # NUTS wants a centred variable where the spread exceeds a group's own error, and a
        # non-centred one below that. A latent with this sd is each in turn; u has the same law.
        return (spread**2 + self._errors.reshape(-1, *(1,) * ndim) ** 2) ** 0.5

    def add_free(self, variable: Tensor) -> Tensor:
        name, dims = variable.name, self.template.dims(variable.name)
        centre = self.template.unconstrain(variable, self.add_copy(variable, name + TYPICAL))
        prior = self.spreads.model[name + SPREAD]
        spread = register_prior(change_dist_size(prior, (), expand=True), name + SPREAD, dims)
        sd = self._latent_sd(spread, variable.ndim)
        latent = pm.Normal(name + _LATENT, centre, sd, dims=("group", *dims))
        value = self.template.constrain(variable, centre + (latent - centre) * spread / sd)
        return pm.Deterministic(name, value, dims=("group", *dims))

    def sample(self, draws: int, rng: np.random.Generator) -> Draws:
        template = self.template
        # The chains move in log(spread), whichever transform its prior would have under NUTS.
        logs = pt.dmatrix("log_spreads")
        terms = [
            pt.atleast_2d(pm.logp(v, pt.exp(logs[:, self.spreads.columns[v.name]])), left=False)
            for v in self.spreads.model.free_RVs
        ]
        spread_prior = uncompiled([logs], pt.concatenate(terms, axis=1) + logs)
        chains = Hierarchy(
            log_likelihood=lambda points: template.log_likelihood(self.groups, points),
            log_prior=lambda centre, logs: template.log_prior(centre) + spread_prior(logs),
            modes=[find_start(SharedPosterior(template, (g,)), rng) for g in self.groups],
            rng=rng,
        )
        for centres, spreads, points in chains.draw(draws, _DOUBLINGS):
            others = self._upper_level(centres, spreads, points)
            posterior = self.posterior(points, SUPERCHAINS, **others)
            judged = [
                v.name + end for v in template.model.free_RVs for end in ("", TYPICAL, SPREAD)
            ]
            unfixed = [name for name in judged if np.ptp(posterior[name].to_numpy())]
            diagnostics, problems = judge_chains(posterior[unfixed])
            if not problems:
                break
        return Draws(posterior, {"sampler": "metropolis", **diagnostics}, problems)

    def _upper_level(
        self, centres: np.ndarray, spreads: np.ndarray, points: np.ndarray
    ) -> dict[str, np.ndarray]:
        """The model's free variables, by name."""
        typical = self.template.values(centres[:, None], self.sizes[:1])
        found = {}
        for name, column in self.template.columns.items():
            centre, spread = centres[:, None, column], spreads[:, None, column]
            stretch = self._latent_sd(spread, spread.ndim - 2) / spread
            found[name + _LATENT] = centre + (points[:, :, column] - centre) * stretch
            found[name + TYPICAL], found[name + SPREAD] = typical[name][:, 0], spread[:, 0]
        return found


def _spreads(template: Coordinates, priors: Priors) -> Coordinates:
    """A model of the spreads alone, in the order of the template's columns."""
    recipes = {
        name + SPREAD: Free(lambda: pm.Exponential.dist(scale=1.0), template.dims(name))
        for name in template.columns
    }
    with pm.Model(coords=template.model.coords, model=None) as model:
        variables = Variables(recipes, priors)
        for name in recipes:
            spread = variables[name]
            if name in priors and (isinstance(priors[name], Real) or _reaches_below_zero(spread)):
                raise InputError(
                    f"The prior for {name!r} must be a distribution over positive values, "
                    "such as pm.HalfNormal.dist(0.5)."
                )
    return Coordinates(model)


def _reaches_below_zero(variable: Tensor) -> bool:
    below = -np.logspace(-6, 2, 9)[:, None]
    with np.errstate(all="ignore"):
        return bool(np.isfinite(uncompiled([], pm.logp(variable, below))()).any())
