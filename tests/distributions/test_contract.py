"""What every distribution promises. A new one joins by a `Case` in the folder `cases`."""

import pickle

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from pymc.distributions.distribution import support_point
from pymc.logprob.utils import ParameterValueError
from pytensor.compile.mode import Mode
from pytensor.graph.rewriting.db import RewriteDatabaseQuery
from scipy import stats

import bayespop as bp
from bayespop.formulas.special import uncompiled
from tests.distributions.cases import all_cases

pytestmark = pytest.mark.usefixtures("no_c_compiler")
CASES = all_cases()
every = pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
scalar = pytest.mark.parametrize(
    "case", [case for case in CASES if np.ndim(case.inside) == 1], ids=lambda case: case.name
)


def evaluate(graph):
    """With no rewrites at all, which is the strictest way and the quickest."""
    return uncompiled([], graph)()


def logp(dist, value):
    return evaluate(pm.logp(dist, np.array(value)))


def is_discrete(case):
    return issubclass(getattr(bp, case.name), pm.Discrete)


def expected(case, **changes):
    return np.array([case.reference(value, **case.params | changes) for value in case.inside])


def symbolic(case):
    """The real parameters as inputs, and the values to give them."""
    values = [np.asarray(case.params[name], dtype=float) for name in case.real]
    inputs = [pt.tensor(name, shape=v.shape) for name, v in zip(case.real, values, strict=True)]
    return inputs, values, case.dist(**dict(zip(case.real, inputs, strict=True)))


def test_every_public_distribution_has_a_case():
    public = [getattr(bp, name) for name in bp.__all__]
    classes = [c for c in public if isinstance(c, type) and issubclass(c, pm.Distribution)]
    assert {c.__name__ for c in classes} == {case.name for case in CASES}


@every
def test_logp_matches_reference_and_a_bad_value_spoils_only_itself(case):
    got = logp(case.dist(), [*case.outside, *case.inside])
    assert np.isneginf(got[: len(case.outside)]).all()
    np.testing.assert_allclose(got[len(case.outside) :], expected(case), 0, case.tolerance)


@every
def test_gradient_matches_differences_even_beside_impossible_values(case):
    inputs, values, dist = symbolic(case)
    total = pm.logp(dist, np.array([*case.outside, *case.inside]))[len(case.outside) :].sum()
    height = uncompiled(inputs, total)
    slopes = uncompiled(inputs, pt.grad(total, inputs))(*values)
    rng = np.random.default_rng(0)
    for i, value in enumerate(values):
        # Proportional to the value and symmetric, so that a covariance stays one.
        direction = rng.uniform(0.5, 1, value.shape)
        if value.ndim > 1 and value.shape[-1] == value.shape[-2]:
            direction = direction + direction.mT
        step = 1e-5 * direction * value
        up, down = ([*values[:i], value + s, *values[i + 1 :]] for s in (step, -step))
        difference = (height(*up) - height(*down)) / 2
        assert np.sum(slopes[i] * step) == pytest.approx(difference, rel=1e-5, abs=1e-12)


@every
def test_parameters_broadcast(case):
    [(name, values)] = case.varied.items()
    dist = case.dist(**{name: np.array(values)})
    want = np.transpose([expected(case, **{name: value}) for value in values])
    got = logp(dist, np.array(case.inside)[:, None])
    np.testing.assert_allclose(got, want, 0, case.tolerance)
    event = np.shape(case.inside)[1:]
    assert pm.draw(dist, random_seed=0).shape == (3, *event)
    assert pm.draw(case.dist(**{name: values}, size=(5, 3)), random_seed=0).shape == (5, 3, *event)


@scalar
def test_distribution_functions_broadcast(case):
    [(name, values)] = case.varied.items()
    for function, at in ((pm.logcdf, case.inside[:2]), (pm.icdf, [0.2, 0.7])):
        together = evaluate(function(case.dist(**{name: values}), np.array(at)[:, None]))
        last = evaluate(function(case.dist(**{name: values[-1]}), np.array(at)))
        np.testing.assert_allclose(together[:, -1], last, rtol=1e-8)


