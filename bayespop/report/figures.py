"""What the plots of all kinds of data share."""

import io
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, NullLocator

from bayespop.data.provenance import Provenance
from bayespop.inference.comparison import Comparison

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


def with_ranking(comparison: Comparison, figure: Figure, caption: str) -> list[str | Figure]:
    """What opens a report: an analysis's main figure, and the ranking if there is one."""
    if len(comparison.table) == 1:
        return [named("fit", figure), caption]
    ranking, [panel] = new_figure(height=max(_HEIGHT, 0.22 * len(comparison.table)))
    draw_ranking(panel, comparison)
    caption += " In the ranking, the further right a model lies, the worse it predicts."
    return [named("fit", figure), named("ranking", ranking), caption]


def one_panel(draw: Callable[[Axes, _Subject], None], subject: _Subject) -> Figure:
    """A figure of `draw(panel, subject)`."""
    figure, [panel] = new_figure()
    draw(panel, subject)
    return figure


def beside_ranking(
    comparison: Comparison, draw: Callable[[Axes, _Subject], None], subject: _Subject
) -> Figure:
    """A figure of the ranking and, to its right, `draw(panel, subject)`."""
    figure, [left, right] = new_figure(2, height=max(_HEIGHT, 0.22 * len(comparison.table)))
    draw_ranking(left, comparison)
    draw(right, subject)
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


def draw_ranking(panel: Axes, comparison: Comparison) -> None:
    """Each model's loss against the best, with two standard errors."""
    table = comparison.table
    rows, loss = np.arange(len(table)), -table["elpd_diff"]
    panel.errorbar(loss, rows, xerr=2 * table["diff_se"], fmt="o", color=COLOURS[0])
    panel.axvline(0, color=GREY, linewidth=1)
    if loss.max() > 100:
        panel.set_xscale("symlog", linthresh=10)
        panel.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        panel.set_xlim(min(-2, 1.2 * (loss - 2 * table["diff_se"]).min()), 2 * loss.max())
    panel.set_yticks(rows, list(table.index))
    panel.set_ylim(len(table) - 0.5, -0.5)
    panel.set_xlabel("Behind the best (nats, ± 2 s.e.)")
