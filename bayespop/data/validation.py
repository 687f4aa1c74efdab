"""Checks on arrays, with errors in the scientist's words."""

import numpy as np
from numpy.typing import ArrayLike

from bayespop.errors import InputError


def as_numbers(values: ArrayLike, what: str) -> np.ndarray:
    """Return a finite numeric array in its own dtype. `what` is a plural, as "spike times"."""
    if np.ma.is_masked(values):
        raise InputError(f"The {what} have masked (missing) entries.")
    try:
        array = np.asarray(values)
        if array.dtype.kind == "O":
            array = array.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"The {what} are not a regular array of numbers.") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"The {what} must be real numbers, not {array.dtype}.")
    if array.dtype.kind == "f" and not np.isfinite(array).all():
        missing = np.count_nonzero(~np.isfinite(array))
        raise InputError(f"The {what} include {missing:,} NaN (missing) or infinite values.")
    return array


def as_counts(values: ArrayLike, what: str) -> np.ndarray:
    """Return an array of non-negative whole numbers in its own dtype."""
    array = as_numbers(values, what)
    if array.size and array.dtype.kind in "if" and array.min() < 0:
        raise InputError(f"The {what} cannot be negative; found {array.min():g}.")
    if array.dtype.kind == "f" and (fractions := array[array != np.floor(array)]).size:
        raise InputError(
            f"The {what} must be whole numbers; found the fractional value {fractions[0]:g}. "
            "Rates and smoothed traces are not counts."
        )
    return array


def as_width(seconds: float, flag: str) -> float:
    """Return a positive, finite bin width."""
    width = as_numbers(seconds, "bin widths")
    if width.ndim or width <= 0:
        raise InputError(f"The bin width ({flag}) must be one positive number; got {seconds}.")
    return float(width)
