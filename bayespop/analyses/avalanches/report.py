"""Plots and report text for avalanches."""

import numpy as np
from matplotlib.axes import Axes

from bayespop.data.avalanches import Avalanches
from bayespop.inference.comparison import Comparison
from bayespop.inference.fitted import Fit, in_words
from bayespop.report.figures import (
    COLOURS,
    draw_fits,
    log_scale,
    named,
    one_panel,
)
from bayespop.report.presenter import Presenter
from bayespop.report.section import Section

_MEANINGS = {
    "alpha": "exponent of the power law",
    "p": "chance of ending at each step",
    "mu": "centre, on a log scale",
    "sigma": "width, on a log scale",
    "exponent": "slope in the middle of the range",
}


def _axis_label(quantity: str, found: Avalanches) -> str:
    if quantity == "size":
        return "Size (active units, summed over bins)"
    return f"Duration (bins of {found.dt * 1000:g} ms)" if found.dt else "Duration (bins)"


def _draw_law(panel: Axes, fits: list[Fit]) -> None:
    """The data in classes of equal logarithmic width, with the first fit's band."""
    found, quantity = fits[0].data, fits[0].observations.options["quantity"]
    observed = fits[0].check().curves["observed"]
    draw_fits(panel, fits, legend="lower left")
    log_scale(panel, "x")
    log_scale(panel)
    panel.set_ylim(float(observed[observed > 0].min()) / 5, 1.5)
    panel.set(xlabel=_axis_label(quantity, found), ylabel=f"Fraction of avalanches per {quantity}")


def caption(comparison: Comparison) -> str:
    return (
        "The dots show how common avalanches of each magnitude were, and the lines what each law "
        "predicts. On these axes a power law is a straight line."
    )


def _draw_sizes(panel: Axes, found: Avalanches) -> None:
    panel.plot(found.mean_size_by_duration()["mean_size"], "o", color=COLOURS[0], markersize=3)
    log_scale(panel, "x")
    log_scale(panel)
    panel.set(xlabel=_axis_label("duration", found), ylabel="Mean size (active units)")


def _draw_branching(panel: Axes, found: Avalanches) -> None:
    panel.stairs(*np.histogram(found.branching_ratios, 40), fill=True, color=COLOURS[0])
    log_scale(panel)
    panel.set(xlabel="Branching ratio", ylabel="Avalanches", ylim=(0.5, None))


def answer(comparison: Comparison) -> list[str]:
    if "power-law" not in comparison.fits:
        return []
    fit = comparison.fits["power-law"]
    alpha = fit.summary().loc["alpha"]
    rejected = fit is not comparison.best and "power-law" not in comparison.indistinguishable
    doubtful = rejected or fit.check().misfit
    doubt = ", but the data do not follow a power law over this range" if doubtful else ""
    return [
        f"In {in_words(fit)} the exponent is {alpha['median']:.3f} (90% interval "
        f"{alpha['lower']:.3f} to {alpha['upper']:.3f}){doubt}."
    ]


def sections(comparison: Comparison) -> list[Section]:
    found = comparison.best.data
    means = (
        f"Over all avalanches the mean size is {found.sizes.mean():.4g}, the mean duration "
        f"{found.durations.mean():.4g} bins and the mean branching ratio "
        f"{found.branching_ratios.mean():.3g}. All three depend on the width of the bins."
    )
    sizes = named("size-by-duration", one_panel(_draw_sizes, found))
    branching = named("branching", one_panel(_draw_branching, found))
    return [Section("Size, duration and branching", [sizes, branching, means])]


def methods(comparison: Comparison) -> str:
    own = comparison.observations
    data = own.describe()
    return (
        "An avalanche was a run of bins with active units, within one epoch. We fitted the "
        f"{own.quantity}s of {data['n_fitted']:,} avalanches with discrete laws normalised "
        f"from {own.lower:,} to {own.upper:,}. To allow for dependence between "
        f"avalanches the likelihood was raised to the power {data['weight']:.3g}. Laws were ranked "
        f"by Pareto-smoothed leave-one-out cross-validation over {data['n_blocks']} contiguous "
        "blocks."
    )


def next_step(comparison: Comparison) -> str:
    return "Avalanches depend on the width of the bins, so try another."


PRESENTER = Presenter(
    _draw_law, caption, methods, answer, sections, next_step=next_step, meanings=_MEANINGS
)
