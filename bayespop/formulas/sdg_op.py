"""Eq. 9 as one node of a graph, which each backend evaluates in the way that suits it.

Uncompiled graphs use `sdg_grid`, Numba and C use `sdg_kernel`, and JAX uses the graph in `sdg`.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.gradient import DisconnectedType
from pytensor.graph import Apply, Op, graph_replace
from pytensor.graph.rewriting.basic import in2out, node_rewriter

from bayespop._compat import GRADIENT_METHOD, register_vectorize
from bayespop.formulas import sdg, sdg_grid
from bayespop.formulas.arrays import known
from bayespop.formulas.special import Tensor, log_binomial, uncompiled


class _ElementByElement(Op):
    """A function of k, n, μ, λ and γ, which broadcast."""

    __props__ = ()
    n_outputs: int

    def make_node(self, *inputs: Tensor) -> Apply:
        inputs = tuple(pt.cast(pt.as_tensor(x), "float64") for x in inputs)
        return Apply(self, inputs, [pt.add(*inputs).type() for _ in range(self.n_outputs)])


class SDGLogPmf(_ElementByElement):
    n_outputs = 1

    def perform(self, node: Apply, inputs: list[np.ndarray], outputs: list[list[Any]]) -> None:
        outputs[0][0] = sdg_grid.log_pmf(*(np.asarray(x) for x in inputs))


class SDGSlopes(_ElementByElement):
    """The slopes of each log-probability in its own μ, λ and γ."""

    n_outputs = 3

    def perform(self, node: Apply, inputs: list[np.ndarray], outputs: list[list[Any]]) -> None:
        full = np.broadcast_arrays(*inputs)
        for output, slope in zip(outputs, _plain_slopes()(*map(np.ravel, full)), strict=True):
            output[0] = slope.reshape(full[0].shape)


count_log_pmf, _slopes = SDGLogPmf(), SDGSlopes()


def _partial_derivatives(
    formula: Callable[..., Sequence[Tensor]], inputs: Sequence[Tensor], cotangents: Sequence[Tensor]
) -> list[Tensor]:
    """The gradient in μ, λ and γ, even where one input is computed from another."""
    stand_ins = [x.type() for x in (*inputs, *cotangents)]
    weights = dict(zip(formula(*stand_ins[:5]), stand_ins[5:], strict=True))
    slopes = pt.grad(None, stand_ins[2:5], known_grads=weights)
    return graph_replace(slopes, dict(zip(stand_ins, (*inputs, *cotangents), strict=True)))


def _slopes_graph(*inputs: Tensor) -> list[Tensor]:
    full = pt.broadcast_arrays(*inputs)
    return _partial_derivatives(lambda *x: [sdg.count_log_pmf(*x)], full, [pt.ones_like(full[0])])


@cache
def _plain_slopes() -> Callable[..., list[np.ndarray]]:
    inputs = [pt.dvector() for _ in range(5)]
    return uncompiled(inputs, _slopes_graph(*inputs))


def _gradient(op: Op, inputs: list[Tensor], outputs: Any, cotangents: list[Tensor]) -> list[Tensor]:
    if isinstance(op, SDGSlopes):
        weights = [
            output.zeros_like() if isinstance(weight.type, DisconnectedType) else weight
            for output, weight in zip(outputs, cotangents, strict=True)
        ]
        slopes = _partial_derivatives(_slopes_graph, inputs, weights)
    else:
        each = zip(_slopes(*inputs), inputs[2:], strict=True)
        slopes = [_summed(cotangents[0] * slope, x) for slope, x in each]
    return [inputs[0].zeros_like(), inputs[1].zeros_like(), *slopes]


def _summed(gradient: Tensor, x: Tensor) -> Tensor:
    """The gradient, summed over the axes along which x was broadcast."""
    gradient = gradient.sum(axis=tuple(range(gradient.ndim - x.ndim)))
    return gradient.sum(axis=tuple(np.flatnonzero(x.broadcastable).tolist()), keepdims=True)


setattr(_ElementByElement, GRADIENT_METHOD, _gradient)


@register_vectorize(_ElementByElement)
def _vectorize(op: _ElementByElement, node: Apply, *batched: Tensor) -> Apply:
    ndim = node.outputs[0].ndim
    return op.make_node(
        *(
            pt.expand_dims(new, tuple(range(new.ndim - old.ndim, new.ndim - old.ndim + missing)))
            for new, old in zip(batched, node.inputs, strict=True)
            for missing in [ndim - old.ndim]
        )
    )


@node_rewriter([SDGLogPmf, SDGSlopes])
def _by_graph(fgraph: Any, node: Apply) -> list[Tensor]:
    formula = _slopes_graph if node.op == _slopes else lambda *x: [sdg.count_log_pmf(*x)]
    k, *params = node.inputs
    if all(all(x.broadcastable) for x in params) and isinstance(k := known(k), np.ndarray):
        # Observations that share their parameters need each distinct count only once.
        distinct, place = np.unique(k, return_inverse=True)
        each = formula(pt.constant(distinct), *(x.squeeze() for x in params))
        return [pt.atleast_Nd(x[place], n=node.outputs[0].ndim) for x in each]
    return formula(*node.inputs)


@node_rewriter([SDGLogPmf, SDGSlopes])
def _by_kernel(fgraph: Any, node: Apply) -> list[Tensor]:
    from bayespop.formulas.sdg_kernel import SDGIntegral  # which compiles

    k, n, mu, lam, gamma = node.inputs
    location, scale = sdg.probit_location_scale(mu, lam)
    # The two Ops make the same node, which PyTensor then evaluates once.
    integral, by_location, by_scale, by_gamma = SDGIntegral()(k, n, location, scale, gamma)
    if node.op == count_log_pmf:
        return [log_binomial(n, k) + integral]
    by_lam = (location * by_location + scale * by_scale / lam) / (2 * (1 - lam))
    return [by_location / pt.sqrt(1 - lam), by_lam, by_gamma]


optdb.register("bayespop_sdg_graph", in2out(_by_graph), "jax", "pytorch", "mlx", position=0.003)
optdb.register("bayespop_sdg_kernel", in2out(_by_kernel), "fast_run", "numba", position=0.004)
