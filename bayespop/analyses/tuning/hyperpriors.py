"""The priors of a model's population parameters, in a form that is cheap to evaluate."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from bayespop.analyses.tuning.model import HYPERPARAMETERS
from bayespop.errors import InputError
from bayespop.formulas.special import uncompiled

_GRID = np.linspace(-20, 10, 30_001)  # natural logarithms


class Hyperprior:
    """The prior of the logarithm of a positive variable, tabulated from the model itself."""

    def __init__(self, model: pm.Model, name: str) -> None:
        variable = model[name]
        self.fixed = variable not in model.free_RVs
        if self.fixed:
            value = float(uncompiled([], variable)())
            if not np.exp(_GRID[0]) <= value <= np.exp(_GRID[-1]):
                raise InputError(f"{name} must be fixed between 1e-8 and 1e4; got {value:g}.")
            self._middle, self._width = np.log([value, value]), 0.0
            return
        values = pt.dvector()
        log_density = uncompiled([values], pm.logp(variable, values))
        with np.errstate(all="ignore"):
            self._table = np.fmax(log_density(np.exp(_GRID)) + _GRID, -1e100)
        mass = np.cumsum(np.exp(self._table)) * (_GRID[1] - _GRID[0])
        if abs(mass[-1] - 1) > 0.02:
            raise InputError(
                f"The prior for {name!r} must lie on positive values, between 1e-8 and 1e4, and "
                "span more than 1% of its value. To fix the parameter, give a number."
            )
        self._middle = _GRID[np.searchsorted(mass / mass[-1], [0.01, 0.99])]
        self._width = float(np.ptp(self._middle)) / 4.65  # the sd, were it normal

    def log_density(self, logs: np.ndarray) -> np.ndarray:
        if self.fixed:
            return np.zeros_like(logs)
        return np.interp(logs, _GRID, self._table, left=-1e100, right=-1e100)

    def log_ratio(self, logs: np.ndarray, shift: np.ndarray) -> np.ndarray:
        return self.log_density(logs + shift) - self.log_density(logs)

    def start(self, guess: np.ndarray) -> np.ndarray:
        """The nearest plausible value."""
        return np.clip(guess, *self._middle)

    def step_size(self, information: np.ndarray) -> np.ndarray:
        """For a random walk whose likelihood has this Fisher information; 0 if it is fixed."""
        return 2.4 * self._width / np.sqrt(1 + information * self._width**2)


def hyperpriors(model: pm.Model) -> dict[str, Hyperprior]:
    return {name: Hyperprior(model, name) for name in HYPERPARAMETERS if name in model}
