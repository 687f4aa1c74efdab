"""Only `batch` uses Dask, and no command JAX, yet xarray and ArviZ import both if they can."""

import sys
from importlib.machinery import ModuleSpec, PathFinder
from typing import Any


class _WithoutDaskOrJax(PathFinder):
    @classmethod
    def find_spec(cls, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        unused = fullname in ("dask", "distributed", "jax")
        return None if unused else super().find_spec(fullname, path, target)


def hide_dask_and_jax() -> None:
    """Let this process run as if neither were installed, which saves it seconds."""
    sys.meta_path[:] = (_WithoutDaskOrJax if f is PathFinder else f for f in sys.meta_path)
