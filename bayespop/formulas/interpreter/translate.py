"""PyTensor's Ops as array operations. Each rule takes the translation and a node, and gives a view.

Rules are found by the names of the Ops' classes, which have moved between PyTensor's modules.
"""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.graph import Apply, Constant, Variable
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import CAReduce

from bayespop._compat import indices_of
from bayespop.formulas.interpreter.machine import RESERVED, Code
from bayespop.formulas.interpreter.program import Program, Size, View, packed

_EMPTY_REDUCTION = {"Add": 0, "Mul": 1, "Maximum": -np.inf, "Minimum": np.inf, "AND": 1, "OR": 0}


class Translation(Program):
    """A program, with the view or the known value of each variable that is still needed.

    Its header holds the shapes of the inputs, then the address and the shape of each output.
    """

    def __init__(self, inputs: Sequence[Variable], outputs: Sequence[Variable]) -> None:
        super().__init__(
            sum(getattr(x.type, "ndim", 0) for x in (*inputs, *outputs)) + len(outputs)
        )
        self._outputs, self._header = outputs, RESERVED
        self._values: dict[Variable, Any] = {}
        for x in inputs:
            places = [self._next_in_header() for _ in range(getattr(x.type, "ndim", 0))]
            lengths = zip(getattr(x.type, "shape", ()), places, strict=True)
            self._values[x] = self.next_input(
                [self.read(at) if n is None else n for n, at in lengths]
            )

    def _next_in_header(self) -> View:
        self._header += 1
        return View(self._header - 1)

    def run_through(self, nodes: Sequence[Apply]) -> tuple[np.ndarray, np.ndarray]:
        """Translate nodes that come in order, and return the finished program."""
        uses = Counter([*self._outputs, *(x for node in nodes for x in node.inputs)])
        for node in nodes:
            self._translate(node)
            uses.subtract(node.inputs)
            self._values = {x: value for x, value in self._values.items() if uses[x]}
            self.keep_only(value for value in self._values.values() if isinstance(value, View))
        for output in self._outputs:
            view = self.in_order(self.view(output))
            for number in (view.start, *view.shape):
                self.loop(Code.Identity, self._next_in_header(), self.constant(number))
        return self.finish()

    def _translate(self, node: Apply) -> None:
        values, rule = [self.value(x) for x in node.inputs], rule_for(node)
        if rule is Translation.inner_graph or (rule and any(isinstance(x, View) for x in values)):
            self._values[node.outputs[0]] = rule(self, node)
        else:
            self._values.update(zip(node.outputs, _evaluate(node, values), strict=True))

    def inner_graph(self, node: Apply) -> Any:
        """The rule for an Op that wraps a graph, as some of PyTensor's rewrites leave."""
        graph = node.op.fgraph
        self._values.update(zip(graph.inputs, [self.value(x) for x in node.inputs], strict=True))
        for inner in graph.toposort():
            self._translate(inner)
        return self.value(graph.outputs[0])

    def value(self, x: Any) -> Any:
        return (
            x.data if isinstance(x, Constant) else self._values[x] if isinstance(x, Variable) else x
        )

    def view(self, x: Variable) -> View:
        value = self.value(x)
        return value if isinstance(value, View) else self.constant(value)

    def size(self, x: Any) -> Size:
        value = self.value(x)
        return self.read(value.axes([])) if isinstance(value, View) else int(np.ravel(value)[0])

    def shape_of(self, output: Variable, lengths: Sequence[Size]) -> list[Size]:
        """The lengths, which may not be negative, with what the output's type knows of them."""
        for n in lengths:
            self.same(self.arithmetic(Code.LT, n, 0), 0)
        static = zip(output.type.shape, lengths, strict=True)
        return [n if known is None else self.same(known, n) for known, n in static]


def _evaluate(node: Apply, values: list[Any]) -> list[Any]:
    storage = {x: [value] for x, value in zip(node.inputs, values, strict=True)}
    storage |= {x: [None] for x in node.outputs}
    done = {x: [x in node.inputs] for x in storage}
    with np.errstate(all="ignore"):  # in branches that are not taken
        node.op.make_thunk(node, storage, done, [], impl="py")()
    return [storage[x][0] for x in node.outputs]


def _name(op: Any) -> str:
    return type(op).__name__.removeprefix("Scalar").replace("FromTensor", "Identity")


def _elemwise(t: Translation, node: Apply) -> View:
    name, views = _name(node.op.scalar_op), [t.view(x) for x in node.inputs]
    if name == "Second":
        return t.broadcast(views[1], t.common_shape(*views))
    if name == "Reciprocal":
        return t.apply(Code.TrueDiv, t.constant(1), *views)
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


