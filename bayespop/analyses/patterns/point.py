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

from bayespop.formulas.special import Tensor, uncompiled
from bayespop.samplers.batched_model import BatchedModel
from bayespop.samplers.sampling import need_unknowns

Arrays = dict[str, np.ndarray]


def _function(inputs: list[Tensor], outputs: list[Tensor]) -> Callable[..., list[np.ndarray]]:
    """Uncompiled, each node costs the same, so constant and repeated ones are removed first."""
    graph = FunctionGraph(inputs, outputs, clone=True)
    with np.errstate(all="ignore"), config.change_flags(cxx=""):
        MergeOptimizer().rewrite(graph)
        in2out(constant_folding).rewrite(graph)
    return uncompiled(graph.inputs, graph.outputs)


class Unconstrained(BatchedModel):
    """Maps a point to a likelihood's parameters, and the likelihood's gradient back to the point.

    Attributes
    ----------
    scalars : dict
        The place in a point of each free variable that is one number.
    vectors : dict
        The places of each other one.
    """

    def __init__(self, model: pm.Model, parameters: Mapping[str, Tensor]) -> None:
        need_unknowns(model)
        super().__init__(model, batch_size=1)
        self._names, point = list(parameters), pt.dvector("point")
        places = {name: np.arange(self.size)[columns] for name, columns in self.columns.items()}
        self.scalars = {name: int(place) for name, place in places.items() if not place.ndim}
        self.vectors = {name: place for name, place in places.items() if place.ndim}
        parts = {
            model.rvs_to_values[model[name]]: pt.specify_shape(point[columns], places[name].shape)
            for name, columns in self.columns.items()
        }
        outputs = [model.logp(), *model.replace_rvs_by_values(list(parameters.values()))]
        log_prior, *values = graph_replace(outputs, parts, strict=False)
        slopes = [pt.tensor(shape=(None,) * value.ndim) for value in values]
        total = log_prior + sum(s.ravel() @ v.ravel() for s, v in zip(slopes, values, strict=True))
        self._forward = _function([point], [log_prior, *values])
        self._backward = _function([point, *slopes], [pt.grad(total, point)])

    def point(self, values: Mapping[str, np.ndarray | float]) -> np.ndarray:
        """The point with these values, wherever they are given and the prior allows them."""
        point = self.start.copy()
        for variable in self.model.free_RVs:
            if variable.name in values:
                value = pt.as_tensor(np.asarray(values[variable.name], dtype=float))
                if transform := self.model.rvs_to_transforms[variable]:
                    value = transform.forward(value, *variable.owner.inputs)
                with np.errstate(all="ignore"):
                    wanted = uncompiled([], value)()
                places = self.columns[variable.name]
                point[places] = np.where(np.isfinite(wanted), wanted, point[places])
        return point

    def displaced(self, point: np.ndarray, deviations: np.ndarray) -> np.ndarray:
        """Points about a mode, from normal deviations.

        A share such as lam is moved on its own scale, and reflected at 0 and 1. The likelihood
        is regular there, and near a limit a normal law of its logit has far too long a tail.
        """
        points = point + deviations
        for name, place in self.scalars.items():
            if isinstance(self.model.rvs_to_transforms[self.model[name]], type(logodds)):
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
