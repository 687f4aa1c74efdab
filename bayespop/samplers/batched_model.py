"""A model's own log-density, vectorised over points and evaluated without compiling."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import xarray as xr
from pymc.initial_point import make_initial_point_expression
from pymc.logprob.utils import local_check_parameter_to_ninf_switch
from pytensor.graph import FunctionGraph, vectorize_graph
from pytensor.graph.rewriting.basic import MergeOptimizer, in2out

from bayespop.formulas.special import Tensor, uncompiled


def vectorised(outputs: list[Tensor], batches: dict[Tensor, Tensor]) -> list[Tensor]:
    """Replace inputs by batches of them. A bad parameter gives −inf, for its own point alone."""
    graph = FunctionGraph(outputs=outputs, copy_inputs=False, copy_orphans=False)
    in2out(local_check_parameter_to_ninf_switch).rewrite(graph)
    MergeOptimizer().rewrite(graph)
    return vectorize_graph(graph.outputs, batches)


class BatchedModel:
    """Functions of points in the unconstrained space, of shape (points, dimensions)."""

    def __init__(self, model: pm.Model, batch_size: int) -> None:
        self._model, self._batch_size = model, batch_size
        starts = make_initial_point_expression(
            free_rvs=model.free_RVs,
            rvs_to_transforms=model.rvs_to_transforms,
            initval_strategies=model.rvs_to_initial_values,
            return_transformed=True,
        )
        starts = uncompiled([], starts)()
        self.start = np.concatenate([np.ravel(start) for start in starts])

        points, columns, first = pt.dmatrix("points"), {}, 0
        for value, start in zip(model.value_vars, starts, strict=True):
            if start.ndim == 0:
                columns[value] = points[:, first]
            else:
                block = points[:, first : first + start.size]
                columns[value] = block.reshape((points.shape[0], *start.shape))
            first += start.size

        self._named = [*model.free_RVs, *model.deterministics]
        self._log_density = uncompiled([points], vectorised([model.logp()], columns)[0])
        named_values = model.replace_rvs_by_values(self._named)
        self._values = uncompiled([points], vectorised(named_values, columns))

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """The log posterior density up to a constant; NaN where it could not be computed."""
        batches = np.split(points, range(self._batch_size, len(points), self._batch_size))
        with np.errstate(all="ignore"):  # a search visits absurd points; callers judge the NaNs
            return np.concatenate([self._log_density(batch) for batch in batches])

    def posterior(self, points: np.ndarray) -> xr.Dataset:
        """The model's named variables at each point, as one chain."""
        variables = {}
        for variable, values in zip(self._named, self._values(points), strict=True):
            dims = self._model.named_vars_to_dims.get(variable.name) or tuple(
                f"{variable.name}_dim_{axis}" for axis in range(variable.ndim)
            )
            shape = (1, len(points), *values.shape[values.ndim - variable.ndim :])
            variables[variable.name] = (
                ("chain", "draw", *dims),
                np.broadcast_to(values, shape).copy(),
            )
        posterior = xr.Dataset(variables, coords={"chain": [0], "draw": np.arange(len(points))})
        labels = {dim: self._model.coords.get(dim) for dim in posterior.dims}
        return posterior.assign_coords({dim: list(v) for dim, v in labels.items() if v})
