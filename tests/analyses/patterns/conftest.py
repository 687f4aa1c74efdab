import numpy as np
import pytest
from scipy import signal

import bayespop as bp


@pytest.fixture(scope="session")
def threshold_units():
    def simulate(mu, loading, bins, rho=0.0, seed=0, **keywords):
        rng = np.random.default_rng(seed)
        common = signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.standard_normal(bins))
        private = np.sqrt(1 - np.square(loading)) * rng.standard_normal((bins, len(mu)))
        active = np.asarray(mu) + loading * common[:, None] + private > 0
        return bp.Raster(active, provenance=bp.Provenance(simulated=True), **keywords)

    return simulate
