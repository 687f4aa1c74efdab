import runpy
from pathlib import Path

import numpy as np
import pytest

SCRIPT = Path(__file__).parents[3] / "models" / "population_information.py"


def test_poisson_counts_have_a_variance_over_mean_of_one_with_unequal_trials():
    rng = np.random.default_rng(0)
    simulated = [rng.poisson(1, (900, 50)), rng.poisson(9, (100, 50))]
    found = runpy.run_path(str(SCRIPT))["variance_over_mean"](simulated)
    assert found == pytest.approx(1, abs=0.08)  # four standard errors
