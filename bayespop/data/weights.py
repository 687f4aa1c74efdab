"""The measured strengths of a sample of synapses."""

from typing import Any

import numpy as np
from scipy import sparse

from bayespop.data.provenance import Provenance
from bayespop.data.validation import as_numbers
from bayespop.errors import InputError


class Weights:
    """Synaptic strengths in any one unit: spine volumes, amplitudes or synapse counts.

    Zeros are absent synapses, and are left out. A symmetric matrix lists each connection twice,
    so only its upper triangle is kept; to keep both, give ``matrix.ravel()``.

    Parameters
    ----------
    values : array_like or scipy.sparse array
        A list of weights, or a connectivity matrix.
    name : str, optional
        What was measured, with its unit. It labels the plots.

    Attributes
    ----------
    values : numpy.ndarray
        The positive weights.
    n_weights, n_absent : int
        How many there are, and how many zeros were left out.

    Examples
    --------
    >>> import bayespop as bp
    >>> weights = bp.Weights([[0, 2, 0], [5, 0, 1], [0, 0, 0]])
    >>> weights.values, weights.n_absent
    (array([2., 5., 1.]), 6)
    """

    def __init__(
        self, values: Any, *, name: str | None = None, provenance: Provenance | None = None
    ) -> None:
        provenance = provenance or Provenance()
        if not sparse.issparse(values):
            values = as_numbers(values, "weights")
        if values.ndim not in (1, 2):
            raise InputError(
                f"Weights are a list or a connectivity matrix, not of the shape {values.shape}."
            )
        entries, places, symmetric = _entries(values)
        if (negative := entries[entries < 0]).size:
            raise InputError(
                f"Weights cannot be negative; found {negative.size:,}, down to "
                f"{negative.min():g}. Fit inhibitory synapses apart, by their magnitudes, and "
                "give the weights themselves, not their logarithms."
            )
        self.values = entries[entries > 0]
        self.values.flags.writeable = False
        self.n_weights, self.n_absent = len(self.values), places - len(self.values)
        if not self.n_weights:
            cause = "every entry is zero, which is an absent synapse" if places else "it is empty"
            raise InputError(f"The data hold no weights: {cause}.")
        if symmetric:
            provenance = provenance.with_notes(
                "The matrix is symmetric, so each connection was counted once."
            )
        if self.n_absent:
            provenance = provenance.with_notes(
                f"Zeros are absent synapses: {self.n_absent:,} left out."
            )
        self.name, self.provenance = "weight" if name is None else str(name), provenance

    def describe(self) -> dict[str, Any]:
        """Sizes and the range, as plain Python values."""
        return {
            "name": self.name,
            "n_weights": self.n_weights,
            "n_absent": self.n_absent,
            "smallest": float(self.values.min()),
            "median": float(np.median(self.values)),
            "largest": float(self.values.max()),
        }

    def __repr__(self) -> str:
        label = ", simulated" if self.provenance.simulated else ""
        span = f"from {self.values.min():.4g} to {self.values.max():.4g}"
        return f"<Weights: {self.n_weights:,} {span}{label}>"


def _entries(values: Any) -> tuple[np.ndarray, int, bool]:
    """The entries that may be synapses, the number of places for one, and whether symmetric."""
    if values.ndim == 1:
        values = values.toarray() if sparse.issparse(values) else values
        return as_numbers(values, "weights").astype(float), len(values), False
    if sparse.issparse(values):
        as_numbers(values.tocoo().data, "weights")
    matrix = sparse.csr_array(values.astype(float))
    matrix.sum_duplicates()
    rows, columns = map(int, matrix.shape)
    # Sums taken in another order differ by rounding, so symmetry need not be exact.
    if rows == columns > 1 and not (abs(matrix - matrix.T) > 1e-12 * abs(matrix)).nnz:
        return sparse.triu(matrix, format="csr").data, rows * (rows + 1) // 2, True
    return matrix.data, rows * columns, False
