"""Plots and report text for trial counts."""

from dataclasses import asdict
from typing import Any, cast

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayespop.analyses.tuning.fitted import ResponsesFit
from bayespop.data.responses import Responses
from bayespop.inference.comparison import Comparison
from bayespop.inference.fitted import in_words
from bayespop.report.figures import (
    COLOURS,
    GREY,
    data_label,
    log_scale,
    named,
    one_panel,
)
from bayespop.report.presenter import Presenter
from bayespop.report.section import Section

_MOST_PIXELS = 400
_MEANINGS = {
    "mean_count": "spikes of a unit on a trial, on average",
    "tuning_depth": "how much the stimulus changes a unit's rate",
    "overdispersion": "variability beyond Poisson; 0 is none",
    "information_bits": "what one trial tells about the stimulus",
}
_AGREEMENT = {
    "consistent": "The interval and this bound are consistent.",
    "below": (
        "The interval and this bound disagree: the decoder recovers clearly less. The interval "
        "takes the units to be independent, and shared noise can make it too high; or the trials "
        "are too few to train the decoder. Only the bound is assured."
    ),
    "above": (
        "The interval and this bound disagree: the decoder recovers more than the model allows, so "
        "the interval is too low. Noise correlations that help decoding do this. Quote the bound."
    ),
}


def _best(comparison: Comparison) -> ResponsesFit:
    return cast(ResponsesFit, comparison.best)


def _draw_fano_factors(panel: Axes, fits: list[ResponsesFit]) -> None:
    fit, curves = fits[0], fits[0].check().curves
    active = curves.isel(unit=curves["mean_count"].to_numpy() > 0)
    panel.axhline(1, color=GREY, linewidth=1)
    for name, colour, label in (
        ("replica_fano", COLOURS[0], f"simulated from {fit.family}"),
        ("fano", "black", data_label(fit.data.provenance)),
    ):
        panel.plot(active["mean_count"], active[name], ".", color=colour, ms=4, label=label)
    if active["mean_count"].max() > 30 * active["mean_count"].min():
        log_scale(panel, "x")
    panel.set(xlabel="A unit's mean count (spikes per trial)", ylabel="Fano factor")
    panel.set_ylim(bottom=0)
    panel.legend(frameon=False, fontsize="small")


def _draw_correlations(panel: Axes, fits: list[ResponsesFit]) -> None:
    fit, curves = fits[0], fits[0].check().curves
    centres = curves["correlation"].to_numpy()
    for name, colour, label in (
        ("replica_pairs", COLOURS[0], f"simulated from {fit.family}"),
        ("pairs", "black", data_label(fit.data.provenance)),
    ):
        panel.step(centres, curves[name], where="mid", color=colour, label=label)
    seen = centres[(curves["pairs"] + curves["replica_pairs"]).to_numpy() > 0]
    if seen.size:
        panel.set_xlim(seen.min() - 0.02, seen.max() + 0.02)
    panel.set(xlabel="Noise correlation", ylabel="Pairs of units")
    panel.legend(frameon=False, fontsize="small")


def _draw_by_size(panel: Axes, fits: list[ResponsesFit]) -> None:
    fit = fits[0]
    table, ceiling = fit.information_by_size(base=2), fit.information(base=2).entropy
    sizes = table.index.to_numpy()
    panel.axhline(ceiling, color=GREY, linestyle=":", label="stimulus entropy")
    panel.fill_between(sizes, table["lower"], table["upper"], color=COLOURS[0], alpha=0.25, lw=0)
    panel.plot(sizes, table["mean"], "o-", color=COLOURS[0], label=f"{fit.family}, 90%")
    panel.plot(
        sizes, table["held_out"], "s--", color=COLOURS[1], label="held-out bound (fewer subsets)"
    )
    log_scale(panel, "x")
    panel.set_xticks(sizes, [f"{size:,}" for size in sizes])
    panel.set(xlabel="Units, chosen at random", ylabel="Information (bits per trial)")
    panel.set_ylim(-0.02 * ceiling, 1.05 * ceiling)
    panel.legend(frameon=False, fontsize="small", loc="upper left", bbox_to_anchor=(0, 0.94))


