"""Plots and report text for rasters."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayespop._invocation import option
from bayespop.analyses.counts import unit_notes
from bayespop.analyses.counts.checks import CHECKED_DRAWS
from bayespop.analyses.counts.misfit import AVALANCHE_ROW
from bayespop.analyses.counts.own_rates import results_entry
from bayespop.inference.comparison import Comparison
from bayespop.inference.fitted import Fit
from bayespop.report.figures import (
    GREY,
    draw_fits,
    histogram_axes,
)
from bayespop.report.presenter import Presenter
from bayespop.report.recording import recording_parts
from bayespop.report.section import Section

MEANINGS = {
    "binomial p": "chance that a unit is active in a bin",
    "alpha": "first shape of the rate's Beta law",
    "beta": "second shape of the rate's Beta law",
    "rate": "mean chance that a unit is active",
    "log_concentration": "the higher, the steadier the rate",
    "com-binomial p": "tendency of a unit to be active",
    "nu": "below 1, units fire together; 1 is independence",
    "theta": "strength of the interaction of each order",
    "bias": "log odds of firing while the others are silent",
    "coupling": "how much the others' firing raises those odds",
    "f": "the higher, the sparser the activity",
    "m": "order of the polylogarithm; large is exponential",
    "curvature": "m on a scale from 0 (exponential) to 1",
    "tau": "weight of higher orders; 0 is exponential",
    "f_tau": "f × tau, which the data fix best",
    "mu": "input relative to the firing threshold",
    "lam": "weight of the input that all units share",
    "gamma": "skew of the shared input; 0 is none",
    "input_mean": "mean input, in s.d. from the threshold",
    "input_correlation": "correlation of two units' inputs",
    "input_skew": "gamma on the scale that is sampled",
}


def _draw_histogram(panel: Axes, fits: list[Fit]) -> None:
    """The observed histogram under the first few fits' predictions, with the first one's band."""
    curves = fits[0].check().curves
    if "surrogate_lower" in curves:
        band = curves["active"], curves["surrogate_lower"], curves["surrogate_upper"]
        panel.fill_between(*band, color=GREY, alpha=0.6, label="units shifted in time")
    draw_fits(panel, fits)
    histogram_axes(panel, [fits[0].data])


def caption(comparison: Comparison) -> str:
    said = (
        "The dots show how often each number of units was active together, and the lines what the "
        "best models predict. The blue band is where the best one expects 90% of the dots."
    )
    if "surrogate_lower" in comparison.best.check().curves:
        said += " The grey band is what the same units would give with no synchrony."
    return said


def next_step(comparison: Comparison) -> str:
    if comparison.best.data.active is None:
        return ""
    timing = comparison.best.check().table["timing_misfit"].any()
    models = "models of time, with" if timing else "models with"
    return f"For {models} a rate for each unit, add {option('predict', 'patterns')}."


def _units_section(comparison: Comparison) -> Section:
    units, title = comparison.observations.units, "Are the units alike?"
    if units is None:
        unknown = (
            "These data do not give the rates of two or more units, so that cannot be checked. If "
            "the rates differ, the correlation that every model here finds is biased low."
        )
        return Section(title, [unknown])
    parts = [
        f"The units fire in {unit_notes.rate_range(units)}. With each unit's own rate, the "
        f"activity of two units has a mean correlation of {unit_notes.in_words(units.correlation)}."
    ]
    if units.lam.known:
        parts.append(
            "Threshold units with these rates give the count its observed variance when the "
            f"correlation of their inputs, lam, is {unit_notes.in_words(units.lam)}."
        )
        if (dg := comparison.fits.get("dg")) and "lam" in (summary := dg.summary()).index:
            lam = summary.loc["lam"]
            parts[-1] += (
                f" The common-input model (dg), whose units are alike, gives {lam['mean']:.3g} "
                f"({lam['lower']:.3g} to {lam['upper']:.3g})."
            )
    return Section(title, parts + unit_notes.stimulus(units))


def sections(comparison: Comparison) -> list[Section]:
    best: Any = comparison.best
    entropy = [
        "In bits per bin, with 90% intervals. The model takes all units as alike and all bins as "
        "independent, so the patterns of the recording itself hold less.",
        best.entropy(base=2, draws=CHECKED_DRAWS),
    ]
    found = [_units_section(comparison), Section("Entropy under the best model", entropy)]
    if AVALANCHE_ROW in (table := best.check().table).index:
        row = table.loc[AVALANCHE_ROW]
        sizes = (
            f"An avalanche, a run of active bins, holds {row['observed']:.4g} active units on "
            f"average. Independent bins from the best model give {row['predicted']:.4g} (90% "
            f"interval {row['lower']:.4g} to {row['upper']:.4g}). These models ignore the order of "
            "the bins, so a difference here does not by itself count against its histogram."
        )
        found.append(Section("Avalanches", [sizes]))
    return found


def methods(comparison: Comparison) -> str:
    data = comparison.observations.describe()
    own_rates = (
        " To allow for unequal rates, we also matched the variance of the count with a "
        "dichotomized Gaussian in which each unit had its own threshold. The interval of its input "
        "correlation came from the scatter between contiguous blocks."
    )
    return (
        f"We modelled the number of active units per bin ({data['n_units']:,} units, "
        f"{data['n_bins']:,} bins). To allow for dependence between bins the likelihood was "
        f"raised to the power {data['weight']:.3g}. Models were ranked by Pareto-smoothed "
        f"leave-one-out cross-validation over {data['n_blocks']} contiguous blocks."
    ) + (own_rates if comparison.observations.units else "")


def results(comparison: Comparison) -> dict[str, Any]:
    return {"units": results_entry(comparison.observations.units)}


def recording(comparison: Comparison) -> list[str | Figure]:
    return recording_parts(comparison.best.data)


PRESENTER = Presenter(
    _draw_histogram,
    caption,
    methods,
    sections=sections,
    recording=recording,
    next_step=next_step,
    meanings=MEANINGS,
    results=results,
)
