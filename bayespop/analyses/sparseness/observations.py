"""A response table, prepared for the sparseness families."""

from copy import copy
from dataclasses import asdict
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from bayespop._invocation import option
from bayespop.analyses.sparseness.belief import Questions
from bayespop.analyses.sparseness.families import FAMILIES
from bayespop.data.provenance import Provenance
from bayespop.data.response_table import (
    ResponseTable,
    among_recorded,
    as_false_positive_rate,
    who_responds,
)
from bayespop.data.stimulus_columns import excess_dispersion, rows_look_sorted
from bayespop.errors import InputError
from bayespop.inference.observations import Observations
from bayespop.inference.ranking import Basis

_MOST_FOLDS = 1000


class SparsenessObservations(Observations):
    """Each unit's number of stimuli, which is all that the families' likelihoods depend on."""

    kind = "response_table"
    families = FAMILIES
    data: ResponseTable

    def __init__(
        self,
        data: ResponseTable,
        *,
        n_neurons: int | None = None,
        false_positive_rate: float | None = None,
        total_neurons: float | None = None,
        total_stimuli: float | None = None,
        planned_neurons: float | None = None,
        planned_stimuli: float | None = None,
        planned_responsive: float | None = None,
        planned_probability: float | None = None,
    ) -> None:
        data = among_recorded(data, n_neurons)
        if min(data.array.shape) < 2:
            raise InputError(
                f"The table has {data.n_units:,} units and {data.n_stimuli:,} stimuli; the "
                "families need two of each. For one unit see bp.sparseness.neuron_posterior."
            )
        self.false_positive_rate = as_false_positive_rate(
            data.false_positive_rate if false_positive_rate is None else false_positive_rate
        )
        self.questions = Questions.about(
            data.n_units,
            data.n_stimuli,
            total_neurons=total_neurons,
            total_stimuli=total_stimuli,
            planned_neurons=planned_neurons,
            planned_stimuli=planned_stimuli,
            planned_responsive=planned_responsive,
            planned_probability=planned_probability,
        )
        options: dict[str, Any] = {
            "false_positive_rate": self.false_positive_rate,
            **asdict(self.questions),
        }
        if data.n_neurons:
            options["n_neurons"] = data.n_neurons
        super().__init__(data, data.provenance, **options)
        self.stimuli_per_unit = data.stimuli_per_unit
        self.seen, self._place = np.unique(self.stimuli_per_unit, return_inverse=True)
        self._fold_of = np.arange(data.n_units) % _MOST_FOLDS
        self.rows_look_sorted = rows_look_sorted(data.array)
        self.may_omit_silent_units = data.n_responsive == data.n_units and not data.n_neurons

    @property
    def basis(self) -> Basis:
        folds = f"{len(self.fold_histograms)} folds of units, each left out in turn"
        return Basis("stimuli per unit", folds, 1.0, self.input_hash)

    @cached_property
    def fold_histograms(self) -> np.ndarray:
        """(folds, counts seen). A fold is one unit, unless the units are very many."""
        histograms = np.zeros((self._fold_of.max() + 1, len(self.seen)))
        np.add.at(histograms, (self._fold_of, self._place), 1)
        return histograms

    def without(self, part: int) -> Self:
        rest = copy(self)
        rest.stimuli_per_unit = self.stimuli_per_unit[self._fold_of != part]
        return rest

    def describe(self) -> dict[str, Any]:
        return self.data.describe() | {"false_share": self._false_share()}

    def _false_share(self) -> float | None:
        """About what share of the yeses is false, at the models' rate or else the table's."""
        rate = self.false_positive_rate or self.data.false_positive_rate
        yes = self.data.array.mean()
        return float(min(1, rate * (1 - yes) / (1 - rate) / yes)) if yes else None

    def headline(self) -> list[str]:
        table, rate = self.data, self.false_positive_rate
        allowance = "The models take every response to be true."
        if rate:
            allowance = f"The models allow for a false-positive rate of {rate:.2g}."
        if share := self._false_share():
            percent = float(f"{100 * share:.2g}")
            allowance += f" About {percent:g}% of the responses are expected to be false."
        return [f"{who_responds(table)}; {table.array.sum():,} responses in all.", allowance]

    def cautions(self) -> list[str]:
        found = super().cautions()
        if (self._false_share() or 0) > 0.5:
            found.append(
                "Most responses may be false positives, so the sparseness rests on their rate, "
                f"which is taken as known. Try a stricter criterion ({option('level')})."
            )
        if self.rows_look_sorted:
            found.append(
                "Responses crowd into the columns at one end of the table, as if each unit's row "
                "had been sorted. A column is then not one stimulus, so the checks that compare "
                "stimuli were left out, and n_evocative means nothing. The sparseness and the "
                "ranking use only each row's total, which sorting does not change. If the columns "
                "really are stimuli, these differ widely, and the intervals hold only for this set."
            )
        elif ratio := excess_dispersion(self.data.array):
            found.append(
                f"Stimuli differ: the variance of units per stimulus is {ratio:.1f} times what "
                "any family allows. The intervals hold for this set of stimuli; for other "
                "stimuli they are too narrow."
            )
        return found

    def stored(self) -> tuple[xr.Dataset, xr.Dataset]:
        table = self.data
        data = xr.Dataset(
            {
                "responses": (("unit", "stimulus"), table.array.astype(np.uint8)),
                "false_positive_rate": table.false_positive_rate,
                "false_positive_correlation": table.false_positive_correlation,
            }
        )
        return data, xr.Dataset(
            {"unit_ids": ("unit", table.unit_ids), "stimulus_labels": ("stimulus", table.stimuli)}
        )

    @classmethod
    def restore(cls, stored: xr.Dataset, provenance: Provenance, options: dict[str, Any]) -> Self:
        table = ResponseTable(
            stored["responses"].to_numpy(),
            false_positive_rate=float(stored["false_positive_rate"]),
            false_positive_correlation=float(stored["false_positive_correlation"]),
            unit_ids=stored["unit_ids"].to_numpy(),
            stimuli=stored["stimulus_labels"].to_numpy(),
            provenance=provenance,
        )
        return cls(table, **options)
