"""Plots of models of patterns."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bayespop.inference.fitted import Fit
from bayespop.inference.summary import evenly, flat_draws, interval
from bayespop.report.figures import (
    COLOURS,
    GREY,
    data_label,
    draw_fits,
    histogram_axes,
    log_scale,
)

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


def draw_correlations(panel: Axes, fits: list[Fit]) -> None:
    fit, curves = fits[0], fits[0].check().curves
    curves = curves.isel(pair=evenly(curves.sizes["pair"], _MOST_PAIRS))
    panel.axline((0, 0), slope=1, color=GREY, linewidth=1)
    pairs = curves["predicted_correlation"], curves["observed_correlation"]
    panel.plot(*pairs, "o", color=COLOURS[0], markersize=2.5, alpha=0.5, markeredgewidth=0)
    ends = (min(0, *(float(p.min()) for p in pairs)), max(0, *(float(p.max()) for p in pairs)))
    limits = np.array(ends) + np.array([-1, 1]) * (0.05 * np.ptp(ends) + 1e-4)
    panel.set(xlim=limits, ylim=limits, xlabel=f"Correlation of a pair under {fit.family}")
    panel.xaxis.set_major_locator(MaxNLocator(6))
    panel.set_ylabel(f"Correlation in the {data_label(fit.data.provenance)}")


def draw_histogram(panel: Axes, fits: list[Fit]) -> None:
    draw_fits(panel, fits)
    histogram_axes(panel, [fits[0].data])
