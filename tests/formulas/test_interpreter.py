"""Programs against PyTensor's own evaluation of the same graphs."""

import numpy as np
import pytensor
import pytensor.scalar as ps
import pytensor.tensor as pt
import pytest
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.mode import Mode
from pytensor.graph.rewriting.db import RewriteDatabaseQuery
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import Elemwise

from bayespop.formulas.interpreter.marks import interpreted
from bayespop.formulas.special import logsumexp, uncompiled

pytestmark = pytest.mark.slow  # the machine itself must be compiled
RNG = np.random.default_rng(0)


def by_program(inputs, outputs, values):
    from bayespop.formulas.interpreter.regions import program_for

    op, *program = program_for(inputs, outputs, list(toposort(outputs)))
    return op.run(*program, *values)


def test_every_function_of_numbers_at_the_edges_too():
    from bayespop.formulas.interpreter.machine import Code

    points = np.array([-np.inf, -800, -2.5, -1, -1e-20, 0, 1e-20, 0.3, 1, 2, 7, np.inf, np.nan])
    x, y, z = inputs = [pt.dvector() for _ in range(3)]
    values = [grid.ravel() for grid in np.meshgrid(points, points, [0.5])]
    instances = [*vars(ps).values(), *vars(ps.basic).values()]
    ops = {type(op).__name__: op for op in instances if isinstance(op, ps.ScalarOp)}
    names = [code.name for code in Code if code < Code.AddProduct]
    outputs = []
    for name in [*names, "Clip"]:
        op = ops.get(name) or ops[f"Scalar{name}"]
        operands = [x > 0, y > 0] if name in ("AND", "OR", "Invert") else [x, y, z]
        if name == "Clip":
            operands = [x, -z, z]
        outputs.append(Elemwise(op)(*operands[: op.nin if op.nin > 0 else 2]))
    outputs = [pt.stack([output.astype("float64") for output in outputs])]
    with np.errstate(all="ignore"):
        [want] = uncompiled(inputs, outputs)(*values)
    [got] = by_program(inputs, outputs, values)
    for name, mine, theirs in zip([*names, "Clip"], got, want, strict=True):
        # The C library and SciPy disagree on the sign of log Γ(−∞).
        kept = values[0] > -np.inf if name == "GammaLn" else ...
        np.testing.assert_allclose(mine[kept], theirs[kept], rtol=1e-13, err_msg=name)


def positive_definite(x):
    return x @ x.mT + pt.eye(x.shape[-2])


def triangular(x, lower, b_ndim):
    root = pt.linalg.cholesky(positive_definite(x))
    right = x if b_ndim == 2 else x[0, :, 1]
    return pt.linalg.solve_triangular(root if lower else root.mT, right, lower=lower, b_ndim=b_ndim)


def recurrence(x, last_only=False):
    """Two values that feed each other, one of them from two steps back, and one that is kept."""

    def step(row, before, last, other, weights):
        return pt.sin(before * row + last), before, (other * weights).sum()

    taps = [{"initial": x[:, 0], "taps": [-2, -1]}, x[1, 1], None]
    results = pytensor.scan(step, [x[0]], taps, [x[1, 2]], return_updates=False)
    if last_only:
        return results[0] * results[1][-1]
    return results[0] * results[1] + results[2][:, None]


def nested(x):
    """The outer graph needs its own first input again after the inner one has run."""
    a, b = x.type(), x.type()
    inner = OpFromGraph([a], [pt.sin(a)])
    return OpFromGraph([b], [inner(2 * b) * b])(x)


