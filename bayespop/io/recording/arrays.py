"""What one array holds: a raster, or spike times padded into a matrix."""

import numpy as np

from bayespop._invocation import option
from bayespop.errors import InputError
from bayespop.io.contents import Contents, Request
from bayespop.io.recording.rasters import given_axes, raster_from_array
from bayespop.io.trains import from_padded, look_like_times

_WIDEST_LIST = 4


def is_narrow(array: np.ndarray) -> bool:
    """Whether a matrix could be a list of spikes, with a row or a column for each."""
    return array.ndim == 2 and 2 <= min(array.shape) <= _WIDEST_LIST and array.dtype.itemsize > 1


def from_matrix(array: np.ndarray, request: Request) -> Contents:
    """Read a numeric array that is not a list of spikes."""
    if array.size and sum(n > 1 for n in array.shape) <= 1 and not request.has("axes"):
        raise InputError(
            f"{request.name} holds a single vector, of length {array.size:,}: one unit at most, "
            "where a population needs at least two. For the number of active units in each bin, "
            "use bp.Raster.from_counts."
        )
    if array.ndim > 2 and len(given_axes(request) or array.squeeze().shape) == array.squeeze().ndim:
        array = array.squeeze() if array.squeeze().ndim > 1 else array
    if array.ndim == 2 and array.size and array.dtype.kind in "iuf" and not request.has("dt"):
        is_padded = np.isnan(array[-1]).any() or np.isnan(array[:, -1]).any()
        if request.has("time_unit", "sample_rate") or is_padded:
            axes = given_axes(request)
            ways = {"time,unit": array.T, "unit,time": array}
            if axes is not None:
                ways = {way: trains for way, trains in ways.items() if way == ",".join(axes)}
            rising = [trains for trains in ways.values() if look_like_times(trains)]
            if len(rising) == 1:
                return from_padded(rising[0], np.arange(len(rising[0])), request)
            if rising:
                raise InputError(
                    f"The spike times in {request.name} rise along both axes. Say which is which, "
                    f"as {option('axes', 'time,unit')} or {option('axes', 'unit,time')}."
                )
    return Contents(raster_from_array(array, request))
