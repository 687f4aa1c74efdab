"""Array operations, written down as the instructions that `machine` runs.

Constants lie below address 0. Above it come arrays of known size, the inputs, and arrays whose
size is known only when the program runs.
"""

import math
import operator
from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partialmethod, reduce
from itertools import accumulate
from typing import Any, TypeAlias

import numpy as np

from bayespop.formulas.interpreter.machine import RESERVED, Code

_ON_INTEGERS: dict[int, Any] = {
    Code.Add: operator.add,
    Code.Sub: operator.sub,
    Code.Mul: operator.mul,
    Code.IntDiv: operator.floordiv,
    Code.LT: operator.lt,
    Code.EQ: operator.eq,
    Code.Maximum: max,
    Code.Minimum: min,
}
_SHORT_AXIS = 12  # along which a loop would spend most of its time starting and stopping
Size: TypeAlias = Any  # an int, or a Cell


@dataclass(eq=False)
class Cell:
    """A whole number that the program works out. It equals only itself."""

    program: "Program"
    address: int

    def _with(self, code: int, other: Size) -> Size:
        return self.program.arithmetic(code, self, other)

    __add__ = __radd__ = partialmethod(_with, Code.Add)
    __mul__ = __rmul__ = partialmethod(_with, Code.Mul)


@dataclass(frozen=True)
class View:
    """An array in the heap. `block` is the address and size of the memory that it keeps in use."""

    start: Size
    shape: tuple[Size, ...] = ()
    strides: tuple[Size, ...] = ()
    block: tuple[Size, Size] | None = None

    def axes(self, order: Iterable[int | None]) -> "View":
        """With these axes only, in this order; None adds one."""
        pairs = [(1, 0) if i is None else (self.shape[i], self.strides[i]) for i in order]
        return replace(self, shape=tuple(n for n, _ in pairs), strides=tuple(s for _, s in pairs))

    def without(self, axes: Sequence[int] | None) -> "View":
        """At the start of these axes, which are dropped; None drops all."""
        return self.axes([i for i in range(self.ndim) if axes is not None and i not in axes])

    def along(self, axis: int, first: Size, length: Size, step: int = 1) -> "View":
        """A slice of one axis."""
        shape, strides = list(self.shape), list(self.strides)
        start = self.start + first * strides[axis]
        shape[axis], strides[axis] = length, step * strides[axis]
        return View(start, tuple(shape), tuple(strides), self.block)

    @property
    def ndim(self) -> int:
        return len(self.shape)


def packed(start: Size, shape: Sequence[Size], block: Any = None) -> View:
    """An array in C order."""
    strides = list(accumulate(reversed(shape), operator.mul, initial=1))[:-1]
    return View(start, tuple(shape), tuple(reversed(strides)), block)


