"""Arguments that are xarray arrays: read by the names of their dimensions, never by position.

A formula works on an argument's last axes (its core, such as stimuli × neurons) and is repeated
over the leading ones. ArviZ puts draws first or last, so the names must tell the two apart.
"""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.errors import InputError

_DRAWS = ("chain", "draw", "sample")
_USUAL_NAMES = {
    "stimulus": ("stimulus", "stimuli", "stim"),
    "neuron": ("neuron", "neurons", "unit", "units", "cell", "cells"),
    "pattern": ("pattern", "patterns"),
}
# As PyMC and xarray name an axis that the user has not named.
_AUTOMATIC_NAME = re.compile(r"(.*_)?dim_\d+")


@dataclass(frozen=True)
class Argument:
    """A value and what each axis of its core runs over: a key of `_USUAL_NAMES`, or None.

    With `shared`, the first of those axes may be missing, for one value that serves them all.
    """

    value: Any
    core: tuple[str | None, ...] = ()
    shared: bool = False


@dataclass
class Labels:
    """The leading dimensions of the arguments, to put back on a result. Empty without xarray."""

    sizes: dict[Hashable, int] = field(default_factory=dict)
    coords: xr.Dataset = field(default_factory=xr.Dataset)

    def dims(self, ndim: int) -> list[Hashable]:
        """Names for `ndim` leading axes, of which the first may come from plain arrays."""
        unnamed = [f"dim_{axis}" for axis in range(ndim) if f"dim_{axis}" not in self.sizes]
        return [*unnamed[: ndim - len(self.sizes)], *self.sizes]

    def on(self, values: Any, last: Mapping[Any, Any] | None = None) -> Any:
        """A result with its labels. `last` names and labels any axes after the leading ones."""
        if not self.sizes:
            return values if np.ndim(values) else float(values)
        last = last or {}
        self.reserve(*last)
        dims = [*self.dims(np.ndim(values) - len(last)), *last]
        return xr.DataArray(values, dims=dims).assign_coords(self.coords.coords).assign_coords(last)

    def reserve(self, *names: Hashable) -> None:
        """Refuse a leading dimension with a name that the result needs for an axis of its own."""
        if taken := [name for name in names if name in self.sizes]:
            raise InputError(f"The result has a dimension {taken[0]!r} of its own. Rename yours.")


def by_name(arguments: Mapping[str, Argument]) -> tuple[list[Any], Labels]:
    """Each value as a plain array (..., core), in one order of dimensions and of labels.

    The first argument that has a kind of core axis decides its name and order. The leading axes
    broadcast against each other. Values that are not from xarray are returned as they are.
    """
    for name, given in arguments.items():
        if isinstance(given.value, xr.Dataset | xr.DataTree):
            raise InputError(f'For {name}, pick one variable of the dataset: posterior["{name}"].')
    labelled = [name for name, given in arguments.items() if isinstance(given.value, xr.DataArray)]
    if not labelled:
        return [given.value for given in arguments.values()], Labels()
    layout, cores = _Layout(), {}
    for name, given in arguments.items():
        if name in labelled:
            cores[name] = layout.read(name, given)
        elif given.value is not None:
            layout.note_lengths(given.core, _shape(given.value))
    if "sample" in layout.sizes and layout.sizes.keys() & {"chain", "draw"}:
        raise InputError(
            "Some draws have the dimension 'sample' and others 'chain' and 'draw', so they cannot "
            "be paired. Take all of them from the posterior, or all from one call of az.extract."
        )
    values = {name: given.value for name, given in arguments.items()}
    for name, core in cores.items():
        values[name] = layout.arrange(name, arguments[name], core)
    for name, given in arguments.items():
        if name not in labelled and given.value is not None:
            layout.check_plain(name, _shape(given.value)[: -len(given.core) or None])
    return list(values.values()), Labels(layout.sizes, layout.coords)


def core_labels(given: Argument, axis: int) -> tuple[Hashable, np.ndarray] | None:
    """The name and labels of one core axis of a first argument; None if it is a plain array."""
    if not isinstance(given.value, xr.DataArray):
        return None
    dim = _Layout().read("", given)[axis]
    return dim, given.value[dim].to_numpy()


