"""Trial counts in a table that has a column for each unit, or a row for each count."""

from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from bayespop._invocation import option
from bayespop.data.provenance import Provenance
from bayespop.data.responses import Responses
from bayespop.errors import InputError
from bayespop.io.names import (
    AREA_NAMES,
    COUNT_NAMES,
    PLACE_NAMES,
    START_NAMES,
    STIMULUS_NAMES,
    STOP_NAMES,
    SURE_UNIT_NAMES,
    TRIAL_NAMES,
    listing,
    spelling_doubts,
)
from bayespop.io.tables.columns import find_column, matching_columns, numeric_column, refuse_missing
from bayespop.io.tables.unit_columns import (
    could_be_counts,
    labels_in_disguise,
    unlike_counts,
    unlike_the_others,
)

# Columns of a wide table that describe the trial, and would otherwise pass for a unit.
_NOT_UNITS = (
    *(*TRIAL_NAMES, *START_NAMES, *STOP_NAMES, *STIMULUS_NAMES),
    *("time", "timestamp", "index", "id", "rep", "block", "session", "run", "duration"),
)
_FILL_IN = (
    " Every trial needs a stimulus, and a count for every unit: fill them in, or leave those "
    "trials or units out."
)


def stimulus_column(table: pd.DataFrame, name: str | None) -> str:
    return find_column(
        table, name or STIMULUS_NAMES, what="the stimulus", choose=option("stimulus")
    )


def from_table(table: pd.DataFrame, counts: str | None, stimulus: str | None) -> Responses:
    stimulus = stimulus_column(table, stimulus)
    refuse_missing(table, [stimulus], _FILL_IN)
    # A DataFrame's categories may include some that no row has.
    table = table.astype(dict.fromkeys(table.select_dtypes("category"), object))
    trials = table[stimulus].value_counts()
    if trials.min() == 1 and (doubts := spelling_doubts(trials.index, "stimuli")):
        raise InputError(doubts[0])  # the cause of the error that a lone trial would raise
    # Several names for units, such as "unit" beside "channel": the most specific wins.
    unit = next(filter(None, (matching_columns(table, names) for names in SURE_UNIT_NAMES)), None)
    if unit is None:
        return _from_wide(table, counts, stimulus)
    names = counts or (*COUNT_NAMES, "response")
    column = find_column(table, names, what="the spike counts", choose=option("counts"))
    return _from_long(table, column, stimulus, unit)


def _counts(table: pd.DataFrame, column: str, advice: str = "") -> np.ndarray:
    refuse_missing(table, [column], _FILL_IN)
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
        if matching_columns(table[units], COUNT_NAMES) and len(units) > 1:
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
    if whole := [name for name in unlike if could_be_counts(table[name])]:
        provenance = provenance.with_warnings(
            f"{listing(whole)} could be counts, but {'is' if len(whole) == 1 else 'are'} not "
            f"named like the units ({listing(units, 3)}) and "
            f"{'was' if len(whole) == 1 else 'were'} left out. To choose the units' columns "
            f"yourself, give {option('counts')}."
        )
    odd = [name for name, is_odd in zip(units, unlike_counts(array), strict=True) if is_odd]
    # One that is numbered like a unit is a unit, however it fires.
    if counts is None and (odd := [name for name in odd if not name[-1].isdecimal()]):
        provenance = provenance.with_warnings(
            f"The values of {listing(odd)} are unlike the other units' counts. If such a column "
            "describes the trial, it would pass for a tuned unit: pick the units' columns with "
            f"{option('counts')}."
        )
    if counts is None and (copies := labels_in_disguise(table[units], table[stimulus])):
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


def _from_long(table: pd.DataFrame, counts: str, stimulus: str, unit: list[str]) -> Responses:
    if len(unit) > 1:
        raise InputError(f"The columns {listing(unit)} could each name the unit. Keep one.")
    for place in matching_columns(table, (*PLACE_NAMES, *AREA_NAMES)):
        if place != stimulus and (table.groupby(unit[0])[place].nunique() > 1).any():
            # Units are numbered anew within each.
            refuse_missing(table, [place, *unit], _FILL_IN)
            named = table[place].astype(str) + "_" + table[unit[0]].astype(str)
            unit = [f"{place} + {unit[0]}"]
            table = table.drop(columns=place).assign(**{unit[0]: named})
    # Trials may be numbered anew for each stimulus, so the stimulus is part of a trial's name.
    trial = [stimulus, *matching_columns(table, (*TRIAL_NAMES, "rep"))]
    provenance = Provenance(notes=(f"Read in long form: {listing([*unit, *trial, counts])}.",))
    unused = [c for c in table if c not in (*unit, *unit[0].split(" + "), *trial, counts)]
    if unused:
        provenance = provenance.with_notes(f"Columns not used: {listing(unused)}.")
    refuse_missing(table, [*unit, *trial], _FILL_IN)
    keys = table[trial].copy()
    if len(trial) == 1:
        keys[f"repeat of {stimulus}"] = table.groupby([stimulus, *unit]).cumcount() + 1
        provenance = provenance.with_warnings(
            "There is no trial column, so each unit's rows for a stimulus were paired up in order. "
            "If they are not the same trials, noise correlations are lost and information is off."
        )
        if varying := [
            c for c in unused if table.groupby([stimulus, *unit])[c].nunique().max() > 1
        ]:
            provenance = provenance.with_warnings(
                f"One unit has rows under several values of {listing(varying, 5)}, which were "
                "taken as its trials. If they are different units, give each a name of its own."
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
