"""Missing values, truncation and graphviz, as PyMC's users are used to them."""

import numpy as np
import pymc as pm
import pytensor
import pytest
from pymc.distributions.distribution import support_point
from pymc.exceptions import ImputationWarning
from pymc.logprob.utils import ParameterValueError
from scipy import special, stats

import bayespop as bp
from bayespop.formulas.special import uncompiled
from tests.distributions.cases import all_cases

pytestmark = pytest.mark.usefixtures("no_c_compiler")
CASES = {case.name: case for case in all_cases()}
BOUNDED = [
    name
    for name, case in CASES.items()
    if issubclass(getattr(bp, name), pm.Continuous) and np.isfinite(case.outside).any()
    if name != "ClosedSkewNormal"
]


@pytest.mark.parametrize("name", BOUNDED)
def test_missing_values_are_imputed_within_bounds_and_with_the_jacobian(name):
    case = CASES[name]
    full = np.array(case.inside, dtype=float)
    data, missing = full.copy(), full.flat[[0, 2]]
    data.flat[[0, 2]] = np.nan
    with pm.Model() as model, pytest.warns(ImputationWarning):
        getattr(bp, name)("x", **case.params, observed=data)
    if name == "HebbianWeights":
        free, stretch = np.log(missing), missing
    else:
        free, stretch = special.logit(missing), missing * (1 - missing)
    want = sum(case.reference(x, **case.params) for x in full) + np.log(stretch).sum()
    assert uncompiled(model.value_vars, model.logp())(free) == pytest.approx(want, abs=1e-7)


@pytest.mark.parametrize(
    ("name", "params", "lower", "upper"),
    [
        # So far out that the distribution function is 1 to rounding.
        ("BoundedExponentialCount", {"n": 100, "f": 80}, 70, 75),
        ("SDGCount", {"n": 20, "mu": -1, "lam": 0.3}, 15, None),
        ("PolylogCount", {"n": 20, "f": 3}, None, 4),
        ("DiscretePowerLaw", {"alpha": 1.5, "lower": 3, "upper": 50}, 10, 14),
    ],
)
def test_a_truncated_count_is_a_whole_number_with_the_right_law(name, params, lower, upper):
    law, k = getattr(bp, name).dist(**params), np.arange(lower or 0, (upper or params["n"]) + 1)
    with pm.Model() as model:
        latent = pm.Truncated("k", law, lower, upper, shape=5000)
    assert model.discrete_value_vars == model.value_vars
    assert np.isin(support_point(latent).eval(), k).all()
    draws = pm.draw(latent, random_seed=0)
    assert draws.dtype == np.int64
    shares = special.softmax(pm.logp(law, k).eval())
    assert stats.chisquare((draws[:, None] == k).sum(axis=0), 5000 * shares).pvalue > 1e-4


def test_bounds_broadcast_and_must_hold_a_possible_count():
    law = bp.BoundedExponentialCount.dist(10, 3)
    assert pm.draw(pm.Truncated.dist(law, [2, 7], [2, 7])).tolist() == [2, 7]
    with pytest.raises(ParameterValueError, match="no possible value"), np.errstate(all="ignore"):
        pm.draw(pm.Truncated.dist(law, 11, 12))


def test_the_plates_of_a_model_need_no_compiler(monkeypatch):
    from pytensor.link.c.basic import CLinker
    from pytensor.link.numba.linker import NumbaLinker

    def refuse(*args, **kwargs):
        pytest.fail("a compiler was called")

    monkeypatch.setattr(CLinker, "make_thunk", refuse)
    monkeypatch.setattr(NumbaLinker, "jit_compile", refuse)
    with pm.Model(coords={"bin": range(7)}) as model:
        bp.SDGCount("k", 20, pm.Normal("mu"), 0.3, observed=np.arange(7), dims="bin")
    with pytensor.config.change_flags(mode="NUMBA"):
        plates = pm.model_graph.ModelGraph(model).get_plates()
    assert {plate.dim_info.lengths for plate in plates} == {(), (7,)}
