"""Plots and report text for response tables."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayespop.analyses.sparseness.belief import Belief
from bayespop.analyses.sparseness.sentences import derived_sentences, with_interval
from bayespop.inference.comparison import Comparison, extra_results
from bayespop.inference.fitted import Fit, in_words
from bayespop.inference.summary import summarise
from bayespop.report.figures import (
    draw_fits,
    log_scale,
    named,
    new_figure,
)
from bayespop.report.presenter import Presenter

_MOST_PIXELS = 600
_MEANINGS = {
    "a": "mean sparseness over the units",
    "alpha": "first shape of the Beta law of sparseness",
    "beta": "second shape of that law",
    "log_concentration": "the higher, the more alike the units",
    "a_low": "sparseness of the less responsive units",
    "a_high": "sparseness of the more responsive units",
    "share_high": "share of units that are more responsive",
    "gap_low": "log odds from a_low up to a",
    "gap_high": "log odds from a up to a_high",
}


def _draw_stimuli_per_unit(panel: Axes, fits: list[Fit]) -> None:
    """The observed histogram under each fit's prediction, with the first fit's band."""
    table = fits[0].data
    draw_fits(panel, fits, [fit.check().curves * table.n_units for fit in fits])
    log_scale(panel)
    panel.set_ylim(0.1, 2 * table.n_units)
    panel.xaxis.set_major_locator(MaxNLocator(integer=True))
    panel.set(xlabel=f"Stimuli with a response, of {table.n_stimuli:,}", ylabel="Number of units")


def _plot_table(comparison: Comparison) -> Figure:
    table = comparison.best.data
    figure, [left] = new_figure()
    order = np.argsort(-table.stimuli_per_unit), np.argsort(-table.units_per_stimulus)
    rows, columns = (every[:: len(every) // _MOST_PIXELS + 1] for every in order)
    extent = (0, table.n_stimuli, table.n_units, 0)
    left.imshow(
        table.array[rows][:, columns], "Greys", vmin=0, vmax=1, aspect="auto", extent=extent
    )
    across = "Stimuli, most evocative first"
    if comparison.observations.rows_look_sorted:
        across = "Columns (the rows look sorted)"
    left.set(xlabel=across, ylabel="Units, most responsive first")
    return named("responses", figure)


def recording(comparison: Comparison) -> list[str | Figure]:
    return [_plot_table(comparison), "The table of units and stimuli, with a response in black."]


def caption(comparison: Comparison) -> str:
    return (
        "The dots show how many units responded to each number of stimuli, and the lines what "
        "each model predicts."
    )


def finding(comparison: Comparison) -> list[str]:
    own = comparison.observations
    found, best = extra_results(comparison), comparison.best
    units = f"{own.data.n_units:,} units"
    if own.may_omit_silent_units:
        units += " in the table, all of which responded"
    return [
        f"Under {in_words(best)}, the sparseness is "
        f"{with_interval(found['sparseness'])}. That is the share of stimuli to which a unit "
        f"responds, averaged over the {units}.",
        *derived_sentences(own.questions, found["derived"]),
    ]


def methods(comparison: Comparison) -> str:
    own = comparison.observations
    table, rate = own.data, own.false_positive_rate
    false = ""
    if rate:
        false = (
            f" Each stimulus without a true response was taken to give a false one with "
            f"probability {rate:.2g} (correlation within a unit "
            f"{table.false_positive_correlation:.2g})."
        )
    recorded = " recorded" if table.n_neurons else ""
    return (
        f"We modelled the number of stimuli, of {table.n_stimuli:,}, to which each of "
        f"{table.n_units:,}{recorded} units responded as binomial, with one sparseness for all "
        f"units (uniform), Beta-distributed sparseness (beta) or two values (two-population)."
        f"{false} Models were ranked by Pareto-smoothed leave-one-out cross-validation over "
        f"{len(own.fold_histograms):,} folds of units."
    )


def results(comparison: Comparison) -> dict[str, Any]:
    best = comparison.best
    return {
        "sparseness": {"model": best.family, **summarise(best.posterior, ["a"]).loc["a"]},
        "derived": best.observations.questions.answers(Belief.of_fit(best.family, best.posterior)),
    }


PRESENTER = Presenter(
    _draw_stimuli_per_unit,
    caption,
    methods,
    recording=recording,
    finding=finding,
    meanings=_MEANINGS,
    results=results,
)
