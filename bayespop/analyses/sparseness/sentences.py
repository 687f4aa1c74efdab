"""The derived quantities of sparseness, in words."""

from collections.abc import Mapping

import numpy as np

from bayespop.analyses.sparseness.belief import Questions


def rounded(value: float) -> str:
    """Three significant digits, with no exponent at everyday sizes."""
    if 100 <= value < 1e12:
        return f"{float(f'{value:.3g}'):,.0f}"
    return f"{value:.3g}"


def with_interval(found: Mapping[str, float], centre: str = "mean") -> str:
    ends = " to ".join(rounded(found[end]) for end in ("lower", "upper"))
    return f"{rounded(found[centre])} (90% interval {ends})"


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
    goal = "neuron" if asked.planned_responsive == 1 else "neurons"
    return [
        *lines,
        f"With {asked.planned_neurons:,} neurons and {asked.planned_stimuli:,} stimuli, the chance "
        f"of finding no responsive neuron is {said}.",
        f"Stimuli needed for a {100 * asked.planned_probability:g}% chance of at least "
        f"{asked.planned_responsive:,} responsive {goal} among {asked.planned_neurons:,}: "
        f"{_stimuli(needed['needed'])} (90% interval if the sparseness were known: "
        f"{_stimuli(needed['lower'])} to {_stimuli(needed['upper'])}).",
    ]
