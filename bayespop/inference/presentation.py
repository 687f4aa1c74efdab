"""The one step against the flow of imports: results that draw and print themselves."""

from importlib import import_module
from types import ModuleType


def report_module(name: str) -> ModuleType:
    """Import a module of `bayespop.report` when it is first needed."""
    return import_module(f"bayespop.report.{name}")
