"""The derived quantities of sparseness, in words."""

from collections.abc import Callable, Mapping

import numpy as np

from bayespop.analyses.sparseness.belief import Questions

_NOTABLE_RISK = 0.01


def rounded(value: float) -> str:
    """Three significant digits, with no exponent at everyday sizes."""
    if 100 <= value < 1e12:
        return f"{float(f'{value:.3g}'):,.0f}"
    return f"{value:.3g}"


def with_interval(found: Mapping[str, float], written: Callable[[float], str] = rounded) -> str:
    """The median and its interval. The mean of a skewed posterior can lie outside that."""
    median, lower, upper = (written(found[key]) for key in ("median", "lower", "upper"))
    return f"{median} (90% interval {lower} to {upper})"


def _stimuli(value: float) -> str:
    return f"{value:,.0f}" if np.isfinite(value) else "over 10¹⁵"


def derived_sentences(asked: Questions, derived: Mapping[str, Mapping[str, float]]) -> list[str]:
    """One for each entry under "derived" in results.json."""
    lines = []
    if found := derived.get("neurons_per_stimulus"):
        lines.append(
            f"Of {asked.total_neurons:,} neurons, a stimulus drives {with_interval(found)}."
        )
    if found := derived.get("stimuli_per_neuron"):
        lines.append(
            f"Of {asked.total_stimuli:,} stimuli, the average neuron responds to "
            f"{with_interval(found)}."
        )
    chance, needed = derived["chance_of_no_response"], derived["stimuli_needed"]
    said = with_interval(chance) if max(chance.values()) > 1e-12 else "below 1e-12"
    # A median near 0 can hide a real risk, which lies in the uncertainty of the sparseness.
    if chance["mean"] > max(_NOTABLE_RISK, 2 * chance["median"]):
        said += f". Plan for a risk of {chance['mean']:.0%}, which allows for that uncertainty"
    goal = "neuron" if asked.planned_responsive == 1 else "neurons"
    return [
        *lines,
        f"With {asked.planned_neurons:,} neurons and {asked.planned_stimuli:,} stimuli, the chance "
        f"of finding no responsive neuron is {said}.",
        f"For a {100 * asked.planned_probability:g}% chance of finding at least "
        f"{asked.planned_responsive:,} responsive {goal} among {asked.planned_neurons:,}, the "
        f"number of stimuli to show is {_stimuli(needed['needed'])}. If the sparseness were known "
        f"exactly, it would be {with_interval(needed, _stimuli)}.",
    ]
