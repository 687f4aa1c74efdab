"""The tuning model, as a PyMC model.

A unit's drive is its baseline plus a weighted sum of patterns over the stimuli. All units share
the patterns, and their sizes are learned. So the model can find that the population is untuned,
or that two stimuli look alike to it; with a free rate for each stimulus and unit, the noise in
those rates would count as information.
"""

from typing import Any

import numpy as np
import pymc as pm

from bayespop.data.responses import Responses
from bayespop.inference.priors import Free, Priors, Variables

MOST_PATTERNS = 128
BASELINE_MEAN, BASELINE_SD = 2.0, 5.0
OVERDISPERSION_SPREAD = 1.0

_TUNING = {
    # Wide on a log scale, so that no tuning at all is as plausible as strong tuning.
    "strength": Free(lambda: pm.LogNormal.dist(-3, 2)),
    "pattern_spread": Free(lambda: pm.Gamma.dist(2, 1.25)),
    "gain_spread": Free(lambda: pm.Gamma.dist(2, 3)),
}
FAMILIES = {
    "poisson": _TUNING,
    "negative-binomial": _TUNING | {"overdispersion": Free(lambda: pm.LogNormal.dist(-2.5, 2))},
}


def n_patterns(n_stimuli: int) -> int:
    return min(n_stimuli, MOST_PATTERNS)


def rate_of(drive: Any) -> Any:
    """Near drive² above one spike, where a unit of drive is then equally visible at any rate."""
    return ((drive + (drive * drive + 1) ** 0.5) / 2) ** 2


def drive_of(rate: np.ndarray) -> np.ndarray:
    return (rate - 0.25) / np.sqrt(rate)


def population_summaries(rate: Any) -> dict[str, Any]:
    """Of rates (..., stimuli, units). A unit's tuning depth is its sd / mean over the stimuli."""
    means = rate.mean(axis=-2)
    depths = rate.std(axis=-2) / means
    return {"mean_count": means.mean(axis=-1), "tuning_depth": depths.mean(axis=-1)}


def build_model(data: Responses, family: str, priors: Priors) -> pm.Model:
    size = n_patterns(data.n_stimuli)
    coords = {"stimulus": data.labels, "unit": data.unit_ids}
    coords |= {"pattern": np.arange(size), "trial": np.arange(data.n_trials)}
    with pm.Model(coords=coords, model=None) as model:
        given = Variables(FAMILIES[family], priors)

        def standard(name: str, *dims: str) -> Any:
            return pm.Normal(name, 0, 1, dims=dims)

        sizes = pm.math.exp(given["pattern_spread"] * standard("pattern_size_z", "pattern"))
        patterns = given["strength"] / np.sqrt(size) * sizes
        patterns = patterns * standard("pattern_z", "stimulus", "pattern")
        patterns -= (data.trials_per_stimulus / data.n_trials) @ patterns
        gains = pm.math.exp(given["gain_spread"] * standard("gain_z", "unit"))
        loadings = gains * standard("loading_z", "pattern", "unit")
        baseline = pm.Normal("baseline", BASELINE_MEAN, BASELINE_SD, dims="unit")
        rate = pm.Deterministic(
            "rate", rate_of(baseline + patterns @ loadings), dims=("stimulus", "unit")
        )
        for name, value in population_summaries(rate).items():
            pm.Deterministic(name, value)

        observed = {"mu": rate[data.stimulus_index], "observed": data.counts}
        if family == "poisson":
            pm.Poisson("counts", **observed, dims=("trial", "unit"))
        else:
            factors = pm.math.exp(OVERDISPERSION_SPREAD * standard("overdispersion_z", "unit"))
            own = pm.Deterministic(
                "unit_overdispersion", given["overdispersion"] * factors, dims="unit"
            )
            pm.NegativeBinomial("counts", alpha=1 / own, **observed, dims=("trial", "unit"))
    return model
