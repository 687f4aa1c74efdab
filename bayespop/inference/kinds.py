"""The table of analyses. Each is imported by its folder's name, when it is first used."""

import inspect
from importlib import import_module
from typing import Any

from bayespop._invocation import option
from bayespop.errors import InputError
from bayespop.inference.analysis import Analysis
from bayespop.inference.candidate import Candidate
from bayespop.inference.observations import Observations
from bayespop.inference.priors import Priors

# kind: (the data's class, its value of predict=, its folder in bayespop/analyses).
# The first row for a class is its default.
KINDS = {
    "raster": ("Raster", "counts", "counts"),
    "patterns": ("Raster", "patterns", "patterns"),
    "groups": ("dict", "counts", "groups"),
    "avalanches": ("Avalanches", None, "avalanches"),
    "responses": ("Responses", None, "tuning"),
    "response_table": ("ResponseTable", None, "sparseness"),
    "weights": ("Weights", None, "weights"),
}


def analysis_of(kind: str) -> Analysis:
    """The analysis of a kind."""
    return import_module(f"bayespop.analyses.{KINDS[kind][2]}.analysis").ANALYSIS


def prepare(data: Any, predict: str | None, options: dict[str, Any]) -> Observations:
    """Choose the analysis, and validate the data and the options that belong to it."""
    kind = _kind(data, predict)
    observations = analysis_of(kind).observations
    allowed = list(inspect.signature(observations).parameters)[1:]
    if unknown := [name for name in options if name not in allowed]:
        data_class, predicted, _ = KINDS[kind]
        purpose = f" with {option('predict', predicted)}" if predicted else ""
        raise InputError(
            f"{option(unknown[0]).rstrip('=')} is not an option for a {data_class}{purpose}. "
            f"Its options are: {', '.join(option(name).rstrip('=') for name in allowed)}."
        )
    return observations(data, **options)


def candidate_of(data: Any, name: str, priors: Priors | None = None, **options: Any) -> Candidate:
    """A built-in family as a model of the data, for studies that need it before any sampling."""
    observations = prepare(data, options.pop("predict", None), options)
    make = analysis_of(observations.kind).candidate
    return make(observations, name, observations.families[name], priors or {})


def _kind(data: Any, predict: str | None) -> str:
    ancestry = [cls.__name__ for cls in type(data).__mro__]
    if "Spikes" in ancestry:
        raise InputError("Spike times must be binned first: spikes.bin(0.02) makes 20 ms bins.")
    rows = {kind: row for kind, row in KINDS.items() if row[0] in ancestry}
    if not rows:
        names = ", ".join(dict.fromkeys(row[0] for row in KINDS.values()))
        raise InputError(
            f"Cannot fit a {type(data).__name__}. Give one of: {names}. "
            "An array of shape (bins, units) becomes one by bp.Raster(array)."
        )
    for kind, (_, predicted, _) in rows.items():
        if predict is None or predict == predicted:
            return kind
    if choices := [predicted for _, predicted, _ in rows.values() if predicted]:
        what = "several conditions or recordings" if isinstance(data, dict) else "a recording"
        raise InputError(
            f"{option('predict', predict)} is not available for {what}. "
            f"Choose from: {', '.join(choices)}."
        )
    raise InputError(f"{option('predict')} is for rasters, not for a {type(data).__name__}.")