INDEX = np.array([[0, -1, 2], [2, 2, 1]])
FORMULAS = {
    "slices": lambda x: x[::-1, 1:-1, -9:4:2] * x[-1, 5:0:-2, 1, None],
    "empty slice": lambda x: x[:, 3:1].sum(axis=1) + x[:, 0],
    "slice to a length": lambda x: x[..., x.shape[0] : x.shape[1]],
    "set and add": lambda x: x[:, 0].set(x[0, 1] ** 2)[1:, ::2].inc(x[0, 0]),
    "gather": lambda x: x[:, INDEX] * x[INDEX[1, :2] - 1, :, :][:, 0, None, None],
    "gather by value": lambda x: x.ravel()[pt.argmax(x, axis=1)],
    "reductions": lambda x: x.max(axis=(0, 2)) * x.sum() + x.min(axis=(0, 2)) * (x > 1).any(),
    "all": lambda x: x[..., 0] * (x > -1).all(axis=-1) + logsumexp(x),
    "cumulative": lambda x: (
        x.cumsum(axis=1) + x.ravel().cumsum(0)[:5] * pt.cumprod(x, axis=-1)[0, 0, -1]
    ),
    "reshape": lambda x: x.transpose(2, 0, 1).reshape((-1, x.shape[0])) ** 2,
    "ranges": lambda x: x * pt.arange(1, 2 * x.shape[2], 2) * pt.arange(x.shape[1], 0, -1)[:, None],
    "alloc": lambda x: pt.alloc(x[0, 0], 3, x.shape[2]) * (3 * x[1, 1]).astype("int64"),
    "search": lambda x: x * pt.searchsorted(pt.cumsum(abs(x[0, 0])), x),
    "products": lambda x: x @ x[0].T @ x,
    "join": lambda x: pt.concatenate([x[:, :1] ** 2, x, x[:, 2:]], axis=1),
    "graph in a graph": nested,
    "last step": lambda x: recurrence(x, last_only=True),
    "scan": recurrence,
    "slope of a scan": lambda x: pt.grad(recurrence(x).sum(), x),
    "cholesky": lambda x: pt.linalg.cholesky(positive_definite(x)),
    "lower solve": lambda x: triangular(x, True, 1),
    "upper solve": lambda x: triangular(x, False, 2),
}


@pytest.mark.parametrize("shape", [(2, 4, 5), (None, None, None)], ids=["known", "unknown"])
@pytest.mark.parametrize("name", FORMULAS)
def test_arrays_and_their_gradients_whether_or_not_shapes_are_known(name, shape):
    x, value = pt.tensor(shape=shape), RNG.normal(size=(2, 4, 5))
    result = FORMULAS[name](x)
    outputs = [pt.concatenate([result.ravel(), pt.grad(pt.sin(result).sum(), x).ravel()])]
    [got], [want] = by_program([x], outputs, [value]), uncompiled([x], outputs)(value)
    np.testing.assert_allclose(got, want, rtol=1e-10, atol=1e-12)


@pytest.mark.parametrize(
    "formula",
    [
        lambda x: x[:, 0] + x[0],
        lambda x: x @ x,
        lambda x: x[7],
        lambda x: x[[0, 7]].ravel(),
        lambda x: x.reshape((7,)),
        lambda x: pt.alloc(1.0, x.shape[0] - 9),
        lambda x: pytensor.scan(pt.sin, [x], n_steps=x.shape[1], return_updates=False),
    ],
)
def test_shapes_that_do_not_fit_are_refused(formula):
    x = pt.dmatrix()
    with pytest.raises(ValueError, match="do not fit"):
        by_program([x], [formula(x).ravel()], [np.ones((2, 3))])


def test_a_matrix_that_is_not_positive_definite_gets_nan():
    x = pt.dmatrix()
    [root] = by_program([x], [pt.linalg.cholesky(x).ravel()], [np.array([[1.0, 2], [2, 1]])])
    assert np.isnan(root[-1])


def test_only_the_marked_part_is_replaced_and_an_op_with_no_rule_stays():
    def formula(x):
        for step in (pt.sort, pt.neg):
            for _ in range(5):
                x = pt.sin(x) * pt.cos(x)
            x = step(x)
        return x

    x, value = pt.dvector(), RNG.normal(size=6)
    result = pt.exp(interpreted(formula, pt.log1p(x * x)))
    mode = Mode("py", RewriteDatabaseQuery(include=["bayespop_interpret", "bayespop_unmark"]))
    function = pytensor.function([x], result, mode=mode)
    left = [str(node.op).split("{")[0] for node in function.maker.fgraph.toposort()]
    assert left == ["Mul", "Log1p", "Interpret", "SortOp", "Interpret", "Exp"]
    np.testing.assert_allclose(function(value), uncompiled([x], result)(value), rtol=1e-13)
