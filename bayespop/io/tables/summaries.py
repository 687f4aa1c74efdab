"""Rows that sum up the others, such as a total or a mean that was typed under a table."""

from decimal import Decimal

import numpy as np
import pandas as pd

from bayespop.io.names import SUMMARY_NAMES, listing, simplified

_WORDS = {*SUMMARY_NAMES, "all", "overall", "avg", "sd", "std", "stdev", "sem", "median", "n"}
_MOST_SUMMARIES, _MOST_ROWS = 4, 100_000
# The chance of so close a match in data: for one row among several, and for all of them.
_SUSPECT, _CERTAIN = 0.05, 1e-5


def without_summary_rows(table: pd.DataFrame, line: str = "row") -> tuple[pd.DataFrame, list[str]]:
    """The table without such rows at its end or its start, and a warning if it had any."""
    n = len(table)
    for start, stop in [*((0, n - k) for k in range(_MOST_SUMMARIES, 0, -1)), (1, n)]:
        if stop - start < 2:
            continue
        body, rows = table.iloc[start:stop], [*range(start), *range(stop, n)]
        chance, kinds = 1.0, []
        for row in rows:
            if (match := _match(table.iloc[row : row + 1], body)) is None:
                break
            chance *= match[0]
            kinds.append(match[1])
        else:
            if chance < _CERTAIN:
                numbers = listing(row + 1 for row in rows)
                return body, [
                    f"The {listing(dict.fromkeys(kinds))} of the other {line}s, in {line} "
                    f"{numbers} of the data, was left out. A summary is not an observation; "
                    "remove it from the file."
                ]
    return table, []


def _is_set_apart(row: pd.DataFrame, body: pd.DataFrame) -> bool:
    """Whether a row lacks a label that all others have, or is called a total or the like."""
    for name in list(row)[:20]:
        cell = row[name].iloc[0]
        if isinstance(cell, str) and simplified(cell) in _WORDS:
            if not (body[name] == cell).any():
                return True
        elif np.ndim(cell) == 0 and pd.isna(cell) and body[name].notna().all():
            return True
    return False


def _match(row: pd.DataFrame, body: pd.DataFrame) -> tuple[float, str] | None:
    """The chance that a row of data would match the summaries so well, and which it matches."""
    is_apart = _is_set_apart(row, body)
    if len(body) > _MOST_ROWS and not is_apart:
        return None
    chance, kinds, misses = 1.0, [], 0
    for name in list(row)[:50]:
        if row[name].dtype.kind not in "iuf" or pd.isna(value := row[name].iloc[0]):
            continue
        values = body[name].dropna().to_numpy(dtype=float)
        if (
            len(values) < 2
            or not np.isfinite([value, values.sum()]).all()
            or (values == value).all()
        ):
            continue
        if (found := _summary(float(value), values, is_apart)) is None:
            misses += 1
        else:
            chance *= found[0]
            kinds.append(found[1])
        if misses > 3 + len(kinds):
            return None
    if (
        not kinds
        or misses > len(kinds) / (1 if is_apart else 2)
        or chance > _SUSPECT + is_apart / 5
    ):
        return None
    return 0.0 if is_apart else chance, max(kinds, key=kinds.count)


def _last_digit(value: float) -> float:
    return 10.0 ** min(int(Decimal(repr(value)).normalize().as_tuple().exponent), 0)


def _summary(value: float, values: np.ndarray, is_apart: bool) -> tuple[float, str] | None:
    n, rounding = len(values), _last_digit(value) / 2 + 1e-9 * abs(value)
    # A spreadsheet sums the values before it rounds them for display.
    digit = min(map(_last_digit, values[:100].tolist()))
    slack = min(rounding, digit / 2 + 1e-9 * abs(value)) + (digit < 1) * digit * np.sqrt(n) / 2
    slack = max(slack, rounding) if is_apart else slack
    if abs(values.sum() - value) <= slack and abs(value) > np.abs(values).max():
        return min(1, 2 * slack / abs(value)) / n**4, "sum"
    sd = values.std(ddof=1)
    others = [("mean", values.mean()), ("sd", sd), ("sd", values.std()), ("sem", sd / np.sqrt(n))]
    for kind, expected in others + [("median", np.median(values))] * is_apart:
        if sd and abs(expected - value) <= rounding:
            # Whole numbers in data often equal a rounded mean, and in many columns at once.
            is_telling = is_apart or not value.is_integer()
            return min(1, 2 * rounding / sd) if is_telling else 1, kind
    return None
