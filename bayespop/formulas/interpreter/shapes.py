"""Rules for Ops that read a shape, or lay the same numbers out in another."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pytensor.graph import Apply, Constant, Variable

from bayespop.formulas.interpreter.machine import Code
from bayespop.formulas.interpreter.program import Size, View, packed
from bayespop.formulas.interpreter.translate import Translation, rule


@rule("Mark", "DisconnectedGrad", "Identity")
def _same_value(t: Translation, node: Apply) -> View:
    return t.view(node.inputs[0])


@rule("DimShuffle")
def _shuffle(t: Translation, node: Apply) -> View:
    order = [None if axis == "x" else int(axis) for axis in node.op.new_order]
    return t.view(node.inputs[0]).axes(order)


def _entries(t: Translation, vector: Variable, count: int) -> list[Size]:
    value = t.value(vector)
    return [
        t.size(value.along(0, i, 1) if isinstance(value, View) else value[i]) for i in range(count)
    ]


@rule("Reshape")
def _reshape(t: Translation, node: Apply) -> View:
    x, given = t.view(node.inputs[0]), _entries(t, node.inputs[1], node.outputs[0].ndim)
    # A length of −1 takes what the others leave.
    others = t.arithmetic(Code.Maximum, -1 * math.prod(given), 1)
    left = t.arithmetic(Code.IntDiv, math.prod(x.shape), others)
    shape = [n + t.arithmetic(Code.LT, n, 0) * (left + 1) for n in given]
    shape = t.shape_of(node.outputs[0], shape)
    t.same(math.prod(x.shape), math.prod(shape))
    x = t.in_order(x)
    return packed(x.start, shape, x.block)


def _vector(t: Translation, entries: Sequence[View]) -> View:
    vector = t.empty([len(entries)])
    for i, entry in enumerate(entries):
        t.loop(Code.Identity, vector.along(0, i, 1), entry)
    return vector


@rule("MakeVector")
def _make_vector(t: Translation, node: Apply) -> View:
    return _vector(t, [t.view(x) for x in node.inputs])


@rule("Shape")
def _shape(t: Translation, node: Apply) -> Any:
    shape = t.view(node.inputs[0]).shape
    if all(isinstance(n, int) for n in shape):
        return np.array(shape, dtype="int64")
    return _vector(t, [t.constant(n) for n in shape])


@rule("SpecifyShape")
def _specify_shape(t: Translation, node: Apply) -> View:
    x = t.view(node.inputs[0])
    stated = zip(x.shape, node.inputs[1:], strict=True)
    shape = (n if t.value(due) is None else t.same(n, t.size(due)) for n, due in stated)
    return replace(x, shape=tuple(shape))


@rule("Alloc")
def _alloc(t: Translation, node: Apply) -> View:
    shape = t.shape_of(node.outputs[0], [t.size(n) for n in node.inputs[1:]])
    return t.broadcast(t.view(node.inputs[0]), shape)


@rule("AllocEmpty")
def _alloc_empty(t: Translation, node: Apply) -> View:
    shape = t.shape_of(node.outputs[0], [t.size(n) for n in node.inputs])
    return t.broadcast(t.constant(0), shape)


def _axis(node: Apply, place: int) -> Any:
    """That of a Join or Split, if it is known. PyTensor 2 has it as the input at this place."""
    if hasattr(node.op, "axis"):
        return node.op.axis
    given = node.inputs[place]
    return int(given.data) if isinstance(given, Constant) else None


@rule("Join", only_if=lambda node: _axis(node, 0) is not None)
def _join(t: Translation, node: Apply) -> View:
    parts, axis = [t.view(x) for x in node.inputs if x.ndim], _axis(node, 0)
    shape = list(parts[0].shape)
    shape[axis] = sum(part.shape[axis] for part in parts)
    whole, first = t.empty(shape), 0
    for part in parts:
        t.loop(Code.Identity, whole.along(axis, first, part.shape[axis]), part)
        first += part.shape[axis]
    return whole


@rule("Split", only_if=lambda node: _axis(node, 1) is not None)
def _split(t: Translation, node: Apply) -> list[View]:
    x, axis = t.view(node.inputs[0]), _axis(node, 1)
    parts, first = [], 0
    for length in _entries(t, node.inputs[-1], len(node.outputs)):
        parts.append(x.along(axis, first, length))
        first += length
    t.same(first, x.shape[axis])
    return parts
