"""Turning off libraries' bookkeeping, which takes longer than a small fit itself."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

import pytensor
from threadpoolctl import ThreadpoolController

# Finding the loaded libraries is slow.
_thread_pools = cache(ThreadpoolController)


@contextmanager
def less_overhead() -> Iterator[None]:
    """Record no stack trace for each graph node, collect garbage seldom, and use one BLAS thread.

    The products are small, so further threads only wait for each other. With one, sums also come
    out the same on any number of cores.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(max(thresholds[0], 200_000))
    try:
        with pytensor.config.change_flags(traceback__limit=0), _thread_pools().limit(limits=1):
            yield
    finally:
        gc.set_threshold(*thresholds)
