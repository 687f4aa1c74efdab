"""Checks on the patterns that a Hebbian network stores, and on the synapses asked about."""

import numpy as np
from numpy.typing import ArrayLike

from bayespop.data.validation import as_numbers
from bayespop.errors import InputError

_ROUNDING = 1e-11


def as_patterns(mu: ArrayLike, cov: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Return mu (..., patterns, d) and cov (..., patterns, d, d), broadcast to each other."""
    mu = as_numbers(mu, "patterns' means (mu)").astype(float, copy=False)
    cov = as_numbers(cov, "patterns' covariances (cov)").astype(float, copy=False)
    wrong_shape = InputError(
        f"mu has the shape (patterns, d) and cov (patterns, d, d); got {mu.shape} and {cov.shape}."
    )
    if mu.ndim < 2 or not mu.size or not cov.size or cov.shape[-2:] != mu.shape[-1:] * 2:
        raise wrong_shape
    try:
        shape = np.broadcast_shapes(mu.shape, cov.shape[:-1])
    except ValueError:
        raise wrong_shape from None
    _check_covariances(cov)
    return np.broadcast_to(mu, shape), np.broadcast_to(cov, (*shape, shape[-1]))


def _check_covariances(cov: np.ndarray) -> None:
    for place in np.ndindex(cov.shape[:-2]):
        matrix, label = cov[place], f"cov{list(place) or ''}"
        slack = _ROUNDING * np.abs(matrix).max() + np.finfo(float).tiny
        if np.abs(matrix - matrix.T).max() > 1e4 * slack:
            raise InputError(f"{label} is not a covariance matrix: it is not symmetric.")
        try:
            np.linalg.cholesky(matrix + slack * np.eye(len(matrix)))
        except np.linalg.LinAlgError:
            raise InputError(
                f"{label} is not a covariance matrix: it is not positive semi-definite "
                f"(its smallest eigenvalue is {np.linalg.eigvalsh(matrix)[0]:.3g})."
            ) from None


def as_indices(values: ArrayLike, name: str, things: str, count: int | None) -> np.ndarray:
    """Return whole numbers that pick from `count` things; None if that number is unknown."""
    indices = as_numbers(values, f"indices in {name}")
    if indices.dtype.kind == "b" or (indices != np.floor(indices)).any():
        raise InputError(f"{name} must hold whole numbers: indices of {things}, counted from 0.")
    if (outside := indices[(indices < 0) | (indices >= (count or np.inf))]).size:
        last = f" to {count - 1}" if count else ""
        raise InputError(
            f"The index {outside[0]:g} in {name} is out of range: the {things} are counted "
            f"from 0{last}."
        )
    return indices.astype(np.int64)


def as_pairs(pairs: ArrayLike, n_neurons: int | None) -> np.ndarray:
    """Return distinct synapses, of shape (n, 2). One synapse may be given as (i, j)."""
    pairs = np.atleast_2d(as_indices(pairs, "pairs", "neurons", n_neurons))
    if pairs.ndim != 2 or pairs.shape[1] != 2 or not pairs.size:
        raise InputError(
            f"pairs has the shape (n, 2), a row for each of 1 or more synapses; got {pairs.shape}."
        )
    distinct, counts = np.unique(np.sort(pairs), axis=0, return_counts=True)
    if counts.max() > 1:
        i, j = distinct[counts.argmax()]
        raise InputError(
            f"The pair ({i}, {j}) is repeated in pairs. List each synapse once: Hebbian weights "
            "are symmetric, so (i, j) and (j, i) are the same one."
        )
    return pairs
