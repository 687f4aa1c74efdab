"""The table that drives test_contract.py: the `CASES` of every module in this folder."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass, field

import bayespop as bp


@dataclass(frozen=True)
class Case:
    """One distribution at one valid set of parameters."""

    name: str
    params: dict
    reference: Callable  # (value, **params) -> log density, computed independently
    inside: list  # values in the support; for a scalar law, increasing and below its top
    outside: list
    invalid: list[tuple[str, object]]  # (parameter, a value out of its range)
    varied: dict  # one parameter with three values along a leading axis
    fixed: tuple[str, ...] = ()  # whole-number parameters, which have no gradient
    tolerance: float = 1e-9
    whole: dict = field(default_factory=dict)  # parameters that can be given as small integers

    def dist(self, **changes):
        return getattr(bp, self.name).dist(**self.params | changes)

    @property
    def real(self):
        return [name for name in self.params if name not in self.fixed]


def all_cases():
    modules = (f"{__name__}.{module.name}" for module in pkgutil.iter_modules(__path__))
    return [case for module in modules for case in importlib.import_module(module).CASES]
