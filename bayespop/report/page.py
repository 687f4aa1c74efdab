"""The self-contained HTML report."""

import base64
import io
from collections.abc import Sequence
from functools import cache
from typing import Any
from warnings import catch_warnings, filterwarnings

import matplotlib
import pandas as pd
import pymc as pm
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from bayespop._version import __version__
from bayespop.inference.comparison import Comparison, warnings_of
from bayespop.inference.fitted import Fit
from bayespop.report import citations, text
from bayespop.report.figures import draw_ranking, new_figure
from bayespop.report.section import Section

_RANKING_KEY = (
    "elpd is the log probability of data left out of the fit, in nats: higher is better. A model "
    "within two standard errors (diff_se), or 4 nats, of the best cannot be told apart from it. "
    "The weight is a model's share of the support, among these models alone."
)
_COLUMN_KEYS = {
    "pareto_k": "A Pareto k above 0.7 makes a score unreliable.",
    "kl_bits": "kl_bits is the distance from the observed histogram, and 0 for a perfect fit.",
    "bits_per_bin": "bits_per_bin is the same score as a cost, so lower is better. gain_bits is "
    "the saving against independent units. Each has its standard error over blocks beside it.",
    "timing_misfit": "A timing_misfit concerns the order of the bins, which no family models.",
    "surrogate": "The surrogate is the data with each unit shifted in time, so without synchrony.",
}
_DIAGNOSTICS_KEY = (
    "These say whether the posterior was computed reliably, not whether the model is right. Any "
    "that is out of bounds appears under Caveats."
)
_MOST_WARNINGS_IN_ANSWER = 3
_WIDEST_SHRUNK = 7  # inches; the labels of a wider figure would be too small on a phone
_CHECKS_KEY = (
    "Each statistic of the data stands beside its median and 90% interval in data simulated from "
    "the fit. A p-value below 0.01 is a misfit: the model does not reproduce that feature."
)


def _image(figure: Figure) -> dict[str, str | bool]:
    buffer = io.BytesIO()
    # Text stays text, which the browser draws: it has fonts for scripts that Matplotlib's lacks.
    style: Any = {"svg.hashsalt": "bayespop", "svg.fonttype": "none"}
    with matplotlib.rc_context(style), catch_warnings():
        filterwarnings("ignore", r"Glyph \d+ .* missing from|Matplotlib currently does not support")
        figure.savefig(buffer, format="svg", metadata={"Date": None})
    labels = (filter(None, (panel.get_ylabel(), panel.get_xlabel())) for panel in figure.axes)
    return {
        "svg": base64.b64encode(buffer.getvalue()).decode(),
        "alt": "; ".join(" against ".join(pair) for pair in labels),
        "wide": figure.get_figwidth() > _WIDEST_SHRUNK,
    }


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("bayespop.report"), autoescape=True, undefined=StrictUndefined
    )
    environment.filters.update(number=text.number, image=_image)
    environment.tests.update(table=lambda part: isinstance(part, pd.DataFrame))
    return environment


def render_page(
    title: str,
    answer: Sequence[str],
    sections: Sequence[Section],
    warnings: Sequence[str] = (),
    command: str | None = None,
) -> str:
    """One HTML file that needs no network. `warnings` are those that bear on the answer."""
    if (more := len(warnings) - _MOST_WARNINGS_IN_ANSWER) > 0:
        warnings = [*warnings[:_MOST_WARNINGS_IN_ANSWER], f"Caveats, below, has {more:,} more."]
    template = _environment().get_template("report.html")
    page = template.render(
        title=title,
        answer=answer,
        sections=sections,
        warnings=warnings,
        command=command,
        version=__version__,
    )
    # A file's name need not be valid UTF-8.
    return page.encode(errors="backslashreplace").decode()


def render_fragment(parts: Sequence[str | pd.DataFrame]) -> str:
    """Paragraphs and tables as HTML for a notebook."""
    return _environment().get_template("parts.html").render(parts=parts)


def fit_fragment(fit: Fit) -> str:
    """One fit, for a notebook."""
    opening = " ".join([f"Fit of {fit.family}.", *text.data_lines(fit)])
    return render_fragment([opening, _priors(fit), fit.summary(), *text.fit_footnotes(fit)])


