"""Each private name and unstated convention that we rely on still does what we take it to do."""

import ast
from pathlib import Path

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.pytensorf import normalize_rng_param
from pytensor.graph import Apply, Op, vectorize_graph
from scipy.special import softmax

import bayespop
from bayespop import _compat
from bayespop.formulas.special import uncompiled


def evaluate(expression):
    return uncompiled([], expression)()


@pytest.fixture
def variable():
    """A variable of a class of its own, of which PyMC knows nothing yet."""

    class ProbeRV(SymbolicRandomVariable):
        extended_signature = "[rng],()->[rng],()"

    rng, centre = normalize_rng_param(None), pt.dscalar()
    outputs = _compat.draw_with_next_rng(pt.random.normal, centre, size=None, rng=rng)
    return ProbeRV(inputs=[rng, centre], outputs=list(outputs))(rng, np.float64(3))


@pytest.mark.parametrize("name", ["logp", "logcdf", "logccdf", "icdf"])
def test_pymc_calls_a_registered_formula_with_the_value_and_the_inputs(variable, name):
    @getattr(_compat, f"register_{name}")(type(variable.owner.op))
    def formula(op, value, rng, centre, **_):
        return (value[0] if name == "logp" else value) - centre

    assert evaluate(getattr(pm, name)(variable, 0.5)) == -2.5


def test_a_model_starts_at_the_registered_support_point_under_the_registered_transform(variable):
    kind = type(variable.owner.op)
    _compat.register_support_point(kind)(lambda op, rv, rng, centre: 2 * centre)
    _compat.register_default_transform(kind)(lambda op, rv: pm.distributions.transforms.log)
    model = pm.Model()
    model.register_rv(variable, "x")
    assert model.initial_point() == {"x_log__": pytest.approx(np.log(6))}


def test_pymc_truncates_by_a_registered_rule():
    class ProbeRV(type(pt.random.normal)):
        pass

    @_compat.register_truncated(ProbeRV)
    def rule(op, lower, upper, size, rng, own_size, mu, sigma):
        return pt.full(size, lower + 10 * upper + 100 * mu + 1000 * sigma)

    _, whole = _compat.draw_with_next_rng(
        ProbeRV(), 3.0, 4.0, size=None, rng=normalize_rng_param(None)
    )
    assert evaluate(pm.Truncated.rv_op(whole, 1, 2, 100, size=(1,))).tolist() == [4321]


def test_the_indices_of_a_node_are_read_as_they_were_written():
    x, index = pt.dtensor3(), pt.lvector()
    assert _compat.indices_of(x[:, index].owner)[:2] == (slice(None), index)
    cut, place = _compat.indices_of(x[1::2, 3].inc(1.0).owner)
    assert (cut.start.data, cut.stop, cut.step.data, place.data) == (1, None, 2, 3)


def test_pytensor_vectorizes_by_a_registered_rule():
    class Probe(Op):
        def make_node(self, x):
            return Apply(self, [x], [x.type()])

        def perform(self, node, inputs, outputs):
            raise AssertionError("the rule replaces this Op")

    _compat.register_vectorize(Probe)(lambda op, node, batched: (2 * batched).owner)
    x = pt.dscalar()
    assert evaluate(vectorize_graph(Probe()(x), {x: pt.constant([1.0, 2.0])})).tolist() == [2, 4]


def test_pymc_prints_a_variable_by_its_print_name(variable):
    assert _compat.print_name(pm.Gamma.dist(1, 1).owner.op) == "Gamma"
    _compat.set_print_name(type(variable.owner.op), "Mine")
    assert pm.printing.str_for_dist(variable).startswith("Mine(")
    assert r"\operatorname{Mine}" in pm.printing.str_for_dist(variable, formatting="latex")


def test_pareto_smoothing_takes_and_gives_log_weights():
    # Pareto weights with k = 0.6. Their reciprocals are bounded, and would have a negative k.
    log_weights = -0.6 * np.log((np.arange(4000) + 0.5) / 4000)
    given = log_weights.copy()
    smooth, k = _compat.pareto_smooth(given)
    assert k == pytest.approx(0.6, abs=0.05)
    np.testing.assert_allclose(np.exp(smooth), softmax(log_weights), rtol=0.1)
    np.testing.assert_array_equal(given, log_weights)


UPSTREAM = ("pymc", "pytensor", "arviz", "nutpie")
# These are reached through objects, where an import does not show them.
ATTRIBUTES = {"_print_name", "psislw"}


def private_names(source):
    tree, imported = ast.parse(source), set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                path = ".".join(filter(None, [getattr(node, "module", None), alias.name]))
                if path.startswith(UPSTREAM):
                    imported.add(alias.asname or alias.name.split(".")[0])
                    if "._" in path or alias.name in ATTRIBUTES:
                        yield path
    for node in ast.walk(tree):
        if isinstance(node, ast.Name) and node.id in ATTRIBUTES:
            yield node.id
        elif isinstance(node, ast.Attribute):
            private = node.attr.startswith("_") and not node.attr.endswith("__")
            if node.attr in ATTRIBUTES or (private and ast.unparse(node).split(".")[0] in imported):
                yield ast.unparse(node)


@pytest.mark.parametrize(
    "source",
    [
        "from pymc.logprob.abstract import _logprob",
        "import pytensor._private",
        "import pymc as pm; pm.logprob.abstract._logprob",
        "from arviz import psislw",
        "op._print_name",
        "class Mine: _print_name = 1",
    ],
)
def test_the_search_finds_a_private_name(source):
    assert list(private_names(source))


def test_no_other_file_uses_a_private_name():
    found = [
        f"{path.name} uses {name}: reach it through bayespop/_compat.py"
        for path in Path(bayespop.__file__).parent.rglob("*.py")
        if path.name != "_compat.py"
        for name in private_names(path.read_text(encoding="utf-8"))
    ]
    assert not found
