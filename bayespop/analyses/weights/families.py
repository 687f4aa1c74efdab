"""The table of families of weights, with their priors and the coordinates that are sampled."""

from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayespop.formulas import hebbian
from bayespop.formulas.special import Tensor
from bayespop.formulas.weight_laws import Gamma, Law, LogNormal, Mixture
from bayespop.inference.family import Family, built_in, by_name
from bayespop.inference.priors import Derived, Free


def families(centre: float, patterns: int | None) -> dict[str, Family]:
    """Weights have no natural unit, so the priors of scale are set about `centre`, a log weight."""
    location = Free(lambda: pm.Normal.dist(centre, 3))
    spread = Free(lambda: pm.LogNormal.dist(0, 1))
    plain = LogNormal, ("mu", "sigma"), {"mu": location, "sigma": spread}
    lognormal = built_in("lognormal", "log-normal", *plain)
    shapes = {
        "alpha": Free(lambda: pm.LogNormal.dist(0, 1.5)),
        "beta": Free(lambda: pm.LogNormal.dist(-centre, 3)),
    }
    return by_name(
        lognormal,
        # The number of patterns changes the coordinates, not the law.
        _hebbian(lognormal, patterns) if patterns else built_in("hebbian", "Hebbian", *plain),
        built_in("gamma", "gamma", Gamma, ("alpha", "beta"), shapes),
        _mixture(location, spread),
    )


def _hebbian(lognormal: Family, patterns: int) -> Family:
    """Equal patterns of independent neurons, with log x ~ Normal(pattern_mu, pattern_sigma)."""

    def law(pattern_mu: Tensor, pattern_sigma: Tensor) -> Law:
        term = 2 * pattern_sigma**2
        mu = 2 * pattern_mu + hebbian.sum_offset(term, patterns)
        return LogNormal(mu, pt.sqrt(hebbian.sum_variance(term, patterns)))

    def pattern_mu(v: Any) -> Tensor:
        return (v["mu"] - hebbian.sum_offset(2 * v["pattern_sigma"] ** 2, patterns)) / 2

    def pattern_sigma(v: Any) -> Tensor:
        return pt.sqrt(hebbian.term_variance(v["sigma"] ** 2, patterns) / 2)

    own = {"pattern_mu": Derived(pattern_mu), "pattern_sigma": Derived(pattern_sigma)}
    return built_in("hebbian", "Hebbian", law, tuple(own), {**own, **lognormal.variables})


def _mixture(location: Free, spread: Free) -> Family:
    """Sampled by the mean and sd of log w, which the data fix even if there is one component.

    `separation` is the sd between the components over the whole sd. It is positive, so the
    components cannot swap names.
    """

    def law(mu_small: Any, mu_large: Any, sigma_small: Any, sigma_large: Any, share: Any) -> Law:
        return Mixture(LogNormal(mu_small, sigma_small), LogNormal(mu_large, sigma_large), share)

    def gap(v: Any) -> Tensor:
        return v["log_sd"] * v["separation"] / pt.sqrt(v["share_large"] * (1 - v["share_large"]))

    def sigma_small(v: Any) -> Tensor:
        within = 1 + v["share_large"] * (v["sigma_ratio"] ** 2 - 1)
        return v["log_sd"] * pt.sqrt((1 - v["separation"] ** 2) / within)

    variables: dict[str, Free | Derived] = {
        "mu_small": Derived(lambda v: v["log_mean"] - v["share_large"] * gap(v)),
        "mu_large": Derived(lambda v: v["log_mean"] + (1 - v["share_large"]) * gap(v)),
        "sigma_small": Derived(sigma_small),
        "sigma_large": Derived(lambda v: v["sigma_small"] * v["sigma_ratio"]),
        "share_large": Free(lambda: pm.Beta.dist(2, 2)),
        "log_mean": location,
        "log_sd": spread,
        "separation": Free(lambda: pm.Beta.dist(2, 2)),
        # A free ratio would let one component collapse onto a single weight.
        "sigma_ratio": Free(lambda: pm.LogNormal.dist(0, 0.4)),
    }
    return built_in(
        "lognormal-mixture", "two-peaked log-normal", law, tuple(variables)[:5], variables
    )
