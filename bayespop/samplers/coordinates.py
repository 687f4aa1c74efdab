"""A model's free variables as columns of points in the unconstrained space."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.initial_point import make_initial_point_expression

from bayespop.formulas.special import Tensor, uncompiled


class Coordinates:
    """`points` stands for an array (points, size), of which `start` is a typical row."""

    def __init__(self, model: pm.Model) -> None:
        self.model, self.points = model, pt.dmatrix("points")
        self.named = [*model.free_RVs, *model.deterministics]
        starts = make_initial_point_expression(
            free_rvs=model.free_RVs,
            rvs_to_transforms=model.rvs_to_transforms,
            initval_strategies=model.rvs_to_initial_values,
            return_transformed=True,
        )
        starts = uncompiled([], starts)()
        self.start = np.concatenate([np.ravel(start) for start in starts]).astype(float)
        self.size, first = len(self.start), 0
        self.columns: dict[str, int | slice] = {}
        self.unconstrained: dict[Tensor, Tensor] = {}  # each free variable's part of `points`
        for variable, start in zip(model.free_RVs, starts, strict=True):
            self.columns[variable.name] = slice(first, first + start.size) if start.ndim else first
            part = self.points[:, self.columns[variable.name]]
            self.unconstrained[variable] = part.reshape((-1, *start.shape)) if start.ndim else part
            first += start.size

    def dims(self, name: str) -> tuple[str, ...]:
        return dims_of(self.model, name)


def dims_of(model: pm.Model, name: str) -> tuple[str, ...]:
    """A variable's dimensions, named as PyMC names them where the model does not."""
    given = model.named_vars_to_dims.get(name) or [None] * model[name].ndim
    return tuple(dim or f"{name}_dim_{axis}" for axis, dim in enumerate(given))


def as_posterior(model: pm.Model, draws: Mapping[str, np.ndarray], chains: int = 1) -> xr.Dataset:
    """Label the draws of a model's variables, which run chain by chain along a first axis."""
    variables = {}
    for name, values in draws.items():
        shaped = np.array(values).reshape(chains, -1, *values.shape[1:])
        variables[name] = (("chain", "draw", *dims_of(model, name)), shaped)
    return with_labels(model, xr.Dataset(variables))


def labelled(model: pm.Model, values: Mapping[str, Any]) -> xr.Dataset:
    """A model's data, with the model's dimensions and coordinates."""
    data = {name: (dims_of(model, name), np.asarray(x)) for name, x in values.items()}
    return with_labels(model, xr.Dataset(data))


def with_labels(model: pm.Model, data: xr.Dataset) -> xr.Dataset:
    """Give each dimension the model's coordinates, or else number it."""
    sizes = {str(dim): size for dim, size in data.sizes.items()}
    return data.assign_coords({d: list(model.coords.get(d) or range(n)) for d, n in sizes.items()})
