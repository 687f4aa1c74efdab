"""Epochs and conditions, from a file, an interval table of the recording, or plain numbers."""

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayespop._invocation import option
from bayespop.data.raster import Raster
from bayespop.data.silences import Intervals
from bayespop.data.spikes import Spikes
from bayespop.data.trial_epochs import within_trials
from bayespop.data.validation import as_seconds
from bayespop.errors import InputError
from bayespop.io import names
from bayespop.io.clock import PER_SECOND
from bayespop.io.files import TABLE_FORMATS, file_format
from bayespop.io.names import listing
from bayespop.io.recording.selection import usable_rows, words

if TYPE_CHECKING:
    import pandas as pd

_NUMBER = r"\s*(-?(?:\d+\.?\d*|\.\d+))\s*"
_LABEL_NAMES = ("label", "condition", "state", "block", "task", "name", "tag", "tags", "epoch")
_MOST_CONDITIONS = 64  # as many as the hidden states that a fit can write


def epoch_times(given: Any, intervals: Intervals, notes: list[str]) -> np.ndarray:
    """Rows of (start, stop) in seconds, from any value of `epochs`."""
    if isinstance(given, str) and not os.path.exists(given):  # noqa: PTH110 (it can be too long)
        pairs = [re.fullmatch(f"{_NUMBER}[-:]{_NUMBER}", part) for part in given.split(",")]
        if all(pairs):
            return np.array([pair.groups() for pair in pairs if pair], dtype=float)
    elif hasattr(given, "start") and hasattr(given, "end") and not hasattr(given, "iloc"):
        return np.column_stack([given.start, given.end])  # a pynapple IntervalSet
    elif hasattr(given, "durations"):  # a Neo Epoch
        starts, lengths = (
            as_seconds(part, "epoch times") for part in (given.times, given.durations)
        )
        return np.column_stack([starts, starts + lengths])
    elif not isinstance(given, str | os.PathLike) and not hasattr(given, "iloc"):
        return as_seconds(given, "epoch times")

    from bayespop.io.tables.where import select_rows

    tables, condition = _tables(given, intervals, "epochs")
    rows = [_times(select_rows(table, condition), name, notes) for name, table in tables.items()]
    return np.concatenate(rows)


def labelled_epochs(
    by: Any, intervals: Intervals, notes: list[str], warnings: list[str]
) -> dict[str, np.ndarray]:
    """The epochs of each condition, from any value of `by`."""
    if isinstance(by, Mapping):
        return {str(name): epoch_times(given, intervals, notes) for name, given in by.items()}
    tables, column = _tables(by, intervals, "by")
    if len(tables) > 1 and column is None:
        return {name: _times(table, name, notes) for name, table in tables.items()}
    parts: dict[str, list[np.ndarray]] = {}
    for name, table in tables.items():
        for label, rows in groups(table, column, name, notes, warnings).items():
            parts.setdefault(label, []).append(_times(table[rows], name, notes))
    return {label: np.concatenate(rows) for label, rows in parts.items()}


def table_by_trial(
    given: Any, recording: Raster | Spikes, keyword: str
) -> tuple["pd.DataFrame", str, str | None] | None:
    """The table, its name and what follows a colon, if it gives each trial epochs of its own."""
    if recording.n_trials is None or not isinstance(given, str | os.PathLike):
        return None
    text = os.fspath(given)
    if not any(map(os.path.isfile, (text, text.rpartition(":")[0]))):
        return None
    tables, rest = _tables(given, {}, keyword)
    [(name, table)] = tables.items()
    if not {"start", "stop", "trial"} <= set(table):
        return None
    repeats = table.groupby(["start", "stop"])["trial"].nunique()
    return (table, name, rest) if (repeats < table["trial"].nunique()).any() else None


def during_rows(raster: Raster, table: "pd.DataFrame", name: str) -> Raster:
    """The bins inside these rows of a `table_by_trial`."""
    rows = _times(table, name, [])
    if len(rows) < len(table):
        raise InputError(f"Each row of {name} needs a start and a later stop.")
    return within_trials(raster, rows, table["trial"].to_numpy())


def trial_labels(
    by: Any, recording: Raster | Spikes, notes: list[str], warnings: list[str]
) -> dict[str, np.ndarray] | None:
    """Each condition's trials, if `by` is a table with a row for each trial and no times."""
    from bayespop.io.recording.trials import paired_rows

    if recording.n_trials is None or isinstance(by, Mapping):
        return None
    tables, column = _tables(by, {}, "by")
    name, table = next(iter(tables.items()))
    if len(tables) > 1 or _ends(table, names.START_NAMES) or not table.attrs.get("header", True):
        return None
    table, doubts = paired_rows(table, recording)
    warnings += doubts
    conditions = groups(table, column, name, notes, warnings)
    if len(table) != recording.n_trials:
        raise InputError(
            f"{option('by')} labels {len(table):,} trials, but there are {recording.n_trials:,}."
        )
    return conditions


