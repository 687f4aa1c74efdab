"""Arrays by name, as MATLAB, NumPy and HDF5 files hold them."""

import re
from typing import Any

import numpy as np
from scipy import sparse

from bayespop._invocation import option
from bayespop.errors import InputError
from bayespop.io.names import listing, time_unit_named, unit_in_name

PICKLED = "Python objects, which are never unpickled because that can run code"
MATLAB_OBJECT = "a MATLAB object such as a table, which only MATLAB can read"
LARGE = "large, so read only when named"


class Variables(dict[str, Any]):
    """Arrays by name. `skipped` says why others were not read; `units` holds stated units."""

    def __init__(self, *arrays: Any) -> None:
        super().__init__(*arrays)
        self.skipped: dict[str, str] = {}
        self.units: dict[str, str] = {}

    def add(self, name: str, value: Any) -> None:
        """Add a variable; the fields of a struct become name.field. Text is a reason to skip."""
        if isinstance(value, dict):
            for field, inner in value.items():
                self.add(f"{name}.{field}" if name else field, inner)
        elif isinstance(value, str):
            self.skipped[name] = value
        elif isinstance(value, np.ndarray) and value.dtype.names:
            self.add(name, {field: value[field] for field in value.dtype.names})
        else:
            self[name] = value

    def one_of(self, name: str | None, found: list[str], file: str, keyword: str) -> str:
        """The variable `name`, or else the only one of those `found`. `keyword` chooses one."""
        if name in self:
            return str(name)
        if len(found) != 1:
            problem = f"has no variable {name!r}. It " if name and not found else ""
            raise InputError(
                f"{file} {problem}holds {self.contents()}. Choose with {option(keyword)}."
            )
        return found[0]

    def time_unit(self, name: str) -> str | None:
        """The unit of time that a variable's attribute or its name states."""
        return time_unit_named(self.units.get(name, "")) or unit_in_name(name)

    def by_parent(self) -> dict[str, dict[str, Any]]:
        """The fields of each struct or group; those of the file itself are under ""."""
        parents: dict[str, dict[str, Any]] = {}
        for name, value in self.items():
            parent, field = split_name(name)
            parents.setdefault(parent, {})[field] = value
        return parents

    def columns(self, parent: str, length: int | None = None) -> dict[str, np.ndarray]:
        """The vectors in a struct or group, by their own names; or only those of one length."""
        found = {name: _column(value) for name, value in self.by_parent().get(parent, {}).items()}
        return {n: c for n, c in found.items() if c is not None and length in (None, len(c))}

    def intervals(self) -> dict[str, dict[str, np.ndarray]]:
        """Each n × 2 variable, as a table of epochs."""
        tables = {}
        for name, value in self.items():
            if value.dtype.kind in "biuf" and value.shape[1:] == (2,):
                rows = value.toarray() if sparse.issparse(value) else value
                tables[name] = {"start_time": rows[:, 0], "stop_time": rows[:, 1]}
        return tables

    def contents(self) -> str:
        """Each name with its shape, for a message."""
        shapes = [f"{name} ({'×'.join(map(str, v.shape)) or 1})" for name, v in self.items()]
        skipped = [f"{name} ({reason})" for name, reason in self.skipped.items()]
        return listing([*shapes, *skipped], 30, width=200)


def split_name(name: str) -> tuple[str, str]:
    """The struct or group of a variable, and its own name."""
    match = re.fullmatch(r"(?:(.*)[./])?(.*)", name, re.DOTALL)
    return (match[1] or "", match[2]) if match else ("", name)


def _column(value: Any) -> np.ndarray | None:
    """A vector, or a cell array of single numbers or words, as one plain vector."""
    if not isinstance(value, np.ndarray) or sum(n > 1 for n in value.shape) > 1:
        return None
    if value.dtype != object:
        return value.ravel()
    if not all(isinstance(cell, np.ndarray) and cell.size <= 1 for cell in value.flat):
        return None
    return np.array([cell.item() if cell.size else None for cell in value.flat], dtype=object)


def cell_array(items: Any, shape: tuple[int, ...]) -> np.ndarray:
    """An object array of these items, which NumPy would otherwise merge if their shapes agree."""
    return np.fromiter(items, dtype=object).reshape(shape)
