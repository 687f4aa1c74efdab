"""Climbing to a mode by limited-memory BFGS, starting from a known curvature.

SciPy's takes no first guess at the curvature. With one, a fold needs about four steps.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

# The value at a point, and a function for the gradient there, which is not always needed.
Objective = Callable[[np.ndarray], tuple[float, Callable[[], np.ndarray]]]
_ROUNDING = 0.01  # nats by which a step may seem to fall
_LONGEST_STEP = 2.0
_SHORTEST_SHARE = 1e-4


def damped_root(curvature: np.ndarray) -> tuple[np.ndarray, bool]:
    """The Cholesky factor, after raising the diagonal if it must be; and whether it had to be."""
    size = np.abs(np.diag(curvature)) + 1e-3
    for damping in (0, *10.0 ** np.arange(-3, 9)):
        raised = curvature.copy()
        raised[np.diag_indices_from(raised)] += damping * size
        try:
            return cholesky(raised, lower=True, overwrite_a=True), damping > 0
        except LinAlgError:
            continue
    raise LinAlgError("the posterior's curvature could not be worked out")


def _direction(
    gradient: np.ndarray, root: np.ndarray, history: list[tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
    """The two-loop recursion (Nocedal & Wright 2006, algorithm 7.4)."""
    shares, solve = [], partial(solve_triangular, root, lower=True, check_finite=False)
    for step, change in reversed(history):
        shares.append(step @ gradient / (step @ change))
        gradient = gradient - shares[-1] * change
    direction = solve(solve(gradient), trans="T")
    for (step, change), share in zip(history, reversed(shares), strict=True):
        direction += (share - change @ direction / (step @ change)) * step
    return direction


def ascend(
    objective: Objective, point: np.ndarray, root: np.ndarray, max_steps: int, tolerance: float
) -> tuple[np.ndarray, float]:
    """The highest point found, and an estimate of the nats that are left to gain."""
    value, slope = objective(point)
    gradient = slope()
    history: list[tuple[np.ndarray, np.ndarray]] = []
    direction = _direction(gradient, root, history)
    for _ in range(max_steps):
        if gradient @ direction / 2 < tolerance:
            break
        share = longest = min(1.0, _LONGEST_STEP / np.abs(direction).max())
        while True:
            step = share * direction
            reached, slope = objective(point + step)
            if reached >= value + 1e-4 * (gradient @ step) - _ROUNDING:
                break
            share *= 0.3
            if share < _SHORTEST_SHARE * longest:
                return point, float(gradient @ direction / 2)
        change = gradient - (gradient := slope())
        if step @ change > 0:
            history.append((step, change))
        point, value = point + step, reached
        direction = _direction(gradient, root, history)
    return point, float(gradient @ direction / 2)
