"""How an analysis shows its results."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bayespop.inference.comparison import Comparison, verdict_paragraphs
from bayespop.inference.fitted import Fit, in_words
from bayespop.inference.results import Page
from bayespop.inference.wording import capitalised
from bayespop.report import comparison_page, text
from bayespop.report.brief import IN_PYTHON, Brief
from bayespop.report.figures import named, one_panel, ranking_caption, ranking_figure, side_by_side
from bayespop.report.page import render_fragment
from bayespop.report.section import Section


def distinct_fits(comparison: Comparison) -> list[Fit]:
    """The fits from best to worst, without any that is another's law under a new name."""
    return [comparison.best, *(comparison.fits[name] for name in comparison.rivals.index)]


@dataclass(frozen=True)
class Presenter:
    """An analysis's own figures and sentences, set into the text and page that all share.

    `draw` puts fits, the best first, against the data; `data_in_brief` takes the observations; and
    the other functions take a comparison. None may be a lambda, since fits are pickled with their
    presenter.
    """

    draw: Callable[[Axes, list[Any]], None]
    caption: Callable[[Any], str]  # of what `draw` shows
    methods: Callable[[Any], str]
    answer: Callable[[Any], list[str]] | None = None  # what follows the verdict
    sections: Callable[[Any], list[Section]] | None = None
    fit_panels: Sequence[Callable[[Axes, list[Any]], None]] = ()  # of a fit's plot, if not `draw`
    recording: Callable[[Any], list[str | Figure]] | None = None  # pictures of the data as read
    finding: Callable[[Any], list[str]] | None = None  # what goes before the verdict
    next_step: Callable[[Any], str] | None = None
    meanings: Mapping[str, str] = field(default_factory=dict)  # see `text.with_meanings`
    data_in_brief: Callable[[Any], list[str]] = text.data_lines
    results: Callable[[Any], dict[str, Any]] | None = None  # further entries of results.json
    files: Callable[[Any, Path], None] | None = None  # writes further files into a folder
    checks_key: Callable[[Any], str] | None = None  # if the checks do not simulate data

    def plot(self, result: Fit | Comparison) -> Figure:
        if isinstance(result, Fit):
            return side_by_side(self.fit_panels or [self.draw], [result])
        figure, [_, right] = ranking_figure(result, columns=2)
        self.draw(right, distinct_fits(result))
        return figure

    def _main_figures(self, comparison: Comparison) -> list[str | Figure]:
        figure = named("fit", one_panel(self.draw, distinct_fits(comparison)))
        if len(comparison.table) == 1 and "gain_bits" not in comparison.table:
            return [figure, self.caption(comparison)]
        ranking = named("ranking", ranking_figure(comparison)[0])
        return [figure, ranking, f"{self.caption(comparison)} {ranking_caption(comparison)}"]

    def _answer(self, comparison: Comparison, in_paragraphs: bool = False) -> list[str]:
        """The verdict, and whatever else this analysis is asked for."""
        verdict = verdict_paragraphs(comparison) if in_paragraphs else [comparison.verdict]
        before, after = (part(comparison) if part else [] for part in (self.finding, self.answer))
        return [*before, *verdict, *after]

    def brief(self, comparison: Comparison, report: str = "", verbose: bool = False) -> Brief:
        """A comparison in a few lines. `report` is the path of its report, if that was written."""
        best, answer = comparison.best, self._answer(comparison)
        models = list(comparison.fits) if verbose else text.named_in(comparison, answer)
        estimates = text.parameters(best, self.meanings, in_full=verbose)
        paragraphs: list[Any] = [
            (text.data_lines if verbose else self.data_in_brief)(comparison.observations),
            [*text.ranking(comparison), *text.other_warnings(comparison, models)],
            [f"Parameters of {in_words(best)}:", *estimates, *best.remarks],
        ]
        if verbose:
            others = list(comparison.fits.items())[1:]
            remarks = [f"{name}: {remark}" for name, fit in others for remark in fit.remarks]
            paragraphs += [text.scores(comparison), text.diagnostics(comparison), remarks]
        step = f"open {report} for the figures and the details." if report else IN_PYTHON
        if self.next_step:
            step = f"{step} {self.next_step(comparison)}".strip()
        return Brief(answer, text.beside_answer(comparison, answer, models), paragraphs, step)

    def _brief_of_fit(self, fit: Fit) -> Brief:
        estimates: list[str | pd.DataFrame] = text.parameters(fit, self.meanings)
        priors = [f"Priors: {'; '.join(fit.priors)}.", text.diagnostics_text(fit.diagnostics)]
        return Brief(
            [f"{capitalised(in_words(fit))} {fit.check().verdict}."],
            [*fit.cautions, *fit.warnings],
            [[*estimates, *fit.remarks], self.data_in_brief(fit.observations), priors],
            ".plot() draws the fit against the data, and bp.compare ranks it among other models.",
        )

    def _brief_of(self, result: Fit | Comparison) -> Brief:
        return self._brief_of_fit(result) if isinstance(result, Fit) else self.brief(result)

    def text(self, result: Fit | Comparison) -> str:
        return str(self._brief_of(result))

    def fragment(self, result: Fit | Comparison) -> str:
        return render_fragment(self._brief_of(result))

    def page(self, comparison: Comparison) -> Page:
        return comparison_page.render(
            comparison,
            answer=self._answer(comparison, in_paragraphs=True),
            main=self._main_figures(comparison),
            recording=self.recording(comparison) if self.recording else [],
            own_sections=self.sections(comparison) if self.sections else [],
            methods=self.methods(comparison),
            meanings=self.meanings,
            checks_key=self.checks_key(comparison) if self.checks_key else None,
        )

    def extra_results(self, comparison: Comparison) -> dict[str, Any]:
        return self.results(comparison) if self.results else {}

    def write_files(self, comparison: Comparison, folder: Path) -> None:
        if self.files:
            self.files(comparison, folder)