def _without(view: View, axes: Sequence[int] | None) -> View:
    return view.axes([i for i in range(view.ndim) if axes is not None and i not in axes])


def _reduce(t: Translation, node: Apply) -> View:
    axes = node.op.axis
    return _without(_reduced(t, _name(node.op.scalar_op), t.view(node.inputs[0]), axes), axes)


def _running(t: Translation, code: int, x: View, axis: int) -> View:
    total, rest = t.copy(x), t.arithmetic(Code.Maximum, x.shape[axis] + -1, 0)
    later = total.along(axis, 1, rest)
    t.loop(code, later, total.along(axis, 0, rest), later)
    return total


def _cumulative(t: Translation, node: Apply) -> View:
    x, axis = t.view(node.inputs[0]), node.op.axis
    if axis is None:
        x, axis = _reshaped(t, x, [math.prod(x.shape)]), 0
    return _running(t, Code.Add if node.op.mode == "add" else Code.Mul, x, axis)


def _count_up(t: Translation, n: Size) -> View:
    return t.apply(Code.Sub, _running(t, Code.Add, t.full([n], 1), 0), t.constant(1))


def _arange(t: Translation, node: Apply) -> View:
    # PyTensor's gradients make batches of equal ranges.
    batch = [t.view(x) for x in node.inputs]
    start, stop, step = (x.axes([]) for x in batch)
    t.require(t.apply(Code.EQ, batch[1], stop))
    steps = t.apply(Code.Ceil, t.apply(Code.TrueDiv, t.apply(Code.Sub, stop, start), step))
    counts = _count_up(t, t.arithmetic(Code.Maximum, t.read(steps), 0))
    values = t.apply(Code.Add, start, t.apply(Code.Mul, step, counts))
    return t.broadcast(values, (*t.common_shape(*batch), *values.shape))


def _argmax(t: Translation, node: Apply) -> View:
    x, [axis] = t.view(node.inputs[0]), node.op.axis
    place = _count_up(t, x.shape[axis]).axes([0 if i == axis else None for i in range(x.ndim)])
    lower = t.apply(Code.LT, x, _reduced(t, "Maximum", x, [axis]))
    candidates = t.apply(Code.Switch, lower, t.constant(np.inf), place)
    return _without(_reduced(t, "Minimum", candidates, [axis]), [axis])


def _reshaped(t: Translation, x: View, shape: Sequence[Size]) -> View:
    t.same(math.prod(x.shape), math.prod(shape))
    x = t.in_order(x)
    return packed(x.start, shape, x.block)


def _reshape(t: Translation, node: Apply) -> View:
    x, wanted = t.view(node.inputs[0]), t.value(node.inputs[1])
    if isinstance(wanted, View):
        wanted = [t.read(wanted.along(0, i, 1).axes([])) for i in range(node.outputs[0].ndim)]
    given = [n if not isinstance(n, np.integer) else int(n) for n in wanted]
    # A length of −1 takes what the others leave.
    others = t.arithmetic(Code.Maximum, -1 * math.prod(given), 1)
    left = t.arithmetic(Code.IntDiv, math.prod(x.shape), others)
    shape = [n + t.arithmetic(Code.LT, n, 0) * (left + 1) for n in given]
    return _reshaped(t, x, t.shape_of(node.outputs[0], shape))


def _vector(t: Translation, entries: Sequence[View]) -> View:
    vector = t.empty([len(entries)])
    for i, entry in enumerate(entries):
        t.loop(Code.Identity, vector.along(0, i, 1), entry)
    return vector


def _length(t: Translation, n: Size) -> Any:
    return np.array(n, dtype="int64") if isinstance(n, int) else t.constant(n)


def _shape(t: Translation, node: Apply) -> Any:
    shape = t.view(node.inputs[0]).shape
    if all(isinstance(n, int) for n in shape):
        return np.array(shape, dtype="int64")
    return _vector(t, [t.constant(n) for n in shape])


def _specify_shape(t: Translation, node: Apply) -> View:
    x = t.view(node.inputs[0])
    stated = zip(x.shape, node.inputs[1:], strict=True)
    shape = (n if t.value(due) is None else t.same(n, t.size(due)) for n, due in stated)
    return replace(x, shape=tuple(shape))


def _alloc(t: Translation, node: Apply) -> View:
    shape = t.shape_of(node.outputs[0], [t.size(n) for n in node.inputs[1:]])
    return t.broadcast(t.view(node.inputs[0]), shape)


