"""The sentences and sections of a comparison of models of patterns."""

from typing import Any

from bayespop.analyses.counts.report import MEANINGS, recording
from bayespop.analyses.patterns import plots
from bayespop.analyses.patterns.blocks import N_BLOCKS, N_FOLDS
from bayespop.analyses.patterns.checks import MOST_PAIRED_UNITS
from bayespop.analyses.patterns.course import report as course
from bayespop.inference.comparison import Comparison
from bayespop.inference.fitted import in_words
from bayespop.inference.summary import summarise
from bayespop.report.figures import named, one_panel
from bayespop.report.presenter import Presenter
from bayespop.report.section import Section

_ENTROPY_DRAWS = 100
_MEANINGS = MEANINGS | {
    "p": "chance that the unit is active in a bin",
    "bias": "the unit's own tendency to fire",
    "pair_coupling": "how much one of a pair raises the other's log odds",
    "loading": "how closely the unit follows the shared input",
    "rho": "correlation of the input from one bin to the next",
    "timescale": "how long the shared input lasts",
    "occupancy": "share of the time spent in the state",
    "rate": "the units' mean rate in the state",
    "dwell": "mean stay in the state",
}


def answer(comparison: Comparison) -> list[str]:
    if (fit := comparison.fits.get("dg")) is None:
        return course.answer(comparison)
    lam = summarise(fit.posterior, ["lam"]).iloc[0]
    return [
        f"In {in_words(fit)}, with a threshold for each unit, the shared part of the input is "
        f"lam = {lam['median']:.3g} (90% interval {lam['lower']:.3g} to {lam['upper']:.3g}).",
        *course.answer(comparison),
    ]


def caption(comparison: Comparison) -> str:
    return (
        "Each dot is a pair of units: on the grey line, the best model has their correlation right."
    )


def sections(comparison: Comparison) -> list[Section]:
    best: Any = comparison.best
    loaded = next((fit for fit in comparison.fits.values() if "loading" in fit.posterior), None)
    units = "How many units fire together, and each one's rate, in the data and the best model."
    if loaded:
        units += " A loading, from −1 to 1, says how closely a unit follows the common input."
    figures = [
        named("histogram", one_panel(plots.draw_histogram, [best])),
        named("fitted-rates", one_panel(plots.draw_rates, best)),
    ]
    if loaded:
        figures.append(named("loadings", one_panel(plots.draw_loadings, loaded)))
    entropy = (
        "The entropy of one bin's pattern, in bits, with 90% intervals. It describes the model: "
        "whatever that misses makes the entropy of the recording itself smaller."
    )
    return [
        *course.sections(comparison),
        Section("The units", [*figures, units]),
        Section("Entropy under the best model", [entropy, best.entropy(2, draws=_ENTROPY_DRAWS)]),
    ]


def next_step(comparison: Comparison) -> str:
    return "The saved states.csv has the state at each time." * ("states" in comparison.fits)


def checks_key(comparison: Comparison) -> str:
    key = (
        "For rates, correlations and the histogram, the observed value is the typical distance "
        "between the data and the model, and the predicted one is the distance that chance would "
        "give, judged from the blocks of time. Correlations are in their own units, and the other "
        "two in standard errors. The other rows hold the data against "
        "simulations in time order: the count's autocorrelation, and the mean silence (in bins) "
        "and avalanche. A p-value below 0.01 is a misfit."
    )
    if comparison.observations.data.n_units > MOST_PAIRED_UNITS:
        key += f" Pairs are those among the {MOST_PAIRED_UNITS} most active units."
    return key


def methods(comparison: Comparison) -> str:
    raster = comparison.observations.data
    text = (
        f"We modelled which units were active in each bin ({raster.n_units:,} units, "
        f"{raster.n_bins:,} bins), with a rate for each unit. The recording was cut into "
        f"{N_BLOCKS} contiguous blocks in {N_FOLDS} folds, and models were ranked by the "
        "log-probability of each fold's patterns at the posterior mode of the other folds."
    )
    if any(fit.diagnostics["sampler"] != "nuts" for fit in comparison.fits.values()):
        text += (
            " Each posterior was approximated by a normal law about its mode, with a sandwich "
            "covariance from the blocks' scores, which allows for dependence between bins."
        )
    return text + course.methods(comparison)


PRESENTER = Presenter(
    plots.draw_correlations,
    caption,
    methods,
    answer,
    sections,
    fit_panels=(plots.draw_correlations, plots.draw_histogram),
    recording=recording,
    next_step=next_step,
    meanings=_MEANINGS,
    results=course.results,
    files=course.files,
    checks_key=checks_key,
)
