"""Rules for linear algebra, on the last two axes."""

from collections.abc import Sequence
from dataclasses import replace

from pytensor.graph import Apply

from bayespop.formulas.interpreter.machine import Code
from bayespop.formulas.interpreter.program import Size, View
from bayespop.formulas.interpreter.translate import Translation, core_op, rule


def _last(x: View, core: int, *order: int | None) -> View:
    """With its last `core` axes in a new order, counted from the end."""
    return x.axes([*range(x.ndim - core), *order])


def _is_main_diagonal(node: Apply, ndim: int) -> bool:
    op = core_op(node)
    return (op.offset, op.axis1, op.axis2) == (0, ndim - 2, ndim - 1)


def _diagonal(t: Translation, x: View) -> View:
    n, stride = t.arithmetic(Code.Minimum, *x.shape[-2:]), x.strides[-2] + x.strides[-1]
    return replace(x, shape=(*x.shape[:-2], n), strides=(*x.strides[:-2], stride))


@rule("ExtractDiag", only_if=lambda node: _is_main_diagonal(node, node.inputs[0].ndim))
def _extract_diag(t: Translation, node: Apply) -> View:
    return _diagonal(t, t.view(node.inputs[0]))


def _diagonal_matrix(t: Translation, shape: Sequence[Size], diagonal: View) -> View:
    matrix = t.full(shape, 0)
    t.loop(Code.Identity, _diagonal(t, matrix), diagonal)
    return matrix


@rule("Eye", only_if=lambda node: getattr(node.inputs[2], "data", None) == 0)
def _eye(t: Translation, node: Apply) -> View:
    shape = t.shape_of(node.outputs[0], [t.size(n) for n in node.inputs[:2]])
    return _diagonal_matrix(t, shape, t.constant(1))


def _fills_main_diagonal(node: Apply) -> bool:
    return _is_main_diagonal(node, 2) and core_op(node).input_types[0].ndim == 1


@rule("AllocDiag", only_if=_fills_main_diagonal, batches=True)
def _alloc_diag(t: Translation, node: Apply) -> View:
    x = t.view(node.inputs[0])
    return _diagonal_matrix(t, (*x.shape, x.shape[-1]), x)


@rule("Dot", batches=True)
def _dot(t: Translation, node: Apply) -> View:
    x, y = (t.view(matrix) for matrix in node.inputs)
    t.same(x.shape[-1], y.shape[-2])
    x, y = _last(x, 2, -2, -1, None), _last(y, 2, None, -2, -1)
    *batch, rows, _, columns = t.common_shape(x, y)
    product = t.full((*batch, rows, columns), 0)
    t.loop(Code.AddProduct, _last(product, 2, -2, None, -1), x, y)
    return product


@rule("Cholesky", only_if=lambda node: core_op(node).lower, batches=True)
def _cholesky(t: Translation, node: Apply) -> View:
    root = t.copy(t.view(node.inputs[0]))
    t.loop(Code.Cholesky, _last(root, 2), View(0), t.constant(t.same(*root.shape[-2:])))
    return root


@rule("SolveTriangular", only_if=lambda node: not core_op(node).unit_diagonal, batches=True)
def _solve_triangular(t: Translation, node: Apply) -> View:
    op, (matrix, right) = core_op(node), (t.view(x) for x in node.inputs)
    n = t.same(t.same(*matrix.shape[-2:]), right.shape[-op.b_ndim])

    def turned(x: View, axis: int) -> View:
        """An upper triangle is a lower one, read backwards."""
        return x if op.lower else x.along(axis, n + -1, n, -1)

    corners = _last(t.in_order(turned(turned(matrix, -1), -2)), 2, None)
    rows = turned(_last(right, 2, -1, -2) if op.b_ndim == 2 else _last(right, 1, None, -1), -1)
    solved = t.copy(rows, (*t.common_shape(corners, _last(rows, 1)), n))
    t.loop(Code.SolveLower, _last(solved, 1), corners, t.constant(n))
    return _last(turned(solved, -1), 2, *((-1, -2) if op.b_ndim == 2 else (-1,)))
