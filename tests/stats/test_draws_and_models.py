"""bp.stats on a posterior's xarray draws, and on the variables of a model."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from pymc.logprob.utils import ParameterValueError
from pytensor.compile.mode import Mode
from scipy import stats

import bayespop as bp
from bayespop.formulas.special import uncompiled

FUNCTIONS = bp.stats.mean, bp.stats.var, bp.stats.entropy, bp.stats.heat_capacity


@pytest.fixture
def posterior():
    """As many chains as draws and coefficients, so that no mix-up shows in a shape."""
    rng, draws = np.random.default_rng(0), ("chain", "draw")
    return xr.Dataset(
        {
            "mu": (draws, rng.normal(-1, 0.5, (3, 3))),
            "lam": (draws, rng.uniform(0.1, 0.8, (3, 3))),
            "theta": ((*draws, "term"), rng.normal(0, 0.2, (3, 3, 3))),
            "steps": ((*draws, "term"), -np.sort(-rng.uniform(0.1, 1, (3, 3, 3)))),
        },
        coords={"chain": [0, 1, 2], "draw": [10, 20, 30]},
    )


def one_at_a_time(function, *arrays):
    return xr.apply_ufunc(function, *arrays, vectorize=True)


def test_draws_are_paired_by_name_and_by_label(posterior):
    def entropy(mu, lam):
        return bp.stats.entropy(bp.SDGCount.dist(8, mu, lam))

    mu, lam = posterior["mu"], posterior["lam"]
    want = one_at_a_time(entropy, mu, lam)
    for other in (lam, lam.T, lam.sortby("draw", ascending=False), lam.to_numpy()):
        xr.testing.assert_allclose(entropy(mu, other), want)
    stacked = entropy(mu.stack(sample=["chain", "draw"]), lam.stack(sample=["draw", "chain"]))
    xr.testing.assert_allclose(stacked.unstack(), want)


def test_other_dimensions_broadcast_by_name(posterior):
    n = xr.DataArray([4, 9, 30], coords={"area": ["V1", "V2", "V4"]})
    got = bp.stats.mean(bp.ConwayMaxwellBinomial.dist(n, posterior["lam"], 1))
    xr.testing.assert_allclose(got, n * posterior["lam"])
    plain = bp.stats.mean(bp.ConwayMaxwellBinomial.dist([[[4]], [[9]]], posterior["lam"], 1))
    assert plain.dims == ("dim_0", "chain", "draw")
    np.testing.assert_allclose(plain, got[:2])


def test_a_vector_parameter_may_have_its_draws_last(posterior):
    stacked = posterior.isel(chain=[1]).stack(sample=["chain", "draw"])
    assert stacked["theta"].dims == ("term", "sample")
    law = bp.HomogeneousMaxEnt.dist(6, stacked["theta"])
    theta = bp.stats.interactions(law, 3)
    assert theta.dims == ("sample", "order")
    np.testing.assert_array_equal(theta.sel(order=2, draw=30), posterior["theta"][1, 2, 1])

    one = bp.stats.tempered(bp.HomogeneousMaxEnt.dist(6, posterior["theta"][1, 2].data), [1, 2])
    among = bp.stats.tempered(law, [1, 2]).isel(sample=2)
    assert among["draw"] == 30
    xr.testing.assert_allclose(among.reset_coords(drop=True), one)

    means = bp.stats.mean(bp.AlternatingShrinking.dist(3, stacked["steps"]))
    alone = bp.stats.mean(bp.AlternatingShrinking.dist(3, posterior["steps"][1, 0].data))
    assert means[0].item() == pytest.approx(alone)


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (lambda lam: lam.stack(sample=["chain", "draw"]), "'sample' and others 'chain'"),
        (lambda lam: lam.isel(draw=[0]), "'draw' has 1 entries in lam, and 3"),
        (lambda lam: lam.assign_coords(draw=[10, 20, 40]), "labels along 'draw' in lam"),
        (lambda lam: np.full(2, 0.5), "lam is an array without names"),
    ],
)
def test_draws_that_cannot_be_paired_are_refused(posterior, other, message):
    with pytest.raises(bp.InputError, match=message):
        bp.SDGCount.dist(8, posterior["mu"], other(posterior["lam"]))


def test_a_plain_array_is_refused_where_the_others_disagree_on_the_order(posterior):
    with pytest.raises(bp.InputError, match="gamma is an array without names"):
        bp.SDGCount.dist(8, posterior["mu"], posterior["lam"].T, np.zeros((3, 3)))


LAWS = {
    "binomial": lambda x: pm.Binomial.dist([[4], [9]], x),
    "beta-binomial": lambda x: pm.BetaBinomial.dist(alpha=x, beta=2, n=[[4], [9]]),
    "polylog": lambda x: bp.PolylogCount.dist([[4], [9]], 10 * x, 1.5),
    "maxent": lambda x: bp.HomogeneousMaxEnt.dist(7, x[:, None] * np.array([-2, 0.3])),
    "sdg": lambda x: bp.SDGCount.dist(9, -1, x, -2),
    "power-law": lambda x: bp.DiscretePowerLaw.dist(1 + x, [[1], [3]], 20),
    "rate": lambda x: bp.ShiftedGeometricExponential.dist(5, x),
    "sdg-rate": lambda x: bp.SDGRate.dist(-1, x, 2),
}


@pytest.mark.parametrize("name", LAWS)
def test_expressions_have_the_values_and_slopes_of_the_numbers(name):
    x, at, law = pt.dvector(), np.array([0.2, 0.6]), LAWS[name]
    expressions = [function(law(x)) for function in FUNCTIONS]
    *values, slope = uncompiled([x], [*expressions, pt.grad(expressions[2].sum(), x)])(at)
    np.testing.assert_allclose(values, [function(law(at)) for function in FUNCTIONS], rtol=1e-8)
    rise = bp.stats.entropy(law(at + 1e-5)) - bp.stats.entropy(law(at - 1e-5))
    np.testing.assert_allclose(slope, np.atleast_2d(rise).sum(axis=0) / 2e-5, rtol=1e-5)


def test_a_models_variable_gives_a_deterministic_for_each_draw():
    with pm.Model():
        p = pm.Beta("p", 2, 2)
        active = pm.Binomial("active", pm.Data("n", np.array(12)), p, observed=[0, 3, 1])
        pm.Deterministic("bits", bp.stats.entropy(active, base=2))
        prior = pm.sample_prior_predictive(
            5, random_seed=1, compile_kwargs={"mode": Mode("py", None)}
        ).prior
    assert prior["bits"].dims == ("chain", "draw")
    np.testing.assert_allclose(prior["bits"], stats.binom(12, prior["p"]).entropy() / np.log(2))


@pytest.mark.parametrize("name", ["binomial", "polylog", "rate"])
def test_an_expression_refuses_a_parameter_out_of_range(name):
    x = pt.dvector()
    with pytest.raises(ParameterValueError), np.errstate(all="ignore"):
        uncompiled([x], bp.stats.mean(LAWS[name](x)))([0.5, -0.5])


@pytest.mark.parametrize("function", [bp.stats.interactions, bp.stats.tempered])
def test_what_needs_numbers_says_what_to_use(function):
    with pytest.raises(bp.InputError, match=r"Sample first.*idata\.posterior"):
        function(bp.PolylogCount.dist(10, pm.Gamma.dist(2, 1)))