def comparison_fragment(comparison: Comparison, answer: list[str]) -> str:
    """A comparison, for a notebook."""
    opening = " ".join(text.data_lines(comparison.best))
    return render_fragment(
        [opening, text.ranking(comparison), *text.conclusions(comparison, answer)]
    )


def _priors(fit: Fit) -> str:
    return f"Priors: {'; '.join(fit.priors)}."


def _parameters(fit: Fit) -> list[str | pd.DataFrame]:
    return [fit.summary(), _priors(fit), *fit.remarks]


def _methods(comparison: Comparison, own: str) -> list[str]:
    papers = citations.sources(comparison.fits)
    samplers = {fit.diagnostics["sampler"] for fit in comparison.fits.values()}
    cited = f" ({'; '.join(short for short, _ in papers)})" if papers else ""
    sentences = [own, f"The models compared were {', '.join(comparison.fits)}{cited}."]
    if "importance" in samplers:
        papers.append(citations.PARETO_SMOOTHING)
        sentences.append(
            f"Posterior draws came from adaptive importance sampling ({papers[-1][0]})"
            + (", except where the diagnostics name another sampler." if len(samplers) > 1 else ".")
        )
    elif samplers != {"sandwich"}:  # which is no sampler, and which the analysis describes
        sentences.append(f"The sampler was: {', '.join(sorted(samplers))}.")
    if comparison.table["pareto_k"].notna().any():
        papers.append(citations.CROSS_VALIDATION)
        sentences.append(f"Cross-validation followed {papers[-1][0]}.")
    sentences.append(
        "Intervals are equal-tailed 90% posterior intervals. The analysis used bayespop "
        f"{__version__} with PyMC {pm.__version__} and the seed {comparison.best.random_seed}."
    )
    return [" ".join(sentences), *(full for _, full in papers)]


def _key(opening: str, table: pd.DataFrame) -> str:
    return " ".join([opening, *(said for column, said in _COLUMN_KEYS.items() if column in table)])


def _ranking(comparison: Comparison) -> Section:
    table = text.ranking(comparison)
    figure, [panel] = new_figure(height=1.2 + 0.3 * len(table))
    draw_ranking(panel, comparison)
    return Section("Ranking", [table, _key(_RANKING_KEY, table), figure])


def _caveats(comparison: Comparison) -> list[str]:
    found = text.caveats(comparison) or ["No diagnostic raised a warning."]
    if (check := comparison.best.check()).misfit:
        found.append(
            f"{comparison.best.family} {check.verdict}. Its parameters describe the closest that "
            "it can come to the data, and their intervals do not include that error."
        )
    return found


def comparison_page(
    comparison: Comparison,
    answer: list[str],
    own: list[Section],
    figure: Figure,
    methods: str,
    checks_key: str | None = None,
) -> str:
    """The report of a comparison, around an analysis's `own` sections and `figure` of checks."""
    best = comparison.best
    checks = best.check().table
    key = _key(checks_key or _CHECKS_KEY, checks)
    others = [
        Section(f"Parameters and checks of {name}", [*_parameters(fit), fit.check().table], True)
        for name, fit in list(comparison.fits.items())[1:]
    ]
    diagnostics = [
        f"{name}. {text.diagnostics_text(fit.diagnostics)}" for name, fit in comparison.fits.items()
    ]
    sections = [
        Section("The data as read", text.data_lines(best)),
        _ranking(comparison),
        *own,
        Section(f"Predictive checks of {best.family}", [figure, checks, key]),
        Section(f"Parameters of {best.family}, with 90% intervals", _parameters(best)),
        *others,
        Section("Diagnostics", [_DIAGNOSTICS_KEY, *diagnostics]),
        Section("Caveats", _caveats(comparison)),
        Section("Methods", _methods(comparison, methods)),
    ]
    warnings = [f"{best.family}: {text}" for text in warnings_of(comparison, best.family)]
    warnings += text.unsaid(best.cautions, answer)
    title = comparison.observations.provenance.source or "Model comparison"
    return render_page(title, answer, sections, warnings, comparison.command)
