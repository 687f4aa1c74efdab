"""The sentences and sections of a comparison of models of patterns."""

from typing import Any

import pandas as pd

from bayespop.analyses.patterns import plots
from bayespop.analyses.patterns.blocks import N_BLOCKS, N_FOLDS
from bayespop.analyses.patterns.checks import MOST_PAIRED_UNITS
from bayespop.analyses.patterns.fitted import in_words
from bayespop.inference.comparison import Comparison
from bayespop.inference.summary import summarise
from bayespop.report.figures import one_panel
from bayespop.report.presenter import Presenter
from bayespop.report.section import Section

_ENTROPY_DRAWS = 100


def answer(comparison: Comparison) -> list[str]:
    if (fit := comparison.fits.get("dg")) is None:
        return []
    lam = summarise(fit.posterior, ["lam"]).iloc[0]
    return [
        f"In {in_words(fit)}, with a threshold for each unit, the shared part of the input is "
        f"lam = {lam['median']:.3g} (90% interval {lam['lower']:.3g} to {lam['upper']:.3g})."
    ]


def _gains(comparison: Comparison) -> Section:
    table = comparison.table
    shown = pd.DataFrame(
        {
            "in words": [fit.candidate.title for fit in comparison.fits.values()],
            "gain, bits per bin": table["gain_bits"],
            "standard error": table["gain_se"],
            "gain, %": 100 * table["gain_bits"] / (table["bits_per_bin"] + table["gain_bits"]),
        }
    ).rename_axis("model")
    key = (
        "A model that knows how units fire together needs fewer bits to say which of them fired "
        "in a bin that it has not seen. The gain is that saving, against independent units that "
        "each have their own rate."
    )
    return Section(
        "Gain over independent units", [key, shown, one_panel(plots.draw_gains, comparison)]
    )


def sections(comparison: Comparison) -> list[Section]:
    best: Any = comparison.best
    loaded = next((fit for fit in comparison.fits.values() if "loading" in fit.posterior), None)
    units = "Each unit's rate, in the data and in the best model."
    if loaded:
        units += " A loading, from −1 to 1, says how closely a unit follows the common input."
    entropy = (
        "The entropy of one bin's pattern, in bits, with 90% intervals. It describes the model: "
        "whatever that misses makes the entropy of the recording itself smaller."
    )
    return [
        _gains(comparison),
        Section("The units", [units, plots.plot_units(best, loaded)]),
        Section(f"Entropy under {best.family}", [entropy, best.entropy(2, draws=_ENTROPY_DRAWS)]),
    ]


def checks_key(comparison: Comparison) -> str:
    few = comparison.observations.data.n_units > MOST_PAIRED_UNITS
    return (
        "For rates, correlations and the histogram, the observed value is the typical distance "
        "between the data and the model, and the predicted one is the distance that chance would "
        "give, judged from the blocks of time. Correlations are in their own units, and the other "
        "two in standard errors of independent bins. A p-value below 0.01 is a misfit."
        + few
        * f" Pairs are those among the {MOST_PAIRED_UNITS} most active units."
    )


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
    return text


PRESENTER = Presenter(
    plots.plot_fit, plots.plot_comparison, answer, sections, methods, checks_key=checks_key
)
