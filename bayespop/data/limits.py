"""The sizes past which input is refused, before memory is taken for it."""

from bayespop.errors import InputError

MAX_UNITS = 100_000
MAX_BINS = 2_000_000_000
MAX_ARRAY_BYTES = 16 * 2**30
MAX_TABLE_BYTES = 2 * 2**30


def check_units(n_units: int) -> None:
    if n_units > MAX_UNITS:
        raise InputError(
            f"There are {n_units:,} units; the limit is {MAX_UNITS:,}. Check that units and time "
            "are not swapped (--axes), or choose some units (--units)."
        )


def check_bins(n_bins: float, remedy: str) -> None:
    if not n_bins <= MAX_BINS:
        raise InputError(f"That makes {n_bins:.3g} bins; the limit is {MAX_BINS:,}. {remedy}")
