"""What a count distribution says about the population, in terms that all families share."""

import numpy as np
import xarray as xr
from scipy.special import entr

from bayespop.analyses.counts import predictive
from bayespop.data.raster import Raster
from bayespop.stats.tempering import log_patterns

QUANTITIES = ("rate", "correlation", "silence", "entropy")


def population_quantities(family: str, raster: Raster, posterior: xr.Dataset) -> xr.Dataset:
    """`QUANTITIES` under each draw of one group; the entropy is in nats per unit."""
    n, params = raster.n_units, predictive.parameter_draws(family, posterior)
    pmf = predictive.pmf_up_to(family, n, params, int(raster.counts.max()))
    k = np.arange(pmf.shape[1])
    rate = pmf @ k / n
    both_active = pmf @ (k * (k - 1.0)) / (n * (n - 1.0))
    correlation = (both_active - rate**2) / (rate * (1 - rate))
    if family == "binomial":
        correlation = np.zeros_like(rate)  # or its rounding errors would be compared
    entropy = (entr(pmf).sum(axis=1) + pmf @ log_patterns(n, k)) / n
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    values = zip(QUANTITIES, (rate, correlation, pmf[:, 0].copy(), entropy), strict=True)
    return xr.Dataset(
        {name: (("chain", "draw"), value.reshape(shape)) for name, value in values},
        coords={"chain": posterior["chain"], "draw": posterior["draw"]},
    )
