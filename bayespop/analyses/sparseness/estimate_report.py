"""Plots, text and the report for sparseness from the counts of one or many recordings."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import beta, gaussian_kde

from bayespop._invocation import option
from bayespop._version import __version__
from bayespop.analyses.sparseness.findings import Findings
from bayespop.analyses.sparseness.sentences import derived_sentences, with_interval
from bayespop.data.recording_counts import SYMBOLS
from bayespop.inference.results import Page
from bayespop.inference.summary import flat_draws
from bayespop.report import citations
from bayespop.report.brief import Brief
from bayespop.report.figures import COLOURS, GREY, LINE_STYLES, log_x_axis, one_panel, side_by_side
from bayespop.report.page import render_page
from bayespop.report.section import Section
from bayespop.report.text import Parts, data_name, diagnostics_text

_SPARSENESS = "Sparseness (share of stimuli)"
_MOST_NAMED = 25
_IN_WORDS = {
    "posterior": "this recording",
    "pooled_typical": "a typical recording",
    "pooled_new_recording": "a new recording",
    "joint": "if all are the same (joint)",
    "average": "one picked at random (average)",
}
ESTIMATES_KEY = (
    "The median is the value to quote. With 90% probability the sparseness lies between lower and "
    "upper."
)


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
    prior = f"The prior on sparseness is Beta({model['alpha']:g}, {model['beta']:g})"
    flat = model["alpha"] == model["beta"] == 1
    prior += ": every value from 0 to 1 is equally likely." if flat else "."
    return [f"{data_name(origin)}: {counts}.", *origin.notes, prior, false]


def answer(result: Findings) -> list[str]:
    said = {name: with_interval(row) for name, row in result.summary().to_dict("index").items()}
    derived = derived_sentences(result.questions, result.derived)
    meaning = "That is the share of stimuli to which a neuron responds."
    if not result.pooled:
        return [f"The sparseness is {said['posterior']}. {meaning}", *derived]
    return [
        f"The sparseness of a typical recording is {said['pooled_typical']}. {meaning}",
        "Allowing for the differences between recordings, that of a new one would be "
        f"{said['pooled_new_recording']}. What follows is for a new recording.",
        *derived,
    ]


def estimates(result: Findings) -> pd.DataFrame:
    """The posteriors of sparseness under their names in words, the one to quote first."""
    found = result.summary()
    shown = found.loc[[name for name in _IN_WORDS if name in found.index]]
    return shown[["median", "lower", "upper"]].rename(index=_IN_WORDS)


def by_recording(result: Findings) -> pd.DataFrame:
    table = result.table.rename(columns=SYMBOLS).drop(columns=["mean", "sd"])
    if result.pooled:
        table["pooled"] = np.median(flat_draws(result.pooled.posterior, "a"), axis=0)
    return table


def by_recording_key(result: Findings) -> str:
    key = (
        "N_r of N neurons responded, to S_r of S stimuli. The median and its 90% interval (lower "
        "to upper) use that recording alone"
    )
    return key + ("; pooled is its median with the others' help." if result.pooled else ".")


def _draw_combined(panel: Axes, result: Findings) -> None:
    assert result.pooled
    typical = flat_draws(result.pooled.posterior, "typical")
    ends = [*result.average.ppf([0.005, 0.995]), *np.quantile(typical, [0.005, 0.995])]
    narrow = result.joint.ppf(np.linspace(1e-4, 1 - 1e-4, 60))
    a = np.union1d(np.geomspace(max(min(ends), 1e-12), max(ends), 200), narrow[narrow > 1e-12])
    decades = np.log(10) * a
    curves = {
        "average": result.average.pdf(a) * decades,
        "joint": result.joint.pdf(a) * decades,
        "partially pooled, typical": gaussian_kde(np.log10(typical))(np.log10(a)),
        "prior": beta.pdf(a, result.model["alpha"], result.model["beta"]) * decades,
    }
    for (label, density), colour, style in zip(curves.items(), COLOURS, LINE_STYLES, strict=False):
        panel.plot(a, density, style, color=colour, label=label)
    panel.set(xlabel=_SPARSENESS, ylabel="Posterior density per decade")
    log_x_axis(panel)
    panel.legend(frameon=False, fontsize="small")


def _draw_recordings(panel: Axes, result: Findings) -> None:
    assert result.pooled
    table = result.table
    pooled = result.pooled.summary().tail(len(table))  # its last rows are the recordings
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
    log_x_axis(panel)
    panel.set(xlabel=_SPARSENESS, ylabel="Recording (median and 90% interval)")
    panel.legend(frameon=False, fontsize="small", ncols=2, loc="lower left", bbox_to_anchor=(0, 1))


def _draw_posterior(panel: Axes, result: Findings) -> None:
    posterior = result.joint
    whole, inner = (np.linspace(*posterior.interval(level), 200) for level in (0.9998, 0.9))
    panel.plot(whole, posterior.pdf(whole), color=COLOURS[0], label="posterior")
    panel.fill_between(inner, posterior.pdf(inner), color=COLOURS[0], alpha=0.25, label="90%")
    prior = beta.pdf(whole, result.model["alpha"], result.model["beta"])
    panel.plot(whole, prior, "--", color=GREY, label="prior")
    panel.set(xlabel=_SPARSENESS, ylabel="Posterior density", ylim=(0, None))
    panel.legend(frameon=False)


def _panels(result: Findings) -> list[Callable[[Axes, Findings], None]]:
    return [_draw_combined, _draw_recordings] if result.pooled else [_draw_posterior]


def plot(result: Findings) -> Figure:
    return side_by_side(_panels(result), result)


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
            "its median and a HalfNormal(1) prior on its standard deviation, which was found to "
            f"be {with_interval(result.summary().loc['pooled_spread'].to_dict())}."
        )
    text += (
        " We quote posterior medians with equal-tailed 90% intervals. The analysis used bayespop "
        f"{__version__} and the seed {result.random_seed}."
    )
    return [text, reference]


def page(result: Findings) -> Page:
    diagnostics = "The posterior was integrated numerically, so there is no sampler to diagnose."
    if result.pooled:
        diagnostics = f"Partial pooling. {diagnostics_text(result.pooled.diagnostics)}"
    check = (
        "A p_value below 0.01 says that N_r and S_r do not agree with one sparseness for all "
        "neurons and stimuli."
    )
    figures = [one_panel(draw, result) for draw in _panels(result)]
    sections = [
        Section("The sparseness", [*figures, estimates(result), ESTIMATES_KEY]),
        Section("The data as read", data_lines(result)),
        Section("Each recording alone", [by_recording(result), by_recording_key(result), check]),
        Section("Diagnostics", [diagnostics]),
        Section("Caveats", result.warnings or ["No check raised a warning."]),
        Section("Methods", _methods(result)),
    ]
    title = result.recordings.provenance.source or "Sparseness"
    return render_page(title, answer(result), sections, result.warnings, result.command)


def brief(result: Findings, next_step: str) -> Brief:
    paragraphs: list[Parts] = [list(data_lines(result))]
    if result.pooled:
        paragraphs.append([estimates(result), ESTIMATES_KEY])
        paragraphs.append([by_recording(result).drop(columns="p_value"), by_recording_key(result)])
    return Brief(answer(result), result.warnings, paragraphs, next_step)
