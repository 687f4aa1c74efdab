"""Reading what sparseness is estimated from: counts by recording, a yes/no table, or trials."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayespop._files import PathLike
from bayespop._invocation import in_users_terms, option
from bayespop.data.provenance import Provenance
from bayespop.data.recording_counts import SYMBOLS, Recordings
from bayespop.data.response_table import ResponseTable, among_recorded
from bayespop.errors import InputError
from bayespop.io.arrays.variables import read_variables
from bayespop.io.files import TABLE_FORMATS, file_format
from bayespop.io.names import SUMMARY_NAMES, listing
from bayespop.io.responses import read_responses
from bayespop.io.sparseness.names import COUNT_COLUMNS, RECORDING_NAMES
from bayespop.io.sparseness.table import holds_trials, yes_no_array, yes_no_table
from bayespop.io.tables.columns import find_column, matching_columns
from bayespop.io.tables.rows import read_rows
from bayespop.io.tables.where import Where


def read(
    path: PathLike,
    *,
    columns: Mapping[str, str] | None = None,
    where: Where = None,
    variable: str | None = None,
    transpose: bool = False,
    counts: str | None = None,
    stimulus: str | None = None,
    baseline: str | None = None,
    n_neurons: int | None = None,
    **criterion: Any,
) -> Recordings | ResponseTable:
    """Read a row for each recording, a yes/no table of units × stimuli, or trial counts.

    Which of the three a file holds is told from its contents. An option that does not apply to
    that kind is an error.

    Parameters
    ----------
    path : str or path
        CSV or other text, xlsx, Parquet, MATLAB, NumPy or HDF5.
    columns : dict, optional
        For rows of recordings, the column for any of "n_neurons", "n_stimuli", "n_responsive"
        and "n_evocative" whose name is unusual.
    where : str or list of str, optional
        Conditions on the rows of a table, as "area=hippocampus".
    variable : str, optional
        The sheet of a workbook, or the array that is the yes/no table.
    transpose : bool
        Whether a yes/no table has a row for each stimulus.
    counts, stimulus : str, optional
        For trial counts, as for `bayespop.read_responses`.
    baseline : str, optional
        The array that holds baseline counts, in place of a blank stimulus.
    n_neurons : int, optional
        The number of units recorded, if a table or trial counts list only those that responded.
    **criterion
        `blank`, `level`, `min_change` and `two_sided`, as for `ResponseTable.from_responses`.

    Examples
    --------
    >>> import pathlib, tempfile, bayespop as bp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "simulated.csv")
    ...     _ = file.write_text("session,N,S,Nr,Sr\\na,42,88,8,16\\nb,30,90,0,0\\n")
    ...     bp.sparseness.read(file)
    <Recordings: 2, with 72 neurons>
    """
    path = Path(path)
    if unknown := set(criterion) - {"blank", "level", "min_change", "two_sided"}:
        raise InputError(f"{listing(unknown)} is not an option for reading responses.")
    criterion = {name: value for name, value in criterion.items() if value is not None}
    trial_options = {"counts": counts, "stimulus": stimulus, "baseline": baseline} | criterion
    table_options = trial_options | {"n_neurons": n_neurons}
    # On the command line each column has a flag of its own.
    named_columns = {
        in_users_terms("columns", key.removeprefix("n_")): name
        for key, name in (columns or {}).items()
    }
    named_trials = counts is not None or stimulus is not None

    if file_format(path) in TABLE_FORMATS:
        table, origin = read_rows(path, where, sheet=variable)
        if not named_trials and (columns or _holds_recordings(table)):
            _refuse(path, "a row for each recording", table_options | {"transpose": transpose})
            return _recordings(table, columns or {}, origin)
        if not named_trials and not holds_trials(table):
            responses = yes_no_table(table, transpose, origin)
            _refuse(path, "a yes/no table", trial_options)
            return among_recorded(responses, n_neurons)
        unused: dict[str, Any] = {"baseline": baseline, "variable": variable}
    else:
        variables = read_variables(path, wanted=variable or baseline)
        _refuse(path, "arrays", {"where": where})
        names = pd.DataFrame(columns=list(variables))
        if not named_trials and (columns or _holds_recordings(names)):
            _refuse(path, "counts by recording", table_options | {"variable": variable})
            found = _count_columns(names, columns or {})
            vectors = (np.squeeze(variables[name]) for name in found)
            return Recordings(*vectors, provenance=Provenance(path.name))
        if not named_trials and (matrix := yes_no_array(variables, variable, transpose, path)):
            _refuse(path, "a yes/no table", trial_options)
            return among_recorded(matrix, n_neurons)
        if baseline is not None:
            criterion["baseline"] = variables[variables.one_of(baseline, [], path.name, "baseline")]
        unused = {"variable": variable}
    _refuse(path, "trial counts", unused | named_columns | {"transpose": transpose})
    trials = read_responses(path, counts, stimulus, where=where)
    return among_recorded(ResponseTable.from_responses(trials, **criterion), n_neurons)


def _refuse(path: Path, contents: str, options: Mapping[str, Any]) -> None:
    given = [name for name, value in options.items() if value is not None and value is not False]
    if given:
        name = option(given[0])
        if given[0] == "n_neurons":  # the same flag may name a column
            name = f"a number for {name}"
        raise InputError(f"{path.name} holds {contents}, to which {name} does not apply.")


def _holds_recordings(table: pd.DataFrame) -> bool:
    found = {key for key, names in COUNT_COLUMNS.items() if matching_columns(table, names)}
    return len(found) >= 3 or {"n_responsive", "n_evocative"} <= found


def _count_columns(table: pd.DataFrame, columns: Mapping[str, str]) -> list[str]:
    if unknown := set(columns) - set(SYMBOLS):
        raise InputError(f"The keys of columns are {listing(SYMBOLS)}; got {listing(unknown)}.")
    found = []
    for key, names in COUNT_COLUMNS.items():
        if key not in columns and not matching_columns(table, names):
            names = (SYMBOLS[key], key)  # only these go into the message
        what = f"{SYMBOLS[key]}, the number of {key[2:]}"
        what += {"n_responsive": " neurons", "n_evocative": " stimuli"}.get(key, "")
        choose = in_users_terms(f"columns={{{key!r}: NAME}}", option(key[2:]))
        found.append(find_column(table, columns.get(key, names), what=what, choose=choose))
    if len(set(found)) < len(found):
        raise InputError(f"N, S, N_r and S_r need four different columns, not {listing(found)}.")
    return found


def _subtotals(counts: pd.DataFrame) -> list[int]:
    """The positions of the rows that add up two or more rows just above them, in every column."""
    cells = counts.to_numpy()
    before = np.cumsum(cells, axis=0) - cells
    row_after = {tuple(sums): row for row, sums in enumerate(before)}
    return [
        row for row, sums in enumerate(before - cells) if row_after.get(tuple(sums), row) < row - 1
    ]


def _recordings(table: pd.DataFrame, columns: Mapping[str, str], origin: Provenance) -> Recordings:
    found = _count_columns(table, columns)
    others = table.drop(columns=found)
    labels = (
        matching_columns(others, RECORDING_NAMES)
        or [name for name in others if not pd.api.types.is_numeric_dtype(others[name])][:1]
    )
    numbers = table.index + 1
    names = others[labels].astype(object).fillna("").astype(str)
    totals = names.map(str.casefold).isin(SUMMARY_NAMES).any(axis=1).to_numpy()
    if totals.any():
        raise InputError(f"Row {numbers[totals][0]} sums up the others and is not data. Remove it.")
    joined = [" ".join(row).strip() for row in names.to_numpy()]
    mapping = ", ".join(f"{s} from {name}" for s, name in zip(SYMBOLS.values(), found, strict=True))
    recordings = Recordings(
        *(table[name].to_numpy(dtype=object) for name in found),
        names=[name or str(n) for name, n in zip(joined, numbers, strict=True)],
        row_numbers=numbers,
    )
    if subtotals := _subtotals(recordings.table):
        origin = origin.with_warnings(
            f"Row {listing(numbers[subtotals])} is the sum of the rows just above it. If it is a "
            "subtotal, those neurons count twice: remove it."
        )
    if unused := [name for name in others if name not in labels]:
        origin = origin.with_notes(f"Columns not used: {listing(unused)}.")
    recordings.provenance = origin.with_notes(f"Columns: {mapping}.")
    return recordings
