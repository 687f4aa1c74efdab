"""A raster, prepared for the families of patterns."""

import warnings
from functools import cached_property
from typing import Any, Self

import numpy as np
import xarray as xr

from bayespop._invocation import option
from bayespop.analyses.counts.observations import refuse_unfittable, storable
from bayespop.analyses.patterns.blocks import N_BLOCKS, N_FOLDS, BlockedRaster
from bayespop.analyses.patterns.checks import Statistics
from bayespop.analyses.patterns.course.states import checked_n_states
from bayespop.analyses.patterns.course.timing import Timing
from bayespop.analyses.patterns.families import FAMILIES, candidate
from bayespop.analyses.patterns.sandwich import drifts
from bayespop.data.provenance import Provenance
from bayespop.data.raster import Raster, raster_arrays, raster_from_arrays
from bayespop.data.validation import bin_flag
from bayespop.errors import InputError, ReliabilityWarning
from bayespop.inference.family import Family
from bayespop.inference.observations import Observations
from bayespop.inference.ranking import Basis

MAX_UNITS = 4000  # a fit holds several matrices with a row and a column for each parameter
_FEW_EVENTS = 10
_DRIFT = (
    "Activity changes so slowly that neighbouring blocks of time are alike. The recording holds "
    f"fewer than {N_BLOCKS} independent blocks, so the intervals of models with no time course "
    "are too narrow."
)
_HASHED = {"active_bins": "event", "unit_starts": "unit_edge", "epoch_lengths": "epoch"}
_UNHASHED = {"spikes": "event", "first_bins": "epoch", "trials": "epoch", "trial_ids": "trial"}


class PatternObservations(Observations):
    """The blocks and their distinct patterns, which all families share."""

    kind = "patterns"
    families = FAMILIES
    data: Raster
    _warned = False

    def __init__(self, data: Raster, *, n_states: int | None = None) -> None:
        _refuse_unfittable(data)
        options = {} if n_states is None else {"n_states": checked_n_states(n_states)}
        super().__init__(data, data.provenance, **options)
        self.blocks = BlockedRaster(data)

    def default_families(self) -> list[str]:
        return [name for name in FAMILIES if not FAMILIES[name].distribution.obstacle(self.blocks)]

    def variants(self, name: str, family: Family) -> list[str]:
        self.refuse_obstacle(name)
        return [name]

    def refuse_obstacle(self, name: str) -> None:
        """Refuse a family that cannot be fitted to these data."""
        if reason := FAMILIES[name].distribution.obstacle(self.blocks):
            raise InputError(reason)

    @property
    def basis(self) -> Basis:
        folds = f"{N_BLOCKS} contiguous blocks in {N_FOLDS} folds, refitted for each fold"
        return Basis("patterns", folds, 1.0, self.input_hash)

    @cached_property
    def statistics(self) -> Statistics:
        return Statistics(self.blocks)

    @cached_property
    def timing(self) -> Timing:
        return Timing(self.data)

    @cached_property
    def baseline(self) -> np.ndarray:
        """Each block's held-out score under independent units, with the default priors."""
        return candidate(self, "independent", FAMILIES["independent"], {}).held_out()

    def describe(self) -> dict[str, Any]:
        return self.data.describe() | {"weight": 1.0, "n_blocks": N_BLOCKS}

    def headline(self) -> list[str]:
        raster, totals = self.data, self.blocks.unit_totals.sum(axis=0)
        width = f" of {raster.dt * 1000:g} ms" if raster.dt else ""
        lines = [
            f"{raster.n_units:,} units in {raster.n_bins:,} bins{width}.",
            f"Each unit keeps its own rate: they fire in {totals.min():,.0f} to "
            f"{totals.max():,.0f} bins. Models are scored on which units fire in held-out bins.",
        ]
        if rare := np.count_nonzero(totals < _FEW_EVENTS):
            lines.append(
                f"Some units fire in fewer than {_FEW_EVENTS} bins ({rare:,} of {len(totals):,}). "
                "Their own parameters lean on the prior, and their intervals are a rough guide."
            )
        return lines

    @cached_property
    def drifting(self) -> bool:
        return drifts(self.blocks)

    def cautions(self) -> list[str]:
        return super().cautions() + [_DRIFT] * self.drifting

    def warn_of_drift(self) -> None:
        """Once, however many families are fitted."""
        if not self._warned and self.drifting:
            warnings.warn(_DRIFT, ReliabilityWarning, stacklevel=5)
        self._warned = True

    def stored(self) -> tuple[xr.Dataset, xr.Dataset]:
        arrays = raster_arrays(self.data)
        data = xr.Dataset({name: (dim, arrays[name]) for name, dim in _HASHED.items()})
        extras = {
            name: (d, storable(arrays[name])) for name, d in _UNHASHED.items() if name in arrays
        }
        others = {"dt": self.data.dt or np.nan, "unit_ids": ("unit", storable(self.data.unit_ids))}
        return data, xr.Dataset(extras | others)

    @classmethod
    def restore(cls, stored: xr.Dataset, provenance: Provenance, options: dict[str, Any]) -> Self:
        arrays = {str(name): storable(v.to_numpy()) for name, v in stored.data_vars.items()}
        dt = float(arrays["dt"])
        raster = raster_from_arrays(
            arrays, None if np.isnan(dt) else dt, arrays["unit_ids"], provenance
        )
        return cls(raster, **options)


def _refuse_unfittable(raster: Raster) -> None:
    if raster.active is None:
        return  # `BlockedRaster` says why
    refuse_unfittable(raster)
    if raster.n_units > MAX_UNITS:
        raise InputError(
            f"There are too many units for the memory that models of patterns need: "
            f"{raster.n_units:,}, where the limit is {MAX_UNITS:,}. Choose some with "
            f"{option('units')}, or model their count with {option('predict', 'counts')}."
        )
    if len(always := raster.unit_ids[np.diff(raster.active.indptr) == raster.n_bins]):
        names = ", ".join(map(str, always[:5])) + (", …" if len(always) > 5 else "")
        narrower = f"narrower bins{bin_flag()}"
        raise InputError(
            f"A unit that is always active has no threshold to fit, and these fire in every bin: "
            f"{names}. Use {narrower}, or choose the other units with {option('units')}."
        )
