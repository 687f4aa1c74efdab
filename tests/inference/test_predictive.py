"""Every family of every kind has a whole posterior, whose predictions ArviZ can plot."""

import pickle
from contextlib import nullcontext
from functools import cache

import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
import xarray as xr

import bayespop as bp
from bayespop._compat import NEW_STACK, add_groups, idata_groups
from bayespop.inference.kinds import KINDS, prepare
from tests.simulated import dichotomized

_RNG = np.random.default_rng(0)
_STIMULUS = np.tile(np.arange(3), 20)
DATA = {
    "raster": dichotomized(0, n=8, bins=600, lam=0.1),
    "patterns": bp.simulate.thresholded(8, 2000, -1, 0.2, autocorrelation=0.7, random_seed=0),
    "groups": {"rest": dichotomized(1, n=6, bins=300), "run": dichotomized(2, n=8, bins=400)},
    "avalanches": bp.stats.avalanches(dichotomized(3, n=8, bins=1500, mu=-1.6)),
    "responses": bp.Responses(_RNG.poisson(_RNG.gamma(4, 3, (3, 4))[_STIMULUS]), _STIMULUS),
    "response_table": bp.ResponseTable(_RNG.random((60, 20)) < _RNG.beta(2, 10, (60, 1))),
    "weights": bp.Weights(_RNG.lognormal(0, 0.7, 300)),
}


def families(kind):
    return prepare(DATA[kind], KINDS[kind][1], {}).default_families()


@cache
def fitted(kind, family):
    # States can only cut the continuous input of these patterns into overlapping pieces.
    with (
        pytest.warns(bp.ReliabilityWarning, match="alike") if family == "states" else nullcontext()
    ):
        return bp.fit(DATA[kind], family, predict=KINDS[kind][1], random_seed=0)


# The first family of each kind runs by default, and the others with the slow tests.
CASES = [
    pytest.param(kind, family, marks=[pytest.mark.slow] if place else [])
    for kind in KINDS
    for place, family in enumerate(families(kind))
]


@pytest.mark.parametrize(("kind", "family"), CASES)
def test_the_draws_are_complete_and_their_predictions_cover_the_data(kind, family):
    fit = fitted(kind, family)
    assert {rv.name for rv in fit.model.free_RVs} <= set(fit.idata.posterior.data_vars)
    assert pickle.loads(pickle.dumps(fit)).summary().equals(fit.summary())
    few = fit.idata.isel(draw=slice(20))
    found = pm.sample_posterior_predictive(few, fit.model, random_seed=0, progressbar=False)
    for name, observed in found.observed_data.data_vars.items():
        assert found.posterior_predictive[name].shape[2:] == observed.shape
    idata = fit.predictive()
    for name, observed in idata.observed_data.data_vars.items():
        simulated = idata.posterior_predictive[name]
        lower, upper = simulated.quantile([0.005, 0.995], ("chain", "draw"))
        assert ((lower <= observed) & (observed <= upper)).mean() > 0.9
        # Draws from the prior would cover the data too, by being far too wide.
        means = simulated.mean(observed.dims)
        assert means.std() < 0.25 * observed.mean() > abs(means.mean() - observed.mean())
        assert idata.prior_predictive[name].shape[2:] == observed.shape
    assert set(fit.summary().index.str.partition("[").levels[0]) & set(idata.prior.data_vars)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_arviz_plots_the_groups_as_they_are(kind):
    plt.close("all")
    fit = fitted(kind, families(kind)[0])
    idata = fit.predictive()
    [name, *_] = fit.candidate.reported(fit.posterior)
    whole = all(values.dtype.kind in "iu" for values in idata.observed_data.data_vars.values())
    if NEW_STACK:
        (az.plot_ppc_rootogram if whole else az.plot_ppc_dist)(idata)
        az.plot_prior_posterior(idata, var_names=[name])
    else:
        az.plot_ppc(idata, num_pp_samples=10)
        az.plot_dist_comparison(idata, var_names=[name])
    figures = [plt.figure(number) for number in plt.get_fignums()]
    assert len(figures) == 2 and all(any(a.has_data() for a in f.axes) for f in figures)
    plt.close("all")


def test_saving_keeps_what_was_added(tmp_path):
    fit = bp.fit(DATA["raster"], "binomial", draws=400, random_seed=0)
    notes = xr.Dataset({"speed": ("bin", [1.0, 2.0])}, {"bin": [0, 1]})
    add_groups(fit.predictive(), {"constant_data": notes})
    fit.idata.posterior["odds"] = fit.idata.posterior["p"] / (1 - fit.idata.posterior["p"])
    fit.save(tmp_path / "fit.nc")
    loaded = bp.load(tmp_path / "fit.nc")
    before, after = idata_groups(fit.idata), idata_groups(loaded.idata)
    assert after.keys() == before.keys() >= {"prior", "posterior_predictive", "constant_data"}
    for name, group in before.items():
        xr.testing.assert_equal(after[name], group)
    assert loaded.summary().equals(fit.summary())
