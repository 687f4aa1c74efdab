"""Plots and report text for groups of rasters."""

import re
from collections.abc import Iterator
from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bayespop._invocation import in_users_terms
from bayespop.analyses.counts import unit_notes
from bayespop.analyses.counts.own_rates import results_entry
from bayespop.analyses.counts.report import MEANINGS
from bayespop.analyses.groups.comparison import GroupsComparison, best_of
from bayespop.analyses.groups.fitted import GroupsFit, contrasts_of
from bayespop.analyses.groups.observations import GroupsObservations
from bayespop.inference.fitted import in_words
from bayespop.inference.wording import listed
from bayespop.report.figures import (
    COLOURS,
    LINE_STYLES,
    data_label,
    histogram_axes,
    literal,
    named,
    new_figure,
)
from bayespop.report.presenter import Presenter
from bayespop.report.recording import groups_parts
from bayespop.report.section import Section
from bayespop.report.text import data_name

_LABELS = {
    "rate": "Rate (active share of bins)",
    "correlation": "Pairwise correlation",
    "silence": "Silence (share of bins)",
    "entropy": "Entropy (bits per unit and bin)",
}
_QUANTITIES_KEY = (
    "Rate is the share of bins in which a unit is active, correlation is between two units, "
    "silence is the share of bins with no activity, and entropy is in bits per unit and bin."
)
# Every condition loses the ends of its epochs to binning, which says nothing about the file.
_ENDS_OF_EPOCHS = re.compile("in partial bins|outside the bins")
_MOST_IN_LEGEND, _MOST_CONTRASTS_IN_WORDS = 8, 6


def _draw_histograms(panel: Axes, fits: list[GroupsFit]) -> None:
    fit = fits[0]
    curves, rasters = fit.check().curves, fit.data
    lines = []
    for name, (style, colour) in zip(rasters, cycle(product(LINE_STYLES, COLOURS))):
        own = curves.sel(group=name)
        panel.fill_between(own["active"], own["lower"], own["upper"], color=colour, alpha=0.2, lw=0)
        lines += panel.plot(own["active"], own["predicted"], style, color=colour)
        observed = own["observed"].where(own["observed"] > 0)
        panel.plot(own["active"], observed, "o", color=colour, markersize=3)
    histogram_axes(panel, list(rasters.values()))
    data = data_label(fit.observations.provenance)
    panel.set_title(f"Dots: {data}. Lines: {fit.family}.", fontsize="small")
    if len(rasters) <= _MOST_IN_LEGEND:
        panel.legend(lines, [literal(name) for name in rasters], frameon=False, fontsize="small")


def _quantity_figures(fit: GroupsFit) -> Iterator[Figure]:
    table, rows = contrasts_of(fit).quantities(base=2), np.arange(len(fit.data))
    colours = [colour for _, colour in zip(rows, cycle(COLOURS))]
    for quantity, label in _LABELS.items():
        figure, [panel] = new_figure(height=min(0.9 + 0.25 * len(rows), 40))
        own = table.xs(quantity, level="quantity")
        panel.hlines(rows, own["lower"], own["upper"], colors=colours)
        panel.scatter(own["median"], rows, c=colours, s=16)
        panel.set_yticks(rows, [literal(name) for name in fit.data])
        panel.xaxis.set_major_locator(MaxNLocator(4))
        panel.set(xlabel=label, ylabel="Group", ylim=(len(rows) - 0.5, -0.5))
        yield named(f"{quantity}-by-group", figure)


def caption(comparison: GroupsComparison) -> str:
    return (
        "The dots show how often each number of units was active together in each group, and the "
        "lines what the best model predicts, with 90% bands."
    )


def data_in_brief(observations: GroupsObservations) -> list[str]:
    """One line for all the groups, and the notes on how they were read."""
    rasters, origin = observations.data, observations.provenance
    sizes = (f"{name} ({r.n_units:,} units, {r.n_bins:,} bins)" for name, r in rasters.items())
    dt = next(iter(rasters.values())).dt
    width = f" in bins of {dt * 1000:g} ms" if dt else ""
    first = f"{data_name(origin)}: {len(rasters)} groups{width}: {listed(sizes, _MOST_IN_LEGEND)}."
    return [first, *(note for note in origin.notes if not _ENDS_OF_EPOCHS.search(note))]


