"""The table of pattern families, with their priors.

A family's `distribution` is the class of candidate that fits it, and its `parameters` are the
variables that a summary lists.
"""

import pymc as pm
import pytensor.tensor as pt

from bayespop.analyses.counts.families import FAMILIES as COUNT_FAMILIES
from bayespop.analyses.patterns.candidate import PatternCandidate
from bayespop.analyses.patterns.common_input import CommonInput
from bayespop.analyses.patterns.course.memory import InputWithMemory
from bayespop.analyses.patterns.course.states import States
from bayespop.analyses.patterns.independent import Independent
from bayespop.analyses.patterns.pairwise import Pairwise
from bayespop.analyses.patterns.through_count import CountLaw, Coupled
from bayespop.formulas import sdg
from bayespop.formulas.special import Tensor
from bayespop.inference.family import Family, Remark, built_in, by_name
from bayespop.inference.observations import Observations
from bayespop.inference.priors import Derived, Free, Priors, Variables

_BIAS = {"raw_bias": Free(lambda: pm.Normal.dist(0, 2), "unit")}
_INPUT_MEAN = Free(lambda: pm.Normal.dist(-1.5, 1.25), "unit")
_CORRELATION = Free(lambda: pm.Beta.dist(1, 3))
_SKEW: dict[str, Free | Derived] = {
    "gamma": Derived(lambda v: sdg.gamma_from_skew(v["input_skew"])),
    "input_skew": Free(lambda: pm.Normal.dist(0, 1)),
}
_ON_THE_INPUT = (
    Remark(
        "lam",
        lambda lower, upper, n: lower < upper / 8 and upper * n < 1,
        "Reduces to independent units: lam is at its limit, 0.",
    ),
    Remark(
        "gamma",
        lambda lower, upper, _: lower < 0 < upper,
        "The sign of gamma is not determined: the input may have no skew.",
    ),
    Remark(
        "gamma",
        lambda lower, upper, _: lower > 10 or upper < -10,
        "The common input is nearly half-normal, which is the most skewed that it can be. The "
        "data hardly limit the size of gamma, so its interval is a rough guide.",
    ),
)


def _timescale(v: Variables) -> Tensor:
    size = pt.abs(v["rho"])
    return pt.where(size > 0, -v["dt"] / pt.log(pt.where(size > 0, size, 0.5)), 0.0)


def _with_biases(name: str, title: str) -> Family:
    """A family of counts, with its priors and remarks, and a bias for each unit."""
    counts = COUNT_FAMILIES[name]
    variables = {**_BIAS, **counts.variables}
    return built_in(name, title, CountLaw, (*counts.parameters, "bias"), variables, counts.remarks)


def _of_one_input(
    name: str, title: str, parameters: tuple[str, ...], **variables: Free | Derived
) -> Family:
    fitted_by = InputWithMemory if "rho" in variables else CommonInput
    return built_in(name, title, fitted_by, parameters, variables, _ON_THE_INPUT)


FAMILIES = by_name(
    built_in(
        "independent",
        "independent-units",
        Independent,
        ("p",),
        {"p": Free(lambda: pm.Beta.dist(0.5, 2), "unit")},
    ),
    _with_biases("exponential", "exponential"),
    _with_biases("polylog", "polylogarithmic"),
    _with_biases("shifted-geometric", "shifted-geometric"),
    built_in(
        "coupled",
        "population-coupling",
        Coupled,
        ("bias",),
        _BIAS | {"bend": Free(lambda: pm.Normal.dist(0, 1), "knot")},
    ),
    built_in(
        "pairwise",
        "pairwise maximum-entropy",
        Pairwise,
        ("bias", "pair_coupling"),
        {
            "bias": Free(lambda: pm.Normal.dist(-3, 3), "unit"),
            "pair_coupling": Free(lambda: pm.Normal.dist(0, 1), "pair"),
        },
    ),
    _of_one_input("dg", "common-input", ("lam", "mu"), mu=_INPUT_MEAN, lam=_CORRELATION),
    # As for counts, the input's mean, correlation and skew are far less entangled than these three.
    _of_one_input(
        "sdg",
        "skewed common-input",
        ("lam", "gamma", "mu"),
        mu=Derived(lambda v: sdg.mu_from_input_mean(v["input_mean"], v["lam"], v["gamma"]), "unit"),
        lam=Derived(lambda v: sdg.lam_from_correlation(v["input_correlation"], v["gamma"])),
        input_mean=_INPUT_MEAN,
        input_correlation=_CORRELATION,
        **_SKEW,
    ),
    _of_one_input(
        "factor",
        "one-factor",
        ("gamma", "mu", "loading"),
        mu=Derived(lambda v: sdg.mu_at_loading(v["input_mean"], v["loading"], v["gamma"]), "unit"),
        loading=Derived(
            lambda v: sdg.loading_from_correlation(pt.tanh(v["fisher_z"]), v["gamma"]), "unit"
        ),
        input_mean=_INPUT_MEAN,
        # Of the correlation between a unit's input and the common one.
        fisher_z=Free(lambda: pm.Normal.dist(0, 0.5), "unit"),
        **_SKEW,
    ),
    _of_one_input(
        "dg-ar1",
        "slow common-input",
        ("lam", "rho", "timescale", "mu"),
        mu=_INPUT_MEAN,
        lam=_CORRELATION,
        rho=Free(lambda: pm.Beta.dist(1, 1)),
        timescale=Derived(_timescale),
    ),
    # Its priors depend on the data and on the number of states.
    built_in("states", "hidden-state", States, ("occupancy", "dwell", "rate", "p"), {}),
)


def candidate(data: Observations, name: str, family: Family, priors: Priors) -> PatternCandidate:
    return family.distribution(data, name, family, priors)
