"""The sizes past which input is refused, before memory is taken for it."""

import os
import sys
from contextlib import suppress
from pathlib import Path

from bayespop._invocation import option
from bayespop.errors import InputError

MAX_UNITS = 100_000
MAX_BINS = 2_000_000_000
MAX_ARRAY_BYTES = 16 * 2**30
MAX_TABLE_BYTES = 2 * 2**30
# Time and memory grow with the bins. Past this many, the spikes must call for them.
MANY_BINS = 50_000_000
_MOST_BINS_PER_SPIKE = 1000
_BYTES_PER_BIN = 16  # a count, and a working copy of it


def check_units(n_units: int) -> None:
    if n_units > MAX_UNITS:
        raise InputError(
            f"There are {n_units:,} units; the limit is {MAX_UNITS:,}. Check that units and time "
            f"are not swapped ({option('axes')}, {option('variable')})."
        )


def check_bins(n_bins: float, remedy: str, bytes_per_bin: int = _BYTES_PER_BIN) -> None:
    if not n_bins <= MAX_BINS:
        raise InputError(f"Too many bins: {n_bins:.3g}, where the limit is {MAX_BINS:,}. {remedy}")
    if (needed := n_bins * bytes_per_bin) > (allowed := _memory()):
        raise InputError(
            f"Too many bins for the memory: {n_bins:,.0f} need {needed / 1e9:.3g} GB, and this "
            f"process may use {allowed / 1e9:.3g} GB. {remedy}"
        )


def check_not_empty(n_bins: float, n_spikes: int, remedy: str) -> None:
    """Refuse to spend minutes and gigabytes on bins that are nearly all empty."""
    if n_bins > max(MANY_BINS, _MOST_BINS_PER_SPIKE * n_spikes):
        raise InputError(
            f"Too many bins: {n_bins:,.0f} for only {n_spikes:,} spikes, so that nearly all are "
            f"empty. {remedy}"
        )


def _memory() -> float:
    """The computer's memory, or less under `ulimit`, in a container or in a cluster's job."""
    if sys.platform == "win32":  # which does not say
        return float("inf")
    import resource

    caps = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    caps += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    with suppress(OSError):
        own = Path(Path("/proc/self/cgroup").read_text().rpartition("0::/")[2].strip())
        for group in (own, *own.parents):
            with suppress(OSError, ValueError):  # it says "max" if there is no cap
                caps.append(int(Path("/sys/fs/cgroup", group, "memory.max").read_text()))
    return min(cap for cap in caps if cap > 0)
