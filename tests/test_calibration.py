"""A quick subset of the calibration studies, which fails only on a gross error."""

import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[1] / "benchmarks/calibrate.py"


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        "ranks --kinds raster --families exponential,dg --replicates 30",
        "coverage --kinds raster --replicates 10",
        "coverage --kinds patterns --replicates 3",
        "coverage --kinds course --replicates 3",
        "coverage --kinds own_rates --replicates 10",
        "recovery --kinds raster --families sdg --replicates 2",
    ],
)
def test_calibration(study):
    command = [sys.executable, SCRIPT, *study.split(), "--jobs", "1"]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0 and "Every target holds" in run.stdout, run.stdout + run.stderr
