"""A dict of rasters, prepared for the count families under each way of pooling."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from numbers import Integral
from typing import Any, Self

import xarray as xr

from bayespop._invocation import option
from bayespop.analyses.counts import unit_notes
from bayespop.analyses.counts.families import FAMILIES
from bayespop.analyses.counts.observations import CountObservations
from bayespop.analyses.counts.own_rates import OwnRates
from bayespop.data.provenance import Provenance
from bayespop.data.raster import Raster
from bayespop.data.spikes import Spikes
from bayespop.errors import InputError
from bayespop.inference.family import Family
from bayespop.inference.observations import Observations
from bayespop.inference.ranking import Basis

# Each way of pooling, and how it ends a model's name.
POOLINGS = {"none": "-separate", "partial": "-partial", "complete": "-pooled"}
MOST_GROUPS = 500


class GroupsObservations(Observations):
    """Each group is prepared as a raster by itself, with its own dependence weight and blocks."""

    kind = "groups"
    takes_own_families = True
    # By the family's own name, and by that of each of its poolings.
    families = FAMILIES | {
        name + end: row for name, row in FAMILIES.items() for end in POOLINGS.values()
    }

    def __init__(
        self,
        data: Mapping[Any, Raster],
        *,
        pooling: str | Sequence[str] | None = None,
        weight: float | str | Mapping[Any, float | str] = "auto",
    ) -> None:
        rasters, pooling = _checked_groups(data), _checked_pooling(pooling)
        self.groups: dict[str, CountObservations] = {}
        for name, own in _weight_by_group(weight, list(rasters)).items():
            try:
                self.groups[name] = CountObservations(rasters[name], weight=own)
            except InputError as error:
                raise InputError(f"Group {name!r}: {error}") from None
        given = {name: group.options["weight"] for name, group in self.groups.items()}
        weight = given if isinstance(weight, Mapping) else next(iter(given.values()))
        super().__init__(rasters, _joint_provenance(rasters), pooling=pooling, weight=weight)

    def default_families(self) -> list[str]:
        return list(FAMILIES)

    def variants(self, name: str, family: Family) -> list[str]:
        asked = self.options["pooling"]
        if name != family.name or isinstance(asked, str):
            return [name]
        return [name + POOLINGS[pooling] for pooling in asked or ("none", "complete")]

    def pooling_of(self, name: str, family: Family) -> str:
        """The pooling that a model's name states, or else the one that was asked for."""
        stated = {family.name + end: pooling for pooling, end in POOLINGS.items()}.get(name)
        asked = self.options["pooling"]
        if stated is None and isinstance(asked, list):
            raise InputError(f"A fit has one pooling, not {asked}; bp.compare takes several.")
        if stated and isinstance(asked, str) and asked != stated:
            raise InputError(f"The name {name!r} contradicts {option('pooling', asked)}.")
        return stated or asked or "none"

    @property
    def basis(self) -> Basis:
        groups = self.groups.values()
        folds = f"{sum(len(g.blocks) for g in groups)} contiguous blocks, each left out in turn"
        return Basis("counts", folds, tuple(g.weight for g in groups), self.input_hash)

    def describe(self) -> dict[str, Any]:
        return {
            "n_groups": len(self.groups),
            "n_bins": sum(raster.n_bins for raster in self.data.values()),
            "groups": {name: group.describe() for name, group in self.groups.items()},
        }

    def headline(self) -> list[str]:
        lines = [f"{name}: {' '.join(group.headline())}" for name, group in self.groups.items()]
        return [f"{len(self.groups)} groups.", *lines]

    @property
    def units(self) -> list[OwnRates] | None:
        """Of every group or of none: a corrected value cannot be set against an uncorrected one."""
        found = [group.units for group in self.groups.values() if group.units]
        return found if len(found) == len(self.groups) else None

    def unequal_rates(self) -> list[str]:
        """The caution for all groups together, if any needs it."""
        names = [name for name, group in self.groups.items() if unit_notes.distorts(group.units)]
        if not names:
            return []
        where = "every group" if len(names) == len(self.groups) else ", ".join(names)
        remedy = (
            "To compare correlations, use the quantities correlation and units_lam, which allow "
            "for each unit's rate."
            if self.units
            else "So do the correlations given here, since not every group has its units' rates."
        )
        return [
            f"The units fire at unequal rates in {where}. The models take them to be alike, so "
            f"their parameters misjudge how correlated the units are. {remedy} For models in "
            f"which each unit keeps its rate, fit one group with {option('predict', 'patterns')}."
        ]

    def cautions(self) -> list[str]:
        found = _by_group({name: own.recording_cautions() for name, own in self.groups.items()})
        found += self.unequal_rates()
        if len({raster.n_units for raster in self.data.values()}) > 1:
            found.append(
                "The groups differ in their number of units. That alone changes silence and "
                "entropy, and can change a family's parameters; rate and correlation are the "
                "quantities to compare."
            )
        return found

    def stored(self) -> tuple[xr.Dataset, xr.Dataset]:
        data, extras = map(_join, zip(*(g.stored() for g in self.groups.values()), strict=True))
        origins = [json.dumps(asdict(raster.provenance)) for raster in self.data.values()]
        return (
            data.assign(group_names=("group_number", list(self.groups))),
            extras.assign(group_provenances=("group_number", origins)),
        )

    @classmethod
    def restore(cls, stored: xr.Dataset, provenance: Provenance, options: dict[str, Any]) -> Self:
        names = [str(name) for name in stored["group_names"].to_numpy()]
        weights = _weight_by_group(options["weight"], names)
        groups = {
            name: CountObservations.restore(
                _part(stored, number),
                Provenance(**json.loads(stored["group_provenances"].to_numpy()[number])),
                {"weight": weights[name]},
            )
            for number, name in enumerate(names)
        }
        restored = cls({name: group.data for name, group in groups.items()}, **options)
        restored.groups = groups
        return restored


