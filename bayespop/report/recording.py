"""Pictures of a recording, in which a misread file is seen at once."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayespop.data.raster import Raster
from bayespop.report.figures import COLOURS, data_label, literal, named, stacked

_COLUMNS, _MOST_ROWS = 300, 300  # of the raster's picture
_EVENTS_WANTED, _MOST_BINS_IN_COLUMN = 1000, 50
_POINTS_OF_WHOLE = 200
_MOST_GROUPS = 4


def _stretch(raster: Raster) -> tuple[int, int, int]:
    """Its first bin, its columns and the bins in each: more than one where spikes are rare."""
    so_far = np.cumsum(raster.counts)
    needed = _EVENTS_WANTED * raster.n_bins / (_COLUMNS * max(so_far[-1], 1))
    joined = int(np.clip(min(needed, raster.n_bins / _COLUMNS), 1, _MOST_BINS_IN_COLUMN))
    columns = min(_COLUMNS, raster.n_bins // joined)
    middle = np.searchsorted(so_far, so_far[-1] / 2) - columns * joined // 2
    return int(np.clip(middle, 0, raster.n_bins - columns * joined)), columns, joined


def _time_label(raster: Raster) -> str:
    start = ", epochs or trials end to end" if len(raster.epoch_lengths) > 1 else " from the start"
    return f"Time ({'s' if raster.dt else 'bins'}){start}"


def _draw_population(panel: Axes, raster: Raster, edges: np.ndarray) -> None:
    """The mean number of active units between these bins."""
    sums = np.add.reduceat(raster.counts[: edges[-1]], edges[:-1])
    panel.stairs(sums / np.diff(edges), edges * (raster.dt or 1), fill=True, color=COLOURS[0])
    panel.set(xlim=edges[[0, -1]] * (raster.dt or 1), ylabel="Active units\nper bin")
    panel.set_xlabel(_time_label(raster))
    panel.yaxis.set_major_locator(MaxNLocator(3))
    panel.xaxis.set_major_locator(MaxNLocator(5))
    panel.ticklabel_format(axis="x", useOffset=False)


def _stretch_figure(raster: Raster, title: str) -> Figure:
    first, columns, joined = _stretch(raster)
    edges = first + joined * np.arange(columns + 1)
    figure, panels = stacked([1] if raster.active is None else [3, 1], gap=0.1)
    _draw_population(panels[-1], raster, edges)
    panels[0].set_title(title, fontsize="medium")
    if raster.active is not None:
        bins, units = raster.active[first : edges[-1]].nonzero()
        marks = np.zeros((rows := min(raster.n_units, _MOST_ROWS), columns), dtype=np.uint8)
        marks[units.astype(np.int64) * rows // raster.n_units, bins // joined] = 1
        extent = (*panels[-1].get_xlim(), raster.n_units + 0.5, 0.5)
        style = {"vmin": 0, "vmax": 1, "aspect": "auto", "interpolation": "none"}
        panels[0].imshow(marks, "Greys", extent=extent, **style)  # type: ignore[arg-type]
        panels[0].set(ylabel="Unit", xticks=[])
        panels[0].yaxis.set_major_locator(MaxNLocator(4, integer=True))
    return named("raster", figure)


def _draw_rates(panel: Axes, rasters: list[Raster]) -> None:
    timed = all(raster.dt for raster in rasters)
    for raster, colour in zip(rasters, cycle(COLOURS)):
        assert raster.active is not None
        rates = np.diff(raster.active.indptr) / raster.n_bins / ((timed and raster.dt) or 1)
        units = np.arange(1, raster.n_units + 1)
        shown = slice(None, None, raster.n_units // 2000 + 1)
        panel.plot(units[shown], rates[shown], ".", color=colour, markersize=4)
    panel.set(xlabel="Unit, in the order read", ylim=(0, None))
    panel.set_ylabel("Active bins\nper second" if timed else "Fraction of\nbins active")
    panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))


def recording_parts(raster: Raster) -> list[str | Figure]:
    """A stretch of the raster over its population rate; the whole recording; the units' rates."""
    figure, panels = stacked([1] if raster.active is None else [1.7, 1.7])
    points = min(_POINTS_OF_WHOLE, raster.n_bins)
    _draw_population(panels[0], raster, np.arange(points + 1) * raster.n_bins // points)
    panels[0].set_title("The whole recording", fontsize="medium")
    if raster.active is None:
        caption = "Only the number of active units in each bin is known here, not which they were."
    else:
        _draw_rates(panels[1], [raster])
        caption = (
            "A black mark is a unit that fired. If the duration, the number of units or their "
            "rates are not what you recorded, the file was misread, and the answer does not hold."
        )
    stretch = _stretch_figure(raster, f"A stretch of the {data_label(raster.provenance)}")
    return [stretch, named("rates", figure), caption]


def groups_parts(rasters: Mapping[str, Raster]) -> list[str | Figure]:
    """A stretch of each of the first few groups, and their units' rates."""
    shown = dict(list(rasters.items())[:_MOST_GROUPS])
    parts: list[str | Figure] = [_stretch_figure(r, literal(name)) for name, r in shown.items()]
    if known := {name: raster for name, raster in shown.items() if raster.active is not None}:
        figure, [panel] = stacked([3])
        _draw_rates(panel, list(known.values()))
        names = [literal(name) for name in known]
        panel.legend(panel.lines, names, frameon=False, fontsize="small")
        parts.append(named("rates", figure))
    which = "each group" if len(shown) == len(rasters) else f"the first {len(shown)} groups"
    return [*parts, f"A stretch of {which}. If this is not what you recorded, check the reading."]
