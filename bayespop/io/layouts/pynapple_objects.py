"""pynapple's spikes and counts, in memory. Their time supports are the epochs."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayespop.errors import InputError
from bayespop.io.contents import Contents, Request
from bayespop.io.recording.binned import timed_raster
from bayespop.io.recording.rasters import raster_from_array
from bayespop.io.trains import from_trains

# pynapple ends an interval a microsecond early if the next one touches it.
_SHORTENED = 1.01e-6


def _support(series: Any) -> np.ndarray:
    starts, stops = np.array(series.time_support.start), np.array(series.time_support.end)
    stops[:-1] = np.where(starts[1:] - stops[:-1] < _SHORTENED, starts[1:], stops[:-1])
    return np.column_stack([starts, stops])


def from_group(group: Any, request: Request) -> Contents:
    ids = np.array(list(group.keys()))
    metadata = group.metadata if hasattr(group, "metadata") else group._metadata
    columns = {str(name): np.asarray(metadata[name]) for name in metadata.keys()}  # noqa: SIM118
    trains = [np.asarray(group[key].t) for key in ids]
    contents = from_trains(trains, ids, request, stated="s", columns=columns)
    contents.observed = [_support(group)] * contents.recording.n_units
    return contents


def from_series(series: Sequence[Any] | np.ndarray, ids: Any, request: Request) -> Contents:
    """Read a Ts for each unit."""
    contents = from_trains([np.asarray(ts.t) for ts in series], ids, request, stated="s")
    supports = [(_support(ts), ts.t) for ts in series if len(ts.t)]
    # Unless it was given one, a Ts takes its own first and last spike for its support.
    contents.observed = [
        rows[:0] if len(rows) == 1 and np.allclose(rows[0], t[[0, -1]], 0, _SHORTENED) else rows
        for rows, t in supports
    ]
    return contents


def from_counts(frame: Any, request: Request) -> Contents:
    """Read a TsdFrame, whose times are the centres of its bins."""
    ids, centres, support = np.asarray(frame.columns), np.asarray(frame.t), _support(frame)
    values, axes = np.asarray(frame.values), ["time", "unit"]
    if len(support) < 2:
        raster = timed_raster(values, request, axes=axes, unit_ids=ids, times=centres, stated="s")
        raster._first_bins -= 0.5
        return Contents(raster)
    epoch = np.searchsorted(support[:, 0], centres, "right") - 1
    starts, stops = support[epoch].T
    opens = np.r_[True, np.diff(epoch) > 0]
    dt = _width(centres, opens, starts, stops)
    # `count` starts its bins anew in each interval, and keeps a last bin that is half inside.
    is_counted = np.allclose(centres[opens] - dt / 2, starts[opens], 0, _SHORTENED)
    whole = (centres + dt / 2 <= stops + _SHORTENED) | (not is_counted)
    if not whole.all():
        request.notes.append(f"{np.sum(~whole):,} partial bins at the ends of epochs were dropped.")
    opens[1:] |= np.diff(centres) > 1.5 * dt
    first = np.flatnonzero(opens[whole])
    raster = raster_from_array(values[whole], request, axes=axes, unit_ids=ids, dt=dt)
    raster.epoch_lengths = np.diff(first, append=raster.n_bins)
    edges = np.where(np.r_[True, np.diff(epoch) > 0] & is_counted, starts, centres - dt / 2)
    raster._first_bins = np.round(edges[whole][first] / dt, 6)
    return Contents(raster)


def _width(centres: np.ndarray, opens: np.ndarray, starts: np.ndarray, stops: np.ndarray) -> float:
    steps = np.diff(centres)[~opens[1:]]
    if not steps.size:  # one bin for each interval
        widths = 2 * (centres - starts)
        if np.ptp(widths) > 0.01 * widths.max():
            raise InputError(
                f"The counts are of intervals from {np.min(stops - starts):g} to "
                f"{np.max(stops - starts):g} s long, but bins must be equally wide. Count with a "
                "bin size, or read the TsGroup itself."
            )
        return float(np.round(widths.max(), 9))
    width = np.median(steps)
    even = np.abs(steps - width) < 0.25 * width
    if not (even | (steps > 1.5 * width)).all() or even.mean() < 0.5:
        raise InputError(
            "The times of the TsdFrame do not rise in even steps, as those of bins do."
        )
    return float(f"{steps[even].mean():.9g}")
