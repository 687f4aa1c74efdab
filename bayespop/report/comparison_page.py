"""The report of a comparison: what it holds, and in which order."""

from collections.abc import Mapping

import pymc as pm
from matplotlib.figure import Figure

from bayespop._version import __version__
from bayespop.inference.comparison import Comparison
from bayespop.inference.fitted import Fit, in_words
from bayespop.inference.results import Page
from bayespop.inference.wording import capitalised, listed
from bayespop.report import citations, text
from bayespop.report.page import render_page
from bayespop.report.prior import posterior_against_prior
from bayespop.report.section import Section

_CHECKS_KEY = (
    "Each row is a feature of the data (observed), beside its median (predicted) and 90% interval "
    "(lower to upper) in data simulated from the fit. A p_value below 0.01 is a misfit: the model "
    "does not reproduce that feature."
)
_CHECK_COLUMNS = {
    "timing_misfit": "A timing_misfit is a failure that rests on the order of the bins.",
    "surrogate": "The surrogate is the data with each unit shifted in time, so without synchrony.",
}


def _parameters(fit: Fit, meanings: Mapping[str, str]) -> text.Parts:
    estimates = text.parameters(fit, meanings, in_full=True)
    return [*estimates, *fit.remarks, f"Priors: {'; '.join(fit.priors)}."]


def _checks(fit: Fit, opening: str | None) -> text.Parts:
    check = fit.check()
    key = [
        opening or _CHECKS_KEY,
        *(said for c, said in _CHECK_COLUMNS.items() if c in check.table),
    ]
    return [f"{capitalised(in_words(fit))} {check.verdict}.", check.table, " ".join(key)]


def _methods(comparison: Comparison, own: str) -> list[str]:
    papers = citations.sources(comparison.fits)
    samplers = {fit.diagnostics["sampler"] for fit in comparison.fits.values()}
    models = listed(map(in_words, comparison.fits.values()))
    sources = f" See {'; '.join(short for short, _ in papers)}." if papers else ""
    sentences = [own, f"We fitted {models}.{sources}"]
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


def _caveats(comparison: Comparison) -> list[str]:
    found = text.caveats(comparison) or ["No diagnostic raised a warning."]
    if comparison.best.check().misfit:
        found.append(
            "The best model does not reproduce every feature of the data. Its parameters describe "
            "the closest that it can come, and their intervals do not include that error."
        )
    return found


def render(
    comparison: Comparison,
    answer: list[str],
    main: list[str | Figure],
    recording: list[str | Figure],
    own_sections: list[Section],
    methods: str,
    meanings: Mapping[str, str],
    checks_key: str | None,
) -> Page:
    """The answer and the figures come first, and the tables after them."""
    best, *others = comparison.fits.values()
    sections = [
        Section("The models against the data", main),
        Section("The data as read", [*text.data_lines(comparison.observations), *recording]),
        Section("Ranking", text.ranking(comparison)),
        Section("All the scores", text.scores(comparison), folded=True),
        *own_sections,
        Section("Predictive checks of the best model", _checks(best, checks_key)),
        Section(
            f"Parameters of {in_words(best)}",
            [*posterior_against_prior(best), *_parameters(best, meanings)],
        ),
        *(
            Section(
                capitalised(in_words(fit)),
                [*_parameters(fit, meanings), *_checks(fit, None)[:2]],
                folded=True,
            )
            for fit in others
        ),
        Section("Diagnostics", text.diagnostics(comparison)),
        Section("Caveats", _caveats(comparison)),
        Section("Methods", _methods(comparison, methods)),
    ]
    warnings = text.beside_answer(comparison, answer, text.named_in(comparison, answer))
    origin = comparison.observations.provenance
    title = origin.source or "Model comparison" + " of simulated data" * origin.simulated
    return render_page(title, answer, sections, warnings, comparison.command)
