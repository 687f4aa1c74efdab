"""The sentences and tables by which fits and comparisons show themselves."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from bayespop._invocation import in_users_terms
from bayespop.data.provenance import Provenance
from bayespop.inference.comparison import Comparison, failure_lines, warnings_of
from bayespop.inference.fitted import Fit, in_words
from bayespop.inference.observations import Observations
from bayespop.inference.wording import capitalised, listed

Parts = list[str | pd.DataFrame]

INTERVAL_KEY = "The median is the estimate, and lower to upper its 90% interval."
_CHECKS_KEY = "checks: whether the model reproduces the main features of the data."
_FORMATS = {"elpd": ",.1f", "elpd_diff": ",.1f", "diff_se": ",.1f", "weight": ".2f"}
_FORMATS |= {"pareto_k": ".2f", "kl_bits": ".5f", "bits_per_bin": "#.5g", "bits_se": "#.2g"}
_FORMATS |= {"gain_bits": ".4f", "gain_se": ".4f"}
_SCORE_KEYS = {
    "elpd": "elpd is the log probability of held-out data, in nats: higher is better. elpd_diff "
    "is its difference from the best, and diff_se the standard error of that. weight is a model's "
    "share of the support, among these models alone.",
    "pareto_k": "A pareto_k above 0.7 makes a score unreliable.",
    "kl_bits": "kl_bits is the distance from the observed histogram, and 0 for a perfect fit.",
    "bits_per_bin": "bits_per_bin is the score as a cost, so lower is better, and gain_bits the "
    "saving against independent units. Each has its standard error beside it.",
}
_MOST_VALUES_OF_A_PARAMETER = 12


def _formatted(column: pd.Series, name: str) -> pd.Series:
    return column.map(lambda value: "–" if pd.isna(value) else format(value, _FORMATS[name]))


def score_key(table: pd.DataFrame) -> str:
    """What each of the table's scores means."""
    return " ".join(said for name, said in _SCORE_KEYS.items() if name in table)


def scores(comparison: Comparison) -> Parts:
    """Every column of the comparison's table, and what each means."""
    table = comparison.table.dropna(axis="columns", how="all")
    shown = pd.DataFrame({name: _formatted(table[name], name) for name in table})
    return [shown.rename_axis("model"), score_key(table)]


def ranking(comparison: Comparison) -> Parts:
    """The models from best to worst, and what the columns mean. Nothing for one model."""
    table, fits = comparison.table, comparison.fits.values()
    if len(table) == 1:
        return []
    shown = pd.DataFrame({"in words": [f.candidate.family.title for f in fits]}, table.index)
    if "bits_per_bin" in table:
        for head, name in ("cost", "bits_per_bin"), ("gain", "gain_bits"), ("±", "gain_se"):
            shown[head] = _formatted(table[name], name)
        key = [
            "cost: the bits needed to say which units fired in a held-out bin; lower is better.",
            "gain: the bits saved against independent units, ± its standard error.",
        ]
    else:
        shown["behind"] = _formatted(table["elpd_diff"].abs(), "elpd_diff")
        shown["±"] = _formatted(table["diff_se"], "diff_se")
        key = [
            "behind: how much worse a model predicts held-out data (data left out of its fit), in "
            "nats, ± the standard error. Under 4, or under twice the error, is a tie."
        ]
    shown["checks"] = ["misfit" if fit.check().misfit else "pass" for fit in fits]
    return [shown.rename_axis("model"), *key, _CHECKS_KEY]


def with_meanings(fit: Fit, table: pd.DataFrame, meanings: Mapping[str, str]) -> pd.DataFrame:
    """A table of parameters, with each in words. A key is "parameter", or "family parameter"."""
    family, names = fit.candidate.family, table.index.str.split("[").str[0]
    if family.priors:  # a user's own family may mean anything by a name
        return table
    words = [meanings.get(f"{family.name} {name}", meanings.get(name, "")) for name in names]
    once = [said * (not again) for said, again in zip(words, names.duplicated(), strict=True)]
    return table.assign(meaning=once) if any(once) else table


