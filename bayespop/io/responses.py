"""Reading trial counts and their stimulus labels."""

from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from bayespop._files import PathLike
from bayespop._invocation import option
from bayespop.data.provenance import Provenance
from bayespop.data.responses import Responses
from bayespop.data.spikes import Spikes
from bayespop.errors import InputError
from bayespop.io.arrays.variables import Variables, read_variables
from bayespop.io.files import ARRAY_FORMATS, file_format
from bayespop.io.names import (
    AREA_NAMES,
    PLACE_NAMES,
    START_NAMES,
    STIMULUS_NAMES,
    STOP_NAMES,
    SURE_UNIT_NAMES,
    TRIAL_NAMES,
    listing,
    simplified,
    spelling_doubts,
    unit_in_name,
)
from bayespop.io.recording.trials import paired_rows
from bayespop.io.tables.columns import find_column, matching_columns, numeric_column
from bayespop.io.tables.table import read_table
from bayespop.io.tables.unit_columns import unlike_the_others
from bayespop.io.tables.where import Where, doubts_on_table, select_rows

_COUNT_NAMES = ("count", "counts", "spike_count", "spike_counts", "n_spikes", "spikes")
_COUNT_ARRAYS = ("trial_y_full", "trial_y", *_COUNT_NAMES, "response", "responses", "y")
_STIMULUS_ARRAYS = ("trial_x_full", "trial_x", *STIMULUS_NAMES, "x")
_UNIT_COLUMNS = [name for group in SURE_UNIT_NAMES for name in group]
# Columns of a wide table that describe the trial, and would otherwise pass for a unit.
_NOT_UNITS = (
    *(*TRIAL_NAMES, *START_NAMES, *STOP_NAMES, *STIMULUS_NAMES),
    *("time", "timestamp", "index", "id", "rep", "block", "session", "run", "duration"),
)


def read_responses(
    path: PathLike, counts: str | None = None, stimulus: str | None = None, *, where: Where = None
) -> Responses:
    """Read spike counts on repeated trials, with a stimulus label for each trial.

    Parameters
    ----------
    path : str or path
        A MATLAB, NumPy or HDF5 file with a trials × units array and a list of labels. Or a table:
        wide, with a row for each trial and a column for each unit; or long, with the columns
        trial, unit, stimulus and count.
    counts, stimulus : str, optional
        The names of the variables or columns; needed only where they are unusual or in doubt. In
        a wide table `counts` picks the units' columns, as "unit_*" or "a,b,c".
    where : str, list or dict, optional
        Conditions on a table's rows, such as "session=2".

    Returns
    -------
    Responses
        Its `provenance.notes` say how the file was read.

    Examples
    --------
    >>> import pathlib, tempfile, bayespop as bp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "trials.csv")
    ...     _ = path.write_text("stimulus,a,b\\nup,0,4\\nup,1,3\\ndown,5,0\\ndown,7,1\\n")
    ...     bp.read_responses(path)
    <Responses: 4 trials of 2 stimuli, 2 units>
    """
    path, doubts, notes = Path(path), [], []
    if file_format(path) in ARRAY_FORMATS:
        if where:
            raise InputError(
                f"{option('where')} picks rows of a table, but {path.name} holds arrays."
            )
        responses = _from_arrays(path, counts, stimulus)
    else:
        table = select_rows(read_table(path, labels=_UNIT_COLUMNS), where)
        responses = _from_table(table, counts, stimulus)
        doubts, notes = doubts_on_table(table), table.attrs["notes"]
    provenance = replace(responses.provenance, source=path.name).with_notes(*notes)
    responses.provenance = provenance.with_warnings(*doubts, *_doubts(responses))
    return responses


