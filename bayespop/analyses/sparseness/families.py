"""The table of the ways in which sparseness can vary between units."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayespop.formulas import sparseness_units
from bayespop.formulas.special import Tensor
from bayespop.inference.family import built_in, by_name
from bayespop.inference.priors import Derived, Free, Variables


class UnitLaw(NamedTuple):
    """`log_pmf(k, n_stimuli, *parameters)` is the law of a unit's true number of stimuli.

    `draw(rng, size, *parameters)` gives units' sparseness. In every family `a` is its mean.
    """

    log_pmf: Callable[..., Tensor]
    draw: Callable[..., np.ndarray]


def _shifted(v: Variables, log_odds: Tensor) -> Tensor:
    return pt.sigmoid(pt.log(v["a"]) - pt.log1p(-v["a"]) + log_odds)


_MEAN = Free(lambda: pm.Beta.dist(1, 1))
# Outside these bounds the populations are one, or are silent or saturated to rounding.
_GAP = Free(lambda: pm.TruncatedNormal.dist(1.5, 2.5, lower=0.01, upper=12))

FAMILIES = by_name(
    built_in(
        "uniform",
        "single-sparseness",
        UnitLaw(sparseness_units.uniform, lambda rng, size, a: np.broadcast_to(a, size)),
        ("a",),
        {"a": _MEAN},
    ),
    built_in(
        "beta",
        "varying-sparseness",
        UnitLaw(sparseness_units.beta, lambda rng, size, alpha, beta: rng.beta(alpha, beta, size)),
        ("alpha", "beta"),
        {
            "a": _MEAN,
            "alpha": Derived(lambda v: v["a"] * pt.exp(v["log_concentration"])),
            "beta": Derived(lambda v: (1 - v["a"]) * pt.exp(v["log_concentration"])),
            # Above e^16 the law is binomial, and its log-gamma terms cancel to rounding noise.
            "log_concentration": Free(lambda: pm.TruncatedNormal.dist(3, 3, lower=-6, upper=16)),
        },
    ),
    # The mean and each population's distance from it in log odds: the mean is always well
    # determined, the populations cannot swap, and one population is a corner, not a ridge.
    built_in(
        "two-population",
        "two-population",
        UnitLaw(
            sparseness_units.two_populations,
            lambda rng, size, low, high, share: np.where(rng.random(size) < share, high, low),
        ),
        ("a_low", "a_high", "share_high"),
        {
            "a": _MEAN,
            "a_low": Derived(lambda v: _shifted(v, -v["gap_low"])),
            "a_high": Derived(lambda v: _shifted(v, v["gap_high"])),
            "share_high": Derived(lambda v: (v["a"] - v["a_low"]) / (v["a_high"] - v["a_low"])),
            "gap_low": _GAP,
            "gap_high": _GAP,
        },
    ),
)
