"""Reading trial counts and their stimulus labels."""

from collections.abc import Sequence
from dataclasses import replace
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
from bayespop.io.arrays.named import split_name
from bayespop.io.arrays.variables import Variables, read_variables
from bayespop.io.files import file_format
from bayespop.io.names import (
    COUNT_NAMES,
    START_NAMES,
    STIMULUS_NAMES,
    SURE_UNIT_NAMES,
    TRIAL_NAMES,
    listing,
    simplified,
    spelling_doubts,
    unit_in_name,
)
from bayespop.io.recording.trials import paired_rows
from bayespop.io.response_tables import from_table, stimulus_column
from bayespop.io.tables.columns import find_column, numeric_column
from bayespop.io.tables.rows import array_file, read_rows
from bayespop.io.tables.table import read_table
from bayespop.io.tables.unit_columns import labels_in_disguise
from bayespop.io.tables.where import Where, doubts_on_table

_COUNT_ARRAYS = ("trial_y_full", "trial_y", *COUNT_NAMES, "response", "responses", "y")
_STIMULUS_ARRAYS = ("trial_x_full", "trial_x", *STIMULUS_NAMES, "x")
_UNIT_COLUMNS = [name for group in SURE_UNIT_NAMES for name in group]


def read_responses(
    path: PathLike | pd.DataFrame,
    counts: str | None = None,
    stimulus: str | None = None,
    *,
    where: Where = None,
) -> Responses:
    """Read spike counts on repeated trials, with a stimulus label for each trial.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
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
    if file := array_file(path, where, "bp.Responses(counts, stimulus)"):
        responses, origin = _from_arrays(file, counts, stimulus), Provenance(file.name)
    else:
        table, origin = read_rows(path, where, labels=_UNIT_COLUMNS)
        responses = from_table(table, counts, stimulus)
    provenance = replace(responses.provenance, source=origin.source).with_notes(*origin.notes)
    responses.provenance = provenance.with_warnings(*origin.warnings, *_doubts(responses))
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
    responses = Responses(array, labels, provenance=Provenance(notes=tuple(notes)))
    if responses.n_trials >= 20:
        table = pd.DataFrame(responses.counts.astype(float))
        is_index = (table.diff().iloc[1:] == 1).all()
        if odd := [*table.columns[is_index], *labels_in_disguise(table, responses.stimulus)]:
            responses.provenance = responses.provenance.with_warnings(
                f"Unit {listing(odd)} of {counts} (counted from 0) only numbers the trials or "
                "repeats the stimulus. If it is no neuron, remove it: it passes for a tuned unit."
            )
    return responses


def _variable(
    variables: Variables, name: str | None, usual: Sequence[str], keyword: str, path: Path
) -> str:
    wanted = {simplified(known) for known in ([name] if name else usual)}
    found = [key for key in variables if simplified(split_name(key)[1]) in wanted]
    return variables.one_of(name, found, path.name, keyword)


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
    columns: dict[str, Any] = {"stimulus": table[stimulus_column(table, stimulus)]}
    if onset or spikes.n_trials is None:
        names = onset or (*START_NAMES, "onset_time", "onset_s", "start_s", "stim_on")
        onset = find_column(table, names, what="the trials' onsets", choose=option("onset"))
        if unit_in_name(onset) not in (None, "s"):
            raise InputError(f"Trial onsets must be in seconds, but the column is {onset}.")
        columns["onset"] = numeric_column(table, onset)
    responses = Responses.from_spikes(spikes, pd.DataFrame(columns), window)
    warnings += doubts_on_table(table) + spelling_doubts(responses.labels, "stimuli")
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
