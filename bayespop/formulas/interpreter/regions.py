"""Puts one node, which runs a program, in the place of the nodes between a formula's marks."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from hashlib import sha256
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Constant, FunctionGraph, Op, Variable
from pytensor.link.numba.cache import compile_numba_function_src
from pytensor.link.numba.dispatch.basic import numba_njit, register_funcify_and_cache_key
from pytensor.raise_op import CheckAndRaise
from pytensor.scalar import ScalarType
from pytensor.scan.op import Scan
from pytensor.tensor import TensorType

from bayespop.formulas.interpreter import arithmetic, indexing, loops, matrices, shapes  # noqa: F401
from bayespop.formulas.interpreter.machine import FAILED, RESERVED, STOPPED, execute
from bayespop.formulas.interpreter.translate import Translation, rule_for

_FEWEST_NODES = 12  # that take longer to compile than a call of the machine does


class Interpret(Op):
    """Takes a program's instructions, its constants and its inputs."""

    __props__ = ("ndims", "types")

    def __init__(self, ndims: tuple[int, ...], types: tuple[TensorType, ...]) -> None:
        self.ndims, self.types = ndims, types

    def __str__(self) -> str:
        return "Interpret"

    def make_node(self, *inputs: Variable) -> Apply:
        return Apply(self, inputs, [kind() for kind in self.types])

    def perform(self, node: Apply, inputs: list[np.ndarray], outputs: list[list[Any]]) -> None:
        for output, result in zip(outputs, self.run(*inputs), strict=True):
            output[0] = result

    def run(self, *inputs: np.ndarray) -> Sequence[np.ndarray]:
        results = _compiled(_source(self), final=True)(*inputs)
        return results if len(self.types) > 1 else [results]


def program_for(
    inputs: Sequence[Variable], outputs: Sequence[Variable], nodes: Sequence[Apply]
) -> tuple[Interpret, np.ndarray, np.ndarray]:
    """The Op, instructions and constants that stand for these nodes, which come in order."""
    op = Interpret(
        tuple(getattr(x.type, "ndim", 0) for x in inputs), tuple(x.type for x in outputs)
    )
    return op, *Translation(inputs, outputs).run_through(nodes)


def _source(op: Interpret) -> str:
    """Python that fills a heap, runs the machine and copies the results out, for Numba."""
    names = [f"x{i}" for i in range(len(op.ndims))]
    lengths = [f"{x}.shape[{i}]" for x, n in zip(names, op.ndims, strict=True) for i in range(n)]
    lines = [
        f"def interpret(code, constants, {', '.join(names)}):",
        "zero = len(constants)",
        f"heap = np.empty(zero + code[0] {''.join(f' + {x}.size' for x in names)})",
        "for i in range(zero): heap[i] = constants[i]",
        *(f"heap[zero + {RESERVED + i}] = {n}" for i, n in enumerate(lengths)),
        "at = zero + code[0]",
        *(f"for value in {x}.flat: heap[at] = value; at += 1" for x in names),
        "at = execute(code.ctypes, 1, heap[zero:].ctypes, len(heap) - zero)",
        f"while at > {STOPPED}:",
        "    old, heap = heap, np.empty(zero + 3 * int(heap[zero]))",
        "    for i in range(len(old)): heap[i] = old[i]",
        "    at = execute(code.ctypes, at, heap[zero:].ctypes, len(heap) - zero)",
        f"if at == {FAILED}:",
        "    raise ValueError('The shapes of the values and parameters do not fit together.')",
    ]
    place = RESERVED + len(lengths)
    for i, kind in enumerate(op.types):
        start, *shape = (f"int(heap[zero + {place + j}])" for j in range(kind.ndim + 1))
        dtype = "bool_" if kind.dtype == "bool" else kind.dtype
        lines += [
            f"y{i} = np.empty(({''.join(f'{n}, ' for n in shape)}), np.{dtype})",
            f"at = zero + {start}",
            f"for i in range(y{i}.size): y{i}.flat[i] = heap[at + i]",
        ]
        place += kind.ndim + 1
    return "\n    ".join([*lines, f"return {', '.join(f'y{i}' for i in range(len(op.types)))}"])


@cache
def _compiled(source: str, final: bool = False) -> Any:
    function = compile_numba_function_src(source, "interpret", {"np": np, "execute": execute})
    return numba_njit(function, final_function=final, fastmath=False)


@register_funcify_and_cache_key(Interpret)
def _in_numba(op: Interpret, **_: Any) -> tuple[Any, str]:
    source = _source(op)
    return _compiled(source), sha256(source.encode()).hexdigest()


def replace_regions(fgraph: FunctionGraph, entries: set[Apply], exits: set[Apply]) -> None:
    """Interpret what leads from the entries to the exits, as far as there are rules for it."""
    order = fgraph.toposort()
    known: set[Apply] = set()
    for node in order:
        constant = all(isinstance(x, Constant) or x.owner in known for x in node.inputs)
        if constant and not isinstance(node.op, CheckAndRaise):
            known.add(node)

    inside, translated = set(exits), set()
    for node in reversed(order):
        if node in inside and (node in known or node not in entries):
            numbers = [x for x in node.inputs if isinstance(x.type, TensorType | ScalarType)]
            inside.update(x.owner for x in (node.inputs if node in known else numbers))
            # A program hands only tensors to the nodes outside it.
            fits = isinstance(node.outputs[0].type, TensorType) or all(
                user in translated for user, _ in fgraph.clients[node.outputs[0]]
            )
            if node in known or (fits and rule_for(node)):
                translated.add(node)
    translated |= known

    # A result that passes through an ordinary node, and comes back, needs a later program.
    stage: dict[Apply | None, int] = defaultdict(int)
    results: dict[int, dict[Variable, None]] = defaultdict(dict)
    for node in [*order, None]:
        for x in node.inputs if node else fgraph.outputs:
            leaves = node not in translated and x.owner in translated and x.owner not in known
            if leaves:
                results[stage[x.owner]][x] = None
            if node:
                stage[node] = max(stage[node], stage[x.owner] + leaves)

    # A later program works out again whatever else it needs, but a loop is too costly for that.
    for node in order:
        looped = isinstance(node.op, Scan) and node in translated and node not in known
        if looped and stage[node] in results and stage[node] < max(results):
            results[stage[node]].update({x: None for x in node.outputs if fgraph.clients[x]})

    for number in sorted(results, reverse=True):
        outputs = list(results.pop(number))
        earlier = {x for stage_results in results.values() for x in stage_results}
        _replace(fgraph, outputs, [node for node in order if node in translated], earlier, known)


def _replace(
    fgraph: FunctionGraph,
    outputs: list[Variable],
    translated: Sequence[Apply],
    earlier: set[Variable],
    known: set[Apply],
) -> None:
    needed, nodes = dict.fromkeys(outputs), []
    for node in reversed(translated):
        if any(x in needed and x not in earlier for x in node.outputs):
            nodes.append(node)
            needed.update(dict.fromkeys(node.inputs))
    if len(set(nodes) - known) < _FEWEST_NODES:
        return
    made = {x for node in nodes for x in node.outputs}
    inputs = [x for x in needed if x not in made and not isinstance(x, Constant)]
    op, code, constants = program_for(inputs, outputs, nodes[::-1])
    results = op.make_node(*map(pt.as_tensor, (code, constants, *inputs))).outputs
    fgraph.replace_all(list(zip(outputs, results, strict=True)), reason="bayespop_interpret")
