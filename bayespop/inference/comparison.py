"""Several families fitted to one data set, ranked by cross-validation."""

from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayespop._files import PathLike, atomic_file, atomic_folder
from bayespop._version import __version__
from bayespop.inference.fitted import Fit
from bayespop.inference.overhead import less_overhead
from bayespop.inference.presentation import report_module
from bayespop.inference.ranking import twins
from bayespop.inference.storage import FORMAT, plain, strict_json
from bayespop.inference.summary import LEVEL
from bayespop.samplers.importance import LARGEST_PARETO_K

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RESULTS_FILE = "results.json"
TABLE_COLUMNS = ["elpd", "elpd_diff", "diff_se", "weight", "pareto_k", "kl_bits"]
# Below this difference its standard error is unreliable (Sivula et al. 2020).
_SMALL_DIFFERENCE = 4.0


class Comparison:
    """Fits ranked by their predictions of held-out data. `bayespop.compare` makes one.

    Attributes
    ----------
    table : pandas.DataFrame
        By family, best first: `elpd` (held-out log score in nats), `elpd_diff` from the best and
        its standard error `diff_se`, `weight` (pseudo-BMA+), the largest `pareto_k` of the
        cross-validation, and `kl_bits`.
    fits : dict of str to Fit
    failures : dict of str to str
        Families that could not be fitted, with the reason.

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
        self.table, self.failures, self._command = table, failures, command
        self.fits = {name: fits[name] for name in table.index}
        self._analysis = self.best._analysis
        self._rivals = table.drop(twins(self._analysis.same_law, table["elpd"].to_dict())).iloc[1:]

    @property
    def best(self) -> Fit:
        """The fit that ranks first."""
        return self.fits[self.table.index[0]]

    @property
    def indistinguishable(self) -> list[str]:
        """The other families within two standard errors, or 4 nats, of the best."""
        others = self._rivals
        margin = np.maximum(2 * others["diff_se"], _SMALL_DIFFERENCE)
        return list(others.index[-others["elpd_diff"] < margin])

    @property
    def verdict(self) -> str:
        """The answer, in words."""
        best, tied = self.best.family, self.indistinguishable
        if self._rivals.empty:
            ranking = f"Only {best} was fitted."
        elif tied:
            ranking = f"{best} ranks first, but cannot be told apart from {', '.join(tied)}."
        else:
            second = self._rivals.iloc[0]
            ranking = (
                f"{best} predicts held-out data best, ahead of {second.name} by "
                f"{-second['elpd_diff']:,.1f} ± {second['diff_se']:,.1f} nats."
            )
        check = self.best.check()
        subject = "Even this best model" if check.misfit and len(self._rivals) else "It"
        return f"{ranking} {subject} {check.verdict}."

    def _warnings(self, name: str) -> list[str]:
        found = list(self.fits[name].warnings)
        if (k := self.table.loc[name, "pareto_k"]) > LARGEST_PARETO_K:
            found.append(
                f"Its cross-validation score is unreliable (Pareto k = {k:.2f}): one part of the "
                "data is very unlike the rest under this model."
            )
        return found

    @cached_property
    def _extra_results(self) -> dict[str, Any]:
        return self._analysis.extra_results(self)

    def to_dict(self) -> dict[str, Any]:
        """The contents of results.json."""
        analysis = self._analysis
        models = [
            {
                "name": name,
                **self.table.loc[name].to_dict(),
                "parameters": fit.summary().to_dict(orient="index"),
                "priors": fit.priors,
                "diagnostics": fit.diagnostics,
                "checks": fit.check().table.to_dict(orient="index"),
                "warnings": self._warnings(name),
                "remarks": fit.remarks,
            }
            for name, fit in self.fits.items()
        ]
        data = analysis.describe() | asdict(analysis.provenance)
        return plain(
            {
                "format": FORMAT,
                "version": __version__,
                "kind": analysis.kind,
                "command": self._command,
                "seed": self.best.random_seed,
                "options": analysis.options,
                "interval": LEVEL,
                "verdict": self.verdict,
                "data": data | {"warnings": analysis.cautions(), "sha256": analysis.input_hash},
                "models": models,
                "failures": self.failures,
                **self._extra_results,
            }
        )

    def plot(self) -> "Figure":
        """Draw the ranking beside the models' predictions."""
        return report_module(self._analysis.kind).plot_comparison(self)

    def report(self, path: PathLike) -> None:
        """Write a self-contained HTML report."""
        page = report_module("page").comparison_page(self)
        with atomic_file(path) as draft:
            draft.write_text(page, encoding="utf-8")

    def save(self, folder: PathLike) -> None:
        """Write results.json, report.html and a .nc file for each fit: all of them or none."""
        with atomic_folder(folder, marker=RESULTS_FILE) as draft, less_overhead():
            for name, fit in self.fits.items():
                fit.save(draft / f"{name}.nc")
            self.report(draft / "report.html")
            Path(draft, RESULTS_FILE).write_text(strict_json(self.to_dict(), indent=1) + "\n")

    def __repr__(self) -> str:
        return report_module("text").comparison_text(self)

    def _repr_html_(self) -> str:
        return report_module("page").comparison_fragment(self)
