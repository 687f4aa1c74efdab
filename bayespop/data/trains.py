"""Spike trains, one for each unit. Working a train at a time needs no large temporary arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from bayespop.data.binning import chunks, ranges
from bayespop.data.sparse import tally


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
    """A counting sort, done in pieces that fit the processor's cache."""
    sizes = tally(units, n_units)
    starts = np.cumsum(sizes) - sizes
    whole = Train(np.empty_like(times), None if trials is None else np.empty_like(trials))
    free = starts.copy()
    for part in chunks(len(times)):
        order, found = _counting_order(units[part], n_units)
        places = ranges(free, found)
        whole.ticks[places] = times[part][order]
        if trials is not None and whole.trials is not None:
            whole.trials[places] = trials[part][order]
        free += found
    return [whole[start:stop] for start, stop in zip(starts, free, strict=True)]


def _counting_order(labels: np.ndarray, n_labels: int) -> tuple[np.ndarray, np.ndarray]:
    """The stable order of labels, and how often each occurs. Quicker than NumPy's radix sort."""
    rows = np.arange(len(labels) + 1, dtype=np.int32)
    entries = (np.ones(len(labels), dtype=bool), labels.astype(np.int32, copy=False), rows)
    columns = sparse.csr_array(entries, (len(labels), n_labels)).tocsc()
    return columns.indices, np.diff(columns.indptr)
