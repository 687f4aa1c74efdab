"""The index page of a batch."""

from typing import Any

import pandas as pd
from markupsafe import Markup

from bayespop._invocation import typed_command
from bayespop.report import citations
from bayespop.report.page import render_page
from bayespop.report.section import Section

_LINK = Markup('<a href="{}">{}</a>')


def _milliseconds(rows: pd.DataFrame) -> list[str]:
    return ["not stated" if pd.isna(dt) else f"{1000 * dt:g} ms" for dt in rows["bin_seconds"]]


def _finished(best: pd.DataFrame) -> pd.DataFrame:
    links = [_LINK.format(f"{row.folder}/report.html", row.file) for row in best.itertuples()]
    columns = {
        "bin": _milliseconds(best),
        "best model": best["model"].tolist(),
        **{c: best[c].tolist() for c in ("kl_bits", "bits_per_bin") if best[c].notna().any()},
        "checks": ["misfit" if misfit else "pass" for misfit in best["misfit"]],
        "warnings": best["warnings"].notna().tolist(),
        "units": [f"{count:,}" for count in best["n_units"]],
        "bins": [f"{count:,}" for count in best["n_bins"]],
    }
    if best["simulated"].any():
        columns["simulated"] = best["simulated"].tolist()
    return pd.DataFrame(columns, index=pd.Index(links, dtype=object, name="file"))


def _failures(failed: pd.DataFrame) -> list[str]:
    """A line for each file, model and reason, with the widths at which it failed."""
    widths: dict[tuple[str, str, str], list[str]] = {}
    for row, width in zip(failed.itertuples(), _milliseconds(failed), strict=True):
        model = "" if pd.isna(row.model) else f"; {row.model}"
        widths.setdefault((row.file, model, row.error), []).append(width)
    return [
        f"{file} (bin {', '.join(own)}{model}): {error}"
        for (file, model, error), own in widths.items()
    ]


def _leaders(best: pd.DataFrame) -> str:
    wins = best["model"].value_counts()
    return (
        f"First places: {', '.join(f'{name} {count:,}' for name, count in wins.items())}. A first "
        "place may be a tie; each report says which models cannot be told apart. The best model "
        f"misfits the data in {int(best['misfit'].sum()):,} of {len(best):,}, and comes with "
        f"warnings in {int(best['warnings'].notna().sum()):,}."
    )


def _methods(fitting: dict[str, Any]) -> list[str]:
    if fitting.get("predict") == "patterns":
        return [
            "Each recording was analysed alone at each bin width. Models of which units were "
            "active in each bin were ranked by cross-validation over contiguous blocks; each "
            f"report has the models, the checks and the methods. Seed: {fitting['random_seed']}."
        ]
    papers = citations.sources(fitting["models"])
    cited = f" ({'; '.join(short for short, _ in papers)})" if papers else ""
    papers.append(citations.CROSS_VALIDATION)
    text = (
        "Each recording was analysed alone at each bin width; its report has the data as read, "
        "the checks and the diagnostics. The number of active units per bin was fitted with "
        f"{', '.join(fitting['models'])}{cited}, and the models were ranked by cross-validation "
        f"over contiguous blocks ({papers[-1][0]}). Sampler: {fitting['sampler']}, with "
        f"{fitting['draws']:,} draws. Seed: {fitting['random_seed']}. "
        f"Dependence weight: {fitting['weight']}."
    )
    return [text, *(full for _, full in papers)]


def index_page(table: pd.DataFrame, fitting: dict[str, Any]) -> str:
    """Links to every report, with the failures first."""
    failed, fitted = table[table["status"] == "failed"], table[table["status"] == "ok"]
    best = fitted.drop_duplicates("folder")
    answer = [f"{len(best):,} finished and {len(failed):,} failed."]
    sections = [Section("Failed", _failures(failed))] if len(failed) else []
    if len(best):
        answer.append(_leaders(best))
        ordered = best.sort_values("bin_seconds", kind="stable")
        widths = _milliseconds(ordered)
        wins = pd.crosstab(ordered["model"].to_numpy(), pd.Series(widths))
        wins = wins[list(dict.fromkeys(widths))].rename_axis("model")
        sections.append(Section("First places, by bin width", [wins]))
        sections.append(Section("Recordings", [_finished(best)]))
    files = [_LINK.format(name, name) for name in ("results.csv", "results.parquet")]
    answer.append(Markup("Every model and parameter is in {} and {}.").format(*files))
    sections.append(Section("Methods", _methods(fitting)))
    n_files = table["file"].nunique()
    title = f"Batch of {n_files:,} recording{'s' * (n_files > 1)}"
    return render_page(title, answer, sections, command=typed_command())
