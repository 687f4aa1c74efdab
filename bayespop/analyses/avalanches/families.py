"""The table of the laws for avalanches."""

from dataclasses import dataclass
from typing import Any

import pymc as pm
import pytensor.tensor as pt

from bayespop.distributions.power_law import (
    BoundedGeometricRV,
    BoundedLogNormalRV,
    DiscretePowerLawRV,
)
from bayespop.inference.priors import Derived, Free


@dataclass(frozen=True)
class Family:
    """A random variable on lower..upper, and a recipe for every variable behind its parameters."""

    rv: Any
    variables: dict[str, Free | Derived]

    @property
    def parameters(self) -> list[str]:
        return [parameter.name for parameter in self.rv.parameters[:-2]]


FAMILIES = {
    "power-law": Family(DiscretePowerLawRV, {"alpha": Free(lambda: pm.Normal.dist(2, 2))}),
    "geometric": Family(BoundedGeometricRV, {"p": Free(lambda: pm.LogitNormal.dist(-2, 2.5))}),
    # Near a power law mu runs off with sigma; the exponent in the middle of the range stays put.
    "lognormal": Family(
        BoundedLogNormalRV,
        {
            "mu": Derived(lambda v: v["log_middle"] + (1 - v["exponent"]) * pt.sqr(v["sigma"])),
            "sigma": Free(lambda: pm.LogNormal.dist(0.5, 1)),
            "exponent": Free(lambda: pm.Normal.dist(1, 4)),
        },
    ),
}
