"""The table of raster families: distributions, priors and the coordinates that are sampled."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayespop.distributions.counts import (
    BoundedExponentialCount,
    ConwayMaxwellBinomial,
    HomogeneousMaxEnt,
    PolylogCount,
    ShiftedGeometricCount,
)
from bayespop.distributions.sdg_count import SDGCount
from bayespop.formulas import sdg
from bayespop.inference.family import Remark, built_in, by_name
from bayespop.inference.priors import Derived, Free

# Both span mean firing probabilities from about 1e-4 to a half, whatever the number of units.
_SPARSITY = Free(lambda: pm.LogNormal.dist(3, 2))
_INPUT_MEAN = Free(lambda: pm.Normal.dist(-1.5, 1.25))
_INPUT_CORRELATION = Free(lambda: pm.Beta.dist(1, 3))
_UNIFORM = Free(lambda: pm.Beta.dist(1, 1))

_BINOMIAL = "Reduces to the binomial"
_NO_COMMON_INPUT = Remark(
    "lam",
    lambda lower, upper, n: lower < upper / 8 and n * upper < 1,
    f"{_BINOMIAL}: lam is at its limit, 0.",
)

FAMILIES = by_name(
    built_in(
        "binomial",
        "independent-units",
        pm.Binomial,
        ("p",),
        {"p": Free(lambda: pm.Beta.dist(1, 3))},
    ),
    built_in(
        "beta-binomial",
        "fluctuating-rate",
        pm.BetaBinomial,
        ("alpha", "beta"),
        {
            "alpha": Derived(lambda v: v["rate"] * pt.exp(v["log_concentration"])),
            "beta": Derived(lambda v: (1 - v["rate"]) * pt.exp(v["log_concentration"])),
            "rate": Free(lambda: pm.Beta.dist(1, 3)),
            # Above e^16 the law is binomial, and its log-gamma terms cancel to rounding noise.
            "log_concentration": Free(lambda: pm.TruncatedNormal.dist(3, 2.5, lower=-6, upper=16)),
        },
        (
            Remark(
                "log_concentration",
                lambda lower, upper, n: upper - lower > 2 and n < 0.3 * np.exp(lower),
                f"{_BINOMIAL}: the data set no upper limit to alpha and beta, so quote the rate.",
            ),
        ),
    ),
    built_in(
        "com-binomial",
        "Conway–Maxwell",
        ConwayMaxwellBinomial,
        ("p", "nu"),
        {
            "p": Free(lambda: pm.LogitNormal.dist(-2, 2)),
            "nu": Free(lambda: pm.Normal.dist(0.7, 0.6)),
        },
        (Remark("nu", lambda lower, upper, _: lower < 1 < upper, "nu may be 1, the binomial."),),
    ),
    built_in(
        "pairwise",
        "pairwise maximum-entropy",
        HomogeneousMaxEnt,
        ("theta",),
        {
            "theta": Derived(
                lambda v: pt.stack([v["bias"], v["coupling"] / (v["n"] - 1)], axis=-1), "order"
            ),
            "bias": Free(lambda: pm.Normal.dist(-3, 2)),
            "coupling": Free(lambda: pm.Normal.dist(0, 4)),
        },
        (
            Remark(
                "coupling",
                lambda lower, upper, _: lower < 0 < upper,
                "The coupling may be 0, the binomial.",
            ),
        ),
        coords={"order": [1, 2]},
    ),
    built_in(
        "exponential", "bounded exponential", BoundedExponentialCount, ("f",), {"f": _SPARSITY}
    ),
    built_in(
        "polylog",
        "polylogarithmic",
        PolylogCount,
        ("f", "m"),
        {
            "f": _SPARSITY,
            "m": Derived(lambda v: 1 - pt.log2(v["curvature"])),
            "curvature": _UNIFORM,
        },
        (
            Remark(
                "m",
                lambda lower, upper, _: lower > 1.3 and upper > 5,
                "Reduces to the exponential: only the prior limits m from above.",
            ),
            Remark(
                "m", lambda lower, upper, _: lower < 1.07 and upper < 3, "m is at its limit, 1."
            ),
            Remark(
                "m",
                lambda lower, upper, _: lower <= 1.3 and upper >= 3,
                "The data hardly determine m: it may be near its limit, 1, or large.",
            ),
        ),
    ),
    built_in(
        "shifted-geometric",
        "shifted-geometric",
        ShiftedGeometricCount,
        ("f", "tau"),
        {"f": Derived(lambda v: v["f_tau"] / v["tau"]), "tau": _UNIFORM, "f_tau": _SPARSITY},
        (
            Remark(
                "tau",
                lambda lower, upper, _: lower < 0.05 and upper < 0.75,
                "Reduces to the exponential: tau is at its limit, 0.",
            ),
            Remark(
                "tau",
                lambda lower, upper, _: lower <= 0.25 and upper >= 0.75,
                "The data hardly determine tau: it may be near either limit, 0 or 1.",
            ),
            Remark(
                "tau",
                lambda lower, upper, _: lower < upper / 5,
                "The data fix the product f_tau, not f: the mean and sd of f are unstable.",
            ),
            Remark(
                "tau",
                lambda lower, upper, _: lower > 0.25 and upper > 0.95,
                "tau is at its limit, 1.",
            ),
        ),
    ),
    built_in(
        "dg",
        "common-input",
        SDGCount,
        ("mu", "lam"),
        {"mu": _INPUT_MEAN, "lam": _INPUT_CORRELATION},
        (_NO_COMMON_INPUT,),
    ),
    built_in(
        "sdg",
        "skewed common-input",
        SDGCount,
        ("mu", "lam", "gamma"),
        {
            "mu": Derived(lambda v: sdg.mu_from_input_mean(v["input_mean"], v["lam"], v["gamma"])),
            "lam": Derived(lambda v: sdg.lam_from_correlation(v["input_correlation"], v["gamma"])),
            "gamma": Derived(lambda v: sdg.gamma_from_skew(v["input_skew"])),
            "input_mean": _INPUT_MEAN,
            "input_correlation": _INPUT_CORRELATION,
            "input_skew": Free(lambda: pm.Normal.dist(0, 1)),
        },
        (
            _NO_COMMON_INPUT,
            Remark(
                "gamma",
                lambda lower, upper, _: lower < 0 < upper,
                "The sign of gamma is not determined, so mu and lam are better taken from dg.",
            ),
            Remark(
                "gamma",
                lambda lower, upper, _: lower > 15 or upper < -15,
                "The common input is nearly half-normal: the data hardly limit the size of gamma.",
            ),
        ),
    ),
)
