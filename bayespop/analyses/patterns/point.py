"""A model's free variables as one unconstrained vector, with gradients and without compiling."""

from collections.abc import Callable, Mapping

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.transforms import logodds
from pytensor import config
from pytensor.graph import FunctionGraph, graph_replace
from pytensor.graph.rewriting.basic import MergeOptimizer, in2out
from pytensor.tensor.rewriting.basic import constant_folding
from scipy.special import expit, logit

from bayespop.errors import InputError
from bayespop.formulas.special import Tensor, uncompiled
from bayespop.samplers.batched_model import BatchedModel

Arrays = dict[str, np.ndarray]


def _function(inputs: list[Tensor], outputs: list[Tensor]) -> Callable[..., list[np.ndarray]]:
    """Uncompiled, each node costs the same, so constant and repeated ones are removed first."""
    graph = FunctionGraph(inputs, outputs, clone=True)
    with np.errstate(all="ignore"), config.change_flags(cxx=""):
        MergeOptimizer().rewrite(graph)
        in2out(constant_folding).rewrite(graph)
    return uncompiled(graph.inputs, graph.outputs)


class Unconstrained:
    """Maps a point to a likelihood's parameters, and the likelihood's gradient back to the point.

    Attributes
    ----------
    scalars : dict
        The place in a point of each free variable that is one number.
    vectors : dict
        The places of each other one.
    """

    def __init__(self, model: pm.Model, parameters: Mapping[str, Tensor]) -> None:
        if not model.free_RVs:
            raise InputError("The priors fix every parameter, so there is nothing left to fit.")
        self._model, self._names = model, list(parameters)
        self.batched = BatchedModel(model, batch_size=1)
        self.scalars: dict[str, int] = {}
        self.vectors: dict[str, np.ndarray] = {}
        self.size = 0
        for variable in model.free_RVs:
            if variable.ndim:
                [dim] = model.named_vars_to_dims[variable.name]
                self.vectors[variable.name] = self.size + np.arange(len(model.coords[dim]))
            else:
                self.scalars[variable.name] = self.size
            self.size += len(self.vectors.get(variable.name, [0]))

        point = pt.dvector("point")
        parts = {model.rvs_to_values[v]: self._part(point, v.name) for v in model.free_RVs}
        outputs = [model.logp(), *model.replace_rvs_by_values(list(parameters.values()))]
        log_prior, *values = graph_replace(outputs, parts, strict=False)
        slopes = [pt.tensor(shape=(None,) * value.ndim) for value in values]
        total = log_prior + sum(s.ravel() @ v.ravel() for s, v in zip(slopes, values, strict=True))
        self._forward = _function([point], [log_prior, *values])
        self._backward = _function([point, *slopes], [pt.grad(total, point)])

    def _part(self, point: Tensor, name: str) -> Tensor:
        if name in self.scalars:
            return point[self.scalars[name]]
        places = self.vectors[name]
        return pt.specify_shape(point[places[0] : places[-1] + 1], len(places))

    def point(self, values: Mapping[str, np.ndarray | float]) -> np.ndarray:
        """The point with these values, wherever they are given and the prior allows them."""
        point = self.batched.start.astype(float)
        for variable in self._model.free_RVs:
            if variable.name in values:
                value = pt.as_tensor(np.asarray(values[variable.name], dtype=float))
                if transform := self._model.rvs_to_transforms[variable]:
                    value = transform.forward(value, *variable.owner.inputs)
                with np.errstate(all="ignore"):
                    wanted = uncompiled([], value)()
                places = (self.scalars | self.vectors)[variable.name]
                point[places] = np.where(np.isfinite(wanted), wanted, point[places])
        return point

    def displaced(self, point: np.ndarray, deviations: np.ndarray) -> np.ndarray:
        """Points about a mode, from normal deviations.

        A share such as lam is moved on its own scale, and reflected at 0 and 1. The likelihood
        is regular there, and near a limit a normal law of its logit has far too long a tail.
        """
        points = point + deviations
        for name, place in self.scalars.items():
            if isinstance(self._model.rvs_to_transforms[self._model[name]], type(logodds)):
                share = expit(point[place])
                moved = share + share * (1 - share) * deviations[:, place]
                points[:, place] = logit(np.abs(moved - 2 * np.round(moved / 2)))
        return points

    def forward(self, point: np.ndarray) -> tuple[float, Arrays]:
        """The log prior density, and the likelihood's parameters."""
        with np.errstate(all="ignore"):  # in branches that are not taken
            log_prior, *values = self._forward(point)
        return float(log_prior), dict(zip(self._names, values, strict=True))

    def backward(self, point: np.ndarray, slopes: Arrays, parameters: Arrays) -> np.ndarray:
        """The log posterior's gradient, from the log-likelihood's in some of the parameters."""
        given = (slopes.get(name, np.zeros_like(parameters[name])) for name in self._names)
        with np.errstate(all="ignore"):
            return self._backward(point, *(np.asarray(slope, dtype=float) for slope in given))[0]
