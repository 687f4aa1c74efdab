"""The one table of a batch, and its files."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from bayespop.archive.job import Job, Outcome

_NUMBERS = ("elpd", "elpd_diff", "diff_se", "model_weight", "pareto_k", "kl_bits", "bits_per_bin")
# Stated types keep the table the same whichever jobs fail.
COLUMNS = {
    "file": "string",
    "bin_seconds": "float64",
    "status": "string",
    "model": "string",
    "rank": "Int64",
    "parameter": "string",
    **dict.fromkeys(("mean", "sd", "median", "lower", "upper", *_NUMBERS), "float64"),
    "misfit": "boolean",
    "n_units": "Int64",
    "n_bins": "Int64",
    "dependence_weight": "float64",
    "simulated": "boolean",
    "folder": "string",
    "warnings": "string",
    "error": "string",
}
# Where a spreadsheet may begin a cell with a formula. Some locales split at semicolons, and then
# do not honour the quotes of a comma-separated file.
_FORMULA_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[\s\"]*[=+\-@＝＋－＠])")


def printable(text: str) -> str:
    """Text that can be written as UTF-8, which a file's name need not be."""
    return text.encode("utf-8", "backslashreplace").decode()


def tidy_table(outcomes: Iterable[tuple[Job, Outcome]]) -> pd.DataFrame:
    """A row for each parameter of each model of each job, and one for each failure."""
    rows: list[dict[str, Any]] = []
    for job, outcome in outcomes:
        if outcome.error is not None:
            own = [{"bin_seconds": job.width, "status": "failed", "error": outcome.error}]
        else:
            own = [row | {"folder": job.folder.name} for row in outcome.rows]
        rows += [
            {name: printable(v) if isinstance(v, str) else v for name, v in row.items()}
            | {"file": job.label}
            for row in own
        ]
    columns = {name: [row.get(name) for row in rows] for name in COLUMNS}
    return pd.DataFrame({name: pd.Series(v, dtype=COLUMNS[name]) for name, v in columns.items()})


def write_table(table: pd.DataFrame, out: Path) -> None:
    """Write results.parquet as it is, and results.csv with text that cannot become a formula."""
    guarded = table.copy()
    for name in (name for name, dtype in COLUMNS.items() if dtype == "string"):
        guarded[name] = table[name].map(lambda t: _FORMULA_START.sub("'", t), na_action="ignore")
    table.to_parquet(out / "results.parquet", index=False)
    guarded.to_csv(out / "results.csv", index=False, lineterminator="\r\n")
