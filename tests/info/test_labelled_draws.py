"""xarray draws give what the plain arrays give, in any order, and keep their labels."""

import itertools

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr

import bayespop as bp
from bayespop._compat import make_idata
from bayespop.formulas.special import uncompiled

information = bp.info.mutual_information
DRAWS = ("chain", "draw")
NAMES = ["a", "b", "c"]
PAIRS = [[0, 1], [1, 2]]


@pytest.fixture
def posterior():
    """Every dimension has the same length, so that no mix-up shows in a shape."""
    rng = np.random.default_rng(0)
    root = rng.normal(0, 0.03, (3, 3, 3, 3, 3))
    cov = root @ root.mT + 0.05 * np.eye(3)
    return xr.Dataset(
        {
            "rates": ((*DRAWS, "stimulus", "neuron"), rng.gamma(3, 1, (3, 3, 3, 3))),
            "phi": ((*DRAWS, "neuron"), rng.uniform(0, 1, (3, 3, 3))),
            "prior": ("stimulus", [0.1, 0.3, 0.6]),
            "mu": ((*DRAWS, "pattern", "neuron"), rng.normal(0, 0.02, (3, 3, 3, 3))),
            "cov": ((*DRAWS, "pattern", "neuron", "other"), cov),
        },
        coords={"chain": [0, 1, 2], "draw": [5, 6, 7], "stimulus": NAMES, "pattern": NAMES}
        | {"neuron": NAMES},
    )


def check(got, want, like):
    """`want` is a plain array over the draws of `like`."""
    labelled = like["phi"].isel(neuron=0, drop=True).copy(data=want)
    xr.testing.assert_allclose(got.transpose(*labelled.dims), labelled)


def overdispersed(rates, phi, prior=None):
    return information(rates, prior, noise="negative-binomial", overdispersion=phi)


def test_the_output_of_extract_gives_a_value_for_each_sample(posterior):
    rates = posterior["rates"].isel(chain=[0, 1]).rename(stimulus="angle", neuron="channel")
    extracted = az.extract(make_idata({"posterior": rates.to_dataset()}), var_names="rates")
    got = information(extracted)
    assert got.dims == ("sample",)
    np.testing.assert_allclose(got, information(rates.data).ravel())
    assert got.sel(chain=1, draw=6).item() == pytest.approx(information(rates.data[1, 1]))


def test_every_order_of_dimensions_and_labels_gives_the_same(posterior):
    rates, phi, prior = (posterior[name] for name in ("rates", "phi", "prior"))
    want = overdispersed(rates.data, phi.data, prior.data)
    shuffled = phi.isel(neuron=[2, 0, 1], draw=[1, 2, 0]).T.rename(neuron="unit")
    for order in itertools.permutations(rates.dims):
        check(overdispersed(rates.transpose(*order), shuffled, prior[::-1]), want, posterior)


def test_the_names_that_pymc_makes_up_are_read_in_order(posterior):
    rates = posterior["rates"].rename(stimulus="rates_dim_0", neuron="rates_dim_1")
    phi = posterior["phi"].rename(neuron="phi_dim_0")
    check(overdispersed(rates, phi.T), overdispersed(rates.data, phi.data), posterior)


def test_draws_of_the_noise_broadcast_by_name(posterior):
    rates, one = posterior["rates"], posterior["phi"].isel(neuron=0, drop=True)
    check(overdispersed(rates, one), overdispersed(rates.data, one.data[..., None]), posterior)
    fixed = np.broadcast_to(rates.data[0, 0], rates.shape)
    want = overdispersed(fixed, one.data[..., None])
    check(overdispersed(rates.data[0, 0], one), want, posterior)
    sweep = overdispersed(rates, xr.DataArray([0, 0.5], coords={"phi": [0, 0.5]}))
    check(sweep.sel(phi=0, drop=True), information(rates.data), posterior)


def test_a_covariance_follows_the_rates_neurons(posterior):
    rates, cov = posterior["rates"], posterior["cov"].isel(pattern=0, drop=True)
    want = information(rates.data / 10, noise="gaussian", cov=cov.data)
    for matrix in (cov, cov.assign_coords(other=NAMES)):
        shuffled = matrix.isel(neuron=[1, 2, 0], other=[1, 2, 0]).T
        check(information(rates / 10, noise="gaussian", cov=shuffled), want, posterior)


def test_divergences_keep_their_rows(posterior):
    matrix = (posterior["rates"] * (1 - np.eye(3))).rename(stimulus="shown", neuron="stimulus")
    prior = posterior["prior"]
    want = information(divergence=matrix.data, prior=prior.data)
    got = information(divergence=matrix.transpose(..., *DRAWS), prior=prior[::-1])
    check(got, want, posterior)


