"""The self-contained HTML page."""

import base64
import io
import re
from collections.abc import Sequence
from functools import cache
from itertools import count
from typing import Any
from warnings import catch_warnings, filterwarnings

import matplotlib
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from bayespop._version import __version__
from bayespop.inference.results import Page
from bayespop.report.brief import PROSE_COLUMNS, Brief, number
from bayespop.report.section import Section

_MOST_WARNINGS_IN_ANSWER = 5


def _svg(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    # Text stays text, which the browser draws: it has fonts for scripts that Matplotlib's lacks.
    style: Any = {"svg.hashsalt": "bayespop", "svg.fonttype": "none"}
    with matplotlib.rc_context(style), catch_warnings():
        filterwarnings("ignore", r"Glyph \d+ .* missing from|Matplotlib currently does not support")
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    return buffer.getvalue()


def _file_name(title: str, taken: dict[str, bytes]) -> str:
    stem = "-".join(re.findall("[a-z0-9]+", title.lower())[:6]) or "figure"
    names = (f"{stem}{f'-{n}' * (n > 1)}.svg" for n in count(1))
    return next(name for name in names if name not in taken)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("bayespop.report"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters.update(number=number)
    environment.globals.update(prose_columns=PROSE_COLUMNS)
    environment.tests.update(table=lambda part: isinstance(part, pd.DataFrame))
    return environment


def render_page(
    title: str,
    answer: Sequence[str],
    sections: Sequence[Section],
    warnings: Sequence[str] = (),
    command: str | None = None,
) -> Page:
    """One HTML file that needs no network. `warnings` are those that bear on the answer."""
    if (more := len(warnings) - _MOST_WARNINGS_IN_ANSWER) > 0:
        warnings = [*warnings[:_MOST_WARNINGS_IN_ANSWER], f"Caveats, below, has {more:,} more."]
    figures: dict[str, bytes] = {}

    def picture(figure: Figure, section: Section) -> dict[str, str]:
        name = _file_name(str(figure.get_label() or section.title), figures)
        figures[name] = _svg(figure)
        labels = (filter(None, (panel.get_ylabel(), panel.get_xlabel())) for panel in figure.axes)
        return {
            "svg": base64.b64encode(figures[name]).decode(),
            "name": name,
            "alt": "; ".join(" against ".join(pair) for pair in labels),
        }

    template = _environment().get_template("report.html")
    html = template.render(
        title=title,
        answer=answer,
        sections=[section for section in sections if len(section.parts)],
        warnings=warnings,
        command=command,
        version=__version__,
        picture=picture,
    )
    # A file's name need not be valid UTF-8.
    return Page(html.encode(errors="backslashreplace").decode(), figures)


def render_fragment(brief: Brief) -> str:
    """A result as HTML for a notebook."""
    return _environment().get_template("brief.html").render(brief=brief)
