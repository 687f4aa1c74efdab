"""Several families fitted to one data set, ranked by cross-validation."""

from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayespop.inference.fitted import Fit, in_words
from bayespop.inference.ranking import twins
from bayespop.inference.results import Page, Results
from bayespop.inference.wording import capitalised, listed
from bayespop.samplers.importance import LARGEST_PARETO_K

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TABLE_COLUMNS = ["elpd", "elpd_diff", "diff_se", "weight", "pareto_k", "kl_bits"]
# What a candidate may add to the table. Every table has the first.
MEASURES = ["kl_bits", "bits_per_bin", "bits_se", "gain_bits", "gain_se"]
# The standard error of a smaller difference, in nats, is unreliable (Sivula et al. 2020).
_SMALL_DIFFERENCE = 4.0


class Comparison(Results):
    """Fits ranked by their predictions of held-out data. `bayespop.compare` makes one.

    Attributes
    ----------
    table : pandas.DataFrame
        By family, best first: `elpd` (held-out log score in nats), `elpd_diff` from the best and
        its standard error `diff_se`, `weight` (pseudo-BMA+), the largest `pareto_k` of the
        cross-validation, and `kl_bits`.
    fits : dict of str to Fit
    failures : dict of str to str
        Families that could not be fitted: the reason on a first line, then the traceback.

    Examples
    --------
    >>> import numpy as np, bayespop as bp
    >>> rng = np.random.default_rng(0)
    >>> simulated = bp.Raster.from_counts(rng.binomial(30, rng.beta(1, 9, 2000)), n_units=30)
    >>> bp.compare(simulated, ["binomial", "beta-binomial"], random_seed=1).best.family
    'beta-binomial'
    """

    def __init__(
        self,
        fits: dict[str, Fit],
        table: pd.DataFrame,
        failures: dict[str, str],
        command: str | None = None,
    ) -> None:
        self.table, self.failures, self.command = table, failures, command
        self.fits = {name: fits[name] for name in table.index}
        # These are for the package's own use.
        self.observations, self.presenter = self.best.observations, self.best.presenter
        repeats = twins(self.observations.same_law, table["elpd"].to_dict())
        self.rivals = table.drop(repeats).iloc[1:]

    @property
    def best(self) -> Fit:
        """The fit that ranks first."""
        return self.fits[self.table.index[0]]

    @property
    def indistinguishable(self) -> list[str]:
        """The other families within two standard errors, or 4 nats, of the best."""
        others = self.rivals
        margin = np.maximum(2 * others["diff_se"], _SMALL_DIFFERENCE)
        return list(others.index[-others["elpd_diff"] < margin])

    @property
    def verdict(self) -> str:
        """The answer, in words."""
        return " ".join(self._paragraphs())

    def _paragraphs(self) -> list[str]:
        return [f"{ranking_in_words(self)} {checks_in_words(self)}"]

    @cached_property
    def _extra_results(self) -> dict[str, Any]:
        return self.presenter.extra_results(self)

    def _entries(self) -> dict[str, Any]:
        observations = self.observations
        models = [
            {
                "name": name,
                **self.table.loc[name].to_dict(),
                "parameters": fit.summary().to_dict(orient="index"),
                "priors": fit.priors,
                "diagnostics": fit.diagnostics,
                "checks": fit.check().table.to_dict(orient="index"),
                "warnings": warnings_of(self, name),
                "remarks": fit.remarks,
            }
            for name, fit in self.fits.items()
        ]
        data = observations.describe() | asdict(observations.provenance)
        basis = observations.basis
        return {
            "kind": observations.kind,
            "seed": self.best.random_seed,
            "options": observations.options,
            "verdict": self.verdict,
            "data": data | {"warnings": observations.cautions(), "sha256": observations.input_hash},
            "score": {"predicted": basis.predicted, "folds": basis.folds, "weight": basis.weight},
            "models": models,
            "failures": self.failures,
            **self._extra_results,
        }

    def _write_files(self, folder: Path) -> None:
        for name, fit in self.fits.items():
            fit.save(folder / f"{name}.nc")
        self.presenter.write_files(self, folder)

    def _page(self) -> Page:
        return self.presenter.page(self)

    def plot(self) -> "Figure":
        """Draw the ranking beside the models' predictions."""
        return self.presenter.plot(self)

    def __repr__(self) -> str:
        return self.presenter.text(self)

    def _repr_html_(self) -> str:
        return self.presenter.fragment(self)


def verdict_paragraphs(comparison: Comparison) -> list[str]:
    """The verdict, with a paragraph for each thing that it says."""
    return comparison._paragraphs()


def ranking_in_words(comparison: Comparison) -> str:
    """Which model is the best, and whether it is clearly so."""
    best, fits = in_words(comparison.best), comparison.fits
    if comparison.rivals.empty:
        return f"Only {best} was fitted."
    if tied := comparison.indistinguishable:
        others = listed((in_words(fits[name]) for name in tied), most=3)
        return f"{capitalised(best)} ranks first, but cannot be told apart from {others}."
    second = comparison.rivals.iloc[0]
    return (
        f"{capitalised(best)} predicts held-out data best, ahead of "
        f"{in_words(fits[str(second.name)])} by {-second['elpd_diff']:,.1f} ± "
        f"{second['diff_se']:,.1f} nats."
    )


def checks_in_words(comparison: Comparison) -> str:
    """Whether the best model reproduces the data."""
    verdict = comparison.best.check().verdict
    if comparison.rivals.empty:
        return f"It {verdict}."
    if all(fit.check().misfit for fit in comparison.fits.values()):
        return f"No model reproduces the data fully. The best {verdict}."
    return f"The best model {verdict}."


def extra_results(comparison: Comparison) -> dict[str, Any]:
    """The entries of results.json that the comparison's analysis adds, computed once."""
    return comparison._extra_results


def warnings_of(comparison: Comparison, name: str) -> list[str]:
    """The warnings of a model's fit, and of its score."""
    found = list(comparison.fits[name].warnings)
    if (k := comparison.table.loc[name, "pareto_k"]) > LARGEST_PARETO_K:
        found.append(
            f"Its cross-validation score is unreliable (Pareto k = {k:.2f}), and so is its place "
            "in the ranking: under this model, one part of the data is very unlike the rest."
        )
    return found


def failure_lines(failures: dict[str, str]) -> list[str]:
    """A sentence for each family that failed, without its traceback."""
    return [f"{name} could not be fitted: {why.splitlines()[0]}" for name, why in failures.items()]
