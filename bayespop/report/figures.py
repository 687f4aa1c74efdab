"""What the plots of all kinds of data share."""

import io
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from bayespop.data.provenance import Provenance
from bayespop.data.raster import Raster
from bayespop.inference.comparison import Comparison
from bayespop.inference.fitted import Fit

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
LINE_STYLES = ("-", "--", "-.", ":")
GREY = "#999999"
_HEIGHT = 3.8  # inches
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_Subject = TypeVar("_Subject")


class _NotebookFigure(Figure):
    """Shows in a notebook even where pyplot was never imported."""

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=90)
        return buffer.getvalue()


def new_figure(columns: int = 1, height: float = _HEIGHT) -> tuple[Figure, list[Axes]]:
    """A figure of panels side by side, which needs no display and no pyplot."""
    figure = _NotebookFigure(figsize=(5.2 * columns, height), layout="constrained")
    axes = list(figure.subplots(1, columns, squeeze=False)[0])
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def stacked(
    heights: list[float], gap: float = 0.55, left: float = 0.2
) -> tuple[Figure, list[Axes]]:
    """Panels one above the other, with these relative heights and `gap` inches between."""
    # Fixed margins, in inches: a fitted layout would draw everything twice.
    height = 0.8 + 0.8 * sum(heights) + gap * (len(heights) - 1)
    figure = _NotebookFigure(figsize=(5.2, height))
    grid = {"left": left, "right": 0.95, "bottom": 0.5 / height, "top": 1 - 0.3 / height}
    grid["hspace"] = gap / (0.8 * np.mean(heights))
    panels = figure.subplots(len(heights), squeeze=False, height_ratios=heights, gridspec_kw=grid)
    axes = list(panels[:, 0])
    for panel in axes:
        panel.spines[["top", "right"]].set_visible(False)
    return figure, axes


def named(name: str, figure: Figure) -> Figure:
    """The figure, to be saved beside the report as `name`.svg."""
    figure.set_label(name)
    return figure


def literal(name: str) -> str:
    """A name short enough for a plot, which Matplotlib will not take for mathematics."""
    return (name if len(name) <= 32 else name[:31] + "…").replace("$", r"\$")


def one_panel(draw: Callable[[Axes, _Subject], None], subject: _Subject) -> Figure:
    """A figure of `draw(panel, subject)`."""
    return side_by_side([draw], subject)


def side_by_side(draws: Sequence[Callable[[Axes, _Subject], None]], subject: _Subject) -> Figure:
    """A figure with a panel for each of `draws`."""
    figure, panels = new_figure(len(draws))
    for draw, panel in zip(draws, panels, strict=True):
        draw(panel, subject)
    return figure


def data_label(provenance: Provenance) -> str:
    """What a plot calls the observations."""
    return "simulated data" if provenance.simulated else "data"


def log_scale(panel: Axes, which: str = "y") -> None:
    """Make an axis logarithmic, with plain-text labels: typeset ones take a second to draw."""

    def label(value: float, _: Any) -> str:
        power = round(np.log10(value))
        return f"{value:g}" if -2 <= power <= 3 else "10" + str(power).translate(_SUPERSCRIPTS)

    panel.set(**{f"{which}scale": "log"})
    axis = panel.yaxis if which == "y" else panel.xaxis
    axis.set_major_formatter(FuncFormatter(label))
    axis.set_minor_locator(NullLocator())


def log_x_axis(panel: Axes) -> None:
    """A logarithmic axis for what is drawn, with more labels if it spans under two decades."""
    log_scale(panel, "x")
    low, high = panel.get_xlim()
    if high < 100 * low:
        panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.3g}"))


def draw_fits(
    panel: Axes, fits: list[Fit], curves: Iterable[xr.Dataset] = (), legend: Any = "upper right"
) -> None:
    """The data as dots, under the first few fits' predictions and the first one's band.

    `curves` stand in for those of the fits' checks, to plot them on another scale.
    """
    curves = curves or (fit.check().curves for fit in fits)
    for fit, own, colour, style in zip(fits, curves, COLOURS, LINE_STYLES, strict=False):
        x = own[own["predicted"].dims[0]]
        if fit is fits[0]:
            dots = x, own["observed"].where(own["observed"] > 0)
            if "lower" in own:
                band, label = (own["lower"], own["upper"]), f"90% band of {fit.family}"
                panel.fill_between(x, *band, color=colour, alpha=0.25, lw=0, label=label)
        panel.plot(x, own["predicted"], style, color=colour, label=fit.family)
    panel.plot(*dots, "ko", markersize=3, label=data_label(fits[0].data.provenance))
    panel.legend(frameon=False, fontsize="small", loc=legend)


def histogram_axes(panel: Axes, rasters: Sequence[Raster]) -> None:
    """The axes for the fraction of bins with each number of active units."""
    last = max(min(raster.n_units, 1.15 * raster.counts.max() + 1) for raster in rasters)
    log_scale(panel)
    panel.set(xlim=(-0.5, last + 0.5), ylim=(0.3 / max(r.n_bins for r in rasters), 1.5))
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    width = f" of {rasters[0].dt * 1000:g} ms" if rasters[0].dt else ""
    panel.set(xlabel=f"Active units per bin{width}", ylabel="Fraction of bins")


def ranking_figure(comparison: Comparison, columns: int = 1) -> tuple[Figure, list[Axes]]:
    """A figure whose first panel is the ranking, with two standard errors."""
    table = comparison.table
    figure, panels = new_figure(columns, height=max(_HEIGHT, 0.22 * len(table)))
    panel, rows, loss = panels[0], np.arange(len(table)), -table["elpd_diff"]
    if "gain_bits" in table:
        panel.barh(rows, table["gain_bits"], xerr=2 * table["gain_se"], color=COLOURS[5])
        panel.xaxis.set_major_locator(MaxNLocator(6))
        panel.set_xlabel("Gain over independent units (bits per bin, ± 2 s.e.)")
    else:
        panel.errorbar(loss, rows, xerr=2 * table["diff_se"], fmt="o", color=COLOURS[0])
        panel.set_xlabel("Behind the best (nats, ± 2 s.e.)")
        if loss.max() > 100:
            panel.set_xscale("symlog", linthresh=10)
            panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            panel.set_xlim(min(-2, 1.2 * (loss - 2 * table["diff_se"]).min()), 2 * loss.max())
    panel.axvline(0, color=GREY, linewidth=1)
    panel.set_yticks(rows, list(table.index))
    panel.set_ylim(len(table) - 0.5, -0.5)
    return figure, panels


def ranking_caption(comparison: Comparison) -> str:
    """How to read `ranking_figure`."""
    if "gain_bits" not in comparison.table:
        return "In the ranking, the further right a model lies, the worse it predicts."
    return (
        "A model that knows how units fire together needs fewer bits to say which of them fired "
        "in a bin that it has not seen. Its gain is that saving, against independent units that "
        "each have their own rate."
    )
