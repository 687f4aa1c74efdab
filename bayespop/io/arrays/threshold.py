"""Events from graded activity, such as deconvolved calcium traces."""

import math
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from bayespop._invocation import option
from bayespop.data.validation import as_numbers
from bayespop.errors import InputError
from bayespop.io.contents import Request


def checked_threshold(threshold: Any) -> float:
    if (
        isinstance(threshold, bool)
        or not isinstance(threshold, Real)
        or not math.isfinite(threshold)
    ):
        raise InputError(f"{option('threshold')} takes one finite number; got {threshold!r}.")
    return float(threshold)


def events(array: Any, request: Request) -> Any:
    """Where a dense or sparse array is above the threshold; the array itself if none was given."""
    if (threshold := request.take("threshold")) is None:
        return array
    given = option("threshold", threshold)
    if sparse.issparse(array) and threshold < 0:
        raise InputError(f"{given} would make an event of every zero in {request.name}.")
    array = sparse.coo_array(array) if sparse.issparse(array) else array
    values = as_numbers(array.data if sparse.issparse(array) else array, "values to threshold")
    above = (array if sparse.issparse(array) else values) > threshold
    n_events, size = int(above.sum()), np.prod(array.shape, dtype=float)
    if n_events in (0, size):
        raise InputError(
            f"{'Every' if n_events else 'No'} value in {request.name} is above {given}: they run "
            f"from {array.min():g} to {array.max():g}. Choose a threshold between these."
        )
    request.notes.append(
        f"Each value above {threshold:g} counts as one event: {n_events:,} in all, or "
        f"{100 * n_events / size:.2g}% of the values ({option('threshold')})."
    )
    return above
