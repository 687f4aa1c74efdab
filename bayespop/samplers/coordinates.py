"""A model's free variables as columns of points in the unconstrained space."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import support_point

from bayespop.formulas.special import Tensor, uncompiled


class Coordinates:
    """For variables whose elements are independent under the prior."""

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