def _join(t: Translation, node: Apply) -> View:
    parts = [t.view(x) for x in node.inputs]
    axis = node.op.axis if hasattr(node.op, "axis") else t.size(node.inputs[0])
    parts = [part for part in parts if part.ndim]  # the axis is an input in PyTensor 2
    shape = list(parts[0].shape)
    shape[axis] = sum(part.shape[axis] for part in parts)
    whole, first = t.empty(shape), 0
    for part in parts:
        t.loop(Code.Identity, whole.along(axis, first, part.shape[axis]), part)
        first += part.shape[axis]
    return whole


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
    return _without(x, [i for i, index in enumerate(indices) if not isinstance(index, slice)])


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


def _gather(t: Translation, node: Apply) -> View:
    places = _places(t, node, t.view(node.inputs[0]))
    return t.loop(Code.Gather, t.empty(t.common_shape(*places)), *places)


def _scatter(t: Translation, node: Apply) -> View:
    whole = t.copy(t.view(node.inputs[0]))
    starts, steps = _places(t, node, whole)
    t.loop(Code.Scatter, starts, t.view(node.inputs[1]), steps)
    return whole


def _search(t: Translation, node: Apply) -> View:
    table, values = t.in_order(t.view(node.inputs[0])), t.view(node.inputs[1])
    length = t.constant(table.shape[0])
    return t.loop(Code.CountBelow, t.empty(values.shape), table.axes([]), length, values)


def _last(x: View, core: int, *order: int | None) -> View:
    """With its last `core` axes in a new order, counted from the end."""
    return x.axes([*range(x.ndim - core), *order])


def _diagonal(t: Translation, x: View) -> View:
    n, stride = t.arithmetic(Code.Minimum, *x.shape[-2:]), x.strides[-2] + x.strides[-1]
    return replace(x, shape=(*x.shape[:-2], n), strides=(*x.strides[:-2], stride))


def _diagonal_matrix(t: Translation, shape: Sequence[Size], diagonal: View) -> View:
    matrix = t.full(shape, 0)
    t.loop(Code.Identity, _diagonal(t, matrix), diagonal)
    return matrix


def _eye(t: Translation, node: Apply) -> View:
    shape = t.shape_of(node.outputs[0], [t.size(n) for n in node.inputs[:2]])
    return _diagonal_matrix(t, shape, t.constant(1))


def _alloc_diag(t: Translation, node: Apply) -> View:
    x = t.view(node.inputs[0])
    return _diagonal_matrix(t, (*x.shape, x.shape[-1]), x)


def _dot(t: Translation, node: Apply) -> View:
    x, y = (t.view(matrix) for matrix in node.inputs)
    t.same(x.shape[-1], y.shape[-2])
    x, y = _last(x, 2, -2, -1, None), _last(y, 2, None, -2, -1)
    *batch, rows, _, columns = t.common_shape(x, y)
    product = t.full((*batch, rows, columns), 0)
    t.loop(Code.AddProduct, _last(product, 2, -2, None, -1), x, y)
    return product


def _cholesky(t: Translation, node: Apply) -> View:
    root = t.copy(t.view(node.inputs[0]))
    t.loop(Code.Cholesky, _last(root, 2), View(0), t.constant(t.same(*root.shape[-2:])))
    return root


def _solve_triangular(t: Translation, node: Apply) -> View:
    op, (matrix, right) = _core(node), (t.view(x) for x in node.inputs)
    n = t.same(t.same(*matrix.shape[-2:]), right.shape[-op.b_ndim])

    def turned(x: View, axis: int) -> View:
        """An upper triangle is a lower one, read backwards."""
        return x if op.lower else x.along(axis, n + -1, n, -1)

    corners = _last(t.in_order(turned(turned(matrix, -1), -2)), 2, None)
    rows = turned(_last(right, 2, -1, -2) if op.b_ndim == 2 else _last(right, 1, None, -1), -1)
    solved = t.copy(rows, (*t.common_shape(corners, _last(rows, 1)), n))
    t.loop(Code.SolveLower, _last(solved, 1), corners, t.constant(n))
    return _last(turned(solved, -1), 2, *((-1, -2) if op.b_ndim == 2 else (-1,)))


def _core(node: Apply) -> Any:
    return node.op.core_op if isinstance(node.op, Blockwise) else node.op


def _same_value(t: Translation, node: Apply) -> View:
    return t.view(node.inputs[0])


def _is_known(x: Any, test: Callable[[Any], Any]) -> bool:
    return isinstance(x, Constant) and bool(test(x.data))


def _has_known_steps(node: Apply) -> bool:
    steps = [index.step for index in indices_of(node) if isinstance(index, slice)]
    return all(step is None or isinstance(step, int | Constant) for step in steps)


