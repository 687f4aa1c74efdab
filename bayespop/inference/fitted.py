"""One family fitted to one data set."""

import warnings
import zlib
from dataclasses import asdict, dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr
from pymc.logprob.utils import ParameterValueError

from bayespop._compat import add_groups, idata_groups, make_idata
from bayespop._files import PathLike
from bayespop.errors import InputError, ReliabilityWarning
from bayespop.inference.candidate import Candidate
from bayespop.inference.check import Check
from bayespop.inference.family import family_from_json, family_to_json
from bayespop.inference.observations import Observations
from bayespop.inference.predictive import as_group, draw_prior, fewer
from bayespop.inference.priors import SavedPriors
from bayespop.inference.results import Page
from bayespop.inference.storage import strict_json, write_fit
from bayespop.inference.summary import LEVEL, summarise
from bayespop.inference.wording import model_in_words
from bayespop.samplers.draws import Draws

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Presentation(Protocol):
    """The third part of an analysis, by which results show themselves. See `report.presenter`."""

    def plot(self, result: Any) -> "Figure": ...
    def text(self, result: Any) -> str: ...
    def fragment(self, result: Any) -> str: ...
    def brief(self, comparison: Any, report: str = "", verbose: bool = False) -> Any: ...
    def page(self, comparison: Any) -> Page: ...
    def extra_results(self, comparison: Any) -> dict[str, Any]: ...
    def write_files(self, comparison: Any, folder: Path) -> None: ...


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


def reopened_candidate(
    make: Any, observations: Observations, record: FitRecord, own: dict[str, Any] | None
) -> Candidate:
    """The candidate of a saved fit. `own` is a user's family, from `family_to_json`."""
    family = family_from_json(own) if own else observations.families[record.family]
    return make(observations, record.family, family, SavedPriors(record.priors))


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
        self, presenter: Presentation, candidate: Candidate, record: FitRecord, draws: Draws
    ) -> None:
        self.family, self.random_seed = record.family, record.random_seed
        self.priors, self.diagnostics = record.prior_text, record.diagnostics
        self.warnings, self.remarks = record.warnings, record.remarks
        # These are for the package's own use.
        self.presenter, self.candidate, self.record, self.draws = (
            presenter,
            candidate,
            record,
            draws,
        )
        self.observations: Any = candidate.observations
        self.posterior = draws.posterior

    @property
    def data(self) -> Any:
        """The data that was fitted."""
        return self.observations.data

    @property
    def cautions(self) -> list[str]:
        """What in the data may distort every fit, such as drift. Printing a fit shows them."""
        return self.observations.cautions()

    @property
    def model(self) -> pm.Model:
        """The PyMC model."""
        return self.candidate.model

    @cached_property
    def idata(self) -> Any:
        return make_idata({"posterior": self.posterior, **self.draws.groups})

    def predictive(self) -> Any:
        """`idata`, with the further groups that ArviZ's predictive and prior plots need.

        These are `observed_data`, `posterior_predictive`, `prior` and `prior_predictive`. The data
        are simulated 200 times. Of a long recording they hold a random sample of up to 2,000 bins
        or trials, the same for every family. `save` keeps the groups.

        Examples
        --------
        >>> import bayespop as bp
        >>> simulated = bp.simulate.thresholded(20, 500, -1.2, 0.2, random_seed=0)
        >>> idata = bp.fit(simulated, "dg", weight=1, random_seed=1).predictive()
        >>> idata.posterior_predictive["counts"].shape
        (1, 200, 500)
        """
        rng, draws = stream_of(self, "predictive"), fewer(self.draws)
        replicas = self.candidate.replicate(draws, rng)
        groups = {
            "observed_data": xr.Dataset({name: r.observed for name, r in replicas.items()}),
            "posterior_predictive": as_group(replicas, draws.posterior),
        }
        try:
            groups["prior"] = draw_prior(self.candidate.prior_model, self.posterior, rng)
            prior = fewer(Draws(groups["prior"], {}))
            replicas = self.candidate.replicate(prior, rng)
            groups["prior_predictive"] = as_group(replicas, prior.posterior)
        except (InputError, ParameterValueError) as error:
            message = f"Data could not be simulated from the prior. {error}"
            warnings.warn(message, ReliabilityWarning, stacklevel=2)
        add_groups(self.idata, groups)
        return self.idata

    def _groups(self) -> dict[str, xr.Dataset]:
        """The fit's own groups as they were made, and whatever has been added to `idata`."""
        groups = {"posterior": self.posterior, **self.draws.groups}
        if "idata" not in vars(self):
            return groups
        for name, found in idata_groups(self.idata).items():
            # A log-likelihood that is scored must stay alone in its group.
            if name not in groups:
                groups[name] = found
            elif name != "log_likelihood" and (
                added := [v for v in found if v not in groups[name]]
            ):
                groups[name] = groups[name].merge(found[added], join="left", compat="override")
        return groups

    def summary(self, level: float = LEVEL) -> pd.DataFrame:
        """Each parameter's mean, sd, median and equal-tailed interval (`lower`, `upper`)."""
        return summarise(self.posterior, self.candidate.reported(self.posterior), level)

    def check(self) -> Check:
        """Hold the data against the model's predictions."""
        return self._check

    @cached_property
    def _check(self) -> Check:
        return self.candidate.check(self.draws, stream_of(self, "check"))

    def plot(self) -> "Figure":
        """Draw the data and the model's prediction."""
        return self.presenter.plot(self)

    def save(self, path: PathLike) -> None:
        """Write a netCDF file that `bayespop.load` reopens, with any groups added to `idata`."""
        observations = self.observations
        attributes = {
            "kind": observations.kind,
            "input_sha256": observations.input_hash,
            "options": strict_json(observations.options),
            "provenance": strict_json(asdict(observations.provenance)),
            "fit": strict_json(asdict(self.record)),
        }
        if own := family_to_json(self.candidate.family):
            attributes["family"] = strict_json(own)
        write_fit(path, observations.data_file, attributes, self._groups())

    def __getstate__(self) -> dict[str, Any]:
        # Families and models hold closures, which pickle refuses, so they go as a saved fit's do.
        recipe = type(self.candidate), family_to_json(self.candidate.family)
        return vars(self) | {"candidate": recipe}

    def __setstate__(self, state: dict[str, Any]) -> None:
        make, own = state["candidate"]
        vars(self).update(state)
        self.candidate = reopened_candidate(make, self.observations, self.record, own)

    def __repr__(self) -> str:
        return self.presenter.text(self)

    def _repr_html_(self) -> str:
        return self.presenter.fragment(self)


def in_words(fit: Fit) -> str:
    """Such as "the skewed common-input model (sdg)"."""
    return model_in_words(fit.family, fit.candidate.title)


def stream_of(fit: Fit, purpose: str) -> np.random.Generator:
    """A fit's generator for one purpose."""
    law = fit.observations.same_law.get(fit.family, fit.family)
    return random_stream(fit.random_seed, law, purpose)