def _join(parts: Sequence[xr.Dataset]) -> xr.Dataset:
    """One dataset, in which every name ends with its group's number."""
    renamed = [
        part.rename({name: f"{name}.{number}" for name in {*part.variables, *part.dims}})
        for number, part in enumerate(parts)
    ]
    return xr.Dataset({name: part.variables[name] for part in renamed for name in part.variables})


def _part(joined: xr.Dataset, number: int) -> xr.Dataset:
    ending = f".{number}"
    part = joined[[name for name in joined if str(name).endswith(ending)]]
    return part.rename({name: str(name).removesuffix(ending) for name in {*part, *part.dims}})


def _by_group(sentences: Mapping[str, Sequence[str]]) -> list[str]:
    """Those said of every group once, and the others under their group's name."""
    first = next(iter(sentences.values()))
    common = [line for line in first if all(line in own for own in sentences.values())]
    return common + [
        f"{name}: {line}" for name, own in sentences.items() for line in own if line not in common
    ]


def _joint_provenance(rasters: Mapping[str, Raster]) -> Provenance:
    origins = {name: raster.provenance for name, raster in rasters.items()}
    sources = {origin.source for origin in origins.values()}
    notes = {name: list(origin.notes) for name, origin in origins.items()}
    simulated = [name for name, origin in origins.items() if origin.simulated]
    for name, origin in origins.items():
        if len(sources) > 1 and origin.source:
            notes[name].insert(0, f"From {origin.source}.")
        if origin.simulated and len(simulated) < len(origins):
            notes[name].insert(0, "Simulated.")
    return Provenance(
        source=sources.pop() if len(sources) == 1 else None,
        simulated=bool(simulated),
        notes=tuple(_by_group(notes)),
    )


def _checked_groups(data: Mapping[Any, Any]) -> dict[str, Raster]:
    if not 2 <= len(data) <= MOST_GROUPS:
        raise InputError(
            f"Give from 2 to {MOST_GROUPS} groups, as {{'rest': raster, 'run': raster}}; there "
            f"are {len(data):,}. A single raster is fitted by itself."
        )
    rasters: dict[str, Raster] = {}
    for key, raster in data.items():
        name = str(key)
        if not isinstance(key, str | Integral) or not name.strip() or not name.isprintable():
            raise InputError(f"A group's name is a line of text or a whole number; got {key!r}.")
        if name in rasters:
            raise InputError(f"Two groups are named {name!r}.")
        if isinstance(raster, Spikes):
            raise InputError(f"Group {name!r} holds spike times. Bin them first: spikes.bin(0.02).")
        if not isinstance(raster, Raster):
            raise InputError(
                f"Group {name!r} is a {type(raster).__name__}, not a Raster. An array of shape "
                "(bins, units) becomes one by bp.Raster(array)."
            )
        rasters[name] = raster
    widths = {name: raster.dt for name, raster in rasters.items() if raster.dt}
    if widths and max(widths.values()) > min(widths.values()) * (1 + 1e-6):
        listed = ", ".join(f"{name} {1000 * dt:g} ms" for name, dt in widths.items())
        raise InputError(
            f"The groups' bins differ in width ({listed}), which would pass for a difference in "
            "activity. Bin them alike; to study the width itself, use bp.sweep_bin_width."
        )
    return rasters


def _checked_pooling(pooling: Any) -> str | list[str] | None:
    if pooling is None:
        return None
    several = isinstance(pooling, list | tuple)
    asked = list(pooling) if several else [pooling]
    if not asked or any(not isinstance(one, str) or one not in POOLINGS for one in asked):
        raise InputError(
            f"There is no pooling {pooling!r} ({option('pooling')}). "
            f"Choose from: {', '.join(POOLINGS)}."
        )
    return list(dict.fromkeys(asked)) if several else pooling


def _weight_by_group(weight: Any, names: list[str]) -> dict[str, Any]:
    if not isinstance(weight, Mapping):
        return dict.fromkeys(names, weight)
    given = {str(name): value for name, value in weight.items()}
    if stray := [name for name in given if name not in names]:
        raise InputError(f"A weight is given for {stray[0]!r}; the groups are {', '.join(names)}.")
    return {name: given.get(name, "auto") for name in names}
