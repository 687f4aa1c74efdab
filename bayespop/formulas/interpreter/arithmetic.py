"""Rules for Ops that work element by element, reduce an axis or run along one."""

from collections.abc import Sequence
from functools import partial, reduce

import numpy as np
from pytensor.graph import Apply

from bayespop.formulas.interpreter.machine import Code
from bayespop.formulas.interpreter.program import Size, View
from bayespop.formulas.interpreter.translate import Translation, name_of, rule

_EMPTY_REDUCTION = {"Add": 0, "Mul": 1, "Maximum": -np.inf, "Minimum": np.inf, "AND": 1, "OR": 0}


def _is_elementwise(node: Apply) -> bool:
    name = name_of(node.op.scalar_op)
    if name in ("AND", "OR", "Invert"):  # on integers these work bit by bit
        return node.outputs[0].dtype == "bool"
    if name == "Cast":  # a narrower type would round or wrap around
        return node.outputs[0].dtype in ("bool", "int64", "float64")
    if name in ("Add", "Mul") and node.outputs[0].dtype == "bool":
        return False
    return name in ("Second", "Clip") or name in Code.__members__


@rule("Elemwise", only_if=_is_elementwise)
def _elemwise(t: Translation, node: Apply) -> View:
    name, views = name_of(node.op.scalar_op), [t.view(x) for x in node.inputs]
    if name == "Second":
        return t.broadcast(views[1], t.common_shape(*views))
    if name == "Clip":
        return t.apply(Code.Minimum, t.apply(Code.Maximum, *views[:2]), views[2])
    if name == "Cast":
        before, after = (np.dtype(x.dtype).kind for x in (*node.inputs, *node.outputs))
        if after == "b":
            return t.apply(Code.NEQ, views[0], t.constant(0))
        return t.apply(Code.Trunc, *views) if before == "f" != after else views[0]
    if name in _EMPTY_REDUCTION:
        return reduce(partial(t.apply, Code[name]), views)
    return t.apply(Code[name], *views)


def _reduced(t: Translation, name: str, x: View, axes: Sequence[int] | None) -> View:
    """With the reduced axes kept, at length 1."""
    shape = [1 if axes is None or i in axes else n for i, n in enumerate(x.shape)]
    if tuple(shape) == x.shape and name not in ("AND", "OR"):
        return x
    total = t.full(shape, _EMPTY_REDUCTION[name])
    if name == "Add":
        return t.loop(Code.AddProduct, total, x, t.constant(1))
    return t.loop(Code[name], total, total, x)


@rule("CAReduce", only_if=lambda node: name_of(node.op.scalar_op) in _EMPTY_REDUCTION)
def _reduce(t: Translation, node: Apply) -> View:
    axes = node.op.axis
    return _reduced(t, name_of(node.op.scalar_op), t.view(node.inputs[0]), axes).without(axes)


def _running(t: Translation, code: int, x: View, axis: int) -> View:
    total, rest = t.copy(x), t.arithmetic(Code.Maximum, x.shape[axis] + -1, 0)
    later = total.along(axis, 1, rest)
    t.loop(code, later, total.along(axis, 0, rest), later)
    return total


@rule("CumOp", only_if=lambda node: node.op.axis is not None)
def _cumulative(t: Translation, node: Apply) -> View:
    x, axis = t.view(node.inputs[0]), node.op.axis
    return _running(t, Code.Add if node.op.mode == "add" else Code.Mul, x, axis)


def _count_up(t: Translation, n: Size) -> View:
    return t.apply(Code.Sub, _running(t, Code.Add, t.full([n], 1), 0), t.constant(1))


@rule(
    "ARange", only_if=lambda node: all(all(x.broadcastable) for x in node.inputs[::2]), batches=True
)
def _arange(t: Translation, node: Apply) -> View:
    # PyTensor's gradients make batches of equal ranges.
    batch = [t.view(x) for x in node.inputs]
    start, stop, step = (x.axes([]) for x in batch)
    t.require(t.apply(Code.EQ, batch[1], stop))
    steps = t.apply(Code.Ceil, t.apply(Code.TrueDiv, t.apply(Code.Sub, stop, start), step))
    counts = _count_up(t, t.arithmetic(Code.Maximum, t.read(steps), 0))
    values = t.apply(Code.Add, start, t.apply(Code.Mul, step, counts))
    return t.broadcast(values, (*t.common_shape(*batch), *values.shape))


@rule("Argmax", only_if=lambda node: node.op.axis is not None and len(node.op.axis) == 1)
def _argmax(t: Translation, node: Apply) -> View:
    x, [axis] = t.view(node.inputs[0]), node.op.axis
    place = _count_up(t, x.shape[axis]).axes([0 if i == axis else None for i in range(x.ndim)])
    lower = t.apply(Code.LT, x, _reduced(t, "Maximum", x, [axis]))
    candidates = t.apply(Code.Switch, lower, t.constant(np.inf), place)
    return _reduced(t, "Minimum", candidates, [axis]).without([axis])
