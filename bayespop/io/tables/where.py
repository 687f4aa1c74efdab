"""Choosing a table's rows by the conditions of `where`."""

import operator
import re
from collections.abc import Mapping, Sequence
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np
import pandas as pd

from bayespop._invocation import option
from bayespop.errors import InputError
from bayespop.io.names import listing, spelling, spelling_doubts
from bayespop.io.tables.columns import find_column, numeric_column

Where = str | Sequence[str] | Mapping[str, Any] | None

_ORDERINGS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


def select_rows(table: pd.DataFrame, where: Where) -> pd.DataFrame:
    """The rows that meet conditions such as "type=chemical", with their index kept.

    `where` is one condition, a list of them, or a dict from column to value(s). The signs are
    =, !=, <, <=, > and >=. Values for one column (`a=1,2`, or `a=1` and `a=2`) are alternatives;
    all else must hold together. It is an error if no row is left.
    """
    if not where:
        return table
    keep, alternatives = np.ones(len(table), dtype=bool), dict[str, np.ndarray]()
    doubts: list[str] = []
    for name, sign, value in parse_conditions(where):
        column = find_column(table, name, what=f"the condition on {name}", choose=option("where"))
        if not pd.api.types.is_numeric_dtype(table[column]):
            asked = {spelling(part) for part in [value, *value.split(",")]}
            alike = [label for label in table[column].unique() if spelling(label) in asked]
            doubts += spelling_doubts(alike, f"values of {column}")
        if sign in _ORDERINGS:
            if (bound := _decimal(value)) is None:
                raise InputError(
                    f"{option('where', name + sign + value)} needs a number after {sign}."
                )
            keep &= _ORDERINGS[sign](numeric_column(table, column), float(bound))
        elif sign == "!=":
            keep &= ~_equal(table[column], value)
        else:
            alternatives[column] = alternatives.get(column, False) | _equal(table[column], value)
    for rows in alternatives.values():
        keep &= rows
    if not keep.any():
        shown = " and ".join(
            f"{name}{sign}{value}" for name, sign, value in parse_conditions(where)
        )
        raise InputError(f"Nothing is left by the condition {shown} ({option('where')}).")
    rows = table[keep]
    rows.attrs["doubts"] = doubts_on_table(table) + doubts
    return rows


def doubts_on_table(table: pd.DataFrame) -> list[str]:
    """The warnings that arose as a table was read and its rows were chosen."""
    return list(table.attrs.get("doubts", ()))


def parse_conditions(where: Where) -> list[tuple[str, str, str]]:
    """Each condition's column, sign and value."""
    if isinstance(where, Mapping):
        return [
            (str(name), "=", str(value))
            for name, values in where.items()
            for value in (values if pd.api.types.is_list_like(values) else [values])
        ]
    conditions = []
    for text in [where] if isinstance(where, str) else where or ():
        if not (match := re.fullmatch(r"\s*(.+?)\s*(!=|>=|<=|==?|<|>)\s*(.+?)\s*", str(text))):
            raise InputError(
                f"{option('where')} takes COLUMN=VALUE, as {option('where', 'area=V1')}; got "
                f"{text!r}."
            )
        conditions.append((match[1], match[2].replace("==", "="), match[3]))
    return conditions


def _decimal(value: Any) -> Decimal | None:
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        return None
    return number if number.is_finite() else None


def _equal(column: pd.Series, value: str) -> np.ndarray:
    """Rows that hold this value, or one of several with commas between. Each must occur."""
    present = column.dropna().unique()
    numeric = pd.api.types.is_numeric_dtype(column)

    def spellings(text: str) -> list[Any]:
        if numeric and (number := _decimal(text)) is not None:
            return [
                v
                for v in present
                if _decimal(int(v) if v is np.True_ or v is np.False_ else v) == number
            ]
        # An NWB epoch can have several tags, which are joined by +.
        has_tags = column.name == "tags"
        exact = [v for v in present if str(v) == text or (has_tags and text in str(v).split("+"))]
        return exact or [v for v in present if str(v).casefold() == text.casefold()]

    parts = {value: whole} if (whole := spellings(value)) else {}
    parts = parts or {part: spellings(part.strip()) for part in value.split(",")}
    for part, found in parts.items():
        if not found:
            raise InputError(
                f"{option('where', f'{column.name}={part}')} matches nothing: that column holds "
                f"{listing(sorted(present, key=str))}."
            )
    return column.isin([v for found in parts.values() for v in found]).to_numpy(dtype=bool)
