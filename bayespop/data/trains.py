"""Spike trains, one for each unit. Working a train at a time needs no large temporary arrays."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse

from bayespop._invocation import option
from bayespop.data.sparse import index_type
from bayespop.errors import InputError

_SAMPLED_SPIKES = 100_000
_STRAY_STRETCH = 20  # times as long as the stretch that holds nearly all spikes


@dataclass(frozen=True)
class Train:
    """One unit's spikes in order of trial and time, in the type and the unit they came in."""

    ticks: np.ndarray
    trials: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.ticks)

    def __getitem__(self, part: Any) -> "Train":
        return Train(self.ticks[part], None if self.trials is None else self.trials[part])

    def ordered(self) -> "Train":
        if self.trials is not None:
            return self[np.lexsort([self.ticks, self.trials])]
        return Train(np.sort(self.ticks)) if (self.ticks[1:] < self.ticks[:-1]).any() else self

    def ends(self) -> "Train":
        """The earliest and the latest spike, or the only one."""
        if self.trials is None:
            return Train(self.ticks[:: max(len(self) - 1, 1)])
        return self[[self.ticks.argmin(), self.ticks.argmax()]]

    def duplicates(self) -> int:
        same = self.ticks[1:] == self.ticks[:-1]
        if self.trials is not None:
            same &= self.trials[1:] == self.trials[:-1]
        return int(np.count_nonzero(same))

    def intervals(self) -> np.ndarray:
        """The ticks from each spike to the next later one of its trial."""
        steps = np.diff(self.ticks.astype(float, copy=False))
        return steps[(steps > 0) & (self.trials is None or np.diff(self.trials) == 0)]

    def rounding(self) -> np.ndarray | None:
        """For single precision, the most by which a time can be later than it was stored."""
        if self.ticks.dtype.kind != "f" or self.ticks.dtype.itemsize >= 8:
            return None
        return (np.nextafter(self.ticks, np.inf) - self.ticks).astype(float) / 2

    def seconds(self, rate: float) -> np.ndarray:
        """The times to bin. A float32 stands for an edge if the edge rounds to it."""
        ticks = self.ticks.astype(float, copy=False)
        if (rounding := self.rounding()) is not None:
            ticks = ticks + rounding
        return ticks if rate == 1 else ticks / rate


def split_by_unit(
    times: np.ndarray, units: np.ndarray, trials: np.ndarray | None, n_units: int
) -> list[Train]:
    """Each unit's spikes, in the order in which they came.

    Transposing a sparse matrix with a row for each spike is a counting sort in one pass.
    """
    kind = index_type(len(times))
    # SciPy only moves the values, so their bits can stand for types that it lacks, as float16.
    bits = times.view(f"u{times.itemsize}") if times.itemsize <= 8 else times
    entries = (bits, units.astype(kind, copy=False), np.arange(len(times) + 1, dtype=kind))
    columns = sparse.csr_array(entries, (len(times), n_units)).tocsc()
    whole = Train(
        columns.data.view(times.dtype), None if trials is None else trials[columns.indices]
    )
    return [whole[start:stop] for start, stop in pairwise(columns.indptr.tolist())]


def refuse_stray_times(trains: list[Train], rate: float, binned_seconds: float) -> None:
    """Refuse a recording whose length comes from a few spikes far from all the others."""
    step = 1 + sum(map(len, trains)) // _SAMPLED_SPIKES
    # From the middle of each step: a stray time is its unit's first or last.
    sample = np.concatenate([t.ticks[min(step, len(t)) // 2 :: step] for t in trains], dtype=float)
    start, stop = np.quantile(sample, [0.01, 0.99], method="nearest") / rate
    ends = np.concatenate([t.ends().ticks for t in trains if len(t)], dtype=float) / rate
    distance = np.maximum(start - ends, ends - stop)
    if min(binned_seconds, distance.max()) > _STRAY_STRETCH * (stop - start) > 0:
        raise InputError(
            f"Nearly all spikes lie between {start:g} and {stop:g} s, but there is one at "
            f"{ends[distance.argmax()]:g} s, and the empty time between would take too many bins. "
            f"Remove the stray times, or leave them out with {option('start')} and "
            f"{option('stop')}."
        )
