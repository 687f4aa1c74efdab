"""The parts that make up an analysis, so that `fit`, `compare` and `load` can serve it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from bayespop.inference.candidate import Candidate
from bayespop.inference.comparison import Comparison
from bayespop.inference.family import Family
from bayespop.inference.fitted import Fit, FitRecord, Presentation
from bayespop.inference.observations import Observations
from bayespop.inference.priors import Priors
from bayespop.samplers.draws import Draws


@dataclass(frozen=True)
class Analysis:
    """Three parts, and the classes of results if they have methods of their own."""

    observations: type[Observations]
    candidate: Callable[[Any, str, Family, Priors], Candidate]
    presenter: Presentation
    fit_class: type[Fit] = Fit
    comparison_class: type[Comparison] = Comparison

    def make_fit(self, candidate: Candidate, record: FitRecord, draws: Draws) -> Fit:
        return self.fit_class(self.presenter, candidate, record, draws)
