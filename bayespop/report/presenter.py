"""How an analysis shows its results."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from bayespop.inference.comparison import Comparison
from bayespop.inference.fitted import Fit
from bayespop.report import page, text
from bayespop.report.section import Section


@dataclass(frozen=True)
class Presenter:
    """An analysis's own figures and sentences, set into the text and page that all share.

    `plot_fit` takes a fit, and the other functions a comparison.
    """

    plot_fit: Callable[[Any], Figure]
    plot_comparison: Callable[[Any], Figure]
    answer: Callable[[Any], list[str]]  # what follows the verdict
    sections: Callable[[Any], list[Section]]
    methods: Callable[[Any], str]
    plot_checks: Callable[[Any], Figure] | None = None  # by default, the best fit's plot
    results: Callable[[Any], dict[str, Any]] | None = None  # further entries of results.json
    files: Callable[[Any, Path], None] | None = None  # writes further files into a folder
    checks_key: Callable[[Any], str] | None = None  # if the checks do not simulate data

    def plot(self, result: Fit | Comparison) -> Figure:
        return self.plot_fit(result) if isinstance(result, Fit) else self.plot_comparison(result)

    def full_answer(self, comparison: Comparison) -> list[str]:
        """The verdict, and whatever else this analysis is asked for."""
        return [comparison.verdict, *self.answer(comparison)]

    def text(self, result: Fit | Comparison) -> str:
        if isinstance(result, Fit):
            return text.fit_text(result)
        return text.comparison_text(result, self.full_answer(result))

    def fragment(self, result: Fit | Comparison) -> str:
        if isinstance(result, Fit):
            return page.fit_fragment(result)
        return page.comparison_fragment(result, self.full_answer(result))

    def page(self, comparison: Comparison) -> str:
        checks = self.plot_checks(comparison) if self.plot_checks else comparison.best.plot()
        answer, methods = self.full_answer(comparison), self.methods(comparison)
        own, key = self.sections(comparison), self.checks_key and self.checks_key(comparison)
        return page.comparison_page(comparison, answer, own, checks, methods, key)

    def extra_results(self, comparison: Comparison) -> dict[str, Any]:
        return self.results(comparison) if self.results else {}

    def write_files(self, comparison: Comparison, folder: Path) -> None:
        if self.files:
            self.files(comparison, folder)
