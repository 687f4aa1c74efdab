"""The loops of the forward-backward algorithm (Rabiner 1989), compiled once and cached.

Several stretches of the recording, called lanes, advance together, so that one step is a product
of two matrices. Arrays over bins are (steps, lanes, …). A pattern's probabilities are divided by
their largest, and the filter is normalised at each step, so that neither many units nor many bins
underflow.
"""

import numpy as np
from numba import njit

# Sums may be reordered, which lets them be vectorised. Infinities keep their meaning.
_kernel = njit(cache=True, nogil=True, error_model="numpy", fastmath={"reassoc", "contract"})


@_kernel
def emit(
    starts: np.ndarray,
    units: np.ndarray,
    log_odds: np.ndarray,
    log_silence: np.ndarray,
    negligible: float,
    out: np.ndarray,
    peaks: np.ndarray,
) -> None:
    """Fill `peaks` with the largest log P(pattern | state), and `out` with each one less that."""
    size = len(log_silence)
    total = np.empty(size)
    for row in range(len(starts) - 1):
        for k in range(size):
            total[k] = log_silence[k]
        for entry in range(starts[row], starts[row + 1]):
            unit = units[entry]
            for k in range(size):
                total[k] += log_odds[unit, k]
        peak = total[0]
        for k in range(size):
            peak = max(peak, total[k])
        peaks[row] = peak
        for k in range(size):
            out[row, k] = total[k] - peak if total[k] - peak > negligible else -np.inf


@_kernel
def forward(
    emission: np.ndarray,
    pattern: np.ndarray,
    restart: np.ndarray,
    transition: np.ndarray,
    initial: np.ndarray,
    belief: np.ndarray,
    scale: np.ndarray,
) -> None:
    """Fill `belief` with P(state | the bins so far), and `scale` with each step's normaliser."""
    steps, lanes, size = belief.shape
    ahead = np.empty_like(belief[0])
    for t in range(steps):
        if t:
            np.dot(belief[t - 1], transition, ahead)
        for lane in range(lanes):
            if restart[t, lane]:
                for k in range(size):
                    ahead[lane, k] = initial[k]
            row, total = pattern[t, lane], belief.dtype.type(0)
            for k in range(size):
                total += ahead[lane, k] * emission[row, k]
            scale[t, lane], inverse = total, belief.dtype.type(1) / total
            for k in range(size):
                belief[t, lane, k] = ahead[lane, k] * emission[row, k] * inverse


@_kernel
def backward(
    emission: np.ndarray,
    pattern: np.ndarray,
    restart: np.ndarray,
    arrivals: np.ndarray,
    belief: np.ndarray,
    scale: np.ndarray,
    target: np.ndarray,
    weights: np.ndarray,
    evidence: np.ndarray,
) -> None:
    """Add each bin's P(state | all bins) to the row of `weights` that `target` names.

    `arrivals` is the transposed transition matrix. `evidence` is filled with the factor that
    turns P(state | earlier bins) into P(state | all bins).
    """
    steps, lanes, size = belief.shape
    future = np.ones_like(belief[0])
    for t in range(steps - 1, -1, -1):
        for lane in range(lanes):
            row, out = pattern[t, lane], target[t, lane]
            inverse = belief.dtype.type(1) / scale[t, lane]
            for k in range(size):
                weights[out, k] += belief[t, lane, k] * future[lane, k]
            for k in range(size):
                evidence[t, lane, k] = emission[row, k] * future[lane, k] * inverse
        np.dot(evidence[t], arrivals, future)
        for lane in range(lanes):
            if restart[t, lane]:
                for k in range(size):
                    future[lane, k] = 1


@_kernel
def collect(
    starts: np.ndarray,
    units: np.ndarray,
    weights: np.ndarray,
    groups: np.ndarray,
    visits: np.ndarray,
    fired: np.ndarray,
) -> None:
    """Add each pattern's weights to its group's `visits`, and to `fired` for its active units."""
    size = weights.shape[1]
    for row in range(len(groups)):
        group = groups[row]
        for entry in range(starts[row], starts[row + 1]):
            unit = units[entry]
            for k in range(size):
                fired[group, unit, k] += weights[row, k]
        for k in range(size):
            visits[group, k] += weights[row, k]


@_kernel
def walk(cumulative: np.ndarray, restart: np.ndarray, uniform: np.ndarray) -> np.ndarray:
    """A path of states. `cumulative` holds the rows of the transition matrix, then `initial`."""
    size = cumulative.shape[1]
    path, state = np.empty(len(uniform), np.int64), size
    for t in range(len(uniform)):
        row, state = size if restart[t] else state, 0
        while state < size - 1 and cumulative[row, state] <= uniform[t]:
            state += 1
        path[t] = state
    return path