def _doubts(responses: Responses) -> list[str]:
    found = spelling_doubts(responses.labels, "stimuli") + spelling_doubts(
        responses.unit_ids, "units"
    )
    counts = responses.counts
    if responses.n_trials >= 10 and np.count_nonzero(counts.any(axis=0)) > 2:
        is_total = (2.0 * counts == counts.sum(axis=1, keepdims=True)).all(axis=0)
        found += [
            f"The unit {name} is the sum of all the others, so it is probably no neuron. Remove "
            f"it, or in a table pick the units' columns with {option('counts')}."
            for name in responses.unit_ids[is_total]
        ]
    return found


def _from_arrays(path: Path, counts: str | None, stimulus: str | None) -> Responses:
    variables = read_variables(path, wanted=counts)
    counts = _variable(variables, counts, _COUNT_ARRAYS, "counts", path)
    stimulus = _variable(variables, stimulus, _STIMULUS_ARRAYS, "stimulus", path)
    array, labels = (
        value.toarray() if sparse.issparse(value) else value
        for value in (variables[counts], variables[stimulus])
    )
    notes = [f"The counts are {counts} and the stimulus is {stimulus}."]
    if labels.dtype.kind == "U":  # MATLAB pads the rows of a character matrix
        labels = np.char.strip(labels)
    elif labels.dtype == object:  # a cell array, whose empty cells are missing labels
        cells = [np.ravel(cell).tolist() for cell in labels.flat]
        labels = [tuple(cell) if len(cell) > 1 else next(iter(cell), None) for cell in cells]
    n_labels = max(np.shape(labels), default=0) if not isinstance(labels, list) else len(labels)
    if array.ndim == 2 and array.shape[0] != n_labels == array.shape[1]:
        array = array.T
        notes.append(f"{counts} was read as units × trials, to match the labels.")
    elif array.ndim == 2 and array.shape[0] == array.shape[1]:
        notes.append(f"{counts} is square; its rows were taken to be the trials.")
    return Responses(array, labels, provenance=Provenance(notes=tuple(notes)))


def _variable(
    variables: Variables, name: str | None, usual: Sequence[str], keyword: str, path: Path
) -> str:
    if name is not None and name in variables:
        return name
    wanted = {simplified(known) for known in ([name] if name else usual)}
    last_parts = {key: key.replace("/", ".").rpartition(".")[2] for key in variables}
    found = [key for key, last in last_parts.items() if simplified(last) in wanted]
    if len(found) != 1:
        problem = f"has no variable {name!r}. It " if name and not found else ""
        raise InputError(
            f"{path.name} {problem}holds {variables.contents()}. Choose with {option(keyword)}."
        )
    return found[0]


def _stimulus_column(table: pd.DataFrame, name: str | None) -> str:
    return find_column(
        table, name or STIMULUS_NAMES, what="the stimulus", choose=option("stimulus")
    )


def _from_table(table: pd.DataFrame, counts: str | None, stimulus: str | None) -> Responses:
    stimulus = _stimulus_column(table, stimulus)
    _refuse_blanks(table, [stimulus])
    # Several names for units, such as "unit" beside "channel": the most specific wins.
    unit = next(filter(None, (matching_columns(table, names) for names in SURE_UNIT_NAMES)), None)
    if unit is None:
        return _from_wide(table, counts, stimulus)
    names = counts or (*_COUNT_NAMES, "response")
    column = find_column(table, names, what="the spike counts", choose=option("counts"))
    return _from_long(table, column, stimulus, unit)


def _refuse_blanks(table: pd.DataFrame, columns: Sequence[str]) -> None:
    for column in columns:
        if (blank := table.index[table[column].isna()]).size:
            raise InputError(
                f"The column {column} has {len(blank):,} missing values, the first in row "
                f"{blank[0] + 1} of the data. Every trial needs a stimulus, and a count for every "
                "unit: fill them in, or leave those trials or units out."
            )


def _counts(table: pd.DataFrame, column: str, advice: str = "") -> np.ndarray:
    _refuse_blanks(table, [column])
    values = numeric_column(table, column).astype(float)
    if (bad := values[(values < 0) | (values != np.floor(values))]).size:
        raise InputError(
            f"Spike counts are whole numbers and not negative, but the column {column} holds "
            f"{bad[0]:g}.{advice}"
        )
    return values


