"""The marks at the two ends of a formula, which change no value."""

from collections.abc import Callable
from typing import Any

import pytensor.tensor as pt
from pytensor.compile import optdb
from pytensor.compile.ops import ViewOp
from pytensor.graph import Apply, Constant, FunctionGraph
from pytensor.graph.rewriting.basic import graph_rewriter, in2out, node_rewriter

from bayespop._compat import GRADIENT_METHOD, register_vectorize
from bayespop.formulas.special import Tensor


class Mark(ViewOp):
    """Where a value enters a formula, or leaves it."""

    __props__ = ("leaves",)

    def __init__(self, leaves: bool) -> None:
        self.leaves = leaves


def _gradient(op: Mark, inputs: Any, outputs: Any, cotangents: list[Tensor]) -> list[Tensor]:
    # A gradient enters where the value left.
    return [Mark(not op.leaves)(cotangents[0])]


setattr(Mark, GRADIENT_METHOD, _gradient)
register_vectorize(Mark)(lambda op, node, batched: op.make_node(batched))


def enter(x: Tensor) -> Tensor:
    return x if isinstance(x, Constant) else Mark(False)(x)


def leave(x: Tensor) -> Tensor:
    return Mark(True)(pt.as_tensor(x))


def interpreted(formula: Callable[..., Tensor], *inputs: Tensor) -> Tensor:
    """formula(*inputs), marked so that Numba need not compile it or its gradient."""
    return leave(formula(*map(enter, inputs)))


@graph_rewriter
def _interpret(fgraph: FunctionGraph) -> None:
    marks = [node for node in fgraph.apply_nodes if isinstance(node.op, Mark)]
    if marks:
        from bayespop.formulas.interpreter.regions import replace_regions  # which imports Numba

        entries = {node for node in marks if not node.op.leaves}
        replace_regions(fgraph, entries, set(marks) - entries)


@node_rewriter([Mark])
def _unmark(fgraph: FunctionGraph, node: Apply) -> list[Tensor]:
    return node.inputs


# Both come before PyTensor's own rewrites, which take seconds over such graphs.
optdb.register("bayespop_interpret", _interpret, "numba", position=0.005)
optdb.register("bayespop_unmark", in2out(_unmark), "fast_run", "fast_compile", position=0.006)
