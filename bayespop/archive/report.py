"""The index page of a batch."""

from pathlib import Path
from typing import Any

import pandas as pd
from markupsafe import Markup

from bayespop._invocation import typed_command
from bayespop.analyses.counts.families import FAMILIES as COUNT_FAMILIES
from bayespop.analyses.patterns.families import FAMILIES as PATTERN_FAMILIES
from bayespop.inference.wording import listed, model_in_words
from bayespop.report import citations
from bayespop.report.brief import Brief
from bayespop.report.page import render_page
from bayespop.report.section import Section
from bayespop.report.text import Parts, score_key

_KEY = (
    "checks: whether the best model reproduces the main features of the data. warnings: whether "
    "its report has any, which you should then read."
)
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


def _answer(table: pd.DataFrame, best: pd.DataFrame, predict: str) -> list[str]:
    tally = f"{len(best):,} finished and {(table['status'] == 'failed').sum():,} failed."
    if best.empty:
        return [tally]
    families = PATTERN_FAMILIES if predict == "patterns" else COUNT_FAMILIES
    wins = []
    for name, count in best["model"].value_counts().items():
        title = families[name].title if name in families else name
        wins.append(f"{model_in_words(str(name), str(title))} ranks first in {count:,}")
    return [
        f"{tally} Of those that finished, {listed(wins)}.",
        "A first place may be a tie: each report says which models cannot be told apart. The best "
        f"model fails a predictive check in {int(best['misfit'].sum()):,} of {len(best):,}, and "
        f"comes with warnings in {int(best['warnings'].notna().sum()):,}.",
    ]


def _best(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["status"] == "ok"].drop_duplicates("folder")


def batch_brief(table: pd.DataFrame, predict: str, out: Path, verbose: bool) -> Brief:
    """What the command prints at its end; with `verbose`, each recording's warnings too."""
    best = _best(table)
    shown = _finished(best).set_axis(pd.Index(best["file"], name="file"))
    warned = best.dropna(subset="warnings") if verbose else best[:0]
    warnings = [
        f"{row.file} (bin {width}): {row.warnings}"
        for row, width in zip(warned.itertuples(), _milliseconds(warned), strict=True)
    ]
    step = (
        f"open {out / 'index.html'}, which links to every report. All the numbers are in "
        "results.csv and results.parquet beside it."
    )
    shown = shown.drop(columns=["kl_bits", "bits_per_bin"], errors="ignore")
    paragraphs: list[Parts] = [[shown, _KEY]] if len(best) else []
    return Brief(_answer(table, best, predict), warnings, paragraphs, step)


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
    failed, best = table[table["status"] == "failed"], _best(table)
    answer = _answer(table, best, fitting.get("predict", "counts"))
    sections = [Section("Failed", _failures(failed))] if len(failed) else []
    if len(best):
        ordered = best.sort_values("bin_seconds", kind="stable")
        widths = _milliseconds(ordered)
        wins = pd.crosstab(ordered["model"].to_numpy(), pd.Series(widths))
        wins = wins[list(dict.fromkeys(widths))].rename_axis("model")
        sections.append(Section("First places, by bin width", [wins]))
        sections.append(
            Section("Recordings", [shown := _finished(best), f"{_KEY} {score_key(shown)}"])
        )
    files = [_LINK.format(name, name) for name in ("results.csv", "results.parquet")]
    answer.append(Markup("Every model and parameter is in {} and {}.").format(*files))
    sections.append(Section("Methods", _methods(fitting)))
    n_files = table["file"].nunique()
    title = f"Batch of {n_files:,} recording{'s' * (n_files > 1)}"
    return render_page(title, answer, sections, command=typed_command()).html
