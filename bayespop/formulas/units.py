"""Units of information."""

import numpy as np

from bayespop.errors import InputError


def nats_per_unit(base: float | None) -> float:
    """The size of the unit of information that goes with a base of logarithms."""
    if base is None:
        return 1.0
    number = np.asarray(base)
    if number.dtype.kind not in "iuf" or number.ndim or not 1 < base < np.inf:
        raise InputError(f"base must be above 1, such as 2 for bits; got {base!r}.")
    return float(np.log(float(base)))