def _from_wide(table: pd.DataFrame, counts: str | None, stimulus: str) -> Responses:
    others = [column for column in table if column != stimulus]
    if counts is None:
        about_trials = matching_columns(table, _NOT_UNITS)
        units = [c for c in others if c not in about_trials and _could_be_unit(table[c])]
        unlike = unlike_the_others(units)
        if matching_columns(table[units], _COUNT_NAMES) and len(units) > 1:
            raise InputError(
                f"The columns {listing(units)} could be a long table's or one unit each. Name the "
                f"column of units 'unit', or pick the units' columns with {option('counts')}."
            )
        units = [column for column in units if column not in unlike]
    else:
        unlike = []
        patterns = [pattern.strip() for pattern in counts.split(",")]
        found = {p: [c for c in others if c == p or fnmatchcase(c, p)] for p in patterns}
        if unmatched := [pattern for pattern, columns in found.items() if not columns]:
            raise InputError(f"{option('counts', unmatched[0])} matches none of {listing(others)}.")
        units = [c for c in others if any(c in columns for columns in found.values())]
    if not units:
        raise InputError(
            f"No column of {listing(table)} holds counts. Choose with {option('counts')}."
        )
    advice = (
        f" If it is no unit, pick the units' columns with {option('counts')}, as "
        f"{option('counts', 'unit_*')}."
    )
    array = np.column_stack([_counts(table, column, advice) for column in units])
    notes = [f"The stimulus is the column {stimulus}; the units are {listing(units, 12)}."]
    if unused := [column for column in others if column not in units]:
        notes.append(f"Columns not used: {listing(unused)}.")
    provenance = Provenance(notes=tuple(notes))
    if whole := [name for name in unlike if _could_be_counts(table[name])]:
        provenance = provenance.with_warnings(
            f"{listing(whole)} could be counts, but {'is' if len(whole) == 1 else 'are'} not "
            f"named like the units ({listing(units, 3)}) and "
            f"{'was' if len(whole) == 1 else 'were'} left out. To choose the units' columns "
            f"yourself, give {option('counts')}."
        )
    if counts is None and (copies := _labels_in_disguise(table, units, stimulus)):
        provenance = provenance.with_warnings(
            f"The columns {listing(copies)} never vary between trials of one stimulus. If they "
            f"describe the stimulus and are not units, leave them out with {option('counts')}."
        )
    return Responses(array, table[stimulus], unit_ids=units, provenance=provenance)


def _could_be_unit(column: pd.Series) -> bool:
    """Not row numbers and not text; a unit with a mistyped cell must reach its error."""
    if str(column.name).startswith("Unnamed: ") and column.is_unique:
        return False
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    return bool(2 * numbers.count() >= column.count())


def _could_be_counts(column: pd.Series) -> bool:
    numbers = pd.to_numeric(column.astype(object), errors="coerce").dropna().astype(float)
    return bool(((numbers >= 0) & (numbers % 1 == 0)).all())


def _labels_in_disguise(table: pd.DataFrame, units: list[str], stimulus: str) -> list[str]:
    steady = table.groupby(stimulus)[units].nunique().max() == 1
    return list(steady.index[steady & (table[units].nunique() > 1)])


