"""The priors of a model's population parameters, in a form that is cheap to evaluate."""

import numpy as np
import pymc as pm
import pytensor.tensor as pt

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
            self._middle = np.log([value, value])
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

    def log_density(self, logs: np.ndarray) -> np.ndarray:
        return np.interp(logs, _GRID, self._table, left=-1e100, right=-1e100)

    def start(self, guess: np.ndarray) -> np.ndarray:
        """The nearest plausible value."""
        return np.clip(guess, *self._middle)
