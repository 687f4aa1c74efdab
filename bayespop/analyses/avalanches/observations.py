"""Avalanches, prepared for a power law and its two rivals on one range."""

from numbers import Integral
from typing import Any, Self

import numpy as np
import xarray as xr

from bayespop.analyses.avalanches.families import FAMILIES
from bayespop.analyses.counts.likelihood import Blocks, without_block
from bayespop.analyses.counts.observations import checked_weight
from bayespop.data.avalanches import Avalanches
from bayespop.data.provenance import Provenance
from bayespop.errors import InputError
from bayespop.inference.observations import Observations
from bayespop.inference.ranking import Basis
from bayespop.inference.wording import worth_in_words
from bayespop.stats.dependence import estimate_dependence

_FEWEST_AVALANCHES = 30
_LARGEST_UPPER = 100_000
_CLASSES = 30
_SHORT_RANGE = 100


class AvalancheObservations(Observations):
    """The sizes or durations from `lower` to `upper`, by default the largest observed."""

    kind = "avalanches"
    families = FAMILIES
    data: Avalanches

    def __init__(
        self,
        data: Avalanches,
        *,
        quantity: str = "size",
        lower: int = 1,
        upper: int | None = None,
        weight: float | str = "auto",
    ) -> None:
        if quantity not in ("size", "duration"):
            raise InputError(f"There is no quantity {quantity!r}. Choose from: size, duration.")
        values = data.sizes if quantity == "size" else data.durations
        self.quantity, (self.lower, self.upper) = quantity, _checked_range(values, lower, upper)
        self.values = values[(values >= self.lower) & (values <= self.upper)]
        _refuse_unfittable(self.values, quantity, self.lower, self.upper)
        super().__init__(
            data,
            data.provenance,
            quantity=quantity,
            lower=self.lower,
            upper=self.upper,
            weight=checked_weight(weight),
        )
        # Classes of equal width in log k, by their first value less `lower`.
        edges = np.geomspace(self.lower, self.upper + 1, _CLASSES + 1)[:-1]
        self.class_starts = np.unique(edges.astype(int)) - self.lower
        classes = np.searchsorted(self.class_starts, self.values - self.lower, side="right") - 1
        self.dependence = estimate_dependence(classes, len(self.class_starts) - 1)
        self.weight = self.dependence.weight if weight == "auto" else float(weight)
        self.blocks = Blocks.of_series(self.values, self.upper + 1, self.dependence.weight)

    @property
    def basis(self) -> Basis:
        folds = f"{len(self.blocks)} contiguous blocks, each left out in turn"
        return Basis(
            f"avalanche {self.quantity}s from {self.lower} to {self.upper}",
            folds,
            self.weight,
            self.input_hash,
        )

    def without(self, part: int) -> Self:
        return without_block(self, part)

    def describe(self) -> dict[str, Any]:
        return {
            "n_avalanches": len(self.data),
            "n_fitted": len(self.values),
            "n_cut": self.data.n_cut,
            "dt": self.data.dt,
            "mean_size": self.data.sizes.mean(),
            "mean_duration": self.data.durations.mean(),
            "mean_branching_ratio": self.data.branching_ratios.mean(),
            "weight": self.weight,
            "n_blocks": len(self.blocks),
        }

    def headline(self) -> list[str]:
        width = f" in bins of {self.data.dt * 1000:g} ms" if self.data.dt else ""
        return [
            f"{len(self.data):,} avalanches{width}; the {len(self.values):,} of {self.quantity} "
            f"{self.lower:,} to {self.upper:,} are fitted.",
            worth_in_words(self.weight, len(self.values), "ones", self.options["weight"] == "auto"),
        ]

    def cautions(self) -> list[str]:
        found = super().cautions()
        if self.values.max() < _SHORT_RANGE * self.lower:
            found.append(
                f"The {self.quantity}s span less than two decades, which is too little to "
                "establish a power law, however well one fits."
            )
        if self.dependence.unresolved:
            found.append(
                "The avalanches drift over the whole recording, so the intervals may be too narrow."
            )
        return found

    def stored(self) -> tuple[xr.Dataset, xr.Dataset]:
        found = self.data
        data = xr.Dataset(
            {"sizes": ("avalanche", found.sizes), "durations": ("avalanche", found.durations)}
        )
        extras = {"n_cut": found.n_cut, "dt": found.dt or np.nan, "weight": self.weight}
        return data, xr.Dataset(
            {"branching_ratios": ("avalanche", found.branching_ratios), **extras}
        )

    @classmethod
    def restore(cls, stored: xr.Dataset, provenance: Provenance, options: dict[str, Any]) -> Self:
        sizes, durations, ratios = (
            stored[name].to_numpy() for name in ("sizes", "durations", "branching_ratios")
        )
        dt = None if np.isnan(stored["dt"]) else float(stored["dt"])
        found = Avalanches(sizes, durations, ratios, int(stored["n_cut"]), dt, provenance)
        restored = cls(found, **options)
        restored.weight = float(stored["weight"])
        return restored


def _checked_range(values: np.ndarray, lower: Any, upper: Any) -> tuple[int, int]:
    if (upper is not None and not isinstance(upper, Integral)) or not isinstance(lower, Integral):
        raise InputError(f"lower and upper must be whole numbers; got {lower!r} and {upper!r}.")
    upper = values.max(initial=int(lower)) if upper is None else upper
    if not 1 <= int(lower) <= upper:
        raise InputError(f"The range needs 1 <= lower <= upper; got {lower} and {upper}.")
    if upper > _LARGEST_UPPER:
        raise InputError(
            f"The range reaches {upper:,}, past the limit of {_LARGEST_UPPER:,}. Give a smaller "
            "upper, or use narrower bins."
        )
    return int(lower), int(upper)


def _refuse_unfittable(values: np.ndarray, quantity: str, lower: int, upper: int) -> None:
    if len(values) < _FEWEST_AVALANCHES:
        raise InputError(
            f"Too few avalanches of {quantity} {lower:,} to {upper:,}: {len(values)}, where a fit "
            f"needs at least {_FEWEST_AVALANCHES}. Widen the range (lower, upper), or use narrower "
            "bins if silent ones are rare."
        )
    if np.ptp(values) == 0 or upper - lower < 2:
        raise InputError(
            f"The avalanches' {quantity}s hardly vary ({values.min():,} to {values.max():,}), so "
            "no law can be told from another. Use wider bins, or widen the range (lower, upper)."
        )
