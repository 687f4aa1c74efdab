import numpy as np
import pymc as pm
import pytest
from scipy import special, stats

import bayespop as bp

ROUNDED = np.round(np.random.default_rng(0).lognormal(1, 0.8, 500))
SIMULATED = ROUNDED[ROUNDED > 0]


def weighted_prior_draws(values, size, rng):
    """The mixture's posterior by brute force, with SciPy alone and nothing adapted.

    The shape comes from its prior. The location and scale are drawn about those of the data: for
    the whole mixture in half of the draws, and for the large component in the rest.
    """
    share, separation = rng.beta(2, 2, (2, size))
    ratio, logs = rng.lognormal(0, 0.4, size), np.log(values)
    gap = separation / np.sqrt(share * (1 - share))
    narrowing = np.sqrt((1 - separation**2) / (1 + share * (ratio**2 - 1)))
    near = stats.t(4, [logs.mean(), np.log(logs.std())], 0.08)
    (location, log_scale), of_large = near.rvs((size, 2), rng).T, np.arange(size) % 2
    sd = np.exp(log_scale) / (narrowing * ratio) ** of_large
    mean = location - of_large * sd * (1 - share) * gap
    small = stats.norm(mean - sd * share * gap, sd * narrowing)
    large = stats.norm(mean + sd * (1 - share) * gap, sd * narrowing * ratio)

    counts = np.bincount(values.astype(int))[1:]
    edges = np.log(np.arange(len(counts) + 1) + 0.5)[:, None]
    above = (1 - share) * small.sf(edges) + share * large.sf(edges)
    with np.errstate(all="ignore"):  # some draws put every weight out of sight
        logp = special.xlogy(counts[:, None], -np.diff(above, axis=0) / above[0]).sum(axis=0)
    logp += stats.norm(logs.mean(), 3).logpdf(mean) + stats.norm.logpdf(np.log(sd))
    whole, own = np.c_[mean, np.log(sd)], np.c_[large.args[0], np.log(large.args[1])]
    logp -= np.logaddexp(near.logpdf(whole).sum(axis=1), near.logpdf(own).sum(axis=1))
    draws = {"mu_small": small.args[0], "mu_large": large.args[0], "share_large": share}
    return special.softmax(np.fmax(logp, -np.inf)), draws | {"log_mean": mean, "log_sd": sd}


def test_the_long_tail_of_a_hidden_component_is_sampled():
    weights, draws = weighted_prior_draws(SIMULATED, 200_000, np.random.default_rng(1))
    assert 1 / (weights @ weights) > 5000
    fit = bp.fit(bp.Weights(SIMULATED), "lognormal-mixture", draws=4000, random_seed=0)
    assert fit.diagnostics["sampler"] == "importance"
    assert "long tails" in fit.remarks[0]
    for name, row in fit.summary().loc[list(draws)].iterrows():
        values = draws[name]
        sd = np.sqrt(weights @ (values - weights @ values) ** 2)
        assert row["sd"] == pytest.approx(sd, rel=0.15), name
        below = [weights @ (values < row[end]) for end in ("lower", "median", "upper")]
        np.testing.assert_allclose(below, [0.05, 0.5, 0.95], atol=0.025, err_msg=name)


def test_priors_that_change_the_coordinates_are_not_trusted_to_importance_sampling():
    priors = {"log_sd": pm.Uniform.dist(0.7, 0.9), "separation": 0.3, "sigma_ratio": 1}
    with pytest.warns(bp.ReliabilityWarning, match="can miss a small component"):
        data = bp.Weights(SIMULATED)
        bp.fit(data, "lognormal-mixture", priors=priors, sampler="importance", random_seed=0)
