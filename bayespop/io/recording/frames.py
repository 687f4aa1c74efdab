"""What a table holds: a list of spikes, a column of times for each unit, or a raster."""

import re
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayespop._invocation import in_users_terms, option
from bayespop.data.validation import as_labels
from bayespop.errors import InputError
from bayespop.io import names
from bayespop.io.clock import is_whole
from bayespop.io.contents import Contents, Request
from bayespop.io.names import listing, stated_unit
from bayespop.io.recording.arrays import from_matrix
from bayespop.io.recording.binned import timed_raster
from bayespop.io.recording.long_rows import read_long_rows
from bayespop.io.recording.rasters import (
    BIN_NAMES,
    axis_named,
    raster_axes,
    raster_from_array,
    refuse_other_axes,
)
from bayespop.io.recording.selection import words
from bayespop.io.recording.spike_list import find_roles, from_spike_list, name_them
from bayespop.io.tables.columns import numeric_column
from bayespop.io.tables.table import read_table
from bayespop.io.tables.unit_columns import could_be_counts, unlike_the_others
from bayespop.io.trains import from_padded, is_ragged, is_sorted, look_like_times

_AXION_FOOTER = "Well Information"


def read_table_file(path: Path, kind: str, request: Request) -> Contents:
    variable = request.options.get("variable") or ""
    if kind == "text" and not variable and (found := read_long_rows(path)) is not None:
        ids, rows = found
        return from_matrix(rows, request) if ids is None else _from_named_rows(ids, rows, request)
    sheet = (
        request.take("variable") if kind == "xlsx" and variable and "=" not in variable else None
    )
    named = re.findall(r"(?:unit|trial)\s*=([^,]+)", variable)
    labels = [*sum(names.UNIT_NAMES, ()), *names.TRIAL_NAMES]
    labels += [part for name in named for part in name.split("+")]
    table = read_table(path, sheet=sheet, labels=labels, footer=_AXION_FOOTER)
    request.notes += table.attrs["notes"]
    request.warnings += table.attrs.pop("doubts")
    if all(_is_text(table[name]) for name in table):
        raise InputError(
            f"{request.name} is not a recording: it has no column of numbers. It starts with "
            f"{listing(table, 5)}."
        )
    if table.attrs["header"]:
        return from_frame(table, request)
    return from_unnamed_columns([table[name] for name in table], request)


def from_frame(table: pd.DataFrame, request: Request) -> Contents:
    """Read a table whose columns have names."""
    if table.empty:
        raise InputError(f"{request.name} is empty: it has no rows of data.")
    if (roles := find_roles(table, request)) is not None:
        return from_spike_list(table, roles, request)
    first = table.columns[0]
    is_unnamed = str(first).startswith("Unnamed")
    if axis_named(first) == "unit" or (is_unnamed and _is_text(table[first])):
        return _from_rows(table, request)
    if is_unnamed and table[first].dtype.kind in "iu" and (np.diff(table[first]) == 1).all():
        table = table.drop(columns=first)  # row numbers, as pandas and R write them
    elif is_unnamed and not any(axis_named(name) == "time" for name in table):
        raise InputError(
            f"The first column of {request.name} has no name. Call it time or unit, as it is."
        )
    return _from_wide(table, request)


def _is_text(column: pd.Series) -> bool:
    """Whether the first cells are all words."""
    cells = column.dropna().iloc[:100]
    return len(cells) > 0 and all(
        isinstance(cell, str) and not re.fullmatch(r"[-+\d.,e ]+", cell) for cell in cells
    )


def _numbers(table: pd.DataFrame, columns: list[Any], request: Request) -> list[np.ndarray]:
    try:
        return [numeric_column(table, name) for name in columns]
    except InputError as error:
        raise InputError(
            f"{request.name} has the columns {listing(table)}, with no usual names for a spike's "
            f"unit and time. {name_them()} Nor is it a column for each unit: {error}"
        ) from None


def _rises(column: np.ndarray) -> bool:
    """Whether a column counts up, as counts of spikes would not by chance."""
    return is_sorted(column) and len(np.unique(column)) > (2 if len(column) >= 30 else 20)


