"""Plots, text and the report for sparseness from the counts of one or many recordings."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import gaussian_kde

from bayespop._invocation import option
from bayespop._version import __version__
from bayespop.analyses.sparseness.findings import Findings
from bayespop.analyses.sparseness.sentences import derived_sentences, with_interval
from bayespop.data.recording_counts import SYMBOLS
from bayespop.inference.summary import flat_draws
from bayespop.report import citations
from bayespop.report.figures import COLOURS, GREY, LINE_STYLES, log_scale, new_figure, one_panel
from bayespop.report.page import render_page
from bayespop.report.section import Section
from bayespop.report.text import data_name, diagnostics_text, number

_SPARSENESS = "Sparseness (share of stimuli)"
_MOST_NAMED = 25


def data_lines(result: Findings) -> list[str]:
    table, origin, model = result.recordings.table, result.recordings.provenance, result.model
    totals, rate = table.sum(), model["false_positive_rate"]
    counts = f"{totals['n_responsive']:,} of {totals['n_neurons']:,} neurons responded"
    if result.pooled:
        counts = f"{len(table):,} recordings, in which {counts}"
    else:
        counts += f", to {totals['n_evocative']:,} of {totals['n_stimuli']:,} stimuli"
    false = f"A false-positive rate of {rate:g} is allowed for."
    if not rate:
        false = (
            f"All responses are taken as true; {option('false_positive_rate')} allows false ones."
        )
    prior = f"The prior is Beta({model['alpha']:g}, {model['beta']:g})."
    return [f"{data_name(origin)}: {counts}.", *origin.notes, f"{prior} {false}"]


def answer(result: Findings) -> list[str]:
    found = result.summary().to_dict(orient="index")
    derived = derived_sentences(result.questions, result.derived)
    if not result.pooled:
        return [f"The sparseness is {with_interval(found['posterior'])}.", *derived]
    said = {name: with_interval(row, "median") for name, row in found.items()}
    return [
        f"Partially pooled, the typical sparseness has the median {said['pooled_typical']}, "
        f"and that of a new recording {said['pooled_new_recording']}.",
        f"The joint posterior, if all share one sparseness, has the median {said['joint']}.",
        f"The average of the separate posteriors has the median {said['average']}.",
        "What follows is for a new recording, partially pooled, with posterior means.",
        *derived,
    ]


def by_recording(result: Findings) -> pd.DataFrame:
    table = result.table.rename(columns=SYMBOLS).drop(columns=["sd", "median"])
    if result.pooled:
        table["pooled mean"] = flat_draws(result.pooled.posterior, "a").mean(axis=0)
    return table


def _draw_combined(panel: Axes, result: Findings, typical: np.ndarray) -> None:
    ends = [*result.average.ppf([0.005, 0.995]), *np.quantile(typical, [0.005, 0.995])]
    narrow = result.joint.ppf(np.linspace(1e-4, 1 - 1e-4, 60))
    a = np.union1d(np.geomspace(max(min(ends), 1e-12), max(ends), 200), narrow[narrow > 1e-12])
    curves = {
        "average": result.average.pdf(a) * a * np.log(10),
        "joint": result.joint.pdf(a) * a * np.log(10),
        "partially pooled, typical": gaussian_kde(np.log10(typical))(np.log10(a)),
    }
    for (label, density), colour, style in zip(curves.items(), COLOURS, LINE_STYLES, strict=False):
        panel.plot(a, density, style, color=colour, label=label)
    panel.set(ylabel="Posterior density per decade")
    panel.legend(frameon=False, fontsize="small")


def _draw_recordings(panel: Axes, table: pd.DataFrame, pooled: pd.DataFrame) -> None:
    rows = np.arange(1, len(table) + 1)
    for part, shift, colour, label in (
        (table, -0.15, GREY, "alone"),
        (pooled, 0.15, COLOURS[2], "partially pooled"),
    ):
        panel.hlines(rows + shift, part["lower"], part["upper"], color=colour)
        panel.plot(part["median"], rows + shift, "o", color=colour, markersize=3, label=label)
    if len(table) <= _MOST_NAMED:
        panel.set_yticks(rows, [name[:24] for name in table.index], parse_math=False)
    panel.invert_yaxis()
    panel.set(ylabel="Recording (median and 90% interval)")
    panel.legend(frameon=False, fontsize="small", ncols=2, loc="lower left", bbox_to_anchor=(0, 1))


def _draw_posterior(panel: Axes, result: Findings) -> None:
    posterior = result.joint
    whole, inner = (np.linspace(*posterior.interval(level), 200) for level in (0.9998, 0.9))
    panel.plot(whole, posterior.pdf(whole), color=COLOURS[0])
    panel.fill_between(inner, posterior.pdf(inner), color=COLOURS[0], alpha=0.25, label="90%")
    panel.set(xlabel=_SPARSENESS, ylabel="Posterior density", ylim=(0, None))
    panel.legend(frameon=False)


def plot(result: Findings) -> Figure:
    if not result.pooled:
        return one_panel(_draw_posterior, result)
    figure, panels = new_figure(2)
    _draw_combined(panels[0], result, flat_draws(result.pooled.posterior, "typical"))
    # The summary's last rows are the recordings.
    _draw_recordings(panels[1], result.table, result.pooled.summary().tail(len(result.table)))
    for panel in panels:
        low, high = panel.dataLim.intervalx
        if high > 20 * low:
            log_scale(panel, "x")
        panel.set(xlabel=_SPARSENESS)
    return figure


def _methods(result: Findings) -> list[str]:
    cited, reference = citations.SPARSENESS
    text = (
        "We took each neuron to respond to each stimulus independently, with a probability a, "
        "the sparseness. The posterior of a follows from the exact joint law of the numbers of "
        f"responsive neurons and evocative stimuli ({cited}), by quadrature."
    )
    if result.pooled:
        text += (
            " For partial pooling, logit(a) was normal over recordings, with the Beta prior on "
            "its median and a HalfNormal(1) prior on its standard deviation (pooled_spread)."
        )
    text += (
        " Intervals are equal-tailed 90% posterior intervals. The analysis used bayespop "
        f"{__version__} and the seed {result.random_seed}."
    )
    return [text, reference]


def page(result: Findings) -> str:
    diagnostics = "The posterior was integrated numerically, so there is no sampler to diagnose."
    if result.pooled:
        diagnostics = f"Partial pooling. {diagnostics_text(result.pooled.diagnostics)}"
    check = (
        "A p_value below 0.01 says that N_r and S_r do not agree with one sparseness for all "
        "neurons and stimuli."
    )
    sections = [
        Section("The data as read", data_lines(result)),
        Section("Posterior, with 90% intervals", [result.summary(), plot(result)]),
        Section("Each recording alone", [by_recording(result), check]),
        Section("Diagnostics", [diagnostics]),
        Section("Caveats", result.warnings or ["No check raised a warning."]),
        Section("Methods", _methods(result)),
    ]
    title = result.recordings.provenance.source or "Sparseness"
    return render_page(title, answer(result), sections, result.warnings, result.command)


def as_text(result: Findings) -> str:
    table = result.summary().map(number).rename_axis(None).to_string()
    lines = [*data_lines(result), "", table, "", *answer(result)]
    return "\n".join(lines + [f"Warning: {warning}" for warning in result.warnings])
