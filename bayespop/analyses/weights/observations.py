"""Measured weights, prepared for the families of weights."""

from collections.abc import Mapping
from copy import copy
from dataclasses import replace
from functools import cached_property
from numbers import Real
from typing import Any, ClassVar, Self

import numpy as np
import xarray as xr

from bayespop._invocation import option
from bayespop.analyses.weights import checks
from bayespop.analyses.weights.compression import assign_folds, compress
from bayespop.analyses.weights.families import families
from bayespop.analyses.weights.fitted import as_pattern_count
from bayespop.analyses.weights.measurement import Measurement
from bayespop.data.provenance import Provenance
from bayespop.data.weights import Weights
from bayespop.errors import InputError
from bayespop.inference.family import Family
from bayespop.inference.observations import Observations
from bayespop.inference.ranking import Basis

FEWEST_WEIGHTS = 10


class WeightObservations(Observations):
    """The weights above the floor, compressed once for all families."""

    kind = "weights"
    same_law: ClassVar = {"hebbian": "lognormal"}
    data: Weights

    def __init__(
        self,
        data: Weights,
        *,
        patterns: int | None = None,
        floor: float | None = None,
        whole_numbers: bool | None = None,
    ) -> None:
        self.patterns = None if patterns is None else as_pattern_count(patterns)
        self.measurement = _measurement(data.values, floor, whole_numbers)
        floor = self.measurement.floor
        super().__init__(
            data, data.provenance, patterns=self.patterns, floor=floor, whole_numbers=whole_numbers
        )
        self.values = np.sort(data.values[data.values >= (floor or 0)])
        _refuse_unfittable(self.values, data.n_weights)
        logs = np.log(self.values)
        self.measurement = replace(self.measurement, smooth_from=20 / min(logs.std(), 1))
        self._centre = float(logs.mean())
        self.nodes, self.fold_counts = compress(self.values)

    @property
    def families(self) -> Mapping[str, Family]:
        return families(self._centre, self.patterns)

    @property
    def basis(self) -> Basis:
        folds = f"{len(self.fold_counts)} random parts, each left out in turn"
        return Basis("weights", folds, 1.0, self.input_hash)

    def without(self, part: int) -> Self:
        rest = copy(self)
        rest.values = self.values[assign_folds(len(self.values)) != part]
        rest.nodes, rest.fold_counts = compress(rest.values)
        rest.patterns = None  # the information is dear, and a refit needs none
        return rest

    @cached_property
    def cells(self) -> checks.Cells:
        return checks.Cells.around(self.values, self.measurement)

    def describe(self) -> dict[str, Any]:
        return Weights(self.values, name=self.data.name).describe() | {
            "n_absent": self.data.n_absent,
            "n_below_floor": self.data.n_weights - len(self.values),
            "floor": self.measurement.floor,
            "whole_numbers": self.measurement.whole_numbers,
            "n_folds": len(self.fold_counts),
        }

    def headline(self) -> list[str]:
        values, floor = self.values, self.measurement.floor
        lines = [
            f"{len(values):,} weights ({self.data.name}) from {values[0]:.4g} to {values[-1]:.4g}."
        ]
        if self.measurement.whole_numbers:
            lines.append(
                "They are whole numbers, taken as strengths rounded to the nearest one; a strength "
                "that rounds to 0 is not seen."
            )
        if floor:
            lines.append(
                f"Detection floor {floor:g}: each law is cut off there, and "
                f"{self.data.n_weights - len(values):,} weights below it were left out."
            )
        return lines

    def cautions(self) -> list[str]:
        found, values = super().cautions(), self.values
        if len(values) < 200:
            return found
        least, whole = values[0], self.measurement.whole_numbers
        crowded = np.log(values[len(values) // 20] / least) < 0.2 * np.log(values).std()
        floor = self.measurement.floor or 0
        if crowded and least > 1.1 * (np.ceil(floor or 1) if whole else floor):
            found.append(
                f"The weights crowd against their smallest value, {least:g}. If that is a "
                f"detection floor, state it ({option('floor', float(f'{least:g}'))}), or every "
                "fit is distorted."
            )
        distinct, counts = np.unique(values, return_counts=True)
        if not whole and counts.max() > 0.05 * len(values):
            found.append(
                f"{counts.max():,} weights are exactly {distinct[counts.argmax()]:g}, which no "
                "continuous law allows. If they are rounded, rescale them to whole numbers."
            )
        return found

    def stored(self) -> tuple[xr.Dataset, xr.Dataset]:
        extras = xr.Dataset({"n_absent": self.data.n_absent, "name": self.data.name})
        return xr.Dataset({"weights": ("synapse", self.data.values)}), extras

    @classmethod
    def restore(cls, stored: xr.Dataset, provenance: Provenance, options: dict[str, Any]) -> Self:
        name = stored["name"].item()
        weights = Weights(stored["weights"].to_numpy(), name=name, provenance=provenance)
        weights.n_absent = int(stored["n_absent"])
        return cls(weights, **options)


def _measurement(values: np.ndarray, floor: Any, whole_numbers: Any) -> Measurement:
    if floor is not None and not (isinstance(floor, Real) and 0 <= float(floor) < np.inf):
        raise InputError(
            f"The detection floor ({option('floor')}) is a positive number in the weights' unit; "
            f"got {floor}."
        )
    if not isinstance(whole_numbers, bool | None):
        raise InputError(f"whole_numbers is True, False or None (judge); got {whole_numbers!r}.")
    fractions = values[(values != np.floor(values)) & (values >= (floor or 0))]
    if whole_numbers and fractions.size:
        raise InputError(f"The weights are not all whole numbers: one is {fractions[0]:g}.")
    # Near 2⁵³ every float is whole, and a step of 1 is lost.
    whole = whole_numbers is not False and not fractions.size and bool(values.max() < 1e12)
    return Measurement(float(floor) if floor else None, whole)


def _refuse_unfittable(values: np.ndarray, before_floor: int) -> None:
    if len(values) < FEWEST_WEIGHTS:
        cause = f" of {before_floor:,} reach the floor" if len(values) < before_floor else ""
        raise InputError(
            f"Too few weights: {len(values)}{cause}, where a fit needs at least {FEWEST_WEIGHTS}."
        )
    if values[-1] < values[0] * (1 + 1e-6):
        raise InputError(
            f"The weights are all equal, or nearly so ({values[0]:g}), so they have no "
            f"distribution to fit. Is this a column of strengths ({option('weight')})?"
        )
    if values[0] < 1e-100 or values[-1] > 1e100:
        raise InputError("Weights must lie between 1e-100 and 1e100. Change their unit.")
