"""A graph as a program, node by node.

A rule takes the translation and a node, and gives a view, or a list with one for each output.
Rules are found by the names of the Ops' classes, which have moved between PyTensor's modules.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pytensor.compile.builders import OpFromGraph
from pytensor.graph import Apply, Constant, FunctionGraph, Variable
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import CAReduce

from bayespop.formulas.interpreter.machine import RESERVED, Code
from bayespop.formulas.interpreter.program import Program, Size, View

Rule = Callable[["Translation", Apply], Any]
_RULES: dict[str, tuple[Rule, Callable[[Apply], bool], bool]] = {}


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
        self._nodes = nodes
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
            found = rule(self, node)
        else:
            found = _evaluate(node, values)
        results = found if isinstance(found, list) else [found]
        self._values.update(zip(node.outputs, results, strict=True))

    def inner_graph(self, node: Apply) -> Any:
        """The rule for an Op that wraps a graph, as some of PyTensor's rewrites leave."""
        return self.through(node.op.fgraph, [self.value(x) for x in node.inputs])

    def through(self, graph: FunctionGraph, inputs: Sequence[Any]) -> list[Any]:
        """The outputs of a graph that an Op holds, from the views or values of its inputs."""
        # Different graphs share variables, such as "first input", so each has its own values.
        outer, self._values = self._values, dict(zip(graph.inputs, inputs, strict=True))
        # No rewrite has merged its equal nodes, and a gradient has each several times.
        first: dict[Any, Apply] = {}
        twin: dict[Variable, Variable] = {}
        for inner in graph.toposort():
            given = (
                x.signature() if isinstance(x, Constant) else twin.get(x, x) for x in inner.inputs
            )
            earlier = first.setdefault((inner.op, *given), inner)
            if earlier is inner:
                self._translate(inner)
            for x, same in zip(inner.outputs, earlier.outputs, strict=True):
                twin[x], self._values[x] = same, self._values[same]
        results, self._values = [self.value(x) for x in graph.outputs], outer
        return results

    def users(self, x: Variable) -> list[Apply]:
        """The nodes that take x; none if it is an output, or lies in a graph that an Op holds."""
        return [] if x in self._outputs else [node for node in self._nodes if x in node.inputs]

    def value(self, x: Any) -> Any:
        return (
            x.data if isinstance(x, Constant) else self._values[x] if isinstance(x, Variable) else x
        )

    def view(self, x: Any) -> View:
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
    if name_of(node.op) == "AllocEmpty":  # its chance contents would defeat PyTensor's cache
        return [np.zeros(values, node.outputs[0].dtype)]
    storage = {x: [value] for x, value in zip(node.inputs, values, strict=True)}
    storage |= {x: [None] for x in node.outputs}
    done = {x: [x in node.inputs] for x in storage}
    with np.errstate(all="ignore"):  # in branches that are not taken
        node.op.make_thunk(node, storage, done, [], impl="py")()
    return [storage[x][0] for x in node.outputs]


def name_of(op: Any) -> str:
    return type(op).__name__.removeprefix("Scalar").replace("FromTensor", "Identity")


def core_op(node: Apply) -> Any:
    return node.op.core_op if isinstance(node.op, Blockwise) else node.op


def rule(
    *names: str, only_if: Callable[[Apply], bool] = lambda node: True, batches: bool = False
) -> Callable[[Rule], Rule]:
    """Register the rule for these Ops: the cases that it covers, and whether it takes batches."""

    def register(function: Rule) -> Rule:
        _RULES.update(dict.fromkeys(names, (function, only_if, batches)))
        return function

    return register


def covers(graph: FunctionGraph) -> bool:
    """Whether every node has a rule."""
    return all(map(rule_for, graph.apply_nodes))


def rule_for(node: Apply) -> Rule | None:
    """The rule that translates a node, if there is one."""
    if isinstance(node.op, OpFromGraph):
        return Translation.inner_graph if covers(node.op.fgraph) else None
    name = "CAReduce" if isinstance(node.op, CAReduce) else name_of(core_op(node)).removesuffix("1")
    dtypes = [getattr(x.type, "dtype", "") for x in (*node.inputs, *node.outputs)]
    if name not in _RULES or any("complex" in dtype for dtype in dtypes):
        return None
    function, only_if, batches = _RULES[name]
    return function if (batches or not isinstance(node.op, Blockwise)) and only_if(node) else None
