"""Finding a table's columns by name, and taking their numbers."""

import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from bayespop.errors import InputError
from bayespop.io.names import column_key, listing, simplified

_DIGITS = re.compile(r"-?[0-9][0-9.,]*")


def matching_columns(table: pd.DataFrame, names: str | Iterable[str]) -> list[str]:
    """The columns that have one of these names, whatever their case, spaces and punctuation."""
    wanted = {simplified(name) for name in ([names] if isinstance(names, str) else names)}
    return [c for c in table.columns if column_key(c) in wanted]


def find_column(table: pd.DataFrame, names: str | Iterable[str], *, what: str, choose: str) -> str:
    """The one column with one of these names, whatever its case, spaces and punctuation.

    `what` completes "no column for …", as "the weights", and `choose` is the option that names
    one. It is an error if several columns match.
    """
    names = [names] if isinstance(names, str) else list(names)
    found = matching_columns(table, names)
    if len(found) == 1:
        return found[0]
    if len(names) == 1 and names[0] in found and f"{names[0]} (2)" not in found:
        return names[0]
    if found:
        raise InputError(
            f"The columns {listing(found)} could each be {what}. Choose with {choose}."
        )
    raise InputError(
        f"There is no column for {what} (looked for {listing(names)}). The columns are "
        f"{listing(table.columns, 40)}. Choose with {choose}."
    )


def refuse_missing(table: pd.DataFrame, columns: Iterable[str], advice: str = "") -> None:
    """Refuse an empty cell in any of these columns."""
    for name in columns:
        if len(missing := table.index[table[name].isna()]):
            raise InputError(
                f"The column {name} is missing (NaN) in {len(missing):,} row(s), first in row "
                f"{missing[0] + 1} of the data.{advice}"
            )


def numeric_column(table: pd.DataFrame, name: str) -> np.ndarray:
    """A column's numbers, with NaN for missing cells, or an error that shows a bad cell."""
    column = table[name]
    if pd.api.types.is_numeric_dtype(column):
        if isinstance(column.dtype, np.dtype):
            return column.to_numpy()
        return column.to_numpy(dtype=float, na_value=np.nan)
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    bad = np.flatnonzero(numbers.isna() & column.notna())
    if not bad.size:
        return numbers.to_numpy(dtype=float)
    if column.iloc[bad[0]] == name:
        raise InputError(
            f"Row {bad[0] + 1} of the data repeats the header, as if several files were joined. "
            "Read each by itself, or give them one header and a column that tells them apart."
        )
    words = [row for row in bad[:1000] if not _DIGITS.fullmatch(str(column.iloc[row]))]
    row = words[0] if words else bad[0]
    problem = "is not a number" if words else "has a comma or point that could mark thousands"
    raise InputError(
        f"In the column {name}, {str(column.iloc[row])[:40]!r} (row {row + 1} of the data) "
        f"{problem}. Write plain numbers, as 1234.5."
    )
