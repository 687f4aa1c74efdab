"""Reading synaptic weights from a column of a table, or from a connectivity matrix."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from bayespop._files import PathLike
from bayespop._invocation import option
from bayespop.data.provenance import Provenance
from bayespop.data.weights import Weights
from bayespop.errors import InputError
from bayespop.io.arrays.variables import read_variables
from bayespop.io.names import listing
from bayespop.io.tables.columns import find_column, matching_columns, numeric_column
from bayespop.io.tables.rows import array_file, read_rows
from bayespop.io.tables.summaries import without_summary_rows
from bayespop.io.tables.where import Where
from bayespop.io.trains import is_vector

_WEIGHT_NAMES = ("weight", "weights", "strength", "syn_count", "synapses")
_MOST_CATEGORIES = 4


def read_weights(
    path: PathLike | pd.DataFrame,
    weight: str | None = None,
    where: Where = None,
    *,
    variable: str | None = None,
    matrix: bool = False,
) -> Weights:
    """Read weights from a table, or from an array in a NumPy, MATLAB or HDF5 file.

    Parameters
    ----------
    path : str, path or pandas.DataFrame
    weight : str, optional
        The column or variable that holds the weights, where there are several.
    where : str, list of str or dict, optional
        Conditions on a table's rows, such as ``"type=chemical"``.
    variable : str, optional
        The sheet of a workbook. For a file of arrays, the same as `weight`.
    matrix : bool
        The whole table is a connectivity matrix, in which empty cells are absent synapses.

    Returns
    -------
    Weights

    Examples
    --------
    >>> import pathlib, tempfile, bayespop as bp
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "edges.csv")
    ...     _ = file.write_text("Weight,Type\\n3,chemical\\n1,electrical\\n8,chemical\\n")
    ...     bp.read_weights(file, "weight", where="type=chemical").values
    array([3., 8.])
    """
    if file := array_file(path, where, "bp.Weights(array)"):
        origin = Provenance(file.name)
        name, values = _choose_array(file, weight or variable)
        if is_vector(values) and values.size > 2 and values.dtype.kind in "iuf":
            kept, doubts = without_summary_rows(pd.DataFrame(values.ravel().astype(float)))
            if doubts:
                values, origin = kept[0].to_numpy(), origin.with_warnings(*doubts)
        return Weights(values, name=name, provenance=origin)

    table, origin = read_rows(path, where, sheet=variable)
    if matrix:
        if weight is not None:
            raise InputError(
                f"{option('matrix', True)} reads every column, so {option('weight')} cannot be "
                "given with it."
            )
        if isinstance(path, pd.DataFrame):
            # Only a DataFrame whose index is no more than 0, 1, … can have row names in a column.
            table = table.iloc[:, table.shape[1] - path.shape[1] :]
            is_counted = isinstance(path.index, pd.RangeIndex) and path.index.name is None
            table.attrs["header"] = is_counted and isinstance(path.columns[0], str)
        return _from_matrix(table, origin)
    return _from_column(table, _choose_column(table, weight), origin)


def _choose_array(path: Path, name: str | None) -> tuple[str, Any]:
    variables = read_variables(path, wanted=name)
    if name is None:
        found = [key for key, value in variables.items() if np.prod(value.shape) > 1]
    else:
        found = [key for key in variables if key.lower() == name.lower()]
    name = variables.one_of(name, found, path.name, "weight")
    return name, variables[name]


def _choose_column(table: pd.DataFrame, name: str | None) -> str:
    if name is not None or matching_columns(table, _WEIGHT_NAMES):
        return find_column(
            table, name or _WEIGHT_NAMES, what="the weights", choose=option("weight")
        )
    if table.shape[1] == 1:
        return table.columns[0]
    raise InputError(
        f"The table has the columns {listing(table.columns)}. Name the weights' column with "
        f"{option('weight')}, or add {option('matrix', True)} if the table is a connectivity "
        "matrix."
    )


def _from_column(table: pd.DataFrame, column: str, origin: Provenance) -> Weights:
    values = numeric_column(table, column).astype(float)
    if (missing := np.isnan(values)).all():
        raise InputError(f"The column {column} is empty. Choose another with {option('weight')}.")
    if missing.any():
        origin = origin.with_warnings(
            f"The column {column} is empty in {missing.sum():,} of {len(values):,} rows, which "
            "were left out."
        )
    for other in table.select_dtypes(exclude="number"):
        kinds = table[other].dropna().unique()
        if 1 < len(kinds) <= min(_MOST_CATEGORIES, len(table) / 10):
            origin = origin.with_notes(
                f"Rows of every {other} ({listing(sorted(kinds, key=str))}) are pooled; "
                f"{option('where')} picks one."
            )
    if unused := [other for other in table if other != column]:
        origin = origin.with_notes(f"Columns not used: {listing(unused)}.")
    name = None if column.startswith("Unnamed: ") else column
    return Weights(values[~missing], name=name, provenance=origin)


def _from_matrix(table: pd.DataFrame, origin: Provenance) -> Weights:
    first = table.columns[0]
    # Row names that are numbers show by a corner with no name, or by one column too many.
    if not pd.api.types.is_numeric_dtype(table[first]) or (
        table.attrs["header"] and (first == "Unnamed: 0" or table.shape[1] == len(table) + 1)
    ):
        table = table.drop(columns=first)
    if table.empty:
        raise InputError("The matrix has row names but no weights.")
    cells = np.column_stack([numeric_column(table, name).astype(float) for name in table])
    turned, doubts = without_summary_rows(pd.DataFrame(cells.T), "column")
    cells, origin = turned.to_numpy().T, origin.with_warnings(*doubts)
    origin = origin.with_notes(f"Read as a matrix of {len(cells):,} × {cells.shape[1]:,}.")
    return Weights(np.where(np.isnan(cells), 0, cells), provenance=origin)
