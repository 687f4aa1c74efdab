"""Simulated rasters of unequal units, for the `lam` that a comparison of counts corrects."""

import numpy as np
from calibration.patterns import threshold_units

from bayespop.analyses.counts import unit_notes
from bayespop.analyses.counts.observations import CountObservations

# The input's autocorrelation, lam, the thresholds' sd, and the numbers of units and bins.
CASES = {
    "independent bins": (0.0, 0.1, 0.55, 50, 20_000),
    "AR(1), rho 0.9": (0.9, 0.1, 0.55, 50, 20_000),
    "AR(1), rho 0.98": (0.98, 0.1, 0.55, 50, 20_000),
    "short, rho 0.98": (0.98, 0.1, 0.55, 30, 4000),
    "strong, rho 0.9": (0.9, 0.5, 0.55, 30, 10_000),
    "independent units": (0.0, 0.0, 0.55, 30, 10_000),
    "alike, rho 0.9": (0.9, 0.1, 0.0, 30, 10_000),
}


def coverage(name, rng):
    """Whether the 90% interval covers lam, and whether a fit would carry the caution."""
    rho, lam, spread, n, bins = CASES[name]
    raster = threshold_units(rng.normal(-1.6, spread, n), np.sqrt(lam), rho, bins, rng)
    units = CountObservations(raster).units
    found = units.lam.summary()
    return {"lam": found["lower"] < lam < found["upper"], "warned": unit_notes.distorts(units)}
