"""What a kind of data supplies so that `fit`, `compare`, `load` and the report can serve it."""

import hashlib
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
import pymc as pm
import xarray as xr

from bayespop.data.provenance import Provenance
from bayespop.inference.check import Check
from bayespop.inference.fitted import Fit
from bayespop.inference.priors import Priors, describe_priors
from bayespop.inference.ranking import Score, leave_one_out
from bayespop.inference.storage import data_file
from bayespop.samplers.draws import Draws
from bayespop.samplers.sampling import sample

if TYPE_CHECKING:
    from bayespop.inference.comparison import Comparison


class Analysis(ABC):
    """One data set, validated and prepared for all the families that can describe it.

    A subclass's constructor takes the data and keyword-only options, and passes the options on
    as plain JSON values.
    """

    kind: ClassVar[str]  # its key in `kinds.KINDS`, in saved fits, and in `bayespop.report`
    families: ClassVar[Mapping[str, Any]]
    fit_class: ClassVar[type[Fit]] = Fit
    comparison_class: ClassVar["type[Comparison] | None"] = None
    # A family that is another in other coordinates, and that other.
    same_law: ClassVar[Mapping[str, str]] = {}

    def __init__(self, data: Any, provenance: Provenance, **options: Any) -> None:
        self.data, self.provenance, self.options = data, provenance, options

    def default_families(self) -> list[str]:
        """The families that `compare` fits when none are named."""
        return list(self.families)

    def variants(self, family: str) -> list[str]:
        """The models that `compare` fits when this family is asked for."""
        return [family]

    @abstractmethod
    def model(self, family: str, priors: Priors) -> pm.Model:
        """Build the model."""

    def infer(
        self, family: str, priors: Priors, sampler: str, draws: int, rng: np.random.Generator
    ) -> tuple[Draws, list[str], pm.Model | None]:
        """The draws, the priors in words, and the model if it had to be built."""
        model = self.model(family, priors)
        return self.sample(family, model, sampler, draws, rng), describe_priors(model), model

    def sample(
        self, family: str, model: pm.Model, sampler: str, draws: int, rng: np.random.Generator
    ) -> Draws:
        """Draw from the model's posterior."""
        return sample(model, sampler, draws, rng)

    def reported(self, family: str, posterior: xr.Dataset) -> list[str]:
        """The variables that a summary lists."""
        return [str(name) for name in posterior]

    @abstractmethod
    def log_likelihood(self, family: str, posterior: xr.Dataset) -> xr.DataArray:
        """Named, with the dimensions (chain, draw, fold): a fold is what is left out in turn."""

    def score(self, fit: Fit) -> Score:
        """Cross-validate the fit."""
        [log_likelihood] = fit._groups["log_likelihood"].values()
        return leave_one_out(log_likelihood, fit.diagnostics["ess"])

    def kl_bits(self, fit: Fit) -> float | None:
        """The divergence from the observed histogram to the predictive one, if there is one."""
        return None

    @abstractmethod
    def check(self, fit: Fit, rng: np.random.Generator) -> Check:
        """Run the posterior predictive checks."""

    def remarks(self, family: str, posterior: xr.Dataset) -> list[str]:
        """Sentences on how to read this posterior, such as that it lies at a boundary."""
        return []

    @abstractmethod
    def describe(self) -> dict[str, Any]:
        """The entries under "data" in results.json."""

    @abstractmethod
    def headline(self) -> list[str]:
        """Sentences that say what the data are and how they are treated."""

    def cautions(self) -> list[str]:
        """Sentences on what in the data may distort every family's fit."""
        return list(self.provenance.warnings)

    def extra_results(self, comparison: "Comparison") -> dict[str, Any]:
        """Further top-level entries of results.json."""
        return {}

    @abstractmethod
    def observed(self) -> xr.Dataset:
        """The data in full, as far as the results depend on it. It is hashed and saved."""

    def stored_extras(self) -> xr.Dataset:
        """Whatever else `restore` needs and cannot recompute."""
        return xr.Dataset()

    @classmethod
    @abstractmethod
    def restore(cls, stored: xr.Dataset, provenance: Provenance, options: dict[str, Any]) -> Self:
        """Rebuild from `observed` merged with `stored_extras`."""

    @cached_property
    def data_file(self) -> bytes:
        """The part of a saved fit that all families share."""
        return data_file(self.observed().merge(self.stored_extras()))

    @cached_property
    def input_hash(self) -> str:
        """SHA-256 of the data as it was fitted, whatever file it came from."""
        digest = hashlib.sha256()
        for name, variable in sorted(self.observed().variables.items(), key=lambda v: str(v[0])):
            values = variable.to_numpy()
            digest.update(f"{name}{values.shape}".encode())
            if values.dtype.kind in "biuf":
                digest.update(values.astype("<f8").tobytes())
            else:
                digest.update("\0".join(map(str, values.ravel())).encode())
        return digest.hexdigest()
