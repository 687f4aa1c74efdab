"""Yes/no tables of units × stimuli, in the layouts in which people save them."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayespop._invocation import option
from bayespop.data.provenance import Provenance
from bayespop.data.response_table import ResponseTable
from bayespop.errors import InputError
from bayespop.io.arrays.variables import Variables
from bayespop.io.names import TRIAL_NAMES, UNIT_NAMES, listing, simplified, spelling_doubts
from bayespop.io.sparseness.names import STIMULUS_NAMES
from bayespop.io.tables.columns import matching_columns

_UNITS = tuple(name for group in UNIT_NAMES for name in group if len(name) > 1)
_WORDS = dict.fromkeys(("1", "1.0", "yes", "y", "true", "t"), 1.0)
_WORDS |= dict.fromkeys(("0", "0.0", "no", "n", "false", "f"), 0.0)


def _answers(column: pd.Series) -> np.ndarray:
    """1 for yes, 0 for no, and NaN for anything else."""
    if pd.api.types.is_numeric_dtype(column):
        values = column.to_numpy(dtype=float, na_value=np.nan)
        return np.where((values == 0) | (values == 1), values, np.nan)
    return column.astype(str).str.casefold().map(_WORDS).to_numpy(dtype=float)


def _label_columns(table: pd.DataFrame) -> tuple[list[str], list[str]]:
    return matching_columns(table, _UNITS)[:1], matching_columns(table, STIMULUS_NAMES)[:1]


def holds_trials(table: pd.DataFrame) -> bool:
    """Whether a stimulus, or a pair of a unit and a stimulus, has several rows."""
    unit, stimulus = _label_columns(table)
    if matching_columns(table, TRIAL_NAMES):
        return True
    return bool(stimulus and table.duplicated(unit + stimulus).any())


def yes_no_table(table: pd.DataFrame, transpose: bool, origin: Provenance) -> ResponseTable:
    """From a row for each unit, for each stimulus, or for each pair of them."""
    unit, stimulus = _label_columns(table)
    if unit and stimulus:
        values = [name for name in table if name not in unit + stimulus]
        values = matching_columns(table, ("response", "responsive", "responds")) or values
        if len(values) != 1 or table[unit + stimulus].isna().any(axis=None):
            raise InputError(
                f"{origin.source} has a row for each unit and stimulus, so every row needs both "
                "labels, and a column called response with yes or no."
            )
        table, transpose = table.pivot(index=unit[0], columns=stimulus[0], values=values[0]), False
    else:
        transpose = transpose or bool(stimulus)
        table = _with_labels(table, (unit + stimulus)[:1])
    answers = np.array([_answers(column) for _, column in table.items()]).T
    if np.isnan(answers).any():
        row, place = np.argwhere(np.isnan(answers))[0]
        cell = table.iloc[row, place]
        found = "is empty" if pd.isna(cell) else f"holds {str(cell)[:40]!r}"
        raise InputError(
            f"As a yes/no table, {origin.source} {found} in row {row + 1}, column "
            f"{str(table.columns[place]).replace('Unnamed: ', '#')}, where 1, 0, yes or no is "
            "needed. A row for each recording needs columns named N, S, N_r and S_r; trial counts "
            f"need {option('stimulus')}."
        )
    frame = pd.DataFrame(answers, index=table.index, columns=table.columns)
    if table.index.hasnans:
        origin = origin.with_warnings(
            f"Row {table.index.isna().argmax() + 1} has no name. If it sums up the others, remove "
            "it."
        )
    for labels, what in ((table.index, "rows"), (table.columns, "columns")):
        origin = origin.with_warnings(*spelling_doubts(labels.unique(), f"names of {what}"))
    return _oriented(frame, transpose, origin)


def _with_labels(table: pd.DataFrame, label: list[str]) -> pd.DataFrame:
    """Move the names of rows and columns out of the cells."""
    if not table.attrs.get("header", True):
        top, rest = table.iloc[0], table.iloc[1:]
        # Stimuli that are numbered 1, 2, 3 make a header that looks like data.
        if len(top) > 2 and top.is_unique and np.isnan(_answers(top.iloc[1:])).any():
            table = rest.set_axis([f"{x:g}" if isinstance(x, float) else x for x in top], axis=1)
        else:
            table = table.set_axis(range(1, len(top) + 1), axis=1)
    first = table.iloc[:, 0]
    nameless = str(first.name).startswith("Unnamed: ") or simplified(first.name) in ("index", "nan")
    others = np.isnan(_answers(first)).sum()
    # One stray value in a column of answers does not make it a column of names.
    if not label and (nameless or (first.is_unique and others > 1)):
        label = [table.columns[0]]
    return table.set_index(label[0]) if label else table.set_axis(range(1, len(table) + 1))


def _oriented(array: Any, transpose: bool, origin: Provenance) -> ResponseTable:
    rows, columns = ("stimuli", "units") if transpose else ("units", "stimuli")
    note = f"Rows were read as {rows} and columns as {columns}"
    note += "." if transpose else f"; {option('transpose', True)} swaps them."
    return ResponseTable(array.T if transpose else array, provenance=origin.with_notes(note))


def yes_no_array(
    variables: Variables, name: str | None, transpose: bool, path: Path
) -> ResponseTable | None:
    """The named array, or the only matrix of 0 and 1; None if the file seems to hold trials."""
    if name is None:
        matrices = [key for key, value in variables.items() if _is_yes_or_no(value)]
        if len(matrices) > 1:
            raise InputError(
                f"{listing(matrices)} could each be the table. Choose with {option('variable')}."
            )
        if not matrices and len(variables) != 1:
            return None
        name = (matrices or list(variables))[0]
        length = variables[name].shape[0] if variables[name].ndim else 0
        if any(_labels_trials(value, length) for key, value in variables.items() if key != name):
            return None
    name = variables.one_of(name, [], path.name, "variable")
    return _oriented(variables[name], transpose, Provenance(path.name))


def _is_yes_or_no(value: Any) -> bool:
    if value.ndim != 2 or min(value.shape) < 2 or value.dtype.kind not in "biuf":
        return False
    entries = value.data if sparse.issparse(value) else value
    return bool(np.all((entries == 0) | (entries == 1)))


def _labels_trials(value: Any, n_rows: int) -> bool:
    """Whether this could be a stimulus label for each row: counts too can be all 0 and 1."""
    if sparse.issparse(value) or not value.size == max(value.shape, default=0) == n_rows:
        return False
    return len(set(map(str, value.ravel()))) < n_rows
