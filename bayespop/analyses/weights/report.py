"""Plots and report text for synaptic weights."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bayespop._invocation import option
from bayespop.analyses.weights.fitted import WeightsFit
from bayespop.inference.comparison import Comparison, extra_results
from bayespop.inference.fitted import Fit, in_words
from bayespop.inference.wording import capitalised
from bayespop.report.figures import (
    draw_fits,
    log_scale,
    log_x_axis,
    one_panel,
)
from bayespop.report.presenter import Presenter, distinct_fits
from bayespop.report.section import Section

_ILLUSTRATED_PATTERNS = (2, 10, 100)
_MEANINGS = {
    "mu": "mean of the log weight",
    "sigma": "s.d. of the log weight",
    "alpha": "shape",
    "beta": "rate: the shape over the mean weight",
    "pattern_mu": "mean of the log activity in a pattern",
    "pattern_sigma": "s.d. of the log activity in a pattern",
    "mu_small": "mean log weight of the smaller kind",
    "mu_large": "mean log weight of the larger kind",
    "sigma_small": "s.d. of log weights of the smaller kind",
    "sigma_large": "s.d. of log weights of the larger kind",
    "share_large": "share of synapses of the larger kind",
    "log_mean": "mean of all log weights",
    "log_sd": "s.d. of all log weights",
    "separation": "how distinct the two kinds are, 0 to 1",
    "sigma_ratio": "sigma_large over sigma_small",
    "information_bits": "what one synapse holds about one pattern",
    "closed_form_bits": "the same by Fan & Mysore's approximation",
}


def _draw(panel: Axes, fits: list[Fit], tail: bool = False) -> None:
    """The histogram, or the share of weights at least so large, with the first fit's band."""
    seen = np.flatnonzero(fits[0].check().curves["observed"])
    shown = [fit.check().curves.isel(weight=slice(seen[0], seen[-1] + 1)) for fit in fits]
    left, right = shown[0]["left"].to_numpy(), shown[0]["right"].to_numpy()
    if tail:
        names = {f"{name}_at_least": name for name in ("observed", "predicted", "lower", "upper")}
        shown = [curves[list(names)].rename(names) for curves in shown]
        draw_fits(panel, fits, shown, legend="lower left")
        log_scale(panel)
        least = 0.3 * shown[0]["observed"].min()
        panel.set(ylim=(least, 1.5), ylabel="Fraction of weights at least so large")
    else:
        half = 0.5 * fits[0].observations.describe()["whole_numbers"]
        x, decades = np.sqrt((left + half) * (right - half)), np.log10(right / left)
        draw_fits(panel, fits, [curves.assign_coords(weight=x) / decades for curves in shown])
        panel.set(ylim=(0, None), ylabel="Fraction of weights per decade")
    panel.set_xlim(left[0], right[-1])
    log_x_axis(panel)
    panel.set_xlabel(fits[0].data.name, parse_math=False)  # it may have dollar signs


_draw_tail = partial(_draw, tail=True)


def caption(comparison: Comparison) -> str:
    return (
        "The dots show how common weights of each size are, and the lines what each law predicts, "
        "with the best one's 90% band."
    )


def next_step(comparison: Comparison) -> str:
    if "hebbian" not in comparison.fits or comparison.observations.options["patterns"]:
        return ""
    return f"If you know how many patterns are stored, give it with {option('patterns')}."


def answer(comparison: Comparison) -> list[str]:
    if "hebbian" not in comparison.fits:
        return []
    lines = [
        f"{capitalised(in_words(comparison.fits['hebbian']))} is the log-normal written another "
        "way. The two always score alike, so a good fit is no evidence of Hebbian storage."
    ]
    rows = extra_results(comparison)["information_per_synapse"]
    if comparison.observations.options["patterns"]:
        [row] = rows
        lines.append(
            f"If these weights store {row['patterns']:,} equal patterns, one synapse holds "
            f"{row['mean']:.3g} bits about each (90% interval {row['lower']:.3g} to "
            f"{row['upper']:.3g}; the closed form gives {row['closed_form']:.3g})."
        )
    else:
        cases = ", ".join(f"{row['mean']:.2g} bits with {row['patterns']} patterns" for row in rows)
        lines.append(
            "The information in one synapse about one pattern depends on how many are stored, "
            f"which the weights cannot tell: {cases}."
        )
    if comparison.fits["hebbian"].check().misfit:
        lines.append(
            "The Hebbian model does not fit these weights, so that information is only a guide."
        )
    return lines


def sections(comparison: Comparison) -> list[Section]:
    tail = one_panel(_draw_tail, distinct_fits(comparison))
    caption = "The same laws and data, drawn so that the rare, large weights can be seen."
    found = [Section("The largest weights", [tail, caption])]
    if rows := extra_results(comparison).get("information_per_synapse"):
        meaning = (
            "Bits that one synapse holds about one of several equal, independent log-normal "
            "patterns, whose Hebbian sums have the mean and variance of the fitted law. The "
            "posterior (90% interval) is of the sums' true information; closed_form is the "
            "posterior mean of Fan & Mysore's approximation."
        )
        table = pd.DataFrame(rows).set_index("patterns")
        found.append(Section("Information per synapse", [meaning, table]))
    return found


def methods(comparison: Comparison) -> str:
    data = comparison.observations.describe()
    sentences = [f"We modelled {data['n_weights']:,} synaptic weights as independent draws."]
    if data["whole_numbers"]:
        sentences.append("Whole numbers were taken as rounded strengths, with zeros unobserved.")
    if data["floor"]:
        sentences.append(f"Each law was truncated at the detection floor, {data['floor']:g}.")
    sentences.append(
        "Priors of scale were centred on the weights' geometric mean. Models were ranked by "
        f"Pareto-smoothed leave-one-out cross-validation over {data['n_folds']} random parts."
    )
    return " ".join(sentences)


def results(comparison: Comparison) -> dict[str, Any]:
    fit = comparison.fits.get("hebbian")
    if not isinstance(fit, WeightsFit):
        return {}
    table = fit.information(fit.observations.patterns or _ILLUSTRATED_PATTERNS)
    return {"information_per_synapse": table.reset_index().to_dict(orient="records")}


PRESENTER = Presenter(
    _draw,
    caption,
    methods,
    answer,
    sections,
    fit_panels=(_draw, _draw_tail),
    next_step=next_step,
    meanings=_MEANINGS,
    results=results,
)