def _without_other_columns(
    table: pd.DataFrame, columns: list[Any], has_time: bool, request: Request
) -> list[Any]:
    """Those that are named like units, or that `units` asks for."""
    asked = words(request.options["units"]) if request.has("units") else []
    others = [
        name
        for name in unlike_the_others(columns)
        if not any(fnmatchcase(str(name), pattern.removeprefix("!")) for pattern in asked)
        # A clock or a count of trials under another name must reach its error.
        if has_time
        or not (
            table[name].dtype.kind in "iuf"
            and table[name].notna().all()
            and _rises(table[name].to_numpy())
        )
    ]
    units = [name for name in columns if name not in others]
    if others:
        request.notes.append(f"Columns not used: {listing(others)}.")
    numbers = [name for name in others if table[name].dtype.kind in "iuf"]
    if not request.has("threshold") and all(could_be_counts(table[name]) for name in units[:3]):
        # Beside counts, a speed or a clock could not be a unit anyway.
        numbers = [
            n for n in numbers if could_be_counts(table[n]) and not _rises(table[n].to_numpy())
        ]
    if numbers:
        request.warnings.append(
            f"Left out, because not named like the units ({listing(units, 3)}): "
            f"{listing(numbers)}. If every column is a unit, give {option('units', '*')}."
        )
    return units


def _from_wide(table: pd.DataFrame, request: Request) -> Contents:
    """A column for each unit, beside perhaps the time and the trial of each row."""
    # Among units named by letters, t is not the time.
    named = [name for i, name in enumerate(table) if i < 3 or len(str(name)) > 1]
    time, trial = (
        next((name for name in named if axis_named(name) == axis), None)
        for axis in ("time", "trial")
    )
    units = [name for name in table if name not in (time, trial)]
    if not units:
        raise InputError(
            f"{request.name} has only {listing(table)}, so it is one unit at most. A population "
            "needs a column named unit."
        )
    if labels := [name for name in units if axis_named(name) == "unit"]:
        raise InputError(
            f"{request.name} has the columns {listing(table)}: {labels[0]} names each row's unit, "
            "but none has a usual name for a spike's time. If one holds the times, name it, as "
            f"{option('variable', f'time=COLUMN,unit={labels[0]}')}. If the rows are counts in "
            f"trials, they are for {in_users_terms('bp.read_responses', 'bayespop information')}."
        )
    units = _without_other_columns(table, units, time is not None, request)
    columns, ids = _numbers(table, units, request), np.array([str(name) for name in units])
    are_numbered = all(name.isdecimal() for name in ids)
    if time is None and trial is None and not request.has("dt", "threshold"):
        ends_early = any(np.isnan(column[-1]) for column in columns)
        if look_like_times(columns) or (ends_early and request.has("time_unit", "sample_rate")):
            if (
                len(columns) == 2
                and not ends_early
                and is_whole(columns[0]) != is_whole(columns[1])
            ):
                raise InputError(f"{request.name} has the columns {listing(table)}. {name_them()}")
            refuse_other_axes(["time", "unit"], "each column is a unit", request)
            stated = {names.unit_in_name(name) for name in units}
            if len(stated - {None}) > 1:
                raise InputError(
                    f"The columns {listing(units)} of {request.name} differ in their unit of time."
                )
            return from_padded(columns, ids, request, stated.pop() if len(stated) == 1 else None)
    for name, column in zip(units, columns, strict=True):
        if request.has("threshold"):
            if _rises(column):
                raise InputError(
                    f"The column {name} rises like a time. Call it time, or remove it."
                )
        elif is_whole(column) and len(gaps := np.flatnonzero(np.isnan(column))):
            otherwise = (
                f" For a column of times for each unit, give {option('time_unit')} or "
                f"{option('sample_rate')}."
            )
            raise InputError(
                f"As a raster, {request.name} needs a count in every cell, but the column {name} "
                f"is missing (NaN) in {len(gaps):,} row(s), first in row {gaps[0] + 1} of the "
                f"data.{otherwise if time is None and trial is None else ''}"
            )
        elif (
            _rises(column)
            and len(columns) > 3
            and sum(map(_rises, columns)) == 1
            and all(map(is_whole, columns))
        ):
            raise InputError(
                f"In {request.name}, the column {name} counts up, so it is no unit. Call it time "
                "if it numbers the bins, or trial if it numbers the trials; otherwise remove it."
            )
        elif not is_whole(column) or _rises(column):
            kind = "rises like a time or an index" if is_whole(column) else "has fractional values"
            raise InputError(
                f"{request.name} has the columns {listing(table)}. It is not a raster of counts, "
                f"since {name} {kind}; nor does each column rise as spike times do. If each row "
                f"is a spike: {name_them()} For calcium activity, give {option('threshold')}."
            )
    array = np.array(columns).T
    # pandas numbers the columns of any array that it saves, whichever way that lies.
    if time is None and trial is None and (are_numbered or request.has("axes")):
        axes = raster_axes(array.shape, request)
        ids = ids if axes[1] == "unit" else None  # type: ignore[assignment]
        return Contents(raster_from_array(array, request, axes=axes, unit_ids=ids))
    refuse_other_axes(["time", "unit"], "each row is a bin", request)
    request.notes.append("Each row is a bin, and each column a unit.")
    if time is not None and table[time].dtype.kind == "M":
        table = table.assign(**{str(time): table[time] - table[time].iloc[0]})
    if is_duration := time is not None and table[time].dtype.kind == "m":
        table = table.assign(**{str(time): table[time].dt.total_seconds()})
    return Contents(
        timed_raster(
            array,
            request,
            axes=["time", "unit"],
            unit_ids=ids,
            times=None if time is None else numeric_column(table, time),
            stated="s" if is_duration else stated_unit(time, BIN_NAMES),
            trials=None if trial is None else as_labels(table[trial].to_numpy(), "trials"),
        )
    )


