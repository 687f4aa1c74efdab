"""The table of the laws for avalanches."""

import pymc as pm
import pytensor.tensor as pt

from bayespop.distributions.power_law import (
    BoundedGeometricRV,
    BoundedLogNormalRV,
    DiscretePowerLawRV,
)
from bayespop.inference.family import built_in, by_name
from bayespop.inference.priors import Derived, Free

# Each distribution is a random variable on lower..upper, which are its last two parameters.
FAMILIES = by_name(
    built_in(
        "power-law",
        "power-law",
        DiscretePowerLawRV,
        ("alpha",),
        {"alpha": Free(lambda: pm.Normal.dist(2, 2))},
    ),
    built_in(
        "geometric",
        "exponential",
        BoundedGeometricRV,
        ("p",),
        {"p": Free(lambda: pm.LogitNormal.dist(-2, 2.5))},
    ),
    # Near a power law mu runs off with sigma; the exponent in the middle of the range stays put.
    built_in(
        "lognormal",
        "log-normal",
        BoundedLogNormalRV,
        ("mu", "sigma"),
        {
            "mu": Derived(lambda v: v["log_middle"] + (1 - v["exponent"]) * pt.sqr(v["sigma"])),
            "sigma": Free(lambda: pm.LogNormal.dist(0.5, 1)),
            "exponent": Free(lambda: pm.Normal.dist(1, 4)),
        },
    ),
)