@every
def test_use_in_a_model(case):
    [(name, values)] = case.varied.items()
    cls, params = getattr(bp, case.name), case.params | {name: values}
    data = pm.draw(case.dist(**{name: values}, size=(4, 3)), random_seed=0)
    event = {f"axis_{i}": range(length) for i, length in enumerate(data.shape[2:])}
    with pm.Model(coords={"cell": list("abc"), **event}) as model:
        free = cls("free", **params, dims=("cell", *event))
        observed = cls("observed", **params, observed=data)
    assert pm.draw(observed, random_seed=0).shape == data.shape
    start, transform = evaluate(support_point(free)), model.rvs_to_transforms[free]
    assert start.shape == data.shape[1:]
    if transform:
        start = evaluate(transform.forward(pt.as_tensor(start), *free.owner.inputs))
    assert np.isfinite(uncompiled(model.value_vars, model.logp())(start))
    assert case.name in free.str_repr()
    if not is_discrete(case) and np.isfinite(case.outside).any():
        anywhere = np.random.default_rng(0).normal(0, 2, data.shape[1:])
        assert np.isfinite(
            logp(free, transform.backward(anywhere, *free.owner.inputs).eval())
        ).all()


@every
def test_bad_parameters_are_named(case):
    for name, value in case.invalid:
        with pytest.raises(ParameterValueError, match=rf"{case.name}: .*\b{name}\b"):
            logp(case.dist(**{name: value}), case.inside)
    name, value = next((name, value) for name, value in case.invalid if name in case.real)
    late = case.dist(**{name: pytensor.shared(np.asarray(value, dtype=float))})
    for use in (lambda: logp(late, case.inside), lambda: pm.draw(late)):
        with pytest.raises(ParameterValueError, match=rf"\b{name}\b"):
            use()


@every
def test_small_number_types_give_float64(case):
    exact = logp(case.dist(**{n: np.float64(v) for n, v in case.whole.items()}), case.inside)
    for kind in (np.int8, float, lambda v: pt.as_tensor(np.int8(v)) + np.int8(0)):
        got = logp(case.dist(**{name: kind(v) for name, v in case.whole.items()}), case.inside)
        assert got.dtype == np.float64
        np.testing.assert_allclose(got, exact, rtol=1e-13)


@every
def test_pickling(case):
    again = pickle.loads(pickle.dumps(case.dist()))
    np.testing.assert_allclose(logp(again, case.inside), expected(case), 0, case.tolerance)


@scalar
def test_cdf_agrees_with_density_quantiles_and_draws(case):
    dist, x = case.dist(), np.array(case.inside)
    step = 1 if is_discrete(case) else 1e-5 * np.abs(x)
    upper = x if is_discrete(case) else x + step
    before, cdf, after = np.exp(evaluate(pm.logcdf(dist, np.array([x - step, x, upper]))))
    density = (after - before) / (upper - x + step)
    np.testing.assert_allclose(density, np.exp(expected(case)), rtol=1e-5)
    assert evaluate(pm.logcdf(dist, np.array([-1e15, 1e15]))).tolist() == [-np.inf, 0]

    q = (before + cdf) / 2 if is_discrete(case) else cdf
    got = evaluate(pm.icdf(dist, np.r_[-0.1, q, 1.1]))
    np.testing.assert_allclose(got, np.r_[np.nan, x, np.nan], rtol=1e-7)

    draws = pm.draw(case.dist(size=20_000), random_seed=0)
    for value, share in zip(x, cdf, strict=True):
        assert stats.binomtest(int(np.sum(draws <= value)), len(draws), share).pvalue > 1e-5