def _is_elementwise(node: Apply) -> bool:
    name = _name(node.op.scalar_op)
    if name in ("AND", "OR", "Invert"):  # on integers these work bit by bit
        return node.outputs[0].dtype == "bool"
    if name == "Cast":  # a narrower type would round or wrap around
        return node.outputs[0].dtype in ("bool", "int64", "float64")
    if name in ("Add", "Mul") and node.outputs[0].dtype == "bool":
        return False
    return name in ("Second", "Reciprocal", "Clip") or name in Code.__members__


def _is_main_diagonal(node: Apply, ndim: int) -> bool:
    op = _core(node)
    return (op.offset, op.axis1, op.axis2) == (0, ndim - 2, ndim - 1)


def _adds_along_one_axis(node: Apply) -> bool:
    plain = not node.op.set_instead_of_inc and not getattr(node.op, "ignore_duplicates", False)
    return plain and _indexed_axis(node) is not None


Rule = Callable[[Translation, Apply], Any]
# fmt: off
_RULES: dict[str, Rule] = {
    "Mark": _same_value, "DisconnectedGrad": _same_value, "Identity": _same_value,
    "TensorFromScalar": _same_value, "SpecifyShape": _specify_shape, "Shape": _shape,
    "DimShuffle": lambda t, node: t.view(node.inputs[0]).axes(
        [None if axis == "x" else int(axis) for axis in node.op.new_order]),
    "Shape_i": lambda t, node: _length(t, t.view(node.inputs[0]).shape[node.op.i]),
    "MakeVector": lambda t, node: _vector(t, [t.view(x) for x in node.inputs]),
    "Subtensor": lambda t, node: _sliced(t, t.view(node.inputs[0]), indices_of(node)),
    "ExtractDiag": lambda t, node: _diagonal(t, t.view(node.inputs[0])),
    "Elemwise": _elemwise, "CAReduce": _reduce, "CumOp": _cumulative, "Argmax": _argmax,
    "ARange": _arange, "Reshape": _reshape, "Alloc": _alloc, "Join": _join, "Eye": _eye,
    "IncSubtensor": _inc_subtensor, "AdvancedSubtensor": _gather, "AdvancedIncSubtensor": _scatter,
    "SearchsortedOp": _search, "AllocDiag": _alloc_diag, "Dot": _dot, "Cholesky": _cholesky,
    "SolveTriangular": _solve_triangular,
}
# fmt: on
_TAKE_BATCHES = ("Dot", "Cholesky", "SolveTriangular", "AllocDiag")
# The cases that a rule covers, where it does not cover all.
_ONLY_IF: dict[str, Callable[[Apply], bool]] = {
    "Elemwise": _is_elementwise,
    "CAReduce": lambda node: _name(node.op.scalar_op) in _EMPTY_REDUCTION,
    "Argmax": lambda node: node.op.axis is not None and len(node.op.axis) == 1,
    "ARange": lambda node: all(all(x.broadcastable) for x in node.inputs[::2]),
    "Join": lambda node: hasattr(node.op, "axis") or isinstance(node.inputs[0], Constant),
    "Eye": lambda node: _is_known(node.inputs[2], lambda offset: offset == 0),
    "Subtensor": _has_known_steps,
    "IncSubtensor": _has_known_steps,
    "AdvancedSubtensor": lambda node: _indexed_axis(node) is not None,
    "AdvancedIncSubtensor": _adds_along_one_axis,
    "SearchsortedOp": lambda node: node.op.side == "left" and len(node.inputs) == 2,
    "ExtractDiag": lambda node: _is_main_diagonal(node, node.inputs[0].ndim),
    "AllocDiag": lambda node: _is_main_diagonal(node, 2) and _core(node).input_types[0].ndim == 1,
    "Cholesky": lambda node: _core(node).lower,
    "SolveTriangular": lambda node: not _core(node).unit_diagonal,
}


def rule_for(node: Apply) -> Rule | None:
    """The rule that translates a node, if there is one."""
    if isinstance(node.op, OpFromGraph):
        covered = len(node.outputs) == 1 and all(map(rule_for, node.op.fgraph.apply_nodes))
        return Translation.inner_graph if covered else None
    name = "CAReduce" if isinstance(node.op, CAReduce) else _name(_core(node)).removesuffix("1")
    if isinstance(node.op, Blockwise) and name not in (*_TAKE_BATCHES, "ARange"):
        return None
    if any("complex" in getattr(x.type, "dtype", "") for x in (*node.inputs, *node.outputs)):
        return None
    return _RULES.get(name) if name not in _ONLY_IF or _ONLY_IF[name](node) else None
