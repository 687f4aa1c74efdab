"""The mode and curvature of a density that is cheap to evaluate in batches."""

from collections.abc import Callable

import numpy as np

LogDensity = Callable[[np.ndarray], np.ndarray]

_WIDEST = 2.0  # the largest standard deviation, and step, in the unconstrained space
_PROBE = 0.25  # finite-difference step, in standard deviations
_STEP_LENGTHS = 2.0 ** np.arange(2, -7, -1)
_DAMPINGS = 10.0 ** np.arange(-5, 0)


def find_mode(log_density: LogDensity, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Climb by Newton steps; return the mode and a square root of the covariance there.

    Only a proposal is built from these, so an inexact answer costs efficiency, not accuracy.
    """
    point, root = start, 0.01 * np.eye(len(start))
    for _ in range(100):
        measured = _derivatives(log_density, point, root * _PROBE)
        if measured is None:
            root = root / 8
            continue
        height, gradient, hessian = measured
        curvature, axes = np.linalg.eigh(-hessian)
        curvature = np.maximum(np.abs(curvature), _WIDEST**-2)
        new_root = axes / np.sqrt(curvature)
        change = np.linalg.svd(np.linalg.solve(root, new_root), compute_uv=False)
        root = new_root

        slope = gradient @ axes
        newton = np.outer(_STEP_LENGTHS, slope / curvature)
        damped = slope / (curvature + _DAMPINGS[:, None] * curvature.max())
        steps = np.vstack([newton, damped]) @ axes.T
        lengths = np.linalg.norm(steps, axis=1, keepdims=True)
        candidates = point + steps / np.maximum(1, lengths / _WIDEST)
        heights = np.nan_to_num(log_density(candidates), nan=-np.inf)
        if heights.max() > height:
            point = candidates[heights.argmax()]
        if heights.max() < height + 0.02 and np.abs(np.log(change)).max() < 1.5:
            break
    return point, root


def _derivatives(
    log_density: LogDensity, point: np.ndarray, steps: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray] | None:
    """Central differences along the columns of `steps`; None if they leave the support."""
    size = len(point)
    i, j = np.triu_indices(size, 1)
    offsets = np.vstack([steps.T, steps.T[i] + steps.T[j]])
    values = log_density(point + np.vstack([np.zeros(size), offsets, -offsets]))
    if not np.isfinite(values).all():
        return None
    forward, backward = np.split(values[1:] - values[0], 2)
    second = forward + backward
    hessian = np.diag(second[:size])
    hessian[i, j] = hessian[j, i] = (second[size:] - second[i] - second[j]) / 2
    inverse = np.linalg.inv(steps)
    gradient = (forward - backward)[:size] / 2
    return values[0], gradient @ inverse, inverse.T @ hessian @ inverse
