"""Rules for Ops that take, set or add to a part of an array."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pytensor.graph import Apply, Constant

from bayespop._compat import indices_of
from bayespop.formulas.interpreter.machine import Code
from bayespop.formulas.interpreter.program import Size, View
from bayespop.formulas.interpreter.translate import Translation, rule


def _has_known_steps(node: Apply) -> bool:
    steps = [index.step for index in indices_of(node) if isinstance(index, slice)]
    return all(step is None or isinstance(step, int | Constant) for step in steps)


def _sliced(t: Translation, x: View, indices: Sequence[Any]) -> View:
    """x[indices], for slices and whole numbers."""

    def position(index: Any, n: Size, lowest: Size, highest: Size) -> tuple[Size, Size]:
        i = t.size(index)
        i += n * t.arithmetic(Code.LT, i, 0)
        return i, t.arithmetic(Code.Minimum, t.arithmetic(Code.Maximum, i, lowest), highest)

    for axis, (index, n) in enumerate(zip(indices, x.shape, strict=False)):
        if not isinstance(index, slice):
            t.same(t.arithmetic(Code.LT, 0, n), 1)
            x = x.along(axis, t.same(*position(index, n, 0, n + -1)), 1)
            continue
        step = 1 if index.step is None else t.size(index.step)
        ends = (0, n) if step > 0 else (-1, n + -1)
        first, stop = (
            end if given is None else position(given, n, *ends)[1]
            for given, end in zip((index.start, index.stop), ends[:: np.sign(step)], strict=True)
        )
        length = -1 * t.arithmetic(Code.IntDiv, t.arithmetic(Code.Sub, first, stop), step)
        whole = index.start is None and index.stop is None and abs(step) == 1
        x = x.along(axis, first, n if whole else t.arithmetic(Code.Maximum, length, 0), step)
    return x.without([i for i, index in enumerate(indices) if not isinstance(index, slice)])


@rule("Subtensor", only_if=_has_known_steps)
def _subtensor(t: Translation, node: Apply) -> View:
    return _sliced(t, t.view(node.inputs[0]), indices_of(node))


@rule("IncSubtensor", only_if=_has_known_steps)
def _inc_subtensor(t: Translation, node: Apply) -> View:
    whole, change = t.copy(t.view(node.inputs[0])), t.view(node.inputs[1])
    part = _sliced(t, whole, indices_of(node))
    change = t.broadcast(change, part.shape)
    t.loop(Code.Identity if node.op.set_instead_of_inc else Code.Add, part, change, part)
    return whole


def _indexed_axis(node: Apply) -> int | None:
    """The axis that an array of whole numbers indexes, if all the others are taken whole."""
    indices = indices_of(node)
    axes = [i for i, x in enumerate(indices) if not isinstance(x, slice) or x != slice(None)]
    whole_numbers = len(axes) == 1 and "int" in getattr(indices[axes[0]], "dtype", "")
    return axes[0] if whole_numbers else None


def _places(t: Translation, node: Apply, x: View) -> tuple[View, View]:
    """For each element of x[index]: where the indexed axis starts, and the step from there."""
    axis: Any = _indexed_axis(node)
    index, n, zero = t.view(indices_of(node)[axis]), t.constant(x.shape[axis]), t.constant(0)
    index = t.apply(Code.Switch, t.apply(Code.LT, index, zero), t.apply(Code.Add, index, n), index)
    t.require(t.apply(Code.AND, t.apply(Code.GE, index, zero), t.apply(Code.LT, index, n)))
    steps, after = t.apply(Code.Mul, index, t.constant(x.strides[axis])), range(axis + 1, x.ndim)
    starts = x.axes([*range(axis), *[None] * index.ndim, *after])
    return starts, steps.axes([*range(index.ndim), *[None] * len(after)])


@rule("AdvancedSubtensor", only_if=lambda node: _indexed_axis(node) is not None)
def _gather(t: Translation, node: Apply) -> View:
    places = _places(t, node, t.view(node.inputs[0]))
    return t.loop(Code.Gather, t.empty(t.common_shape(*places)), *places)


def _adds_along_one_axis(node: Apply) -> bool:
    plain = not node.op.set_instead_of_inc and not getattr(node.op, "ignore_duplicates", False)
    return plain and _indexed_axis(node) is not None


@rule("AdvancedIncSubtensor", only_if=_adds_along_one_axis)
def _scatter(t: Translation, node: Apply) -> View:
    whole = t.copy(t.view(node.inputs[0]))
    starts, steps = _places(t, node, whole)
    t.loop(Code.Scatter, starts, t.view(node.inputs[1]), steps)
    return whole


@rule("SearchsortedOp", only_if=lambda node: node.op.side == "left" and len(node.inputs) == 2)
def _search(t: Translation, node: Apply) -> View:
    table, values = t.in_order(t.view(node.inputs[0])), t.view(node.inputs[1])
    length = t.constant(table.shape[0])
    return t.loop(Code.CountBelow, t.empty(values.shape), table.axes([]), length, values)
