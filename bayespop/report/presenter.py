"""How an analysis shows its results."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from bayespop.inference.comparison import Comparison
from bayespop.inference.fitted import Fit, in_words
from bayespop.inference.results import Page
from bayespop.inference.wording import capitalised
from bayespop.report import comparison_page, text
from bayespop.report.brief import IN_PYTHON, Brief
from bayespop.report.figures import named
from bayespop.report.page import render_fragment
from bayespop.report.section import Section


def nothing(comparison: Comparison) -> list[Any]:
    """For a part that an analysis does not have."""
    return []


@dataclass(frozen=True)
class Presenter:
    """An analysis's own figures and sentences, set into the text and page that all share.

    `plot_fit` takes a fit, `data_in_brief` the observations, and the other functions a comparison.
    None may be a lambda, since fits are pickled with their presenter.
    """

    plot_fit: Callable[[Any], Figure]
    plot_comparison: Callable[[Any], Figure]
    answer: Callable[[Any], list[str]]  # what follows the verdict
    sections: Callable[[Any], list[Section]]
    methods: Callable[[Any], str]
    # The figures that open the report, and their caption. By default, the best fit's plot.
    main: Callable[[Any], list[str | Figure]] | None = None
    recording: Callable[[Any], list[str | Figure]] | None = None  # pictures of the data as read
    finding: Callable[[Any], list[str]] | None = None  # what goes before the verdict
    next_step: Callable[[Any], str] | None = None
    meanings: Mapping[str, str] = field(default_factory=dict)  # see `text.with_meanings`
    data_in_brief: Callable[[Any], list[str]] = text.data_lines
    results: Callable[[Any], dict[str, Any]] | None = None  # further entries of results.json
    files: Callable[[Any, Path], None] | None = None  # writes further files into a folder
    checks_key: Callable[[Any], str] | None = None  # if the checks do not simulate data

    def plot(self, result: Fit | Comparison) -> Figure:
        return self.plot_fit(result) if isinstance(result, Fit) else self.plot_comparison(result)

    def full_answer(self, comparison: Comparison) -> list[str]:
        """The verdict, and whatever else this analysis is asked for."""
        finding = self.finding(comparison) if self.finding else []
        return [*finding, comparison.verdict, *self.answer(comparison)]

    def brief(self, comparison: Comparison, report: str = "", verbose: bool = False) -> Brief:
        """A comparison in a few lines. `report` is the path of its report, if that was written."""
        best, answer = comparison.best, self.full_answer(comparison)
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
        own = comparison_page.OwnParts(
            answer=self.full_answer(comparison),
            main=self.main(comparison) if self.main else [named("fit", comparison.best.plot())],
            recording=self.recording(comparison) if self.recording else [],
            sections=self.sections(comparison),
            methods=self.methods(comparison),
            meanings=self.meanings,
            checks_key=self.checks_key(comparison) if self.checks_key else None,
        )
        return comparison_page.render(comparison, own)

    def extra_results(self, comparison: Comparison) -> dict[str, Any]:
        return self.results(comparison) if self.results else {}

    def write_files(self, comparison: Comparison, folder: Path) -> None:
        if self.files:
            self.files(comparison, folder)
