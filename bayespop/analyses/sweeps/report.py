"""Plots and text for sweeps over bin width and over the number of units."""

from collections.abc import Sequence
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayespop.analyses.counts.families import FAMILIES
from bayespop.analyses.sweeps.tables import SPECIFIC_HEAT, SweepTables, point_name, shares
from bayespop.errors import InputError
from bayespop.inference.results import Page
from bayespop.inference.wording import capitalised, listed, model_in_words
from bayespop.report import citations
from bayespop.report.brief import Brief
from bayespop.report.figures import COLOURS, GREY, LINE_STYLES, log_scale, one_panel
from bayespop.report.page import render_page
from bayespop.report.section import Section
from bayespop.report.text import INTERVAL_KEY, Parts, score_key

_NO_PROOF = (
    "Specific heat grows with the number of units under any common input, so its growth is no "
    "proof of criticality."
)
_MOST_TICKS = 8


def _places(sweep: SweepTables, rows: pd.DataFrame) -> np.ndarray:
    return rows[sweep.axis].to_numpy() * (1 if sweep.axis == "n_units" else 1000)


def _by_mean_rank(sweep: SweepTables) -> list[str]:
    return list(sweep.table.groupby("model")["rank"].mean().sort_values(kind="stable").index)


def _draw_winners(panel: Axes, sweep: SweepTables) -> None:
    models = _by_mean_rank(sweep)
    close = shares(sweep, (sweep.table["rank"] == 1) | sweep.table["tied"])
    marks = pd.DataFrame({"first": sweep.winners.stack(), "close": close.stack()}).reset_index()
    where = _places(sweep, marks), marks["model"].map(models.index)
    panel.scatter(*where, s=130 * marks["close"], facecolors="none", edgecolors=GREY)
    panel.scatter(*where, s=130 * marks["first"], color=COLOURS[0], linewidths=0)
    panel.set_yticks(range(len(models)), models)
    panel.set(ylim=(len(models) - 0.5, -0.5), ylabel="Model")
    area = ";\narea: share of subsets" if sweep.subsets else ""
    panel.set_title(f"Filled: ranks first; open: tied with the first{area}", fontsize="small")


def _draw_divergences(panel: Axes, sweep: SweepTables) -> None:
    for model, (style, colour) in zip(
        _by_mean_rank(sweep), product(LINE_STYLES, COLOURS), strict=False
    ):
        rows = sweep.table[sweep.table["model"] == model]
        mean = rows.groupby(sweep.axis, as_index=False)["kl_bits"].mean()
        panel.plot(
            _places(sweep, mean), mean["kl_bits"], marker=".", ls=style, color=colour, label=model
        )
    log_scale(panel)
    low, high = np.log10(panel.get_ylim())
    panel.set(ylim=(10 ** np.floor(low), 10 ** np.ceil(high)), ylabel="Misfit (bits per bin)")
    panel.legend(frameon=False, fontsize="small", loc="center left", bbox_to_anchor=(1, 0.5))


_OVERVIEW: Sequence[Any] = (_draw_winners, _draw_divergences)


def _draw_parameter(panel: Axes, sweep: SweepTables, rows: pd.DataFrame) -> None:
    places = _places(sweep, rows)
    panel.vlines(places, rows["lower"], rows["upper"], color=COLOURS[0], alpha=0.5)
    panel.plot(places, rows["median"], "o", color=COLOURS[0], markersize=3)
    mean = rows.groupby(sweep.axis, as_index=False)["median"].mean()
    panel.plot(_places(sweep, mean), mean["median"], color=COLOURS[0])
    name = rows["parameter"].iloc[0]
    panel.set_ylabel("Specific heat (nats² per unit)" if name == SPECIFIC_HEAT else name)


def _parameter_panels(sweep: SweepTables, model: str) -> list[partial[None]]:
    rows = sweep.parameters[sweep.parameters["model"] == model]
    if model in FAMILIES:  # a user's family has no variables besides its parameters
        shown = (*FAMILIES[model].parameters, SPECIFIC_HEAT)
        rows = rows[rows["parameter"].str.split("[").str[0].isin(shown)]
    return [partial(_draw_parameter, rows=own) for _, own in rows.groupby("parameter", sort=False)]


