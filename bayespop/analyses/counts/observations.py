"""A raster, prepared for the count families."""

from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np
import xarray as xr

from bayespop._invocation import option
from bayespop.analyses.counts import checks, unit_notes
from bayespop.analyses.counts.families import FAMILIES
from bayespop.analyses.counts.likelihood import Blocks
from bayespop.analyses.counts.own_rates import OwnRates, measure_own_rates
from bayespop.analyses.counts.timing import ObservedAvalanches, observe_avalanches
from bayespop.data.limits import check_bins, check_not_empty
from bayespop.data.provenance import Provenance
from bayespop.data.raster import Raster
from bayespop.data.validation import bin_flag
from bayespop.errors import InputError
from bayespop.inference.observations import Observations
from bayespop.inference.ranking import Basis
from bayespop.inference.wording import worth_in_words
from bayespop.stats.dependence import estimate_dependence

FEWEST_BINS = 100
_BYTES_TO_FIT_A_BIN = 64


class CountObservations(Observations):
    """The histogram, the dependence weight and the blocks that all families share."""

    kind = "raster"
    families = FAMILIES
    takes_own_families = True
    data: Raster

    def __init__(self, data: Raster, *, weight: float | str = "auto") -> None:
        refuse_unfittable(data)
        super().__init__(data, data.provenance, weight=checked_weight(weight))
        self.dependence = estimate_dependence(data.counts, data.n_units)
        self.weight = self.dependence.weight if weight == "auto" else float(weight)

    @property
    def basis(self) -> Basis:
        folds = f"{len(self.blocks)} contiguous blocks, each left out in turn"
        return Basis("counts", folds, self.weight, self.input_hash)

    @cached_property
    def blocks(self) -> Blocks:
        return Blocks.of_series(self.data.counts, self.data.n_units + 1, self.dependence.weight)

    @cached_property
    def surrogates(self) -> np.ndarray | None:
        return checks.surrogate_histograms(self.data)

    @cached_property
    def avalanches(self) -> ObservedAvalanches | None:
        return observe_avalanches(self.data)

    @cached_property
    def units(self) -> OwnRates | None:
        return measure_own_rates(self.data, len(self.blocks))

    def describe(self) -> dict[str, Any]:
        return self.data.describe() | {
            "weight": self.weight,
            "effective_bins": self.weight * self.data.n_bins,
            "n_blocks": len(self.blocks),
        }

    def headline(self) -> list[str]:
        raster = self.data
        width = f" of {raster.dt * 1000:g} ms" if raster.dt else ""
        return [
            f"{raster.n_units:,} units in {raster.n_bins:,} bins{width}.",
            worth_in_words(self.weight, raster.n_bins, "bins", self.options["weight"] == "auto"),
        ]

    def cautions(self) -> list[str]:
        return self.recording_cautions() + unit_notes.cautions(self.units)

    def recording_cautions(self) -> list[str]:
        """Those on how the data were read, and on the dependence between bins."""
        found = super().cautions()
        if self.weight > 2 * self.dependence.weight:
            found.append(
                f"The dependence between bins calls for a weight of {self.dependence.weight:.3g}: "
                "with the weight given, the intervals are too narrow."
            )
        return found + self.dependence.cautions(self.data.n_bins)

    def stored(self) -> tuple[xr.Dataset, xr.Dataset]:
        raster = self.data
        data = xr.Dataset(
            {
                "counts": ("bin", raster.counts.astype(np.min_scalar_type(raster.n_units))),
                "n_units": raster.n_units,
                "epoch_lengths": ("epoch", raster.epoch_lengths),
            }
        )
        extras = xr.Dataset(
            {
                "dt": raster.dt or np.nan,
                "n_spikes": raster.n_spikes,
                "unit_ids": ("unit", storable(raster.unit_ids)),
                "weight": self.weight,
            }
        )
        if self.surrogates is not None:
            extras["surrogates"] = (("surrogate", "active"), self.surrogates)
        return data, extras.merge(self.units.stored()) if self.units else extras

    @classmethod
    def restore(cls, stored: xr.Dataset, provenance: Provenance, options: dict[str, Any]) -> Self:
        dt = float(stored["dt"])
        raster = Raster.from_counts(
            stored["counts"].to_numpy(),
            int(stored["n_units"]),
            dt=None if np.isnan(dt) else dt,
            epoch_lengths=stored["epoch_lengths"].to_numpy(),
            provenance=provenance,
        )
        raster.n_spikes = int(stored["n_spikes"])
        raster.unit_ids = storable(stored["unit_ids"].to_numpy())
        restored = cls(raster, **options)
        # The weight that the draws were made with, even if a later estimator would differ.
        restored.weight = float(stored["weight"])
        restored.surrogates = stored["surrogates"].to_numpy() if "surrogates" in stored else None
        restored.units = OwnRates.restore(stored)
        return restored


def checked_weight(weight: float | str) -> float | str:
    """The option `weight`, as a plain JSON value."""
    if weight != "auto" and not (isinstance(weight, Real) and 0 < float(weight) <= 1):
        raise InputError(f'The weight ({option("weight")}) is "auto" or in (0, 1]; got {weight!r}.')
    return weight if weight == "auto" else float(weight)


def storable(labels: np.ndarray) -> np.ndarray:
    """Units' names as netCDF can hold them."""
    return labels if labels.dtype.kind in "iuf" else np.array([str(label) for label in labels])


def refuse_unfittable(raster: Raster) -> None:
    """Refuse a raster that no population model can describe."""
    if raster.active is not None:  # held sparse, so a small file can stand for very many bins
        remedy = f"Use wider bins{bin_flag()}, or a shorter stretch ({option('stop')})."
        check_not_empty(raster.n_bins, raster.n_spikes, remedy)
        check_bins(raster.n_bins, remedy, _BYTES_TO_FIT_A_BIN)
    narrower = f"narrower bins{bin_flag()}"
    if raster.n_units < 2:
        raise InputError("The recording has only one unit; a population model needs at least two.")
    if raster.histogram[0] == raster.n_bins:
        raise InputError("Every unit is silent in every bin, so there is nothing to fit.")
    if raster.histogram[-1] == raster.n_bins:
        raise InputError(f"Every unit is active in every bin. Use {narrower}.")
    if raster.n_bins < FEWEST_BINS:
        raise InputError(
            f"Too few bins: {raster.n_bins}, where a fit needs at least {FEWEST_BINS}. Use "
            f"{narrower}, or check that time runs along the right axis ({option('axes')})."
        )
