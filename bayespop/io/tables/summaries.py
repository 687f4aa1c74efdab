"""Rows that sum up the others, such as a total or a mean that was typed under a table."""

from decimal import Decimal

import numpy as np
import pandas as pd

from bayespop.io.names import SUMMARY_NAMES, simplified

_WORDS = {*SUMMARY_NAMES, "all", "overall", "avg", "sd", "std", "stdev", "sem", "median"}
_MOST_SUMMARIES, _MOST_ROWS, _MOST_COLUMNS = 4, 100_000, 50
# The chance of so close a match in data: for each row, one that is set apart, and all together.
_SUSPECT, _SUSPECT_IF_APART, _CERTAIN = 0.05, 0.25, 1e-5


def without_summary_rows(table: pd.DataFrame, line: str = "row") -> tuple[pd.DataFrame, list[str]]:
    """The table without such rows at its end or its start, and a warning if it had any."""
    n, is_apart = len(table), _set_apart(table)
    if n > _MOST_ROWS and not any(is_apart.values()):
        return table, []
    numeric = [name for name, kind in table.dtypes.items() if kind.kind in "iuf"][:_MOST_COLUMNS]
    columns = [table[name].to_numpy(dtype=float, na_value=np.nan) for name in numeric]
    for start, stop in [*((0, n - k) for k in range(_MOST_SUMMARIES, 0, -1)), (1, n)]:
        if stop - start < 2:
            continue
        rows, chance, kinds = [*range(start), *range(stop, n)], 1.0, []
        for row in rows:
            match = _match([(c[row], c[start:stop]) for c in columns], is_apart[row])
            if match is None:
                break
            chance *= match[0]
            kinds.append(match[1])
        else:
            if chance < _CERTAIN:
                numbers = " and ".join(str(row + 1) for row in rows)
                return table.iloc[start:stop], [
                    f"Left out {line} {numbers} of the data, as the "
                    f"{' and '.join(dict.fromkeys(kinds))} of the other {line}s. A summary is not "
                    "an observation; remove it from the file."
                ]
    return table, []


def _set_apart(table: pd.DataFrame) -> dict[int, bool]:
    """Which of the outer rows lack a label that the others have, or are called a total or so."""
    rows = sorted({0, *range(max(len(table) - _MOST_SUMMARIES, 0), len(table))})
    is_apart = dict.fromkeys(rows, False)
    for name in list(table)[:10]:
        column = table[name]
        cells = [column.iat[row] for row in rows]
        is_blank = [np.ndim(cell) == 0 and pd.isna(cell) for cell in cells]
        only_these_blank = any(is_blank) and column.isna().sum() == sum(is_blank)
        for row, cell, blank in zip(rows, cells, is_blank, strict=True):
            is_named = isinstance(cell, str) and simplified(cell) in _WORDS
            is_apart[row] |= bool(
                (blank and only_these_blank) or (is_named and (column == cell).sum() == 1)
            )
    return is_apart


def _match(columns: list[tuple[float, np.ndarray]], is_apart: bool) -> tuple[float, str] | None:
    """The chance that a row of data would match the summaries so well, and which it matches.

    Each column is given as the row's value and the other rows' values.
    """
    chance, kinds, misses = 1.0, [], 0
    for value, others in columns:
        values = others[np.isfinite(others)]
        if len(values) < 2 or not np.isfinite(value) or (values == value).all():
            continue
        if (found := _summary(float(value), values, is_apart)) is None:
            misses += 1
        else:
            chance *= found[0]
            kinds.append(found[1])
        if misses > 2 + len(kinds):
            return None
    if not kinds or misses > len(kinds) / (1 if is_apart else 2):
        return None
    if chance > (_SUSPECT_IF_APART if is_apart else _SUSPECT):
        return None
    return 0.0 if is_apart else chance, max(kinds, key=kinds.count)


def _last_digit(value: float) -> float:
    return 10.0 ** min(int(Decimal(repr(value)).normalize().as_tuple().exponent), 0)


def _summary(value: float, values: np.ndarray, is_apart: bool) -> tuple[float, str] | None:
    n, rounding = len(values), _last_digit(value) / 2 + 1e-9 * abs(value)
    if abs(value) > np.abs(values).max():
        # A spreadsheet sums the values before it rounds them for display.
        digit = min(map(_last_digit, values[:100].tolist()))
        slack = rounding if is_apart else min(rounding, digit / 2 + 1e-9 * abs(value))
        slack += (digit < 1) * digit * np.sqrt(n) / 2
        if abs(values.sum() - value) <= slack:
            return min(1, 2 * slack / abs(value)) / n**4, "sum"
    sd = values.std(ddof=1)
    others = [("mean", values.mean()), ("sd", sd), ("sd", values.std()), ("sem", sd / np.sqrt(n))]
    for kind, expected in others + ([("median", np.median(values))] if is_apart else []):
        if sd and abs(expected - value) <= rounding:
            # Whole numbers in data often equal a rounded mean, and in many columns at once.
            is_telling = is_apart or not value.is_integer()
            return min(1, 2 * rounding / sd) if is_telling else 1, kind
    return None