def groups(
    table: "pd.DataFrame", column: str | None, name: str, notes: list[str], warnings: list[str]
) -> dict[str, np.ndarray]:
    """The rows with each label, in the order in which the labels first occur."""
    from bayespop.io.tables.columns import find_column, matching_columns

    ends = _ends(table, (*names.START_NAMES, *names.STOP_NAMES, "duration"))
    others = [c for c in table if c not in ends and names.simplified(c) not in ("id", "trial")]
    if column is not None:
        others = [
            find_column(table, column, what="the conditions", choose=option("by", f"{name}:COLUMN"))
        ]
    elif len(others) > 1:
        others = [c for c in others if names.simplified(c) not in names.TRIAL_NAMES] or others
        others = matching_columns(table, _LABEL_NAMES) or others
    if len(others) != 1:
        raise InputError(
            f"{name} has the columns {listing(table, 40)}. Name the one that labels the "
            f"conditions, as {option('by', f'{name}:COLUMN')}, or give several tables with commas "
            "between."
        )
    labels = table[others[0]].replace("", None)
    values = labels.dropna().unique()
    if not 2 <= len(values) <= _MOST_CONDITIONS:
        raise InputError(
            f"The column {others[0]} of {name} has {len(values):,} different labels; "
            f"{option('by')} takes from 2 to {_MOST_CONDITIONS} conditions."
        )
    warnings += names.spelling_doubts(values, "conditions")
    if missing := int(labels.isna().sum()):
        notes.append(f"{missing:,} rows of {name} have no label and were left out.")
    return {
        str(value).removesuffix(".0" * isinstance(value, float)): labels.isin([value]).to_numpy()
        for value in values
    }


def _tables(
    given: Any, intervals: Intervals, keyword: str
) -> tuple[dict[str, "pd.DataFrame"], str | None]:
    """The tables named in NAME[,NAME…][:REST], and the rest."""
    import pandas as pd

    if isinstance(given, pd.DataFrame):
        return {"the table": given}, None
    if not isinstance(given, str | os.PathLike):
        raise InputError(
            f"{option(keyword)} takes a file or a table's name, not a {type(given).__name__}."
        )
    text = os.fspath(given)
    readings = [
        (text, None),
        *((text[: m.start()], text[m.end() :]) for m in re.finditer(":", text)),
    ]
    for head, rest in readings:
        for parts in ([head], words(head)):
            if all(part in intervals or os.path.isfile(part) for part in parts):  # noqa: PTH113
                return {
                    part: pd.DataFrame(intervals[part]) if part in intervals else _file(Path(part))
                    for part in parts
                }, rest
    column = ", nor a column of its list of spikes" * (keyword == "by")
    known = f"Its tables are {listing(intervals)}." if intervals else "It has no such tables."
    raise InputError(
        f"{option(keyword, text[:200])} is neither a file nor a table of the recording{column}. "
        f"{known}"
    )


def _file(path: Path) -> "pd.DataFrame":
    import pandas as pd

    from bayespop.io.arrays.variables import read_variables
    from bayespop.io.tables.table import read_table

    if file_format(path) in TABLE_FORMATS:
        table = read_table(path, labels=names.TRIAL_NAMES, summaries=False)
        if table.attrs["header"]:
            return table
        if table.shape[1] in (2, 3):
            is_text = [not pd.api.types.is_numeric_dtype(table[name]) for name in table]
            roles = ["label", "start", "stop"] if is_text[0] else ["start", "stop", "label"]
            return table.set_axis(roles[: table.shape[1]], axis=1)
    else:
        arrays = list(read_variables(path).values())
        if len(arrays) == 1 and isinstance(arrays[0], np.ndarray) and arrays[0].shape[1:] == (2,):
            return pd.DataFrame(arrays[0], columns=["start", "stop"])
    raise InputError(f"{path.name} should have a row for each epoch, and columns start and stop.")


def _ends(table: "pd.DataFrame", nouns: tuple[str, ...]) -> dict[Any, str]:
    """The columns with these names, and the unit of each."""
    units = {column: names.stated_unit(column, nouns) for column in table}
    return {column: unit or "s" for column, unit in units.items() if unit is not None}


def _times(table: "pd.DataFrame", name: str, notes: list[str]) -> np.ndarray:
    from bayespop.io.tables.columns import numeric_column

    starts, stops = _ends(table, names.START_NAMES), _ends(table, names.STOP_NAMES)
    if {"start_time", "stop_time"} <= set(table):
        starts, stops = ({end: "s"} for end in ("start_time", "stop_time"))
    ends = starts | (stops or _ends(table, ("duration",)))
    if len(starts) != 1 or len(ends) != 2 or "samples" in ends.values():
        raise InputError(
            f"{name} needs one column named start and one named stop, in seconds; it has "
            f"{listing(table)}."
        )
    times = np.column_stack([numeric_column(table, column) for column in ends])
    rows = as_seconds(times[np.isfinite(times).all(axis=1)], "epoch times")
    rows = rows / [PER_SECOND[unit] for unit in ends.values()]
    rows = usable_rows(rows if stops else np.cumsum(rows, axis=1))
    if not len(rows):
        raise InputError(f"{name} has no epoch with both a start and a later stop.")
    if dropped := len(times) - len(rows):
        notes.append(f"{dropped:,} rows of {name} lack an end or a length and were left out.")
    return rows
