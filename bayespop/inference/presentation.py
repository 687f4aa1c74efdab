"""The one step against the flow of imports: results that draw and print themselves."""

from importlib import import_module
from types import ModuleType

_FOLDERS = {"raster": "counts", "responses": "tuning", "response_table": "sparseness"}


def report_module(name: str) -> ModuleType:
    """Import the module that presents a kind of result when it is first needed."""
    if name in ("text", "page"):
        return import_module(f"bayespop.report.{name}")
    if name == "recordings":
        return import_module("bayespop.analyses.sparseness.estimate_report")
    return import_module(f"bayespop.analyses.{_FOLDERS.get(name, name)}.report")
