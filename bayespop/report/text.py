"""Results as plain text, for the terminal and for `print`."""

import math
from typing import Any

import pandas as pd

from bayespop.data.provenance import Provenance
from bayespop.inference.comparison import Comparison, failure_lines, warnings_of
from bayespop.inference.fitted import Fit


def number(value: Any) -> str:
    """A table cell: four significant digits, with no exponent at everyday sizes."""
    if isinstance(value, str):
        return value
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "–"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:.4g}"


def ranking(comparison: Comparison) -> pd.DataFrame:
    """The comparison's table, formatted, with each model's check."""
    formats = {"elpd": ",.1f", "elpd_diff": ",.1f", "diff_se": ",.1f", "weight": ".2f"}
    formats |= {"pareto_k": ".2f", "kl_bits": ".5f", "bits_per_bin": "#.5g", "bits_se": "#.2g"}
    formats |= {"gain_bits": ".4f", "gain_se": ".4f"}
    table = comparison.table.dropna(axis="columns", how="all")
    shown = pd.DataFrame({c: table[c].map(f"{{:{formats[c]}}}".format) for c in table})
    shown["checks"] = ["misfit" if f.check().misfit else "pass" for f in comparison.fits.values()]
    return shown.rename_axis("model")


def diagnostics_text(found: dict[str, Any]) -> str:
    """The sampler and its diagnostics, on one line."""
    if found["sampler"] == "sandwich":
        return (
            "The posterior is an approximation: a normal law about its mode, with the spread of "
            f"{found['blocks']} blocks of time (a sandwich estimate)."
        )
    parts = [f"Sampler: {found['sampler']}", f"{found['ess']:,.0f} effective draws"]
    labels = {"pareto_k": "Pareto k {:.2f}", "r_hat": "R-hat {:.3f}"}
    labels["divergences"] = "{} divergences"
    parts += [text.format(found[key]) for key, text in labels.items() if found.get(key) is not None]
    return ", ".join(parts) + "."


def data_name(origin: Provenance) -> str:
    """What a report calls the data, with their source."""
    label = "Simulated data" if origin.simulated else "Data"
    return f"{label} ({origin.source})" if origin.source else label


def data_lines(fit: Fit) -> list[str]:
    """What the data are and what was done to them."""
    origin = fit.observations.provenance
    first, *others = fit.observations.headline()
    return [f"{data_name(origin)}: {first}", *others, *origin.notes]


def caveats(comparison: Comparison) -> list[str]:
    """Every reason for caution, those about the data first."""
    found = comparison.observations.cautions()
    for name in comparison.fits:
        found += [f"{name}: {warning}" for warning in warnings_of(comparison, name)]
    return found + failure_lines(comparison.failures)


def remarks(comparison: Comparison) -> list[str]:
    """Each fit's remarks, under its name."""
    return [f"{name}: {text}" for name, fit in comparison.fits.items() for text in fit.remarks]


def unsaid(cautions: list[str], answer: list[str]) -> list[str]:
    """The cautions that the answer does not hold already."""
    return [caution for caution in cautions if not any(caution in line for line in answer)]


def conclusions(comparison: Comparison, answer: list[str]) -> list[str]:
    """What follows the ranking: the answer, remarks and warnings."""
    warnings = [f"Warning: {caveat}" for caveat in unsaid(caveats(comparison), answer)]
    return [*answer, *remarks(comparison), *warnings]


def fit_footnotes(fit: Fit) -> list[str]:
    """What follows a fit's summary: diagnostics, remarks and warnings."""
    warnings = [f"Warning: {warning}" for warning in (*fit.cautions, *fit.warnings)]
    return [diagnostics_text(fit.diagnostics), *fit.remarks, *warnings]


def _table(table: pd.DataFrame) -> str:
    return table.map(number).rename_axis(None).to_string(max_rows=30)


def fit_text(fit: Fit) -> str:
    """The data, priors, posterior and diagnostics of one fit."""
    lines = [f"Fit of {fit.family}", *data_lines(fit), "", "Priors"]
    lines += [f"  {prior}" for prior in fit.priors]
    lines += ["", "Posterior, with 90% intervals", _table(fit.summary()), ""]
    return "\n".join(lines + fit_footnotes(fit))


def comparison_text(comparison: Comparison, answer: list[str]) -> str:
    """The data, the ranking and the answer."""
    lines = [*data_lines(comparison.best), "", _table(ranking(comparison)), ""]
    return "\n".join(lines + conclusions(comparison, answer))