class Program:
    def __init__(self, header: int) -> None:
        self._code: list[int] = []
        self._pool = array("d")
        self._known: dict[Any, Any] = {}
        self._in_use: set[tuple[Size, Size]] = set()
        self._free: dict[Size, list[Size]] = defaultdict(list)
        self._fixed_end = RESERVED + header
        self._inputs_start = self._end = self._cell()

    def finish(self) -> tuple[np.ndarray, np.ndarray]:
        """The address of the inputs followed by the instructions, and the constants."""
        self._pool[-1 - self._inputs_start.address] = self._fixed_end
        code = np.array([self._fixed_end, *self._code, Code.Stop], dtype="int64")
        return code, np.array(self._pool[::-1], dtype="float64")

    def _cell(self) -> Cell:
        self._pool.append(0.0)
        return Cell(self, -len(self._pool))

    def constant(self, value: Any) -> View:
        """A cell or a known array, as a view."""
        if isinstance(value, Cell):
            return View(value.address)
        value = np.asarray(value, dtype="float64")
        if (key := value.tobytes()) not in self._known:
            self._pool.frombytes(value.ravel()[::-1].tobytes())
            self._known[key] = -len(self._pool)
        return packed(self._known[key], value.shape)

    def read(self, scalar: View) -> Cell:
        cell = self._cell()
        self.loop(Code.Identity, View(cell.address), scalar)
        return cell

    def arithmetic(self, code: int, x: Size, y: Size) -> Size:
        """On sizes: at once if both are known, and never twice."""
        if not isinstance(x, Cell) and not isinstance(y, Cell):
            return int(_ON_INTEGERS[code](x, y))
        if (code, y) in ((Code.Add, 0), (Code.Mul, 1)):
            return x
        if (code, y) == (Code.Mul, 0):
            return 0
        if (code, x, y) not in self._known:
            cell = self._known[code, x, y] = self._cell()
            self.loop(code, View(cell.address), self.constant(x), self.constant(y))
        return self._known[code, x, y]

    def require(self, condition: View) -> None:
        self.loop(Code.Require, condition, condition, condition)

    def same(self, x: Size, y: Size) -> Size:
        """A length that is given twice. The program fails if the two differ."""
        if x != y and ("same", x, y) not in self._known:
            self._known["same", x, y] = True
            self.require(self.constant(self.arithmetic(Code.EQ, x, y)))
        return y if isinstance(x, Cell) and not isinstance(y, Cell) else x

    def next_input(self, shape: Sequence[Size]) -> View:
        start, self._end = self._end, self._end + math.prod(shape)
        return packed(start, shape)

    def empty(self, shape: Sequence[Size]) -> View:
        size = math.prod(shape)
        if self._free[size]:
            start = self._free[size].pop()
        elif isinstance(size, Cell):
            start, self._end = self._end, self._end + size
            self.loop(Code.Reserve, View(0), View(0), self.constant(self._end))
        else:
            start, self._fixed_end = self._fixed_end, self._fixed_end + size
        self._in_use.add((start, size))
        return packed(start, shape, (start, size))

    def keep_only(self, views: Iterable[View]) -> None:
        """Let later arrays take the memory of all others."""
        needed = {view.block for view in views}
        unneeded = self._in_use - needed
        self._in_use -= unneeded
        # In a fixed order, so that the same graph gives the same program, which PyTensor caches.
        for start, size in sorted(unneeded, key=lambda block: self.constant(block[0]).start):
            self._free[size].append(start)

    def common_shape(self, *views: View) -> tuple[Size, ...]:
        ndim = max(view.ndim for view in views)
        columns = zip(*((1,) * (ndim - view.ndim) + view.shape for view in views), strict=True)
        return tuple(reduce(self.same, [n for n in column if n != 1] or [1]) for column in columns)

    def broadcast(self, view: View, shape: Sequence[Size]) -> View:
        view = view.axes([*[None] * (len(shape) - view.ndim), *range(view.ndim)])
        axes = zip(view.shape, view.strides, shape, strict=True)
        pairs = [(full, 0) if n == 1 else (self.same(full, n), step) for n, step, full in axes]
        return replace(view, shape=tuple(n for n, _ in pairs), strides=tuple(s for _, s in pairs))

    def loop(self, code: int, result: View, *operands: View) -> View:
        """One instruction. Each axis is run through in order, so an operand may lag the result."""
        views = [result, *operands, *[View(0)] * (3 - len(operands))]
        shape = self.common_shape(*views)
        views = [self.broadcast(view, shape) for view in views]
        axes: list[tuple[Size, ...]] = []
        for n, *strides in zip(shape, *(view.strides for view in views), strict=True):
            if axes and n != 1 and axes[-1][1:] == tuple(stride * n for stride in strides):
                axes[-1] = (n * axes[-1][0], *strides)
            elif n != 1:
                axes.append((n, *strides))
        lengths = [math.inf if isinstance(axis[0], Cell) else axis[0] for axis in axes]
        if axes and lengths[-1] < _SHORT_AXIS:
            axes.append(axes.pop(lengths.index(max(lengths))))
        axes = axes or [(1, 0, 0, 0, 0)]
        numbers = [*(view.start for view in views), *(x for axis in axes for x in axis)]
        self._code += [code, len(axes), *(self.constant(x).start for x in numbers)]
        return result

    @contextmanager
    def repeated(self, times: Size) -> Iterator[Cell]:
        """Repeat the instructions of a `with` block, which gets the step's number, from 0.

        They must run at least once, since later instructions may use the sizes that they work out.
        """
        self.same(self.arithmetic(Code.LT, 0, times), 1)
        step = self.read(self.constant(0))
        first = 1 + len(self._code)
        yield step
        self.loop(Code.Repeat, *map(self.constant, (step, times, first)))

    def apply(self, code: int, *operands: View) -> View:
        """Element by element. What is only repeated along an axis is worked out once."""
        shape = self.common_shape(*operands)
        full = [self.broadcast(view, shape) for view in operands]
        varying = [i for i in range(len(shape)) if any(view.strides[i] != 0 for view in full)]
        order = [i if i in varying else None for i in range(len(shape))]
        full = [view.axes(order) for view in full]
        return self.broadcast(self.loop(code, self.empty(full[0].shape), *full), shape)

    def copy(self, view: View, shape: Sequence[Size] | None = None) -> View:
        return self.loop(Code.Identity, self.empty(view.shape if shape is None else shape), view)

    def full(self, shape: Sequence[Size], value: float) -> View:
        return self.copy(self.constant(value), shape)

    def in_order(self, view: View) -> View:
        """In C order, copied only if need be."""
        steps = zip(view.shape, view.strides, packed(0, view.shape).strides, strict=True)
        return view if all(n == 1 or has == due for n, has, due in steps) else self.copy(view)
