"""Metropolis–Hastings updates in NumPy, each made for many independent rows at once."""

from collections.abc import Callable

import numpy as np

Function = Callable[[np.ndarray], np.ndarray]


def accept(log_ratio: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Accept each proposal with probability min(1, exp(`log_ratio`)); one that is NaN, never."""
    return -rng.standard_exponential(log_ratio.shape) < log_ratio


def random_walk(
    log_density: Function, step_size: np.ndarray, rng: np.random.Generator, steps: int = 1
) -> np.ndarray:
    """Random-walk Metropolis from 0, for each element of `step_size`. Returns where it ends."""
    position = np.zeros(step_size.shape)
    current = log_density(position)
    for _ in range(steps):
        proposal = position + step_size * rng.standard_normal(step_size.shape)
        proposed = log_density(proposal)
        accepted = accept(proposed - current, rng)
        position = np.where(accepted, proposal, position)
        current = np.where(accepted, proposed, current)
    return position


def hamiltonian(
    position: np.ndarray,
    log_density: Function,
    gradient: Function,
    step_size: np.ndarray,
    steps: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """Hamiltonian Monte Carlo along the last axis (Neal 2011, arXiv:1206.1901).

    A `step_size` for each coordinate stands for a diagonal mass matrix. Returns the new position,
    and whether each row moved.
    """
    # A random length keeps a trajectory from returning to its start every time.
    step_size = step_size * rng.uniform(0.8, 1.2, (*position.shape[:-1], 1))
    momentum, proposal = rng.standard_normal(position.shape), position
    energy = np.vecdot(momentum, momentum) / 2 - log_density(position)
    with np.errstate(all="ignore"):  # a trajectory that diverges is rejected
        momentum += step_size / 2 * gradient(proposal)
        for step in range(1, steps + 1):
            proposal = proposal + step_size * momentum
            momentum += (step_size if step < steps else step_size / 2) * gradient(proposal)
        accepted = accept(energy - np.vecdot(momentum, momentum) / 2 + log_density(proposal), rng)
    return np.where(accepted[..., None], proposal, position), accepted


class StepSize:
    """A step size for each row, tuned in warm-up towards a rate of acceptance."""

    def __init__(self, start: np.ndarray, largest: float, acceptance: float) -> None:
        self.value, self._largest, self._acceptance, self._updates = start, largest, acceptance, 0

    def adapt(self, accepted: np.ndarray) -> None:
        """One step of Robbins and Monro's stochastic approximation."""
        self._updates += 1
        change = (accepted - self._acceptance) / (1 + self._updates / 10)
        self.value = np.minimum(self.value * np.exp(change), self._largest)
