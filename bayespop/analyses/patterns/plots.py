"""Plots of models of patterns."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayespop.inference.comparison import Comparison
from bayespop.inference.fitted import Fit
from bayespop.inference.summary import evenly, flat_draws, interval
from bayespop.report.figures import COLOURS, GREY, data_label, log_scale, new_figure

_MOST_PAIRS = 1500
_MOST_NAMES = 35
_MOST_BARS = 200


def _by_unit(panel: Axes, fit: Fit) -> np.ndarray:
    """Label the axis of units, and return their order: the most active first."""
    order = np.argsort(-fit.check().curves["observed_rate"].to_numpy(), kind="stable")
    if len(order) <= _MOST_NAMES:
        names = [str(name)[:12] for name in fit.data.unit_ids[order]]
        panel.set_xticks(range(len(order)), names, rotation=90, size="x-small", parse_math=False)
    panel.set_xlabel("Units, from the most active to the least")
    return order


def draw_rates(panel: Axes, fit: Fit) -> None:
    curves, order, dt = fit.check().curves, _by_unit(panel, fit), fit.data.dt
    observed, predicted = (
        curves[name].to_numpy()[order] / (dt or 1) for name in ("observed_rate", "predicted_rate")
    )
    panel.plot(predicted, color=COLOURS[0], label=fit.family)
    label = data_label(fit.data.provenance)
    panel.plot(observed[observed > 0], "o", color="black", markersize=2.5, label=label)
    log_scale(panel)
    panel.set_ylim(10 ** np.floor(np.log10(min(predicted.min(), observed[observed > 0].min()))))
    panel.set_ylabel("Active bins per second" if dt else "Fraction of bins active")
    panel.legend(frameon=False, fontsize="small")


def draw_loadings(panel: Axes, fit: Fit) -> None:
    order, draws = _by_unit(panel, fit), flat_draws(fit.posterior, "loading")
    draws = np.broadcast_to(draws.reshape(len(draws), -1), (len(draws), len(order)))[:, order]
    if barred := len(order) <= _MOST_BARS:
        panel.vlines(range(len(order)), *interval(draws), color=COLOURS[0], linewidth=0.8)
    panel.plot(np.median(draws, axis=0), "o", color=COLOURS[0], markersize=2.5)
    panel.axhline(0, color=GREY, linewidth=1)
    panel.set_ylabel(f"Loading under {fit.family}" + barred * " (90% interval)")


def draw_correlations(panel: Axes, fit: Fit) -> None:
    curves = fit.check().curves
    curves = curves.isel(pair=evenly(curves.sizes["pair"], _MOST_PAIRS))
    panel.axline((0, 0), slope=1, color=GREY, linewidth=1)
    pairs = curves["predicted_correlation"], curves["observed_correlation"]
    panel.plot(*pairs, "o", color=COLOURS[0], markersize=2.5, alpha=0.5, markeredgewidth=0)
    ends = (min(0, *(float(p.min()) for p in pairs)), max(0, *(float(p.max()) for p in pairs)))
    limits = np.array(ends) + np.array([-1, 1]) * (0.05 * np.ptp(ends) + 1e-4)
    panel.set(xlim=limits, ylim=limits, xlabel=f"Correlation of a pair under {fit.family}")
    panel.xaxis.set_major_locator(MaxNLocator(6))
    panel.set_ylabel(f"Correlation in the {data_label(fit.data.provenance)}")


def draw_histogram(panel: Axes, fit: Fit) -> None:
    curves, raster = fit.check().curves, fit.data
    [seen] = np.nonzero(raster.histogram)
    shown = curves["predicted"][: int(seen[-1] * 1.15) + 2]
    panel.plot(shown, color=COLOURS[0], label=fit.family)
    label = data_label(raster.provenance)
    panel.plot(seen, curves["observed"][seen], "o", color="black", markersize=3, label=label)
    log_scale(panel)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.set(xlabel="Active units per bin", ylabel="Fraction of bins")
    panel.set_ylim(0.3 / raster.n_bins, 1.5)
    panel.legend(frameon=False, fontsize="small", loc="upper right")


def draw_gains(panel: Axes, comparison: Comparison) -> None:
    table, rows = comparison.table, np.arange(len(comparison.table))
    panel.barh(rows, table["gain_bits"], xerr=2 * table["gain_se"], color=COLOURS[5])
    panel.axvline(0, color=GREY, linewidth=1)
    panel.set_yticks(rows, list(table.index))
    panel.invert_yaxis()
    panel.xaxis.set_major_locator(MaxNLocator(6))
    panel.set_xlabel("Gain over independent units (bits per bin, ± 2 s.e.)")


def plot_fit(fit: Fit) -> Figure:
    figure, [left, right] = new_figure(2)
    draw_correlations(left, fit)
    draw_histogram(right, fit)
    return figure


def plot_comparison(comparison: Comparison) -> Figure:
    figure, [left, right] = new_figure(2)
    draw_gains(left, comparison)
    draw_correlations(right, comparison.best)
    return figure
