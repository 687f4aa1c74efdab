"""Bayesian inference on recordings of neural populations.

Names load on first use, so that reading and inspecting a file never imports PyMC.
"""

from importlib import import_module
from typing import Any

from bayespop._version import __version__ as __version__

_NAMES_BY_MODULE = {
    "errors": ["InputError", "ReliabilityWarning"],
    "data.raster": ["Raster"],
    "data.spikes": ["Spikes"],
    "io": ["read"],
    "distributions.counts": [
        "BoundedExponentialCount",
        "ConwayMaxwellBinomial",
        "HomogeneousMaxEnt",
        "PolylogCount",
        "ShiftedGeometricCount",
    ],
    "distributions.sdg_count": ["SDGCount"],
    "inference.api": ["compare", "fit"],
    "inference.loading": ["load"],
    "inference.comparison": ["Comparison"],
    "inference.fitted": ["Fit"],
}
_SUBPACKAGES: list[str] = []
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

__all__ = sorted([*_MODULE_OF, *_SUBPACKAGES])


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"bayespop.{name}")
    if name in _MODULE_OF:
        return getattr(import_module(f"bayespop.{_MODULE_OF[name]}"), name)
    raise AttributeError(f"module 'bayespop' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