def _from_rows(table: pd.DataFrame, request: Request) -> Contents:
    """A row for each unit, with its name first."""
    ids, cells = as_labels(table.iloc[:, 0].to_numpy(), "names of the units"), table.iloc[:, 1:]
    if len(np.unique(ids)) < len(ids) or cells.empty:
        raise InputError(
            f"{request.name} has the columns {listing(table)}, with no usual name for a spike's "
            f"time. {name_them()}"
        )
    return _from_named_rows(ids, np.array(_numbers(cells, list(cells), request)).T, request)


def _from_named_rows(ids: np.ndarray, rows: np.ndarray, request: Request) -> Contents:
    if len(np.unique(ids)) < len(ids):
        raise InputError(f"Two rows of {request.name} have the same name. Give each unit one row.")
    refuse_other_axes(["unit", "time"], "each row is a unit", request)
    is_timed = request.has("time_unit", "sample_rate") and is_ragged(rows)
    if not request.has("dt", "threshold") and (is_timed or look_like_times(list(rows))):
        return from_padded(list(rows), ids, request)
    request.notes.append("Each row is a unit, and each column a bin.")
    return Contents(raster_from_array(rows, request, axes=["unit", "time"], unit_ids=ids))


def from_unnamed_columns(columns: list[Any], request: Request) -> Contents:
    """Read a table with no header. Its columns are called 1, 2, 3, …"""
    table = pd.DataFrame({str(i): np.asarray(column) for i, column in enumerate(columns, 1)})
    if (roles := find_roles(table, request) or _unnamed_roles(table, request)) is not None:
        return from_spike_list(table, roles, request)
    if _is_text(table["1"]):
        return _from_rows(table, request)
    return from_matrix(np.array(_numbers(table, list(table), request)).T, request)


def _unnamed_roles(table: pd.DataFrame, request: Request) -> dict[str, list[str]] | None:
    """Two columns are a list of spikes if one repeats labels and the other is plainly times."""
    if (
        not 2 <= table.shape[1] <= 4
        or request.has("dt", "axes", "threshold")
        or table.iloc[-1].isna().any()
    ):
        return None
    distinct = table.nunique().sort_values()
    time, others = distinct.index[-1], list(distinct.index[:-1])
    if _is_text(table[time]) or distinct.iloc[-1] == distinct.iloc[-2]:
        return None
    if not all(_is_text(table[c]) or is_whole(numeric_column(table, c)) for c in others):
        return None
    times = numeric_column(table, time)
    if 2 * np.count_nonzero(times % 1) < len(times) and not (
        request.has("time_unit", "sample_rate") or distinct.iloc[-1] > max(20, len(table) / 4)
    ):
        return None
    if len(others) > 1:
        sizes = listing(f"column {name} has {distinct[name]:,} values" for name in sorted(others))
        raise InputError(
            f"{request.name} has {table.shape[1]} columns with no names, and column {time} looks "
            f"like spike times; {sizes}. Say which is the unit and which the trial, if any, as "
            f"{option('variable', f'time={time},unit=NUMBER,trial=NUMBER')}."
        )
    return {"time": [time], "unit": others}
