"""Plots of the time course of activity."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayespop.inference.fitted import Fit
from bayespop.report.figures import COLOURS, GREY, data_label, log_scale, named, new_figure

_STRETCH = 400  # bins
_MOST_ROWS = 200
_MOST_EDGES = 20
_TIMING = {
    "autocorrelation": ("lag", "Lag (bins)", "Autocorrelation of the count"),
    "silence_length_tail": ("silence_length", "Silence (bins)", "Share at least this long"),
    "avalanche_size_tail": ("avalanche_size", "Avalanche size", "Share at least this large"),
}


def _stretch(fit: Fit) -> slice:
    """Of the recording's stretches, the one whose count varies more than three in four."""
    counts = fit.data.counts
    length = min(_STRETCH, len(counts))
    spread = counts[: len(counts) // length * length].reshape(-1, length).std(axis=1)
    first = int(np.argsort(spread, kind="stable")[3 * len(spread) // 4]) * length
    return slice(first, first + length)


def plot_course(fit: Any) -> Figure:
    """A stretch of the raster, above `fit.states()`."""
    raster, shown = fit.data, _stretch(fit)
    course, width = fit.states()[shown], raster.dt or 1
    figure, [unused] = new_figure(height=4.2)
    unused.remove()
    above, below = figure.subplots(2, 1, sharex=True, height_ratios=[3, 2])
    span = 0, len(course) * width

    busiest = np.argsort(np.diff(raster.active.indptr), kind="stable")[-_MOST_ROWS:]
    image = {"aspect": "auto", "origin": "lower", "interpolation": "none", "vmin": 0, "vmax": 1}
    spikes = raster.active[:, busiest][shown].toarray().T
    above.imshow(spikes, "Greys", extent=(*span, -0.5, len(busiest) - 0.5), **image)
    which = "Units" if len(busiest) == raster.n_units else f"The {len(busiest)} most active units"
    above.set(ylabel=f"{which}, by rate", yticks=[])
    above.set_title(f"{data_label(raster.provenance).capitalize()}", loc="left", fontsize="small")
    if course.ndim == 2:
        extent = (*span, -0.5, course.sizes["state"] - 0.5)
        drawn = below.imshow(course.T, "Blues", extent=extent, **image)
        figure.colorbar(drawn, ax=below, label="Probability", pad=0.01, aspect=10)
        below.yaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
        below.set_ylabel("State")
    else:
        middles = (np.arange(len(course)) + 0.5) * width
        band = course["lower"], course["upper"]
        below.fill_between(middles, *band, color=COLOURS[5], alpha=0.5, linewidth=0)
        below.plot(middles, course, color=COLOURS[0], linewidth=1)
        below.set_ylabel("Common input")
    edges = np.cumsum(raster.epoch_lengths) - shown.start
    edges = edges[(edges > 0) & (edges < len(course))]
    for edge in edges if len(edges) <= _MOST_EDGES else ():
        for panel in (above, below):
            panel.axvline(edge * width, color=COLOURS[1], linewidth=0.8)
    unit = "Seconds" if raster.dt else "Bins"
    lines = "; a line starts an epoch" * (0 < len(edges) <= _MOST_EDGES)
    below.set(xlim=span, xlabel=f"{unit} from bin {shown.start:,}{lines}")
    return figure


def draw_sizes(panel: Axes, fit: Fit) -> None:
    sizes, chosen = fit.draws.groups["sizes"], fit.posterior.sizes["state"]
    places, cost = np.log2(sizes["n_states"]), sizes["bits_per_bin"]
    panel.errorbar(places, cost, sizes["diff_se"], fmt="o-", color=COLOURS[0])
    panel.axvline(np.log2(chosen), color=GREY, linewidth=1, label="chosen")
    panel.set_xticks(places, list(map(str, sizes["n_states"].to_numpy())))
    panel.ticklabel_format(axis="y", useOffset=False)
    panel.set(xlabel="Number of states", ylabel="Held-out bits per bin (lower is better)")
    panel.legend(frameon=False, fontsize="small", loc="upper center")


def timing_figures(fit: Fit) -> Iterator[Figure]:
    curves = fit.check().curves
    for name in (name for name in _TIMING if f"observed_{name}" in curves):
        figure, [panel] = new_figure(height=3.2)
        dim, xlabel, ylabel = _TIMING[name]
        at, predicted = curves[dim], curves[f"predicted_{name}"]
        if dim != "lag":
            log_scale(panel)
            predicted = predicted.where(predicted > 0)
        panel.plot(at, predicted, color=COLOURS[0], label=fit.family)
        label = data_label(fit.data.provenance)
        panel.plot(at, curves[f"observed_{name}"], "o", color="black", markersize=3, label=label)
        log_scale(panel, "x")
        panel.set(xlabel=xlabel, ylabel=ylabel, xlim=(0.8, max(10, 1.3 * max(at, default=1))))
        panel.legend(frameon=False, fontsize="small")
        yield named(dim if dim != "lag" else name, figure)
