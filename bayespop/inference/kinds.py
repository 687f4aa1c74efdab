"""The table of the kinds of data."""

import inspect
from importlib import import_module
from typing import Any

from bayespop.errors import InputError
from bayespop.inference.analysis import Analysis

# kind: (the name of the data's class, its analysis in bayespop.inference.<kind>.analysis)
KINDS = {
    "raster": ("Raster", "RasterAnalysis", "counts"),
    "groups": ("dict", "GroupsAnalysis", "groups"),
    "avalanches": ("Avalanches", "AvalanchesAnalysis", "avalanches"),
    "responses": ("Responses", "ResponsesAnalysis", "tuning"),
    "response_table": ("ResponseTable", "ResponseTableAnalysis", "sparseness"),
    "weights": ("Weights", "WeightsAnalysis", "weights"),
}


def analysis_class(kind: str) -> type[Analysis]:
    """The analysis of a kind, imported on first use."""
    return getattr(import_module(f"bayespop.analyses.{KINDS[kind][2]}.analysis"), KINDS[kind][1])


def prepare(data: Any, options: dict[str, Any]) -> Analysis:
    """Validate the data and the options that belong to its kind."""
    ancestry = [cls.__name__ for cls in type(data).__mro__]
    if "Spikes" in ancestry:
        raise InputError("Spike times must be binned first: spikes.bin(0.02) makes 20 ms bins.")
    for kind, (data_class, *_) in KINDS.items():
        if data_class in ancestry:
            analysis = analysis_class(kind)
            allowed = list(inspect.signature(analysis).parameters)[1:]
            if unknown := [name for name in options if name not in allowed]:
                raise InputError(
                    f"{unknown[0]!r} is not an option for a {data_class}. "
                    f"Its options are: {', '.join(allowed) or 'none'}."
                )
            return analysis(data, **options)
    names = ", ".join(data_class for data_class, *_ in KINDS.values())
    raise InputError(
        f"Cannot fit a {type(data).__name__}. Give one of: {names}. "
        "An array of shape (bins, units) becomes one by bp.Raster(array)."
    )
