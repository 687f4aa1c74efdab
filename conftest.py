"""Settings for the tests and for the examples in docstrings."""

import gc
import os
from pathlib import Path

import pytest

# Tests that need a compiler name its mode. One thread each lets test workers share the cores.
os.environ.setdefault("PYTENSOR_FLAGS", "mode=FAST_COMPILE,traceback__limit=0")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("MPLBACKEND", "Agg")
# Building graphs makes many small objects; collecting less often saves a quarter of the time.
gc.set_threshold(200_000)


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings."""
    folder = os.environ.get("BAYESPOP_DATA")
    if not folder:
        pytest.skip("set BAYESPOP_DATA to the folder of real recordings")
    return Path(folder).resolve()


@pytest.fixture
def no_c_compiler():
    """A scan sends its step to the C compiler in any mode, which takes a minute the first time."""
    import pytensor

    with pytensor.config.change_flags(cxx=""):
        yield
