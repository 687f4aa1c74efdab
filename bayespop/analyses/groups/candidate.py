"""A count family, under one way of pooling, as a model of several rasters."""

from functools import cached_property

import numpy as np
import pandas as pd
import pymc as pm
import xarray as xr

from bayespop.analyses.counts.candidate import TABLE_GROUP, CountCandidate
from bayespop.analyses.counts.checks import RasterCheck
from bayespop.analyses.counts.predictive import has_formulas
from bayespop.analyses.counts.template import SharedPosterior, template_for
from bayespop.analyses.groups.observations import GroupsObservations
from bayespop.analyses.groups.partial import SPREAD, TYPICAL, PartialPooling
from bayespop.analyses.groups.pooling import CompletePooling, NoPooling, Pooling
from bayespop.inference.candidate import Candidate
from bayespop.inference.check import Check
from bayespop.inference.family import Family
from bayespop.inference.predictive import Replicas
from bayespop.inference.priors import Priors
from bayespop.inference.ranking import Score
from bayespop.samplers.draws import Draws
from bayespop.samplers.importance import Target
from bayespop.samplers.sampling import sample

_FEW_GROUPS = 5
_TITLES = {"none": "separate", "partial": "partially pooled", "complete": "pooled"}


def of_group(posterior: xr.Dataset, name: str) -> xr.Dataset:
    """The posterior as one group sees it."""
    return posterior.sel(group=name, drop=True) if "group" in posterior.dims else posterior


class GroupsCandidate(Candidate):
    """Each group is scored and checked by a candidate of its own, under its share of the draws."""

    observations: GroupsObservations

    def __init__(
        self, observations: GroupsObservations, name: str, family: Family, priors: Priors
    ) -> None:
        super().__init__(observations, name, family, priors)
        self.pooling = observations.pooling_of(name, family)
        self.members = {
            label: CountCandidate(group, family.name, family, {})
            for label, group in observations.groups.items()
        }

    @property
    def title(self) -> str:
        return f"{_TITLES[self.pooling]} {self.family.title}"

    @cached_property
    def _pooled(self) -> Pooling:
        partial = self.pooling == "partial"
        spreads = {name: p for name, p in self.priors.items() if partial and name.endswith(SPREAD)}
        own = {name: prior for name, prior in self.priors.items() if name not in spreads}
        template = template_for(self.family, own)
        if partial:
            return PartialPooling(template, self.members, spreads)
        return (NoPooling if self.pooling == "none" else CompletePooling)(template, self.members)

    def build_model(self) -> pm.Model:
        return self._pooled.model

    def sample(self, sampler: str, draws: int, rng: np.random.Generator) -> Draws:
        result = sample(
            self.model, sampler, draws, rng, fast=lambda: self._pooled.sample(draws, rng)
        )
        if not has_formulas(self.family):
            tables = [m.tabulate(own.posterior) for m, own in self.shares(result).values()]
            joined = xr.concat(tables, "group", join="outer", fill_value=-np.inf)
            result.groups[TABLE_GROUP] = joined.assign_coords(group=list(self.members))
        return result

    def shares(self, draws: Draws) -> dict[str, tuple[CountCandidate, Draws]]:
        """By group, its candidate and the draws as it sees them."""
        shares = {}
        for name, member in self.members.items():
            groups = {k: of_group(v, name) for k, v in draws.groups.items() if k == TABLE_GROUP}
            shares[name] = member, Draws(of_group(draws.posterior, name), {}, groups=groups)
        return shares

    def reported(self, posterior: xr.Dataset) -> list[str]:
        own = self.family.variables
        names = [*own, *(name + ending for name in own for ending in (TYPICAL, SPREAD))]
        return [name for name in names if name in posterior]

    def log_likelihood(self, draws: Draws) -> xr.DataArray:
        parts = [member.log_likelihood(own) for member, own in self.shares(draws).values()]
        owners = np.repeat(list(self.members), [part.sizes["block"] for part in parts])
        joined = xr.concat(parts, "block")
        return joined.assign_coords(block=np.arange(len(owners)), block_group=("block", owners))

    def with_and_without(self, part: int) -> tuple[Target, Target] | None:
        if self.pooling == "partial":
            return None
        groups = self._pooled.groups
        g, block = [(g, b) for g, group in enumerate(groups) for b in range(len(group.blocks))][
            part
        ]
        if self.pooling == "none":
            groups, g = (groups[g],), 0
        return SharedPosterior(self._pooled.template, groups).with_and_without(g, block)

    def replicate(self, draws: Draws, rng: np.random.Generator) -> dict[str, Replicas]:
        found: dict[str, Replicas] = {}
        for g, (member, own) in enumerate(self.shares(draws).values()):
            found |= member.replicate(own, rng, ending=f"_{g}")
        return found

    def measures(self, draws: Draws, score: Score, check: Check) -> dict[str, float]:
        each = [
            member.measures(own, score, check)["kl_bits"]
            for member, own in self.shares(draws).values()
        ]
        bins = [raster.n_bins for raster in self.observations.data.values()]
        return {"kl_bits": float(np.average(each, weights=bins))}

    def check(self, draws: Draws, rng: np.random.Generator) -> Check:
        checks = {name: m.check(own, rng) for name, (m, own) in self.shares(draws).items()}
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

    def remarks(self, draws: Draws) -> list[str]:
        concerned: dict[str, list[str]] = {}
        for name, (member, own) in self.shares(draws).items():
            for remark in member.remarks(own):
                concerned.setdefault(remark, []).append(name)
        found = [
            remark if len(names) == len(self.members) else f"In {', '.join(names)}: {remark}"
            for remark, names in concerned.items()
        ]
        if self.pooling == "partial" and len(self.members) < _FEW_GROUPS:
            found.append(
                f"With {len(self.members)} groups, the spreads and the typical values' intervals "
                "depend on the spreads' priors."
            )
        return found
