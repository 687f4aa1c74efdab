"""Bayesian inference on recordings of neural populations.

Names load on first use, so that reading and inspecting a file never imports PyMC.
"""

from importlib import import_module
from typing import Any

from bayespop._version import __version__ as __version__

_NAMES_BY_MODULE = {
    "errors": ["InputError", "ReliabilityWarning"],
    "data.provenance": ["Provenance"],
    "data.raster": ["Raster"],
    "data.spikes": ["Spikes"],
    "data.responses": ["Responses"],
    "data.response_table": ["ResponseTable"],
    "data.weights": ["Weights"],
    "io": ["read"],
    "io.responses": ["read_responses"],
    "io.weights": ["read_weights"],
    "distributions.counts": [
        "BoundedExponentialCount",
        "ConwayMaxwellBinomial",
        "HomogeneousMaxEnt",
        "PolylogCount",
        "ShiftedGeometricCount",
    ],
    "distributions.sdg_count": ["SDGCount"],
    "distributions.rates": [
        "AlternatingShrinking",
        "BoundedExponential",
        "PolylogExponential",
        "ShiftedGeometricExponential",
    ],
    "distributions.sdg_rate": ["SDGRate"],
    "distributions.closed_skew_normal": ["ClosedSkewNormal"],
    "distributions.power_law": ["DiscretePowerLaw"],
    "distributions.sparseness": ["ResponseCounts", "SparsenessPosterior"],
    "distributions.hebbian": ["HebbianWeights"],
    "inference.sweeps": ["sweep_bin_width", "sweep_units"],
    "archive": ["batch"],
    "inference.api": ["compare", "fit"],
    "inference.loading": ["load"],
    "inference.comparison": ["Comparison"],
    "inference.fitted": ["Fit"],
}
_SUBPACKAGES = ["datasets", "info", "simulate", "sparseness", "stats"]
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
