"""The chosen rows of a table, from a file or from a DataFrame, and where they came from."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

import pandas as pd

from bayespop._files import PathLike
from bayespop._invocation import option
from bayespop.data.provenance import Provenance
from bayespop.errors import InputError
from bayespop.io.files import ARRAY_FORMATS, file_format
from bayespop.io.tables.summaries import without_summary_rows
from bayespop.io.tables.table import read_table
from bayespop.io.tables.where import Where, doubts_on_table, select_rows


def array_file(source: Any, where: Where, wrapper: str) -> Path | None:
    """The path, if it is a file of arrays and not a table. `wrapper` takes arrays in memory."""
    if isinstance(source, pd.DataFrame):
        return None
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Give a file's path or a DataFrame, not a {type(source).__name__}. For an array in "
            f"memory, use {wrapper}."
        )
    if file_format(path := Path(source)) not in ARRAY_FORMATS:
        return None
    if where:
        raise InputError(f"{option('where')} picks rows of a table, but {path.name} holds arrays.")
    return path


def read_rows(
    source: PathLike | pd.DataFrame,
    where: Where,
    *,
    sheet: str | None = None,
    labels: Collection[str] = (),
) -> tuple[pd.DataFrame, Provenance]:
    """The rows that meet `where`. The other arguments are those of `read_table`."""
    if not isinstance(source, pd.DataFrame):
        table, name = read_table(source, sheet=sheet, labels=labels), Path(source).name
    elif sheet is not None:
        raise InputError(f"A DataFrame is one table; {option('variable')} has nothing to choose.")
    elif source.empty:
        raise InputError("The DataFrame is empty: it has no rows of data.")
    else:
        table, name = as_table(source), None
    rows = select_rows(table, where)
    origin = Provenance(name, notes=table.attrs["notes"]).with_warnings(*doubts_on_table(rows))
    if where:
        origin = origin.with_notes(f"{option('where')} kept {len(rows):,} of {len(table):,} rows.")
    return rows, origin


def as_table(frame: pd.DataFrame) -> pd.DataFrame:
    """A DataFrame as `read_table` would give it. An index that has a name becomes a column."""
    names = ["_".join(map(str, c)) if isinstance(c, tuple) else str(c) for c in frame.columns]
    if len(set(names)) < len(names):
        raise InputError("Two columns of the DataFrame have the same name.")
    keep = any(frame.index.names) and not set(frame.index.names) & set(names)
    table = frame.set_axis(names, axis=1).reset_index(drop=not keep).rename(columns=str)
    table, doubts = without_summary_rows(table) if len(table) > 2 else (table, [])
    table.attrs = {"header": True, "doubts": doubts, "notes": []}
    return table