def _draw_counts(panel: Axes, data: Responses) -> None:
    trials = np.argsort(data.stimulus_index, kind="stable")
    counts = data.counts[trials[:: len(trials) // _MOST_PIXELS + 1]]
    counts = counts[:, :: data.n_units // _MOST_PIXELS + 1]
    extent = (0.5, data.n_trials + 0.5, data.n_units + 0.5, 0.5)
    panel.imshow((counts / counts.max(axis=0).clip(1)).T, "Greys", aspect="auto", extent=extent)
    panel.set(xlabel="Trials, sorted by stimulus", ylabel="Unit")


def _draw_means(panel: Axes, data: Responses) -> None:
    panel.plot(np.arange(1, data.n_units + 1), data.counts.mean(axis=0), ".", color=COLOURS[0])
    panel.set(xlabel="Unit, in the order read", ylabel="Mean spikes per trial", ylim=(0, None))


def recording(comparison: Comparison) -> list[str | Figure]:
    data = comparison.best.data
    return [
        named("counts", one_panel(_draw_counts, data)),
        named("rates", one_panel(_draw_means, data)),
        "Darker is more spikes, relative to that unit's most. A tuned unit is dark for some "
        "stimuli and pale for others. If this is not what you recorded, the file was misread.",
    ]


def caption(comparison: Comparison) -> str:
    return (
        "How the information grows with the number of units. The band covers both the posterior "
        "and the choice of units, and the dotted line is all that there is to know."
    )


def finding(comparison: Comparison) -> list[str]:
    best = _best(comparison)
    found = best.information(base=2)
    return [
        f"One trial carries {found.mean:.3f} bits about the stimulus (90% interval "
        f"{found.lower:.3f} to {found.upper:.3f}), of a possible {found.entropy:.3f}, according "
        f"to {in_words(best)}.",
        f"Decoding held-out trials shows at least {found.held_out:.3f} ± {found.held_out_se:.3f} "
        f"bits, whether or not the units are independent. {_AGREEMENT[found.agreement]}",
    ]


def sections(comparison: Comparison) -> list[Section]:
    best = _best(comparison)
    found, seen = best.information(base=2), best.check().curves.attrs
    rows = {
        "posterior mean": found.mean,
        "90% interval, lower end": found.lower,
        "90% interval, upper end": found.upper,
        "held-out bound": found.held_out,
        "its standard error": found.held_out_se,
        "the model's lower bound I_β,α": found.lower_bound,
        "the model's approximation I_e": found.approximation,
        "the model's upper bound I_u": found.upper_bound,
        "simulation error of one draw": found.simulation_se,
        "stimulus entropy": found.entropy,
    }
    table = pd.Series(rows, name="bits").round(4).rename_axis(best.family).to_frame()
    variability = f"The median unit has a Fano factor of {seen['median_fano']:.2f}."
    if not np.isnan(seen["mean_correlation"]):
        variability += f" The mean noise correlation is {seen['mean_correlation']:.3f}."
    variability += (
        " The Fano factor is a count's variance over its mean, and a noise correlation is between "
        "two units on repeats of one stimulus. The plots show all the data; the predictive checks "
        f"use {seen['checked_units']:,} units on {seen['checked_trials']:,} trials."
    )
    by_size = "The same in bits, for random subsets of each number of units."
    fano = named("fano-factors", one_panel(_draw_fano_factors, [best]))
    correlations = named("noise-correlations", one_panel(_draw_correlations, [best]))
    return [
        Section("Information", [table, by_size, best.information_by_size(base=2)]),
        Section("Variability", [fano, correlations, variability]),
    ]


def methods(comparison: Comparison) -> str:
    data, folds = comparison.best.data, comparison.observations.folds.max() + 1
    return (
        f"We modelled the spike counts of {data.n_units:,} units on {data.n_trials:,} trials of "
        f"{data.n_stimuli:,} stimuli as independent given the stimulus. Tuning curves were pooled "
        "through shared patterns over the stimuli, whose sizes were learned. Models were ranked by "
        f"{folds}-fold cross-validation over trials. Mutual information was computed for each "
        "posterior draw of the rates, by Monte Carlo unless the bounds of Huang & Zhang (2019) "
        "already fixed it. The held-out bound is the stimulus entropy minus the cross-entropy of a "
        f"decoder in {folds}-fold cross-validation; the decoder was calibrated by a further "
        "cross-validation inside each training set."
    )


def results(comparison: Comparison) -> dict[str, Any]:
    best = _best(comparison)
    information = best.information(base=2)
    return {
        "information": {
            **asdict(information),
            "agreement": information.agreement,
            "unit": "bits",
            "family": best.family,
            "by_size": best.information_by_size(base=2).reset_index().to_dict("records"),
        }
    }


PRESENTER = Presenter(
    _draw_by_size,
    caption,
    methods,
    sections=sections,
    fit_panels=(_draw_fano_factors, _draw_correlations),
    recording=recording,
    finding=finding,
    meanings=_MEANINGS,
    results=results,
)
