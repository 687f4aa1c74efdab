"""The self-contained HTML report."""

import base64
import io
from collections.abc import Sequence

import matplotlib
import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from bayespop._version import __version__
from bayespop.inference.comparison import Comparison
from bayespop.inference.presentation import report_module
from bayespop.report import text
from bayespop.report.figures import draw_ranking, new_figure
from bayespop.report.section import Section


def _image(figure: Figure) -> dict[str, str]:
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "bayespop"}):
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    described = "; ".join(f"{a.get_ylabel()} against {a.get_xlabel()}" for a in figure.axes)
    return {"svg": base64.b64encode(buffer.getvalue()).decode(), "alt": described}


def render_page(title: str, answer: Sequence[str], sections: Sequence[Section]) -> str:
    """One HTML file that needs no network."""
    environment = Environment(
        loader=PackageLoader("bayespop.report"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters.update(number=text.number, image=_image)
    environment.tests.update(table=lambda part: isinstance(part, pd.DataFrame))
    return environment.get_template("report.html").render(
        title=title, answer=answer, sections=sections, version=__version__
    )


def comparison_page(comparison: Comparison) -> str:
    """The report of a comparison of any kind of data."""
    kind, best = report_module(comparison._analysis.kind), comparison.best
    ranking, [panel] = new_figure()
    draw_ranking(panel, comparison)
    parameters: list[str | pd.DataFrame] = []
    for name, fit in comparison.fits.items():
        parameters += [f"{name}: {'; '.join(fit.priors)}", fit.summary(), *fit.remarks]
    diagnostics = [f"{name}. {text.diagnostics_text(f)}" for name, f in comparison.fits.items()]
    repeat = [f"To repeat: {comparison._command}"] if comparison._command else []
    sections = [
        Section("The data as read", text.data_lines(best)),
        Section("Ranking", [text.ranking(comparison), ranking]),
        *kind.sections(comparison),
        Section(f"Predictive checks of {best.family}", [best.plot(), best.check().table]),
        Section("Parameters, with 90% intervals", parameters),
        Section("Diagnostics", diagnostics),
        Section("Caveats", text.caveats(comparison) or ["No diagnostic raised a warning."]),
        Section("Methods", [kind.methods(comparison), *repeat]),
    ]
    title = comparison._analysis.provenance.source or "Model comparison"
    return render_page(title, text.answer(comparison), sections)