def _label_sweep(panel: Axes, sweep: SweepTables) -> None:
    ticks = np.unique(_places(sweep, sweep.table))
    ticks = ticks[:: -(-len(ticks) // _MOST_TICKS)]
    log_scale(panel, "x")
    panel.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    panel.set_xlabel("Units" if sweep.axis == "n_units" else "Bin width (ms)")
    panel.spines[["top", "right"]].set_visible(False)


def plot_sweep(sweep: SweepTables, model: str | None) -> Figure:
    """Above, all models. Below, one model's medians and 90% intervals."""
    models = _by_mean_rank(sweep)
    model = models[0] if model is None else model
    if model not in models:
        raise InputError(f"This sweep has no model {model!r}. Choose from: {', '.join(models)}.")
    figure = Figure(figsize=(11, 6.4), layout="constrained")
    above, below = figure.subfigures(2, 1, squeeze=False, height_ratios=(1.15, 1))[:, 0]
    for row, draws in (above, _OVERVIEW), (below, _parameter_panels(sweep, model)):
        for panel, draw in zip(row.subplots(1, len(draws), squeeze=False)[0], draws, strict=True):
            draw(panel, sweep)
            _label_sweep(panel, sweep)
    data = " of simulated data" if sweep.provenance.simulated else ""
    below.suptitle(f"Fits{data} by {model}, with 90% intervals", fontsize="medium")
    return figure


def _separate_figures(sweep: SweepTables, draws: Sequence[Any]) -> list[Figure]:
    figures = [one_panel(draw, sweep) for draw in draws]
    for figure in figures:
        _label_sweep(figure.axes[0], sweep)
    return figures


def _in_words(model: str) -> str:
    return model_in_words(model, FAMILIES[model].title if model in FAMILIES else model)


def _answer(sweep: SweepTables) -> list[str]:
    first = sweep.table[sweep.table["rank"] == 1]
    places: dict[tuple[str, ...], list[str]] = {}
    for value, rows in first.groupby(sweep.axis):
        places.setdefault(tuple(rows["model"].mode()), []).append(point_name(sweep.axis, value))
    wins = "ranks first most often" if sweep.subsets else "ranks first"
    lines = [
        f"{capitalised(listed(map(_in_words, models)))} "
        f"{wins if len(models) == 1 else 'rank first equally often'} at {listed(where)}."
        for models, where in places.items()
    ]
    if misfits := int(first["misfit"].sum()):
        lines.append(
            f"In {misfits:,} of the {len(first):,} comparisons, the best model does not reproduce "
            "the data fully."
        )
    lines += [_NO_PROOF] * (sweep.axis == "n_units")
    return lines + ["Simulated data."] * sweep.provenance.simulated


def _leaders(sweep: SweepTables) -> Parts:
    found = {}
    for value, rows in sweep.table.groupby(sweep.axis):
        first = rows[rows["rank"] == 1]
        wins = first["model"].value_counts().items()
        found[point_name(sweep.axis, value)] = {
            "first": ", ".join(name + f" ({n})" * (len(first) > 1) for name, n in wins),
            "tied": ", ".join(rows.loc[rows["tied"], "model"].unique()) or "–",
            "misfits": f"{first['misfit'].sum()} of {len(first)}",
        }
    subsets = " (and in how many subsets of units)" * bool(sweep.subsets)
    key = (
        f"first: the model that predicts held-out data best{subsets}. tied: those that could not "
        "be told apart from it. misfits: how often the first fails a predictive check."
    )
    return [pd.DataFrame.from_dict(found, orient="index"), key]


def sweep_text(sweep: SweepTables) -> str:
    """Which model wins where."""
    step = '.plot() draws this, and .report("sweep.html") writes it with every score.'
    return str(Brief(_answer(sweep), sweep.warnings, [_leaders(sweep)], step))


def sweep_page(sweep: SweepTables) -> Page:
    """The report of a sweep."""
    best = _by_mean_rank(sweep)[0]
    caption = "Which model wins where, and how far each is from the observed histogram."
    parameters = [
        *_separate_figures(sweep, _parameter_panels(sweep, best)),
        f"The parameters of {_in_words(best)}, which does best overall, with 90% intervals.",
    ]
    models = f"We fitted {listed(map(_in_words, _by_mean_rank(sweep)))}."
    papers = [full for _, full in citations.sources(_by_mean_rank(sweep))]
    sections = [
        Section("Overview", [*_separate_figures(sweep, _OVERVIEW), caption, *_leaders(sweep)]),
        Section("The best model", parameters),
        Section(
            "All the scores", [sweep.table.set_index(sweep.axis), score_key(sweep.table)], True
        ),
        Section("Parameters", [sweep.parameters.set_index(sweep.axis), INTERVAL_KEY], True),
        Section("Caveats", sweep.warnings or ["No diagnostic raised a warning."]),
        Section("Methods", [f"{models} The seed was {sweep.random_seed}.", *papers]),
    ]
    return render_page(sweep.provenance.source or "Sweep", _answer(sweep), sections, sweep.warnings)
