"""What one array holds: a raster, or spike times padded into a matrix."""

import numpy as np

from bayespop._invocation import option
from bayespop.errors import InputError
from bayespop.io.clock import is_whole
from bayespop.io.contents import Contents, Request
from bayespop.io.odd_times import stands_for_nothing
from bayespop.io.recording.rasters import given_axes, raster_from_array
from bayespop.io.trains import from_padded, is_ragged, look_like_times

_WIDEST_LIST, _FEWEST_TIMES, _FEWEST_SUMMED = 4, 30, 10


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
    is_table = array.ndim == 2 and array.size and array.dtype.kind in "iuf"
    if is_table and not request.has("dt", "threshold"):
        trains = _padded_trains(array, request)
        if trains is not None:
            return from_padded(trains, np.arange(len(trains)), request)
    if is_table and _rises_as_times(array):
        raise InputError(
            f"The values in {request.name} rise along each row or column, so they are spike times "
            f"and not counts. Give their unit with {option('time_unit')} or "
            f"{option('sample_rate')}, and no bin width."
        )
    if is_table and not request.has("threshold"):
        array = _without_margins(array, request)
    return Contents(raster_from_array(array, request))


def _without_margins(array: np.ndarray, request: Request) -> np.ndarray:
    """A raster without a last bin that sums the others. Warn of a first unit that counts bins."""
    axes = given_axes(request)
    is_turned = axes[0] == "unit" if axes else array.shape[0] < array.shape[1]
    bins = array.T if is_turned else array
    if len(bins) < _FEWEST_TIMES:
        return array
    if (bins[1:_FEWEST_TIMES, 0] > bins[: _FEWEST_TIMES - 1, 0]).all() and not request.has("units"):
        request.warnings.append(
            "The first unit counts up, so it is probably the time or number of each bin. Leave it "
            f"out with {option('units', '!0')}."
        )
    last = bins[-1]
    if last.max() >= _FEWEST_SUMMED and np.array_equal(last, bins[:-1].sum(axis=0)):
        request.warnings.append("Left out the last bin, as the sum of the other bins.")
        bins = bins[:-1]
    return bins.T if is_turned else bins


def _padded_trains(array: np.ndarray, request: Request) -> np.ndarray | None:
    """The matrix with a row for each unit, if it holds spike times."""
    last = np.r_[array[-1], array[:, -1]]
    has_unit = request.has("time_unit", "sample_rate")
    if not has_unit and not np.isnan(last).any() and not stands_for_nothing(min(last.min(), 0)):
        return None
    ways = {"time,unit": array.T, "unit,time": array}
    if (axes := given_axes(request)) is not None:
        ways = {way: trains for way, trains in ways.items() if way == ",".join(axes)}
    rising = [trains for trains in ways.values() if look_like_times(trains)]
    if len(rising) > 1:
        raise InputError(
            f"The spike times in {request.name} rise along both axes. Say which is which, as "
            f"{option('axes', 'time,unit')} or {option('axes', 'unit,time')}."
        )
    if rising or not (ragged := [trains for trains in ways.values() if is_ragged(trains)]):
        return rising[0] if rising else None
    if not has_unit and not is_whole(array):
        raise InputError(
            f"The rows or columns of {request.name} differ in length, as trains of spike times "
            "do, but their values do not rise. If they are spike times in no order, confirm it by "
            f"giving their unit, as {option('time_unit', 's')}."
        )
    return min(ragged, key=len) if has_unit else None


def _rises_as_times(array: np.ndarray) -> bool:
    corner = array[:200, :200]
    return len(np.unique(corner)) > _FEWEST_TIMES and any(map(look_like_times, (corner, corner.T)))
