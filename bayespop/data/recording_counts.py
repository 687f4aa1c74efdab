"""Recordings that are each reduced to four numbers."""

from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayespop._invocation import option
from bayespop.data.provenance import Provenance
from bayespop.errors import InputError

SYMBOLS = {"n_neurons": "N", "n_stimuli": "S", "n_responsive": "N_r", "n_evocative": "S_r"}
MOST_RECORDINGS = 2000
_LARGEST_SIZE = 10**9
# The cost of the likelihood grows with the smaller of N_r and S_r.
WIDEST_BLOCK = 5000
_LEAST_SHAPE, _LARGEST_SHAPE = 1e-3, 1e7


def check_prior(alpha: float, beta: float) -> None:
    """Refuse a Beta prior on sparseness outside the range in which its posterior is tested."""
    for name, shape in (("alpha", alpha), ("beta", beta)):
        if not (isinstance(shape, Real) and _LEAST_SHAPE <= shape <= _LARGEST_SHAPE):
            raise InputError(
                f"The prior's {name} ({option(name)}) is from {_LEAST_SHAPE:g} to "
                f"{_LARGEST_SHAPE:g}; got {shape}."
            )


class Recordings:
    """For each recording: N neurons and S stimuli, of which N_r responded and S_r evoked.

    Parameters
    ----------
    n_neurons, n_stimuli, n_responsive, n_evocative : int or sequence of int
        A single number stands for every recording.
    names : sequence, optional
        By default the row numbers.
    row_numbers : sequence of int, optional
        Each recording's row in the table that it came from, for messages. By default 1, 2, ….

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each recording, with those four columns.

    Examples
    --------
    >>> import bayespop as bp
    >>> bp.sparseness.Recordings([42, 30], 88, [8, 0], [16, 0])
    <Recordings: 2, with 72 neurons>
    """

    def __init__(
        self,
        n_neurons: ArrayLike,
        n_stimuli: ArrayLike,
        n_responsive: ArrayLike,
        n_evocative: ArrayLike,
        *,
        names: Any = None,
        row_numbers: Any = None,
        provenance: Provenance | None = None,
    ) -> None:
        given = [
            np.array(x, dtype=object) for x in (n_neurons, n_stimuli, n_responsive, n_evocative)
        ]
        lengths = {x.shape for x in given} - {()}
        if len(lengths) > 1 or any(len(shape) > 1 for shape in lengths):
            raise InputError("Give N, S, N_r and S_r as numbers, or as lists of one length.")
        rows = np.column_stack(np.broadcast_arrays(*map(np.atleast_1d, given)))
        if not 1 <= len(rows) <= MOST_RECORDINGS:
            raise InputError(f"Give from 1 to {MOST_RECORDINGS:,} recordings, not {len(rows):,}.")
        numbers = range(1, len(rows) + 1) if row_numbers is None else row_numbers
        labels = [str(name) for name in (numbers if names is None else names)]
        if len(labels) != len(rows):
            raise InputError(f"There are {len(labels)} names for {len(rows)} recordings.")
        for number, row, label in zip(numbers, rows, labels, strict=True):
            if problem := _problem(row):
                place = f"Row {number}" + ("" if label == str(number) else f" ({label})")
                raise InputError(f"{place}: {problem}." if lengths else f"{problem}.")
        if len(set(labels)) < len(labels):
            labels = [f"{label} (row {n})" for label, n in zip(labels, numbers, strict=True)]
        self.table = pd.DataFrame(
            rows.astype(float).astype(np.int64),
            index=pd.Index(labels, name="recording"),
            columns=list(SYMBOLS),
        )
        self.provenance = provenance or Provenance()

    def __len__(self) -> int:
        return len(self.table)

    def __repr__(self) -> str:
        label = ", simulated" if self.provenance.simulated else ""
        return f"<Recordings: {len(self):,}, with {self.table['n_neurons'].sum():,} neurons{label}>"


def _problem(row: np.ndarray) -> str | None:
    numbers = []
    for symbol, cell in zip(SYMBOLS.values(), row, strict=True):
        if pd.isna(cell):
            return f"{symbol} is missing"
        try:
            value = float(cell)
        except (TypeError, ValueError, OverflowError):
            return f"{symbol} = {str(cell)[:40]!r} is not a number"
        least = 0 if symbol.endswith("_r") else 1
        if not least <= value <= _LARGEST_SIZE:
            return f"{symbol} = {value:g} must be from {least} to {_LARGEST_SIZE:,}"
        if not value.is_integer():
            return f"{symbol} = {value} is a fraction, where a whole number (a count) is needed"
        numbers.append(int(value))
    neurons, stimuli, responsive, evocative = numbers
    if responsive > neurons:
        return f"N_r = {responsive} responsive neurons is more than the N = {neurons} recorded"
    if evocative > stimuli:
        return f"S_r = {evocative} evocative stimuli is more than the S = {stimuli} shown"
    if (responsive == 0) != (evocative == 0):
        return (
            f"N_r = {responsive} with S_r = {evocative} is impossible, because any response "
            "makes one neuron responsive and one stimulus evocative"
        )
    if min(responsive, evocative) > WIDEST_BLOCK:
        return f"N_r and S_r are both past the limit of {WIDEST_BLOCK:,}; fit the full table"
    return None
