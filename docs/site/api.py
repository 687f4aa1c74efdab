"""MkDocs hook: fill api.md from the package's own lists of public names.

The names load lazily, so mkdocstrings must be told the module that defines each.
"""

from types import ModuleType
from typing import Any

import bayespop as bp
from bayespop.analyses.patterns.fitted import PatternFit

_MARK = "<!-- every public name -->"
_RESULTS = (bp.Fit, bp.Comparison, bp.Check, bp.Information, bp.Sweep)


def _entry(item: Any) -> str:
    entry = f"::: {item.__module__}.{item.__qualname__}"
    if hasattr(item, "dist"):
        # As in PyMC, the class describes the parameters that its `dist` declares.
        entry += "\n    options:\n      docstring_options: {warn_unknown_params: false}"
    return entry


def _heading(item: Any) -> str:
    if isinstance(item, type) and issubclass(item, _RESULTS):
        return "What fits return"
    package = item.__module__.split(".")[1]
    headings = {"data": "Data", "io": "Data", "distributions": "Distributions", "errors": "Errors"}
    return headings.get(package, "Fitting")


def _reference() -> str:
    sections: dict[str, list[str]] = {"Data": [], "Fitting": [], "What fits return": []}
    public = [getattr(bp, name) for name in bp.__all__]
    for item in [*public, PatternFit]:  # which users reach only through `bp.fit`
        if not isinstance(item, ModuleType):
            sections.setdefault(_heading(item), []).append(_entry(item))
    for module in public:
        if isinstance(module, ModuleType):
            title = module.__name__.replace("bayespop", "bp")
            sections[title] = [_entry(getattr(module, name)) for name in module.__all__]
    return "\n\n".join(part for title, rows in sections.items() for part in (f"## {title}", *rows))


def on_page_markdown(markdown: str, **_: Any) -> str:
    return markdown.replace(_MARK, _reference()) if _MARK in markdown else markdown
