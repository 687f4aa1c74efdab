"""The tuning model, as a PyMC model.

A unit's drive is its baseline, plus a weighted sum of patterns over the stimuli, plus an unshared
term for each stimulus. All units use the same patterns, and the sizes of all parts are learned. So
the model can find that the population is untuned, or that two stimuli look alike to it; with a free
rate for each stimulus and unit, the noise in those rates would count as information.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pymc as pm

from bayespop.data.responses import Responses
from bayespop.inference.family import built_in, by_name
from bayespop.inference.priors import Free, Priors, Variables

HYPERPARAMETERS = ("strength", "pattern_spread", "gain_spread", "overdispersion")
REPORTED = ("mean_count", "tuning_depth", "overdispersion")
_STANDARD_NORMAL = {  # with their dimensions
    "pattern_size_z": ("pattern",),
    "pattern_z": ("stimulus", "pattern"),
    "gain_z": ("unit",),
    "unshared_size_z": None,
    "loading_z": ("pattern", "unit"),
    "unshared_z": ("stimulus", "unit"),
}
MOST_PATTERNS = 24
BASELINE_MEAN, BASELINE_SD = 2.0, 5.0
OVERDISPERSION_SPREAD, UNSHARED_SPREAD = 1.0, 2.5

_TUNING = {
    # Wide on a log scale, so that no tuning at all is as plausible as strong tuning.
    "strength": Free(lambda: pm.LogNormal.dist(-3.5, 2)),
    "pattern_spread": Free(lambda: pm.Weibull.dist(2, 2.6)),
    "gain_spread": Free(lambda: pm.Weibull.dist(1.2, 1.2)),
}
_NOISY = _TUNING | {"overdispersion": Free(lambda: pm.LogNormal.dist(-2.5, 2))}
FAMILIES = by_name(
    built_in("poisson", "Poisson", pm.Poisson, tuple(_TUNING), _TUNING),
    built_in("negative-binomial", "negative-binomial", pm.NegativeBinomial, tuple(_NOISY), _NOISY),
)


def n_patterns(n_stimuli: int) -> int:
    return min(n_stimuli, MOST_PATTERNS)


def rate_of(drive: Any) -> Any:
    """((x + √(x² + 1)) / 2)², written so that nothing cancels.

    Above one spike this is nearly x², so a step in the drive is equally visible at any rate.
    """
    size = abs(drive)
    return (drive + size + 1 / (size + (drive * drive + 1) ** 0.5)) ** 2 / 4


def drive_of(rate: np.ndarray) -> np.ndarray:
    return (rate - 0.25) / np.sqrt(rate)


def population_summaries(rate: Any) -> dict[str, Any]:
    """Of rates (..., stimuli, units). The tuning depth is the mean sd over stimuli, per spike."""
    mean = rate.mean(axis=(-2, -1))
    return {"mean_count": mean, "tuning_depth": rate.std(axis=-2).mean(axis=-1) / mean}


def tuning_of(v: Mapping[str, Any], shares: np.ndarray, exp: Any = np.exp) -> dict[str, Any]:
    """The rates, and any overdispersion, from the model's variables: arrays or tensors.

    `shares` are each stimulus's share of the trials, by which the tuning is centred.
    """
    sizes = v["strength"] * exp(v["pattern_spread"] * v["pattern_size_z"])
    patterns = sizes / np.sqrt(n_patterns(len(shares))) * v["pattern_z"]
    unshared = v["strength"] * exp(UNSHARED_SPREAD * v["unshared_size_z"]) * v["unshared_z"]
    tuning = exp(v["gain_spread"] * v["gain_z"]) * (patterns @ v["loading_z"] + unshared)
    found = {"rate": rate_of(v["baseline"] + tuning - shares @ tuning)}
    if "overdispersion" in v:
        factors = exp(OVERDISPERSION_SPREAD * v["overdispersion_z"])
        found["unit_overdispersion"] = v["overdispersion"] * factors
    return found


def build_model(
    data: Responses,
    family: str,
    priors: Priors,
    trials: np.ndarray | slice = slice(None),
    normal_baseline: Callable[..., Any] = pm.Normal,
) -> pm.Model:
    """The model of some or all of the trials."""
    size, stimulus = n_patterns(data.n_stimuli), data.stimulus_index[trials]
    coords = {"stimulus": data.labels, "unit": data.unit_ids}
    coords |= {"pattern": np.arange(size), "trial": np.arange(data.n_trials)[trials]}
    with pm.Model(coords=coords, model=None) as model:
        given = Variables(FAMILIES[family].variables, priors)
        v = {name: given[name] for name in FAMILIES[family].variables}
        v |= {name: pm.Normal(name, dims=dims) for name, dims in _STANDARD_NORMAL.items()}
        v["baseline"] = normal_baseline("baseline", BASELINE_MEAN, BASELINE_SD, dims="unit")
        if "overdispersion" in v:
            v["overdispersion_z"] = pm.Normal("overdispersion_z", dims="unit")
        shares = np.bincount(stimulus, minlength=data.n_stimuli) / len(stimulus)
        tuning = tuning_of(v, shares, pm.math.exp)
        rate = pm.Deterministic("rate", tuning["rate"], dims=("stimulus", "unit"))
        for name, value in population_summaries(rate).items():
            pm.Deterministic(name, value)

        observed = {"mu": rate[stimulus], "observed": data.counts[trials]}
        if family == "poisson":
            pm.Poisson("counts", **observed, dims=("trial", "unit"))
        else:
            own = tuning["unit_overdispersion"]
            own = pm.Deterministic("unit_overdispersion", own, dims="unit")
            pm.NegativeBinomial("counts", alpha=1 / own, **observed, dims=("trial", "unit"))
    return model
