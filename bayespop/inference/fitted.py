"""One family fitted to one data set."""

import zlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from bayespop._compat import make_idata
from bayespop._files import PathLike
from bayespop.inference.check import Check
from bayespop.inference.presentation import report_module
from bayespop.inference.priors import prior_from_json
from bayespop.inference.storage import write_fit
from bayespop.inference.summary import LEVEL, summarise

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from bayespop.inference.analysis import Analysis


def random_stream(seed: int, *purpose: str) -> np.random.Generator:
    """A generator for one purpose, so that no result depends on what else was computed."""
    return np.random.default_rng([seed, *(zlib.crc32(word.encode()) for word in purpose)])


@dataclass
class FitRecord:
    """Everything about a fit but its arrays, as plain JSON values."""

    family: str
    random_seed: int
    sampler: str
    draws: int
    priors: dict[str, Any]  # the user's own, by `prior_to_json`
    prior_text: list[str]
    diagnostics: dict[str, Any]
    warnings: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)


class Fit:
    """A posterior with its model, data and diagnostics. `bayespop.fit` makes one.

    Attributes
    ----------
    family : str
    idata : xarray.DataTree or arviz.InferenceData
        Whichever the installed ArviZ expects.
    priors : list of str
        The prior of every sampled variable.
    diagnostics : dict
        `sampler` and `ess`; `pareto_k` after importance sampling; `r_hat` and `divergences`
        after NUTS; `fallback`, the reason, if NUTS took over.
    warnings, remarks : list of str
        Reasons to distrust the fit; and help in reading it.
    random_seed : int

    Examples
    --------
    >>> import bayespop as bp
    >>> raster = bp.Raster.from_counts([0, 1, 3, 0, 1] * 200, n_units=10)
    >>> bp.fit(raster, "binomial", random_seed=1).summary()["mean"].round(2).to_dict()
    {'p': 0.1}
    """

    def __init__(
        self,
        analysis: "Analysis",
        record: FitRecord,
        groups: dict[str, xr.Dataset],
        model: pm.Model | None = None,
    ) -> None:
        self._analysis, self._record, self._groups, self._model = analysis, record, groups, model
        self._posterior = groups["posterior"]
        self.family, self.random_seed = record.family, record.random_seed
        self.priors, self.diagnostics = record.prior_text, record.diagnostics
        self.warnings, self.remarks = record.warnings, record.remarks

    @property
    def data(self) -> Any:
        """The data that was fitted."""
        return self._analysis.data

    @property
    def cautions(self) -> list[str]:
        """What in the data may distort every fit, such as drift. Printing a fit shows them."""
        return self._analysis.cautions()

    @property
    def model(self) -> pm.Model:
        """The PyMC model."""
        if self._model is None:
            priors = {name: prior_from_json(name, p) for name, p in self._record.priors.items()}
            self._model = self._analysis.model(self.family, priors)
        return self._model

    @cached_property
    def idata(self) -> Any:
        return make_idata(self._groups)

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """Each parameter's mean, sd, median and equal-tailed interval (`lower`, `upper`)."""
        names = self._analysis.reported(self.family, self._posterior)
        return summarise(self._posterior, names, level)

    def check(self) -> Check:
        """Hold the data against the model's predictions."""
        return self._check

    @cached_property
    def _check(self) -> Check:
        return self._analysis.check(self, self._rng("check"))

    def _rng(self, purpose: str) -> np.random.Generator:
        law = self._analysis.same_law.get(self.family, self.family)
        return random_stream(self.random_seed, law, purpose)

    def plot(self) -> "Figure":
        """Draw the data and the model's prediction."""
        return report_module(self._analysis.kind).plot_fit(self)

    def save(self, path: PathLike) -> None:
        """Write a netCDF file that `bayespop.load` reopens."""
        write_fit(path, self._analysis, self._record, self._groups)

    def __getstate__(self) -> dict[str, Any]:
        # Models hold closures, which plain pickle refuses; `model` rebuilds from the record.
        return vars(self) | {"_model": None}

    def __repr__(self) -> str:
        return report_module("text").fit_text(self)

    def _repr_html_(self) -> str:
        return report_module("page").fit_fragment(self)
