"""Rows that sum up the others, such as a total or a mean that was typed under a table."""

from decimal import Decimal

import numpy as np
import pandas as pd

from bayespop.io.names import SUMMARY_NAMES, simplified

_WORDS = {*SUMMARY_NAMES, "all", "overall", "avg", "sd", "std", "stdev", "sem", "median"}
_MOST_SUMMARIES, _MOST_ROWS, _MOST_COLUMNS = 4, 100_000, 50
# The chance of so close a match in data: for each row, one that is set apart, and all together.
_SUSPECT, _SUSPECT_IF_APART, _CERTAIN = 0.05, 0.25, 1e-5
_ODD_NAME = 5e-4  # the chance that a row of data is named unlike all others


def without_summary_rows(table: pd.DataFrame, line: str = "row") -> tuple[pd.DataFrame, list[str]]:
    """The table without such rows at its end or its start, and a warning if it had any."""
    n, label_chance = len(table), _label_chances(table)
    if n > _MOST_ROWS and min(label_chance.values()) == 1:
        return table, []
    numeric = [name for name, kind in table.dtypes.items() if kind.kind in "iuf"][:_MOST_COLUMNS]
    columns = [table[name].to_numpy(dtype=float, na_value=np.nan) for name in numeric]
    for start, stop in [*((0, n - k) for k in range(_MOST_SUMMARIES, 0, -1)), (1, n)]:
        if stop - start <= max(1, n - (stop - start)):
            continue
        rows, chance, kinds = [*range(start), *range(stop, n)], 1.0, []
        for row in rows:
            is_apart = label_chance[row] < 1
            match = _match([(c[row], c[start:stop]) for c in columns], is_apart)
            if match is None or (match[1] in kinds and not is_apart):
                break
            chance *= match[0] * label_chance[row]
            kinds.append(match[1])
        else:
            if chance < _CERTAIN:
                numbers = _in_words([str(row + 1) for row in rows])
                return table.iloc[start:stop], [
                    f"Left out {line} {numbers} of the data, as the "
                    f"{_in_words(list(dict.fromkeys(kinds)))} of the other {line}s. A summary is "
                    "not an observation; remove it from the file."
                ]
    return table, []


def _in_words(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _label_chances(table: pd.DataFrame) -> dict[int, float]:
    """How likely each outer row's labels are in data: 0 if it alone has none, or is a "total"."""
    rows = sorted({0, *range(max(len(table) - _MOST_SUMMARIES, 0), len(table))})
    chances = dict.fromkeys(rows, 1.0)
    for name in list(table)[:10]:
        column = table[name]
        cells = [column.iat[row] for row in rows]
        is_blank = [np.ndim(cell) == 0 and pd.isna(cell) for cell in cells]
        only_these_blank = any(is_blank) and column.isna().sum() == sum(is_blank)
        if column.dtype.kind == "O" and len(table) <= _MOST_ROWS:
            for row in _oddly_named(column, rows):
                chances[row] = min(chances[row], _ODD_NAME)
        for row, cell, blank in zip(rows, cells, is_blank, strict=True):
            is_named = isinstance(cell, str) and simplified(cell) in _WORDS
            if (blank and only_these_blank) or (is_named and (column == cell).sum() == 1):
                chances[row] = 0
    return chances


def _oddly_named(column: pd.Series, rows: list[int]) -> list[int]:
    """Those with a word of their own, where all other rows are numbered or share their labels."""
    inner = column.iloc[1:-_MOST_SUMMARIES]
    if len(inner) < 5 or not isinstance(inner.iloc[0], str):
        return []
    texts, inner = column.astype(str), inner.astype(str)
    if inner.str.contains(r"\d").all():
        return [row for row in rows if str(texts.iat[row]).isalpha()]
    if inner.duplicated(keep=False).all():
        return [row for row in rows if (texts == texts.iat[row]).sum() == 1]
    return []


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
    return chance, max(kinds, key=kinds.count)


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
    if is_apart and value == n and (value > values.max() + 1 or (values % 1).any()):
        return 1 / n, "number"
    sd = values.std(ddof=1)
    others = [("mean", values.mean()), ("sd", sd), ("sd", values.std()), ("sem", sd / np.sqrt(n))]
    for kind, expected in others + ([("median", np.median(values))] if is_apart else []):
        if sd and abs(expected - value) <= rounding:
            # Whole or common values often equal a rounded mean, and in many columns at once.
            is_telling = is_apart or not (value.is_integer() or value in values)
            return min(1, 2 * rounding / sd) if is_telling else 1, kind
    return None