def _stimulus(comparison: GroupsComparison) -> list[str]:
    groups = comparison.observations.groups.items()
    shares = [(name, results_entry(group.units)["stimulus_share"]) for name, group in groups]
    each = ", ".join(f"{unit_notes.amount(s)} in {name}" for name, s in shares if s is not None)
    return (
        [f"{unit_notes.STIMULUS} accounts for this much of the units' shared variance: {each}."]
        if each
        else []
    )


def answer(comparison: GroupsComparison) -> list[str]:
    fit = best_of(comparison, pooled=False)
    lines = []
    if comparison.difference is None:
        both = in_users_terms('pooling=["none", "complete"]', "--pooling none,complete")
        lines.append(f"To ask whether the groups differ at all, use {both}.")
    if len(comparison.observations.groups) <= _MOST_CONTRASTS_IN_WORDS:
        lines += _stimulus(comparison)
    if fit is None:
        return lines
    pairs = contrasts_of(fit).table(base=2).groupby(level="contrast", sort=False)
    if len(pairs) <= _MOST_CONTRASTS_IN_WORDS:
        lines.append(f"Differences under {in_words(fit)}, with 90% intervals:")
        for label, table in pairs:
            rows = table.droplevel("contrast").filter([*_LABELS, "units_lam"], axis=0).itertuples()
            parts = [f"{r.Index} {r.mean:+.3g} ({r.lower:.3g} to {r.upper:.3g})" for r in rows]
            lines.append(f"{label}: {', '.join(parts)}.")
        inputs = " units_lam is the correlation of two units' inputs."
        lines.append(_QUANTITIES_KEY + inputs * ("units_lam" in lines[-1]))
    else:
        lines.append(f"The report has all {len(pairs):,} differences, under {in_words(fit)}.")
    return lines + contrasts_of(fit).too_narrow


def sections(comparison: GroupsComparison) -> list[Section]:
    fit = best_of(comparison, pooled=False)
    if fit is None:
        return []
    units = f"Under {in_words(fit)}, with 90% intervals."
    measured = (
        "The correlation of two units' activity, and that of their inputs (units_lam), are "
        "measured with each unit's own rate, and do not depend on the model."
        if comparison.observations.units
        else "The units' own rates are not known. If they differ, the correlation is too low."
    )
    chance = (
        "p_positive is the probability that a difference is above zero, and differs says whether "
        "its interval excludes zero. Between identical groups, up to one in ten does so by chance."
    )
    pairs = contrasts_of(fit).table(base=2).groupby(level="contrast", sort=False)
    contrasts = [
        part for label, table in pairs for part in (f"{label}:", table.droplevel("contrast"))
    ]
    quantities = contrasts_of(fit).quantities(base=2).reset_index("quantity")
    return [
        Section(
            "The groups",
            [
                *_quantity_figures(fit),
                f"{units} {_QUANTITIES_KEY}",
                measured,
                quantities,
                *_stimulus(comparison),
            ],
        ),
        Section("Contrasts", [f"{units} {chance}", *contrasts]),
    ]


def methods(comparison: GroupsComparison) -> str:
    groups = comparison.observations.describe()["groups"].values()
    weights = [group["weight"] for group in groups]
    low, high = min(weights), max(weights)
    return (
        f"We modelled the number of active units per bin in {len(groups)} groups. To allow for "
        f"dependence between bins, each group's likelihood was raised to its own power ({low:.3g} "
        f"to {high:.3g}). In a separate model each group has its own parameters; in a pooled one "
        "they share them; in a partial one they are normal about a typical value, on an "
        "unconstrained scale. Models were ranked by Pareto-smoothed leave-one-out "
        f"cross-validation over {sum(group['n_blocks'] for group in groups)} contiguous blocks."
    )


def results(comparison: GroupsComparison) -> dict[str, Any]:
    units = {name: results_entry(g.units) for name, g in comparison.observations.groups.items()}
    found = {"difference": comparison.difference, "units": units}
    if (fit := best_of(comparison, pooled=False)) is not None:
        tables = contrasts_of(fit)
        for name, table in (("quantities", tables.quantities), ("contrasts", tables.table)):
            rows = table(base=2).reset_index().to_dict("records")
            found[name] = {"model": fit.family, "rows": rows}
    return found


def recording(comparison: GroupsComparison) -> list[str | Figure]:
    return groups_parts(comparison.best.data)


PRESENTER = Presenter(
    _draw_histograms,
    caption,
    methods,
    answer,
    sections,
    recording=recording,
    meanings=MEANINGS,
    data_in_brief=data_in_brief,
    results=results,
)
