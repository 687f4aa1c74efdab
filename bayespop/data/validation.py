"""Checks on arrays, with errors in the scientist's words."""

import secrets
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from bayespop._invocation import in_users_terms, option
from bayespop.errors import InputError

RandomSeed = int | np.random.Generator | None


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
        found = "text" if array.dtype.kind in "US" else array.dtype
        raise InputError(f"The {what} must be real numbers, not {found}.")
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
    if array.size and array.dtype.itemsize == 8 and array.max() >= 2**53:
        raise InputError(f"The {what} include {array.max():g}, which is too large to be a count.")
    return array


def as_seconds(values: ArrayLike, what: str) -> np.ndarray:
    """Return a few times as float64. A float32 stands for its shortest decimal, as 0.3."""
    if hasattr(values, "rescale"):  # a quantity with a unit, as Neo uses
        values = values.rescale("s").magnitude
    elif isinstance(values, list | tuple) and any(hasattr(value, "rescale") for value in values):
        values = [as_seconds(value, what) for value in values]
    array = as_numbers(values, what)
    is_narrow = array.dtype.kind == "f" and array.dtype.itemsize < 8
    return (array.astype(str) if is_narrow else array).astype(float)


def as_positive(value: float, what: str) -> float:
    """Return one positive, finite number. `what` is singular, as "bin width"."""
    try:
        number = as_seconds(value, what)
    except ValueError:
        number = np.zeros(())
    if number.ndim or number <= 0:
        raise InputError(f"The {what} must be one positive number; got {value!r}.")
    return float(number)


def bin_flag() -> str:
    """What follows advice on bins: their flag. In Python the width has no one keyword."""
    return in_users_terms("", " (--bin)")


def as_width(seconds: float, name: str | None = None) -> float:
    """Return a positive, finite bin width. `name` is its option, if that has a keyword."""
    return as_positive(seconds, "bin width in seconds" + (f" ({name})" if name else bin_flag()))


def as_labels(labels: np.ndarray, what: str) -> np.ndarray:
    """Return names or numbers that tell units or trials apart, with whole numbers as integers."""
    if labels.dtype.kind == "O":
        if any(label is None or str(label) in ("nan", "<NA>") for label in set(labels.flat)):
            raise InputError(f"Some of the {what} are missing (NaN).")
        values = labels.tolist()
        labels = np.array(values)
        if labels.dtype.kind == "O" or labels.ndim > 1:
            labels = np.array([str(value) for value in values])
    if labels.dtype.kind == "S":
        return np.char.decode(labels, "utf-8", "replace")
    if labels.dtype.kind != "f" or not labels.size:
        return labels
    if (top := np.abs(as_numbers(labels, what)).max()) > 2 ** (np.finfo(labels.dtype).nmant + 1):
        raise InputError(
            f"The {what} have ids such as {top:g}, saved as floating point, which rounds them and "
            "may have merged some. Save them as text or as integers."
        )
    return labels.astype(np.int64) if (labels == np.floor(labels)).all() else labels


def chosen_seed(seed: RandomSeed) -> int:
    """A whole number that the results can record: the one given, or else one that is drawn."""
    if seed is None:
        return secrets.randbits(32)
    if isinstance(seed, np.random.Generator):
        return int(seed.integers(2**32))
    if not isinstance(seed, Integral) or seed < 0:
        generator = in_users_terms(", a NumPy Generator or None", "")
        raise InputError(
            f"The seed ({option('random_seed')}) must be a whole number of at least 0{generator}; "
            f"got {seed!r}."
        )
    return int(seed)


def as_generator(seed: RandomSeed) -> np.random.Generator:
    """The Generator that was given, or a new one from the seed."""
    # Released functions took all of NumPy's own kinds of seed.
    numpys = (
        np.random.Generator
        | np.random.BitGenerator
        | np.random.SeedSequence
        | np.random.RandomState
    )
    if isinstance(seed, numpys | list | tuple | np.ndarray):
        return np.random.default_rng(seed)
    return np.random.default_rng(chosen_seed(seed))