def test_monte_carlo_labels_its_error_too(posterior):
    options = {"method": "monte_carlo", "samples": 100, "return_error": True, "random_seed": 0}
    got = information(posterior["rates"].transpose(..., *DRAWS), **options)
    for found, want in zip(got, information(posterior["rates"].data, **options), strict=True):
        check(found, want, posterior)


def test_an_expression_and_a_tuning_function_take_draws(posterior):
    rates = posterior["rates"].transpose(..., *DRAWS)
    found = uncompiled([], bp.info.information_expression(rates))()
    np.testing.assert_allclose(found, information(posterior["rates"].data))

    def tuning(x):
        return 20 * posterior["phi"] * xr.DataArray(1 + x, dims="stimulus")

    options = {"support": (0, 1), "method": "I_F", "noise": "gaussian", "cov": np.eye(3) / 10}
    slopes = 20 * posterior["phi"].data
    want = np.log(10 * (slopes**2).sum(axis=-1) / (2 * np.pi * np.e)) / 2
    check(bp.info.continuous_information(tuning, **options), want, posterior)


@pytest.mark.parametrize(
    "function",
    [
        bp.info.synaptic_information,
        bp.info.information_per_synapse,
        bp.info.synaptic_synergy,
        bp.info.synaptic_entropy,
    ],
)
def test_synapses_take_draws_in_any_order(function, posterior):
    mu, cov = posterior["mu"], posterior["cov"]
    want = function(mu.data, cov.data, PAIRS)
    check(function(mu.T, cov.isel(pattern=[2, 0, 1]).T, PAIRS), want, posterior)
    stacked = posterior.stack(sample=DRAWS)
    check(function(stacked["mu"], stacked["cov"], PAIRS).unstack(), want, posterior)
    shared = cov.isel(pattern=0, drop=True)
    check(function(mu, shared, PAIRS), function(mu.data, cov.data[:, :, :1], PAIRS), posterior)


def test_patterns_and_simulated_weights_are_labelled(posterior):
    mu, cov = posterior["mu"], posterior["cov"]
    each = bp.info.synaptic_information(mu.T, cov, PAIRS, pattern=[2, 0])
    want = bp.info.synaptic_information(mu.data, cov.data, PAIRS, pattern=2)
    check(each.sel(pattern="c", drop=True), want, posterior)
    weights = bp.info.hebbian_sums(mu, cov.T, PAIRS, 4, random_seed=0)
    assert weights.dims == ("simulation", *DRAWS, "synapse")
    plain = bp.info.hebbian_sums(mu.data, cov.data, PAIRS, 4, random_seed=0)
    np.testing.assert_allclose(weights, plain)


def test_the_hebbian_law_takes_draws_last(posterior):
    mu, cov = (posterior[name].transpose(..., *DRAWS) for name in ("mu", "cov"))
    given = (mu, cov), (posterior["mu"].data, posterior["cov"].data)
    laws = [bp.HebbianWeights.dist(*patterns, PAIRS) for patterns in given]
    np.testing.assert_allclose(*uncompiled([], [pm.logp(law, [3.0, 3.2]) for law in laws])())


def test_without_draws_the_result_is_a_number(posterior):
    rates = posterior["rates"][0, 0]
    assert information(rates.T) == pytest.approx(information(rates.data))
    assert isinstance(information(rates), float)
    phi = posterior["phi"][0, 0].rename(neuron="channel")
    assert overdispersed(rates.data, phi) == overdispersed(rates.data, phi.data)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: information(p["phi"]), r"rates needs the dimensions \(stimulus, neuron\)"),
        (lambda p: information(p["rates"], p["phi"][0, 0] / p["phi"][0, 0].sum()), "unclear"),
        (lambda p: information(p["rates"], p["prior"].assign_coords(stimulus=[*"abd"])), "labels"),
        (lambda p: information(p["rates"].rename(stimulus="x", chain="y").T), "unclear"),
        (lambda p: overdispersed(p["rates"], p["prior"]), "unclear"),
        (lambda p: overdispersed(p["rates"], p["phi"].rename(neuron="channel")), "unclear"),
        (lambda p: overdispersed(p["rates"].T, p["phi"].data), "without names"),
        (lambda p: overdispersed(p["rates"], p["phi"].stack(sample=DRAWS)), "az.extract"),
        (lambda p: information(p), "pick one variable"),
        (lambda p: information(pt.dmatrix()), "use bp.info.information_expression"),
        (lambda p: bp.info.synaptic_entropy(pt.dmatrix(), np.eye(3), PAIRS), "Sample first"),
    ],
)
def test_what_cannot_be_paired_is_refused(call, message, posterior):
    with pytest.raises(bp.InputError, match=message):
        call(posterior)
