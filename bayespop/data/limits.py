"""The sizes past which input is refused, before memory is taken for it."""

import os

from bayespop._invocation import option
from bayespop.errors import InputError

MAX_UNITS = 100_000
MAX_BINS = 2_000_000_000
MAX_ARRAY_BYTES = 16 * 2**30
MAX_TABLE_BYTES = 2 * 2**30
_BYTES_PER_BIN = 16  # a count, and a working copy of it


def check_units(n_units: int) -> None:
    if n_units > MAX_UNITS:
        raise InputError(
            f"There are {n_units:,} units; the limit is {MAX_UNITS:,}. Check that units and time "
            f"are not swapped ({option('axes')}, {option('variable')})."
        )


def check_bins(n_bins: float, remedy: str) -> None:
    if not n_bins <= MAX_BINS:
        raise InputError(f"Too many bins: {n_bins:.3g}, where the limit is {MAX_BINS:,}. {remedy}")
    if n_bins * _BYTES_PER_BIN > _memory():
        raise InputError(f"Too many bins for this computer's memory: {n_bins:.3g}. {remedy}")


def _memory() -> float:
    try:
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError):  # Windows does not say
        return float("inf")