def _from_long(table: pd.DataFrame, counts: str, stimulus: str, unit: list[str]) -> Responses:
    if len(unit) > 1:
        raise InputError(f"The columns {listing(unit)} could each name the unit. Keep one.")
    for place in matching_columns(table, (*PLACE_NAMES, *AREA_NAMES)):
        if place != stimulus and (table.groupby(unit[0])[place].nunique() > 1).any():
            # Units are numbered anew within each.
            _refuse_blanks(table, [place, *unit])
            named = table[place].astype(str) + "_" + table[unit[0]].astype(str)
            unit = [f"{place} + {unit[0]}"]
            table = table.drop(columns=place).assign(**{unit[0]: named})
    # Trials may be numbered anew for each stimulus, so the stimulus is part of a trial's name.
    trial = [stimulus, *matching_columns(table, (*TRIAL_NAMES, "rep"))]
    provenance = Provenance(notes=(f"Read in long form: {listing([*unit, *trial, counts])}.",))
    unused = [c for c in table if c not in (*unit, *unit[0].split(" + "), *trial, counts)]
    if unused:
        provenance = provenance.with_notes(f"Columns not used: {listing(unused)}.")
    _refuse_blanks(table, [*unit, *trial])
    keys = table[trial].copy()
    if len(trial) == 1:
        keys[f"repeat of {stimulus}"] = table.groupby([stimulus, *unit]).cumcount() + 1
        provenance = provenance.with_warnings(
            "There is no trial column, so each unit's rows for a stimulus were paired up in order. "
            "If they are not the same trials, noise correlations are lost and information is off."
        )
    rows, trials = pd.MultiIndex.from_frame(keys).factorize()
    columns, units = pd.factorize(table[unit[0]])
    if len(trials) * len(units) > 100 * len(table):
        raise InputError("Most units are missing from most trials. Give units recorded together.")
    filled = np.zeros((len(trials), len(units)), dtype=int)
    np.add.at(filled, (rows, columns), 1)
    if (filled != 1).any():
        row, column = np.unravel_index(np.argmax(filled != 1), filled.shape)
        name = ", ".join(f"{key} {value}" for key, value in zip(keys, trials[row], strict=True))
        twins = table[(rows == row) & (columns == column)]
        differ = sorted(
            (c for c in unused if twins[c].nunique() > 1), key=lambda c: table[c].nunique()
        )
        remedy = (
            f"They differ in {differ[0]}. Pick one with "
            f"{option('where', f'{differ[0]}={twins[differ[0]].iloc[0]}')}, or give each unit and "
            "each trial a name of its own."
            if differ
            else f"Pick one session with {option('where')}, or number the trials throughout."
            if filled[row, column]
            else "Add rows with a count of 0 if it was silent; leave it out if it was not recorded."
        )
        raise InputError(
            f"The unit {units[column]} has {filled[row, column] or 'no'} rows for the trial with "
            f"{name}, where it needs one. {remedy}"
        )
    array = np.empty(filled.shape)
    array[rows, columns] = _counts(table, counts)
    return Responses(array, trials.get_level_values(0), unit_ids=units, provenance=provenance)


def count_trials(
    spikes: Spikes,
    recording: Path,
    trials: str,
    window: tuple[float, float],
    onset: str | None,
    stimulus: str | None,
) -> Responses:
    """Count spikes in trials from a table: a file, or an interval table of an NWB recording."""
    is_file = Path(trials).exists()
    table = (
        read_table(trials, labels=TRIAL_NAMES) if is_file else _interval_table(recording, trials)
    )
    table, warnings = paired_rows(table, spikes)
    columns: dict[str, Any] = {"stimulus": table[_stimulus_column(table, stimulus)]}
    if onset or spikes.n_trials is None:
        names = onset or (*START_NAMES, "onset_time", "onset_s", "start_s", "stim_on")
        onset = find_column(table, names, what="the trials' onsets", choose=option("onset"))
        if unit_in_name(onset) not in (None, "s"):
            raise InputError(f"Trial onsets must be in seconds, but the column is {onset}.")
        columns["onset"] = numeric_column(table, onset)
    responses = Responses.from_spikes(spikes, pd.DataFrame(columns), window)
    responses.provenance = responses.provenance.with_warnings(*warnings)
    return responses


def _interval_table(recording: Path, name: str) -> pd.DataFrame:
    from bayespop.io.layouts.nwb import read_intervals

    is_nwb = recording.is_file() and file_format(recording) == "hdf5"
    tables = read_intervals(recording) if is_nwb else {}
    if name not in tables:
        inside = f", and {recording.name} has the tables {listing(tables)}" if tables else ""
        raise InputError(f"There is no file {name} ({option('trials')}){inside}.")
    return pd.DataFrame(tables[name])
