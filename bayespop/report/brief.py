"""A result in a few lines, the same in the terminal, in `print` and in a notebook."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from rich.cells import cell_len

PROSE_COLUMNS = ("in words", "meaning")  # set flush left
IN_PYTHON = '.plot() draws this, and .save("folder") writes the report with every detail.'
_MOST_ROWS = 30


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


def table_lines(table: pd.DataFrame) -> list[str]:
    """A table as aligned text. No name or number is cut, however narrow the screen."""
    heads = [str(table.index.name or ""), *map(str, table.columns)]
    rows = [heads, *(list(map(number, r)) for r in table.head(_MOST_ROWS).itertuples(name=None))]
    for column, head in enumerate(heads):
        width = max(cell_len(row[column]) for row in rows)
        for row in rows:
            space = " " * (width - cell_len(row[column]))
            flush_left = column == 0 or head in PROSE_COLUMNS
            row[column] = row[column] + space if flush_left else space + row[column]
    more = [f"  … and {len(table) - _MOST_ROWS:,} more rows."] * (len(table) > _MOST_ROWS)
    return ["  " + "  ".join(row).rstrip() for row in rows] + more


@dataclass(frozen=True)
class Brief:
    """The answer, the warnings that bear on it, what supports it, and what to do next."""

    answer: Sequence[str]
    warnings: Sequence[str] = ()
    paragraphs: Sequence[Sequence[str | pd.DataFrame]] = ()
    next_step: str = ""

    def detail_lines(self) -> list[str]:
        """All that follows the answer and its warnings."""
        lines = []
        for paragraph in filter(len, self.paragraphs):
            lines.append("")
            for part in paragraph:
                lines += [part] if isinstance(part, str) else table_lines(part)
        return lines + ["", f"Next: {self.next_step}"] * bool(self.next_step)

    def __str__(self) -> str:
        warnings = [f"Warning: {warning}" for warning in self.warnings]
        return "\n".join([*self.answer, *warnings, *self.detail_lines()])