def parameters(fit: Fit, meanings: Mapping[str, str], in_full: bool = False) -> Parts:
    """The estimates with their intervals; of a long vector only a mention, unless `in_full`."""
    table = fit.summary()
    names = table.index.str.split("[").str[0]
    sizes = names.value_counts(sort=False)
    long = [] if in_full else list(sizes.index[sizes > _MOST_VALUES_OF_A_PARAMETER])
    if not in_full:
        table = table.loc[~names.isin(long), "median":]
    parts: Parts = [with_meanings(fit, table, meanings), INTERVAL_KEY] if len(table) else []
    if long:
        where = in_users_terms("fit.summary()", "the report")
        counted = listed(f"the {sizes[name]:,} values of {name}" for name in long)
        parts.append(f"{capitalised(counted)} are in {where}.")
    return parts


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


def diagnostics(comparison: Comparison) -> Parts:
    """One table of how reliably each model was computed, and what its columns mean."""
    columns = {
        "ess": ("effective draws", ",.0f", "The more effective draws, the less sampling noise."),
        "pareto_k": ("k of draws", ".2f", "A k (Pareto k) should be below 0.7."),
        "r_hat": ("R-hat", ".3f", "R-hat is close to 1 when the sampler's chains agree."),
        "divergences": ("divergences", ".0f", "There should be no divergences."),
        "score_k": ("k of score", ".2f", "A k (Pareto k) should be below 0.7."),
    }
    found = pd.DataFrame([fit.diagnostics for fit in comparison.fits.values()])
    found = found.set_axis(comparison.table.index).assign(score_k=comparison.table["pareto_k"])
    shown = found[["sampler"]].rename_axis("model")
    key = ["These say whether each model was computed reliably, not whether it is right."]
    if (approximate := found["sampler"] == "sandwich").any():
        found.loc[approximate, "ess"] = None
        key.append("A sandwich posterior is a normal approximation, which needs no sampling.")
    for name, (head, style, advice) in columns.items():
        if name in found and found[name].notna().any():
            shown[head] = ["–" if pd.isna(v) else format(v, style) for v in found[name]]
            key.append(advice)
    shown["warnings"] = [len(warnings_of(comparison, name)) for name in comparison.fits]
    return [shown, " ".join([*dict.fromkeys(key), "Whatever is out of bounds raises a warning."])]


def data_name(origin: Provenance) -> str:
    """What a report calls the data, with their source."""
    label = "Simulated data" if origin.simulated else "Data"
    return f"{label} ({origin.source})" if origin.source else label


def data_lines(observations: Observations) -> list[str]:
    """What the data are and what was done to them."""
    origin = observations.provenance
    first, *others = observations.headline()
    return [f"{data_name(origin)}: {first}", *others, *origin.notes]


def named_in(comparison: Comparison, answer: list[str]) -> list[str]:
    """The models on which an answer rests: the best, its ties and any other that it names."""
    said, leaders = " ".join(answer), [comparison.best.family, *comparison.indistinguishable]
    fits = comparison.fits.items()
    return [name for name, fit in fits if name in leaders or in_words(fit)[1:] in said]


def caveats(comparison: Comparison, models: list[str] | None = None) -> list[str]:
    """The reasons for caution about the data, these models (or all), and any that failed."""
    found = comparison.observations.cautions()
    about: dict[str, list[str]] = {}
    for name in models or comparison.fits:
        for warning in warnings_of(comparison, name):
            about.setdefault(warning, []).append(name)
    found += [f"{', '.join(names)}: {warning}" for warning, names in about.items()]
    return found + failure_lines(comparison.failures)


def beside_answer(comparison: Comparison, answer: list[str], models: list[str]) -> list[str]:
    """The caveats on the data and these models, but for those that the answer holds already."""
    found = caveats(comparison, models)
    return [caveat for caveat in found if not any(caveat in line for line in answer)]


def other_warnings(comparison: Comparison, models: list[str]) -> list[str]:
    """A pointer to the warnings of all but these models."""
    others = [n for n in comparison.fits if n not in models and warnings_of(comparison, n)]
    if not others:
        return []
    where = in_users_terms("the report", "the report, or add --verbose")
    return [f"Lower in the ranking there are warnings on {listed(others)}: see {where}."]
