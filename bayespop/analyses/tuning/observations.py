"""Trial counts, prepared for the tuning models."""

from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from bayespop._invocation import option
from bayespop.analyses.tuning.decoding import decoded_information
from bayespop.analyses.tuning.folds import assign_folds
from bayespop.analyses.tuning.model import FAMILIES
from bayespop.data.provenance import Provenance
from bayespop.data.responses import Responses
from bayespop.errors import InputError
from bayespop.inference.observations import Observations
from bayespop.inference.ranking import Basis

MOST_UNITS, MOST_STIMULI, MOST_RATES = 3000, 1000, 500_000
MOST_COUNTS = 20_000_000
_STIMULUS_PRIORS = {"observed": "as often as they were shown", "uniform": "equally"}
_FEW_TRIALS = 5


class TuningObservations(Observations):
    """The folds and the decoded bound that both families share."""

    kind = "responses"
    families = FAMILIES
    data: Responses

    def __init__(self, data: Responses, *, stimulus_prior: str = "observed") -> None:
        _refuse_unfittable(data)
        if not isinstance(stimulus_prior, str) or stimulus_prior not in _STIMULUS_PRIORS:
            raise InputError(f'stimulus_prior is "observed" or "uniform"; got {stimulus_prior!r}.')
        super().__init__(data, data.provenance, stimulus_prior=stimulus_prior)
        shown = (
            data.trials_per_stimulus if stimulus_prior == "observed" else np.ones(data.n_stimuli)
        )
        self.stimulus_prior, self.folds = shown / shown.sum(), assign_folds(data)

    @cached_property
    def held_out(self) -> tuple[float, float]:
        """The decoded bound and its standard error, in nats."""
        data = self.data
        return decoded_information(
            data.counts, data.stimulus_index, self.folds, self.stimulus_prior
        )

    @property
    def basis(self) -> Basis:
        folds = f"{self.folds.max() + 1} folds of trials, each refitted"
        return Basis("spike counts", folds, 1.0, self.input_hash)

    def describe(self) -> dict[str, Any]:
        return self.data.describe()

    def headline(self) -> list[str]:
        data, repeats = self.data, self.data.trials_per_stimulus
        each = " to ".join(f"{n:,}" for n in np.unique([repeats.min(), repeats.max()]))
        return [
            f"{data.n_units:,} units on {data.n_trials:,} trials of {data.n_stimuli:,} stimuli "
            f"({each} each).",
            f"The stimuli are weighted {_STIMULUS_PRIORS[self.options['stimulus_prior']]}.",
        ]

    def cautions(self) -> list[str]:
        found, data = super().cautions(), self.data
        if few := np.count_nonzero(data.trials_per_stimulus < _FEW_TRIALS):
            found.append(
                f"{few:,} stimuli have fewer than {_FEW_TRIALS} trials, so the interval leans on "
                "the model and the held-out bound is loose."
            )
        if np.count_nonzero(np.diff(data.stimulus_index)) == data.n_stimuli - 1:
            found.append(
                "The trials are grouped by stimulus. If they were recorded in that order, any slow "
                "drift counts as information, in the held-out bound too."
            )
        return found

    def stored(self) -> tuple[xr.Dataset, xr.Dataset]:
        counts = self.data.counts
        data = xr.Dataset(
            {
                "counts": (("trial", "unit"), counts.astype(np.min_scalar_type(counts.max()))),
                "stimulus_index": ("trial", self.data.stimulus_index),
            }
        )
        return data, xr.Dataset(
            {"labels": ("stimulus", self.data.labels), "unit_ids": ("unit", self.data.unit_ids)}
        )

    @classmethod
    def restore(cls, stored: xr.Dataset, provenance: Provenance, options: dict[str, Any]) -> Self:
        data = Responses(
            stored["counts"].to_numpy(),
            stored["labels"].to_numpy()[stored["stimulus_index"].to_numpy()],
            unit_ids=stored["unit_ids"].to_numpy(),
            provenance=provenance,
        )
        return cls(data, **options)


def _refuse_unfittable(data: Responses) -> None:
    if data.n_stimuli < 2:
        raise InputError(
            f"Every trial has the stimulus {data.labels[0].item()!r}; information needs at least "
            f"two. Check {option('stimulus')}."
        )
    if not data.counts.any():
        raise InputError("Every unit is silent on every trial, so there is nothing to fit.")
    for size, limit, what in (
        (data.n_units, MOST_UNITS, "units"),
        (data.n_stimuli, MOST_STIMULI, "stimuli"),
        (data.n_units * data.n_stimuli, MOST_RATES, "units × stimuli"),
        (data.n_trials * data.n_units, MOST_COUNTS, "trials × units"),
        (data.n_trials * data.n_stimuli, MOST_COUNTS // 4, "trials × stimuli"),
    ):
        if size > limit:
            raise InputError(f"{size:,} {what} are past the limit of {limit:,}. Fit a part.")
