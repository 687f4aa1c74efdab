"""The loop that runs a program.

All numbers are float64 and lie in one array, the heap. An instruction applies one operation at
every point of a grid, to a result and up to three operands that each step through the heap:

    operation, number of axes, 4 starting addresses, then for each axis its length and 4 strides

Every entry after the first two is the address at which that number is kept, so that earlier
instructions can work it out from the shapes of the inputs.
"""

# ruff: noqa: E701
import math
from enum import IntEnum
from typing import Any, cast

import numpy as np
from numba import types

from bayespop.formulas.kernels import FLOATS, INTEGERS, helper, kernel

# Those on the first five rows have the names and meanings of PyTensor's scalar Ops.
_NAMES = """
    Identity Add Sub Mul TrueDiv Switch Neg Abs Sign Sqr Sqrt Pow IntDiv Mod Maximum Minimum
    LT LE GT GE EQ NEQ AND OR Invert IsNan IsInf Floor Ceil Trunc
    Exp Expm1 Log Log1p Log1mexp Softplus Sigmoid
    Sin Cos ArcSin ArcTan2 Sinh Cosh ArcSinh
    Erf Erfc GammaLn
    AddProduct Gather Scatter CountBelow Cholesky SolveLower Require Reserve Repeat Stop
"""
Code: Any = cast(Any, IntEnum)("Code", _NAMES, module=__name__)
# The heap starts with the room that a program has asked for, then a counter for each axis.
RESERVED = 64
STOPPED, FAILED = 0, -1


@helper
def _function(op: int, x: float, y: float) -> float:
    # fmt: off
    if op == Code.Neg: return -x
    if op == Code.Abs: return abs(x)
    if op == Code.Sign: return 1.0 if x > 0 else -1.0 if x < 0 else x
    if op == Code.Sqr: return x * x
    if op == Code.Sqrt: return math.sqrt(x)
    if op == Code.Pow: return x * x if y == 2 else x if y == 1 else x**y
    if op == Code.IntDiv: return x // y
    if op == Code.Mod: return x % y
    if op == Code.Maximum: return x if x > y or x != x else y
    if op == Code.Minimum: return x if x < y or x != x else y
    if op == Code.LT: return 1.0 * (x < y)
    if op == Code.LE: return 1.0 * (x <= y)
    if op == Code.GT: return 1.0 * (x > y)
    if op == Code.GE: return 1.0 * (x >= y)
    if op == Code.EQ: return 1.0 * (x == y)
    if op == Code.NEQ: return 1.0 * (x != y)
    if op == Code.AND: return 1.0 * ((x != 0) & (y != 0))
    if op == Code.OR: return 1.0 * ((x != 0) | (y != 0))
    if op == Code.Invert: return 1.0 * (x == 0)
    if op == Code.IsNan: return 1.0 * (x != x)
    if op == Code.IsInf: return 1.0 * (abs(x) == math.inf)
    if op == Code.Floor: return np.floor(x)
    if op == Code.Ceil: return np.ceil(x)
    if op == Code.Trunc: return np.trunc(x)
    if op == Code.Exp: return math.exp(x)
    if op == Code.Expm1: return math.expm1(x)
    if op == Code.Log: return math.log(x)
    if op == Code.Log1p: return math.log1p(x)
    if op == Code.Log1mexp: return np.log1p(-np.exp(x)) if x < -0.7 else np.log(-np.expm1(x))
    if op == Code.Softplus: return (x if x > 0 else 0.0) + math.log1p(math.exp(-abs(x)))
    if op == Code.Sigmoid: return 1 / (1 + math.exp(-x))
    if op == Code.Sin: return math.sin(x)
    if op == Code.Cos: return math.cos(x)
    if op == Code.ArcSin: return math.asin(x)
    if op == Code.ArcTan2: return math.atan2(x, y)
    if op == Code.Sinh: return math.sinh(x)
    if op == Code.Cosh: return math.cosh(x)
    if op == Code.ArcSinh: return math.asinh(x)
    if op == Code.Erf: return math.erf(x)
    if op == Code.Erfc: return math.erfc(x)
    if op == Code.GammaLn: return math.lgamma(x)
    # fmt: on
    return math.nan


@helper
def _solve_lower(heap: Any, vector: int, matrix: int, n: int, rows: int) -> None:
    """Forward substitution, in place, with the first rows of a triangular n × n matrix."""
    for i in range(rows):
        rest = heap[vector + i]
        for j in range(i):
            rest -= heap[matrix + n * i + j] * heap[vector + j]
        heap[vector + i] = rest / heap[matrix + n * i + i]


