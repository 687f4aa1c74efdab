"""Bookkeeping that costs more than the arithmetic of a small fit."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

import pytensor


@contextmanager
def less_bookkeeping() -> Iterator[None]:
    """Record no stack trace for each graph node, and collect garbage less often."""
    thresholds = gc.get_threshold()
    gc.set_threshold(max(thresholds[0], 200_000))
    try:
        with pytensor.config.change_flags(traceback__limit=0):
            yield
    finally:
        gc.set_threshold(*thresholds)
