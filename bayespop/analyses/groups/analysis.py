"""A dict of rasters, prepared for the count families under each way of pooling."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from bayespop.analyses.counts.analysis import RasterAnalysis
from bayespop.analyses.counts.checks import RasterCheck
from bayespop.analyses.counts.families import FAMILIES
from bayespop.analyses.groups.comparison import GroupsComparison
from bayespop.analyses.groups.fitted import GroupsFit, of_group
from bayespop.analyses.groups.partial import SPREAD, TYPICAL, PartialPooling
from bayespop.analyses.groups.pooling import CompletePooling, NoPooling, Pooling
from bayespop.data.provenance import Provenance
from bayespop.data.raster import Raster
from bayespop.data.spikes import Spikes
from bayespop.errors import InputError
from bayespop.inference.analysis import Analysis
from bayespop.inference.check import Check
from bayespop.inference.priors import Priors
from bayespop.samplers.draws import Draws
from bayespop.samplers.sampling import sample

POOLINGS: dict[str, type[Pooling]] = {
    "none": NoPooling,
    "partial": PartialPooling,
    "complete": CompletePooling,
}
MOST_GROUPS = 500
_FEW_GROUPS = 5


def _name(family: str, pooling: str) -> str:
    return f"{family}-{POOLINGS[pooling].label}"


class GroupsAnalysis(Analysis):
    """Each group is prepared as a raster by itself, with its own dependence weight and blocks."""

    kind = "groups"
    # A model's name: its family, and its pooling if the name states one.
    families = {family: (family, None) for family in FAMILIES} | {
        _name(family, pooling): (family, pooling) for family in FAMILIES for pooling in POOLINGS
    }
    fit_class = GroupsFit
    comparison_class = GroupsComparison

    def __init__(
        self,
        data: Mapping[Any, Raster],
        *,
        pooling: str | Sequence[str] | None = None,
        weight: float | str | Mapping[Any, float | str] = "auto",
    ) -> None:
        rasters, pooling = _checked_groups(data), _checked_pooling(pooling)
        self.groups: dict[str, RasterAnalysis] = {}
        for name, own in _weight_by_group(weight, list(rasters)).items():
            try:
                self.groups[name] = RasterAnalysis(rasters[name], weight=own)
            except InputError as error:
                raise InputError(f"Group {name!r}: {error}") from None
        given = {name: group.options["weight"] for name, group in self.groups.items()}
        weight = given if isinstance(weight, Mapping) else next(iter(given.values()))
        super().__init__(rasters, _joint_provenance(rasters), pooling=pooling, weight=weight)
        self._built: dict[pm.Model, Pooling] = {}  # from `model` until `sample`

    def default_families(self) -> list[str]:
        return list(FAMILIES)

    def variants(self, family: str) -> list[str]:
        asked = self.options["pooling"]
        if family not in FAMILIES or isinstance(asked, str):
            return [family]
        return [_name(family, pooling) for pooling in asked or ("none", "complete")]

    def family_and_pooling(self, name: str) -> tuple[str, str]:
        """What a model's name stands for."""
        (family, pooling), asked = self.families[name], self.options["pooling"]
        if pooling is None and isinstance(asked, list):
            raise InputError(f"A fit has one pooling, not {asked}; bp.compare takes several.")
        if pooling and isinstance(asked, str) and asked != pooling:
            raise InputError(f"The name {name!r} contradicts the pooling {asked!r} (--pooling).")
        return family, pooling or asked or "none"

    def model(self, family: str, priors: Priors) -> pm.Model:
        family, pooling = self.family_and_pooling(family)
        built = POOLINGS[pooling](family, priors, self.groups)
        self._built[built.model] = built
        return built.model

    def sample(
        self, family: str, model: pm.Model, sampler: str, draws: int, rng: np.random.Generator
    ) -> Draws:
        built = self._built.pop(model)
        return sample(model, sampler, draws, rng, fast=lambda: built.sample(draws, rng))

    def reported(self, family: str, posterior: xr.Dataset) -> list[str]:
        own = FAMILIES[self.families[family][0]].variables
        names = [*own, *(name + ending for name in own for ending in (TYPICAL, SPREAD))]
        return [name for name in names if name in posterior]

    def log_likelihood(self, family: str, posterior: xr.Dataset) -> xr.DataArray:
        parts = {
            name: group.log_likelihood(self.families[family][0], of_group(posterior, name))
            for name, group in self.groups.items()
        }
        joined = xr.concat(list(parts.values()), "block")
        owners = np.repeat(list(parts), [part.sizes["block"] for part in parts.values()])
        return joined.assign_coords(block=np.arange(len(owners)), block_group=("block", owners))

    def kl_bits(self, fit: Any) -> float:
        each = [group.kl_bits(fit._members[name]) for name, group in self.groups.items()]
        return float(np.average(each, weights=[raster.n_bins for raster in self.data.values()]))

    def check(self, fit: Any, rng: np.random.Generator) -> Check:
        checks = {name: group.check(fit._members[name], rng) for name, group in self.groups.items()}
        tables = [
            check.table.set_axis([f"{row}[{name}]" for row in check.table.index])
            for name, check in checks.items()
        ]
        shared = ["observed", "predicted", "lower", "upper"]
        curves = [check.curves[shared].drop_attrs() for check in checks.values()]
        return RasterCheck(
            pd.concat(tables).rename_axis("statistic"),
            xr.concat(curves, "group", join="outer").assign_coords(group=list(checks)),
        )

    def remarks(self, family: str, posterior: xr.Dataset) -> list[str]:
        family, pooling = self.family_and_pooling(family)
        concerned: dict[str, list[str]] = {}
        for name, group in self.groups.items():
            for remark in group.remarks(family, of_group(posterior, name)):
                concerned.setdefault(remark, []).append(name)
        found = [
            remark if len(names) == len(self.groups) else f"In {', '.join(names)}: {remark}"
            for remark, names in concerned.items()
        ]
        if pooling == "partial" and len(self.groups) < _FEW_GROUPS:
            found.append(
                f"With {len(self.groups)} groups, the spreads and the typical values' intervals "
                "depend on the spreads' priors."
            )
        return found

    def describe(self) -> dict[str, Any]:
        return {
            "n_groups": len(self.groups),
            "n_bins": sum(raster.n_bins for raster in self.data.values()),
            "groups": {name: group.describe() for name, group in self.groups.items()},
        }

    def headline(self) -> list[str]:
        lines = [f"{name}: {' '.join(group.headline())}" for name, group in self.groups.items()]
        return [f"{len(self.groups)} groups.", *lines]

    def cautions(self) -> list[str]:
        found = _by_group({name: group.cautions() for name, group in self.groups.items()})
        if len({raster.n_units for raster in self.data.values()}) > 1:
            found.append(
                "The groups differ in their number of units. That alone changes silence and "
                "entropy, and can change a family's parameters; rate and correlation are the "
                "quantities to compare."
            )
        return found

    def extra_results(self, comparison: Any) -> dict[str, Any]:
        fit = comparison._best_of(pooled=False)
        results = {"difference": comparison.difference}
        if fit is not None:
            quantities = fit._quantity_table(base=2).reset_index()
            contrasts = fit._contrast_table(base=2).reset_index()
            results["quantities"] = {"model": fit.family, "rows": quantities.to_dict("records")}
            results["contrasts"] = {"model": fit.family, "rows": contrasts.to_dict("records")}
        return results

    def observed(self) -> xr.Dataset:
        joined = _join([group.observed() for group in self.groups.values()])
        return joined.assign(group_names=("group_number", list(self.groups)))

    def stored_extras(self) -> xr.Dataset:
        origins = [json.dumps(asdict(raster.provenance)) for raster in self.data.values()]
        joined = _join([group.stored_extras() for group in self.groups.values()])
        return joined.assign(group_provenances=("group_number", origins))

    @classmethod
    def restore(cls, stored: xr.Dataset, provenance: Provenance, options: dict[str, Any]) -> Self:
        names = [str(name) for name in stored["group_names"].to_numpy()]
        weights = _weight_by_group(options["weight"], names)
        groups = {
            name: RasterAnalysis.restore(
                _part(stored, number),
                Provenance(**json.loads(stored["group_provenances"].to_numpy()[number])),
                {"weight": weights[name]},
            )
            for number, name in enumerate(names)
        }
        analysis = cls({name: group.data for name, group in groups.items()}, **options)
        analysis.groups = groups
        return analysis

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_built": {}}


def _join(parts: list[xr.Dataset]) -> xr.Dataset:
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
            f"There is no pooling {pooling!r} (--pooling). Choose from: {', '.join(POOLINGS)}."
        )
    return list(dict.fromkeys(asked)) if several else pooling


def _weight_by_group(weight: Any, names: list[str]) -> dict[str, Any]:
    if not isinstance(weight, Mapping):
        return dict.fromkeys(names, weight)
    given = {str(name): value for name, value in weight.items()}
    if stray := [name for name in given if name not in names]:
        raise InputError(f"A weight is given for {stray[0]!r}; the groups are {', '.join(names)}.")
    return {name: given.get(name, "auto") for name in names}
