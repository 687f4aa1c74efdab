"""The three ways to tie groups together, each as a PyMC model and as a fast sampler of it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.distributions.shape_utils import change_dist_size
from pytensor.graph import vectorize_graph

from bayespop.analyses.counts.candidate import CountCandidate
from bayespop.analyses.counts.template import SharedPosterior, Template
from bayespop.formulas.special import Tensor
from bayespop.inference.priors import register_prior
from bayespop.samplers.coordinates import as_posterior
from bayespop.samplers.draws import Draws
from bayespop.samplers.importance import sample_target


class Pooling(ABC):
    """One family over all the groups. `model` is the PyMC model."""

    def __init__(self, template: Template, members: Mapping[str, CountCandidate]) -> None:
        self.template, self.names = template, list(members)
        self.groups = tuple(member.observations for member in members.values())
        self.sizes = [group.data.n_units for group in self.groups]
        coords = {"group": self.names, **template.model.coords}
        with pm.Model(coords=coords, model=None) as self.model:
            given = {variable: self.add_free(variable) for variable in template.model.free_RVs}
            given[template.n] = pt.constant(np.array(self.sizes, dtype=np.int64))
            for old in template.model.deterministics:
                new = vectorize_graph(old.owner.inputs[0], given)
                dims = ("group",) * (new.ndim - old.ndim) + template.dims(old.name)
                given[old] = pm.Deterministic(old.name, new, dims=dims or None)
            for g, member in enumerate(members.values()):
                own = {
                    name: given[old][g] if given[old].ndim > old.ndim else given[old]
                    for name, old in template.parameters.items()
                }
                member.observe(f"histogram_{g}", own)

    @abstractmethod
    def add_free(self, variable: Tensor) -> Tensor:
        """Add to the model what stands for one of the template's free variables."""

    @abstractmethod
    def sample(self, draws: int, rng: np.random.Generator) -> Draws:
        """Draw from the posterior of `model`, without compiling it."""

    def add_copy(self, variable: Tensor, name: str, *outer_dims: str) -> Tensor:
        """Add a variable with the same prior."""
        size = [len(self.model.coords[dim]) for dim in outer_dims]
        dims = (*outer_dims, *self.template.dims(variable.name))
        copy = change_dist_size(variable, size, expand=True)
        return register_prior(copy, name, dims)

    def posterior(self, points: np.ndarray, chains: int = 1, **others: np.ndarray) -> xr.Dataset:
        """The model's variables, from points (draws, groups, size) and the `others` by name."""
        own = self.template.values(points, self.sizes)
        draws = {}
        for name in (v.name for v in (*self.model.free_RVs, *self.model.deterministics)):
            if name in others:
                draws[name] = others[name]
            else:
                by_group = "group" in self.model.named_vars_to_dims.get(name, ())
                draws[name] = own[name] if by_group else own[name][:, 0]
        return as_posterior(self.model, draws, chains)


class NoPooling(Pooling):
    """Each group has its own parameters."""

    def add_free(self, variable: Tensor) -> Tensor:
        return self.add_copy(variable, variable.name, "group")

    def sample(self, draws: int, rng: np.random.Generator) -> Draws:
        # The posterior is a product over the groups, so each is sampled alone.
        parts = [
            sample_target(SharedPosterior(self.template, (g,)), draws, rng) for g in self.groups
        ]
        diagnostics = {
            "sampler": "importance",
            "pareto_k": max(part.diagnostics["pareto_k"] for part in parts),
            "ess": min(part.diagnostics["ess"] for part in parts),
        }
        problems = [
            f"for {name}, {problem}"
            for name, part in zip(self.names, parts, strict=True)
            for problem in part.problems
        ]
        points = np.stack([part.posterior["points"] for part in parts], axis=1)
        return Draws(self.posterior(points), diagnostics, problems)


class CompletePooling(Pooling):
    """All groups share their parameters."""

    def add_free(self, variable: Tensor) -> Tensor:
        return self.add_copy(variable, variable.name)

    def sample(self, draws: int, rng: np.random.Generator) -> Draws:
        result = sample_target(SharedPosterior(self.template, self.groups), draws, rng)
        points = np.repeat(result.posterior["points"].to_numpy()[:, None], len(self.groups), axis=1)
        return Draws(self.posterior(points), result.diagnostics, result.problems)
