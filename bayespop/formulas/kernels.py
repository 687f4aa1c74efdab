"""Loops that Numba compiles once, keeps on disk, and calls by name from any model.

Numba optimises a function again inside every function that calls it, and PyTensor nests its calls
four deep. A call by name is left alone. Import this module only when a model is being compiled.
"""

from collections.abc import Callable
from typing import Any

import llvmlite.binding
import numba
from numba import types

FLOATS, INTEGERS = types.CPointer(types.float64), types.CPointer(types.int64)
# Division by zero gives inf or NaN, as it does in the graphs.
_OPTIONS: Any = {"error_model": "numpy", "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
helper = numba.njit(**_OPTIONS)
inlined_helper = numba.njit(fastmath={"contract"}, forceinline=True, **_OPTIONS)
_LOADED: list[Any] = []  # the machine code lives only as long as its Python object


def kernel(signature: Any) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function of numbers and pointers, for Numba code to call with `array.ctypes`."""

    def load(function: Callable[..., Any]) -> Any:
        compiled = numba.cfunc(signature, cache=True, error_model="numpy")(function)
        name = f"{function.__module__}.{function.__name__}".replace(".", "_")
        _LOADED.append(compiled)
        llvmlite.binding.add_symbol(name, compiled.address)
        return types.ExternalFunction(name, signature)

    return load