def is_symbolic(value: Any) -> bool:
    """Whether it is a PyTensor variable, found without importing PyTensor."""
    return hasattr(value, "owner") and hasattr(value, "type")


def _shape(value: Any) -> tuple[Any, ...]:
    if is_symbolic(value):
        return value.type.shape  # in which a length may be None
    if isinstance(value, list | tuple):  # perhaps ragged, which the caller reports
        return (len(value), *_shape(value[0])) if value else (0,)
    return np.shape(value)


class _Layout:
    """What the arguments read so far have settled."""

    def __init__(self) -> None:
        self.sizes: dict[Hashable, int] = {}  # of the leading dimensions
        self.coords = xr.Dataset()
        self._dim_of: dict[str | None, Hashable] = {}  # by kind of core axis
        self._length_of: dict[str | None, int] = {}
        self._indexes: dict[Hashable, pd.Index] = {}
        self._rearranged = False

    def note_lengths(self, kinds: Sequence[str | None], shape: Sequence[int]) -> None:
        for kind, length in zip(reversed(kinds), reversed(shape), strict=False):
            self._length_of.setdefault(kind, length)

    def read(self, name: str, given: Argument) -> list[Hashable]:
        """Settle which dimensions are the core; None stands for a shared axis that is missing."""
        array = given.value
        if len(set(array.dims)) < array.ndim:
            raise InputError(f"Give each dimension of {name} its own name; it has {array.dims}.")
        core = self._find_core(name, given)
        for kind, dim in zip(given.core, core, strict=True):
            if kind is not None and dim is not None:
                self._dim_of.setdefault(kind, dim)
                self._length_of.setdefault(kind, array.sizes[dim])
        for dim in (dim for dim in array.dims if dim not in core):
            if dim in self._dim_of.values():
                raise _unclear(name, given)
            if self.sizes.setdefault(dim, array.sizes[dim]) != array.sizes[dim]:
                raise InputError(
                    f"The dimension {dim!r} has {array.sizes[dim]:,} entries in {name}, and "
                    f"{self.sizes[dim]:,} in another argument. Select the same ones from each."
                )
        return core

    def _find_core(self, name: str, given: Argument) -> list[Hashable]:
        array, kinds = given.value, given.core
        others = [dim for dim in array.dims if dim not in _DRAWS and dim not in self.sizes]
        free = list(others)
        core: list[Hashable] = [None] * len(kinds)
        for axis, kind in enumerate(kinds):
            names = (self._dim_of.get(kind), *_USUAL_NAMES.get(kind or "", ()))
            if named := [dim for dim in names if dim in free]:
                core[axis] = named[0]
                free.remove(named[0])
        open_axes = [axis for axis, dim in enumerate(core) if dim is None]
        if given.shared and core[0] is None:
            too_few = len(free) < len(open_axes)
            if too_few or not self._is_shared_axis(name, given, free[-len(open_axes)]):
                open_axes.remove(0)
        if len(free) < len(open_axes):
            raise InputError(
                f"Apart from its draws, {name} needs {_axes(kinds)}; it has the dimensions "
                f"{array.dims}."
            )
        for axis, dim in zip(reversed(open_axes), reversed(free), strict=False):
            if dim in self._dim_of.values():
                raise _unclear(name, given)
            core[axis] = dim
        if len(kinds) > 1 and kinds[-1] == kinds[-2]:  # a matrix keeps its rows as rows
            core[-2:] = sorted(core[-2:], key=array.dims.index)
        present = [dim for dim in core if dim is not None]
        if 0 < len(open_axes) < len(free) and present != others[-len(present) :]:
            raise _unclear(name, given)
        return core

    def _is_shared_axis(self, name: str, given: Argument, dim: Hashable) -> bool:
        """Whether a dimension of unknown name is the optional core axis, or a leading one."""
        if _AUTOMATIC_NAME.fullmatch(str(dim)):
            return True
        fits = given.value.sizes[dim] == self._length_of.get(given.core[0])
        if fits and given.core[0] in self._dim_of:  # which goes by another name there
            raise _unclear(name, given)
        return fits

    def arrange(self, name: str, given: Argument, core: list[Hashable]) -> np.ndarray:
        array, orders = given.value, {}
        kind_of = dict(zip(core, given.core, strict=True))
        for dim in array.dims:
            if (order := self._order(name, array, dim, kind_of.get(dim))) is not None:
                orders[dim] = order
        if len(core) > 1 and given.core[-1] is not None and given.core[-1] == given.core[-2]:
            for dim, twin in (core[-2:], core[:-3:-1]):  # unlabelled columns follow their rows
                if twin in orders:
                    orders.setdefault(dim, orders[twin])
        moved = {dim: order for dim, order in orders.items() if (np.diff(order) != 1).any()}
        array = array.isel(moved)
        leading = [dim for dim in self.sizes if dim in array.dims]
        for dim in leading:
            if dim not in self.coords.dims:
                self.coords = self.coords.assign_coords(_coords_along(array, dim, self.sizes))
        dims = [*leading, *(dim for dim in core if dim is not None)]
        start = min((list(self.sizes).index(dim) for dim in leading), default=len(self.sizes))
        axes = [*list(self.sizes)[start:], *core]
        self._rearranged |= bool(moved) or [a for a in axes if a is not None] != list(array.dims)
        return array.transpose(*dims).to_numpy().reshape([array.sizes.get(a, 1) for a in axes])

    def _order(self, name: str, array: xr.DataArray, dim: Hashable, kind: str | None) -> Any:
        """Where the first argument's labels lie in this one; None if labels cannot tell."""
        first = self._dim_of.get(kind, dim)
        if dim not in array.indexes or (first != dim and _AUTOMATIC_NAME.fullmatch(str(dim))):
            return None
        index = array.indexes[dim]
        wanted = self._indexes.setdefault(dim, index) if first == dim else self._indexes.get(first)
        if wanted is None:
            return None
        if index.nlevels > 1 and set(index.names) == set(wanted.names):
            index = index.reorder_levels(wanted.names)
        if index.equals(wanted):
            return np.arange(len(index))
        if index.is_unique and wanted.is_unique and len(index) == len(wanted):
            order = index.get_indexer(wanted)
            if order.min() >= 0:
                return order
        if first != dim and index.equals(pd.RangeIndex(len(index))):  # ArviZ's default labels
            return None
        raise InputError(
            f"The labels along {dim!r} in {name} are not those along {first!r} in another "
            "argument, so their entries cannot be paired. Select the same ones from each."
        )

    def check_plain(self, name: str, leading: tuple[Any, ...]) -> None:
        """A plain array lines up by position, which is safe only if nothing has been moved."""
        if all(length == 1 for length in leading):
            return
        pairs = zip(reversed(leading), reversed(self.sizes.values()), strict=False)
        if self._rearranged or any(length not in (None, 1, size) for length, size in pairs):
            raise InputError(
                f"{name} is an array without names for its dimensions, so it cannot be paired with "
                "the xarray arguments. Give it as an xarray.DataArray too."
            )


def _coords_along(array: xr.DataArray, dim: Hashable, leading: Mapping[Hashable, int]) -> Any:
    """A dimension's labels, with the `chain` and `draw` inside a stacked `sample`."""
    apart = [
        name
        for name, coord in array.coords.items()
        if coord.dims != (dim,) or (name != dim and name in leading)
    ]
    return array.coords.to_dataset().drop_vars(apart).coords


def _axes(kinds: Sequence[str | None]) -> str:
    if None in kinds:
        return f"{len(kinds)} more {'dimension' if len(kinds) == 1 else 'dimensions'}"
    return f"the dimensions ({', '.join(map(str, kinds))})"


def _unclear(name: str, given: Argument) -> InputError:
    return InputError(
        f"It is unclear what the dimensions {given.value.dims} of {name} stand for. It needs "
        f"{_axes(given.core)}: rename them so, alike in every argument."
    )
