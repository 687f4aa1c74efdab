"""A model's own log-density, vectorised over points and evaluated without compiling."""

import numpy as np
import pymc as pm
import xarray as xr
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.graph import FunctionGraph, vectorize_graph
from pytensor.graph.rewriting.basic import MergeOptimizer, in2out

from bayespop.formulas.special import Tensor, uncompiled
from bayespop.samplers.coordinates import Coordinates, as_posterior


def vectorised(outputs: list[Tensor], batches: dict[Tensor, Tensor]) -> list[Tensor]:
    """Replace inputs by batches of them. A bad parameter gives −inf, for its own point alone."""
    graph = FunctionGraph(outputs=outputs, copy_inputs=False, copy_orphans=False)
    in2out(local_check_parameter_to_ninf_switch).rewrite(graph)
    MergeOptimizer().rewrite(graph)
    return vectorize_graph(graph.outputs, batches)


class BatchedModel(Coordinates):
    """Functions of points in the unconstrained space, of shape (points, dimensions)."""

    def __init__(self, model: pm.Model, batch_size: int) -> None:
        super().__init__(model)
        self._batch_size = batch_size
        columns = {model.rvs_to_values[rv]: part for rv, part in self.unconstrained.items()}
        self._log_density = uncompiled([self.points], vectorised([model.logp()], columns)[0])
        named_values = model.replace_rvs_by_values(self.named)
        self._values = uncompiled([self.points], vectorised(named_values, columns))

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """The log posterior density up to a constant; NaN where it could not be computed."""
        batches = np.split(points, range(self._batch_size, len(points), self._batch_size))
        with np.errstate(all="ignore"):  # a search visits absurd points; callers judge the NaNs
            return np.concatenate([self._log_density(batch) for batch in batches])

    def posterior(self, points: np.ndarray) -> xr.Dataset:
        """The model's named variables at each point, as one chain."""
        draws = {
            v.name: np.broadcast_to(x, (len(points), *x.shape[x.ndim - v.ndim :]))
            for v, x in zip(self.named, self._values(points), strict=True)
        }
        return as_posterior(self.model, draws)