@helper
def _cholesky(heap: Any, matrix: int, n: int) -> None:
    """In place. From the first row that is not positive definite, the diagonal is NaN."""
    for i in range(n):
        row = matrix + n * i
        _solve_lower(heap, row, matrix, n, i)
        rest = heap[row + i]
        for j in range(n):
            if j < i:
                rest -= heap[row + j] * heap[row + j]
            else:
                heap[row + j] = 0.0
        heap[row + i] = math.sqrt(rest) if rest > 0 else math.nan


@helper
def _count_below(heap: Any, table: int, n: int, value: float) -> int:
    low, high = 0, n
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if heap[table + middle] >= value else (middle + 1, high)
    return low


@kernel(types.int64(INTEGERS, types.int64, FLOATS, types.int64))
def execute(code: Any, at: int, heap: Any, room: int) -> int:
    """Run from instruction `at`. If the heap is too small, return where to go on from."""
    while code[at] != Code.Stop:
        op, axes, last = code[at], code[at + 1], at + 1 + 5 * code[at + 1]
        o, a = int(heap[code[at + 2]]), int(heap[code[at + 3]])
        b, c = int(heap[code[at + 4]]), int(heap[code[at + 5]])
        if op == Code.Repeat:  # count a step, and go back unless it was the last
            heap[o] += 1
            at = int(heap[b]) if heap[o] < heap[a] else last + 5
            continue
        n, so = int(heap[code[last]]), int(heap[code[last + 1]])
        sa, sb = int(heap[code[last + 2]]), int(heap[code[last + 3]])
        sc = int(heap[code[last + 4]])
        rows = 1
        for axis in range(1, axes):
            rows, heap[axis] = rows * int(heap[code[at + 1 + 5 * axis]]), 0.0

        for _ in range(rows):
            # The commonest operations have loops of their own, free of any choice.
            if op == Code.Mul:
                for i in range(n):
                    heap[o + i * so] = heap[a + i * sa] * heap[b + i * sb]
            elif op == Code.Add:
                for i in range(n):
                    heap[o + i * so] = heap[a + i * sa] + heap[b + i * sb]
            elif op == Code.Sub:
                for i in range(n):
                    heap[o + i * so] = heap[a + i * sa] - heap[b + i * sb]
            elif op == Code.TrueDiv:
                for i in range(n):
                    heap[o + i * so] = heap[a + i * sa] / heap[b + i * sb]
            elif op == Code.Identity:
                for i in range(n):
                    heap[o + i * so] = heap[a + i * sa]
            elif op == Code.Switch:
                for i in range(n):
                    heap[o + i * so] = heap[b + i * sb if heap[a + i * sa] != 0 else c + i * sc]
            elif op == Code.AddProduct and so == 0:
                total = 0.0
                for i in range(n):
                    total += heap[a + i * sa] * heap[b + i * sb]
                heap[o] += total
            elif op == Code.AddProduct:
                for i in range(n):
                    heap[o + i * so] += heap[a + i * sa] * heap[b + i * sb]
            elif op < Code.AddProduct:
                for i in range(n):
                    heap[o + i * so] = _function(op, heap[a + i * sa], heap[b + i * sb])
            else:
                for i in range(n):
                    to, of, y = o + i * so, a + i * sa, heap[b + i * sb]
                    if op == Code.Gather:
                        heap[to] = heap[of + int(y)]
                    elif op == Code.Scatter:
                        heap[to + int(y)] += heap[of]
                    elif op == Code.CountBelow:
                        heap[to] = _count_below(heap, of, int(y), heap[c + i * sc])
                    elif op == Code.Cholesky:
                        _cholesky(heap, to, int(y))
                    elif op == Code.SolveLower:
                        _solve_lower(heap, to, of, int(y), int(y))
                    elif op == Code.Require and y == 0:
                        return FAILED
                    elif op == Code.Reserve and y > room:
                        heap[0] = y
                        return at

            for axis in range(axes - 1, 0, -1):
                entry = at + 1 + 5 * axis
                heap[axis] += 1
                done = heap[axis] == heap[code[entry]]
                move = 1 - heap[axis] if done else 1.0
                o, a = o + int(move * heap[code[entry + 1]]), a + int(move * heap[code[entry + 2]])
                b, c = b + int(move * heap[code[entry + 3]]), c + int(move * heap[code[entry + 4]])
                if not done:
                    break
                heap[axis] = 0.0
        at = last + 5
    return STOPPED