@pytest.mark.slow
@scalar
def test_truncated_censored_and_mixture(case):
    low, middle, high = case.inside[0], case.inside[1], case.inside[-1]
    below = low - 1 if is_discrete(case) else low
    cdf = np.exp(evaluate(pm.logcdf(case.dist(), np.array([below, low, high]))))
    log_density = expected(case)[1]

    truncated = pm.Truncated.dist(case.dist(), lower=low, upper=high, size=200)
    assert logp(truncated, middle) == pytest.approx(log_density - np.log(cdf[2] - cdf[0]))
    draws = pm.draw(truncated, random_seed=0)
    assert draws.dtype == case.dist().dtype
    assert low <= draws.min() < draws.max() <= high

    censored = pm.Censored.dist(case.dist(), lower=low, upper=None)
    np.testing.assert_allclose(logp(censored, [low, middle]), [np.log(cdf[1]), log_density], 1e-7)

    [(name, values)] = case.varied.items()
    mixture = pm.Mixture.dist([0.2, 0.3, 0.5], case.dist(**{name: values}))
    parts = [np.exp(case.reference(middle, **case.params | {name: value})) for value in values]
    assert logp(mixture, middle) == pytest.approx(np.log(np.dot([0.2, 0.3, 0.5], parts)))
    assert pm.draw(mixture, draws=4, random_seed=0).shape == (4,)


@pytest.mark.parametrize("case", [*filter(is_discrete, CASES)], ids=lambda case: case.name)
def test_observed_fractions_are_refused(case):
    with pm.Model(), pytest.raises(bp.InputError, match="whole numbers"):
        getattr(bp, case.name)("x", **case.params, observed=np.array(case.inside) + 0.2)


def every_function(case):
    """Inputs, their values, and the density with its gradients and distribution functions."""
    inputs, values, dist = symbolic(case)
    density = pm.logp(dist, np.array(case.inside))
    outputs = [density, *pt.grad(density.sum(), inputs)]
    if np.ndim(case.inside) == 1:
        outputs += [pm.logcdf(dist, np.array(case.inside)), pm.icdf(dist, np.array([0.2, 0.7]))]
    return inputs, values, outputs


@pytest.mark.slow
@pytest.mark.filterwarnings(
    # JAX cannot raise from inside a graph, and says so for PyMC's own distributions too.
    "ignore:Skipping .?Check:UserWarning",
    "ignore:The RandomType SharedVariables:UserWarning",
)
@pytest.mark.parametrize("mode", ["NUMBA", "JAX"])
@every
def test_compiled_backends_agree(case, mode):
    # PyTensor warns where Numba needs object mode, and a warning fails the test.
    inputs, values, outputs = every_function(case)
    plain = uncompiled(inputs, outputs)(*values)
    function = pm.compile(inputs, [*outputs, case.dist(size=50)], mode=mode, random_seed=0)
    *compiled, draws = function(*values)
    for got, want in zip(compiled, plain, strict=True):
        np.testing.assert_allclose(got, want, rtol=1e-7, atol=1e-9)
    assert np.isfinite(logp(case.dist(), draws)).all()


@pytest.mark.slow
@pytest.mark.parametrize(
    "case",
    [c for c in CASES if np.ndim(c.inside) > 1 or getattr(bp, c.name).rv_type.long_density],
    ids=lambda case: case.name,
)
def test_a_models_gradient_survives_interpretation(case):
    # PyMC rewrites a model's graph before it differentiates, which brings in other Ops.
    with pm.Model() as model:
        params = {name: pm.Flat(name, shape=np.shape(case.params[name])) for name in case.real}
        getattr(bp, case.name)("x", **case.params | params, observed=np.array(case.inside))
    inputs, outputs = model.value_vars, [model.logp(), model.dlogp()]
    values = [np.asarray(case.params[name], dtype=float) for name in case.real]
    mode = Mode("py", RewriteDatabaseQuery(include=["bayespop_interpret"]))
    got = pytensor.function(inputs, outputs, mode=mode)(*values)
    for mine, plain in zip(got, uncompiled(inputs, outputs)(*values), strict=True):
        np.testing.assert_allclose(mine, plain, rtol=1e-7, atol=1e-9)
