"""What each group's fitted law says about its population, and the differences between groups."""

import itertools
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import entr

from bayespop._invocation import option
from bayespop.analyses.counts.candidate import CountCandidate
from bayespop.analyses.counts.own_rates import Correlation
from bayespop.analyses.groups.candidate import GroupsCandidate, of_group
from bayespop.errors import InputError
from bayespop.formulas.units import nats_per_unit
from bayespop.inference.check import Check
from bayespop.inference.summary import LEVEL, flat_draws, summarise
from bayespop.samplers.draws import Draws
from bayespop.stats.tempering import log_patterns

QUANTITIES = ("rate", "correlation", "silence", "entropy")
# Beyond this ratio of observed to predicted variance, a 90% interval of the rate covers under 85%.
_LARGEST_EXCESS_VARIANCE = 1.3
_MOST_GROUPS_IN_ALL_PAIRS = 30


def population_quantities(member: CountCandidate, draws: Draws) -> xr.Dataset:
    """`QUANTITIES` under each draw of one group; the entropy is in nats per unit."""
    raster, posterior = member.observations.data, draws.posterior
    n, pmf = raster.n_units, member.law(draws).pmf_up_to(int(raster.counts.max()))
    k = np.arange(pmf.shape[1])
    rate = pmf @ k / n
    both_active = pmf @ (k * (k - 1.0)) / (n * (n - 1.0))
    correlation = (both_active - rate**2) / (rate * (1 - rate))
    if member.name == "binomial":
        correlation = np.zeros_like(rate)  # or its rounding errors would be compared
    entropy = (entr(pmf).sum(axis=1) + pmf @ log_patterns(n, k)) / n
    shape = posterior.sizes["chain"], posterior.sizes["draw"]
    values = zip(QUANTITIES, (rate, correlation, pmf[:, 0].copy(), entropy), strict=True)
    return xr.Dataset(
        {name: (("chain", "draw"), value.reshape(shape)) for name, value in values},
        coords={"chain": posterior["chain"], "draw": posterior["draw"]},
    )


class Contrasts:
    """The tables of `GroupsFit`. `too_narrow` says if their intervals cannot be trusted."""

    def __init__(
        self, candidate: GroupsCandidate, draws: Draws, check: Check, rng: np.random.Generator
    ) -> None:
        self._names, self._pooled = list(candidate.members), candidate.pooling == "complete"
        self._parameters = draws.posterior[candidate.reported(draws.posterior)]
        each = [population_quantities(*share) for share in candidate.shares(draws).values()]
        self._in_nats = xr.concat(each, "group").assign_coords(group=self._names)
        if units := candidate.observations.units:
            measured = {"correlation": [own.correlation for own in units]}
            if all(own.lam.known for own in units):
                measured["units_lam"] = [own.lam for own in units]
            bins = [raster.n_bins for raster in candidate.observations.data.values()]
            like = self._in_nats["rate"]
            for name, estimates in measured.items():
                values = np.array([_as_draws(one, like.shape[1:], rng) for one in estimates])
                if self._pooled:
                    values[:] = np.average(values, axis=0, weights=bins)
                self._in_nats[name] = like.copy(data=values)
        self.too_narrow = _too_narrow(candidate.name, self._names, check, bool(units))

    def _quantity_draws(self, base: float | None) -> xr.Dataset:
        return self._in_nats.assign(entropy=self._in_nats["entropy"] / nats_per_unit(base))

    def quantities(self, level: float = LEVEL, base: float | None = None) -> pd.DataFrame:
        draws = self._quantity_draws(base)
        tables = {g: summarise(of_group(draws, g), map(str, draws), level) for g in self._names}
        return pd.concat(tables, names=["group", "quantity"])

    def table(
        self, level: float = LEVEL, reference: Any = None, base: float | None = None
    ) -> pd.DataFrame:
        if self._pooled:
            raise InputError(
                f"With {option('pooling', 'complete')} the groups share their parameters, so there "
                f"is nothing to contrast. Fit with {option('pooling', 'none')}."
            )
        pairs = self._pairs(reference)
        draws = self._quantity_draws(base)
        for name, values in self._parameters.items():
            # The beta-binomial's own `rate` is the quantity of that name.
            if "group" in values.dims and name not in draws:
                draws[name] = values
        names = [str(name) for name in draws]
        by_group = {group: of_group(draws, group) for group in self._names}
        tables = []
        for subtracted, group in pairs:
            difference = by_group[group] - by_group[subtracted]
            table = summarise(difference, names, level)
            shares = [(flat_draws(difference, name) > 0).mean(axis=0) for name in names]
            table["p_positive"] = [value for share in shares for value in share.ravel()]
            tables.append(table.assign(differs=(table["lower"] > 0) | (table["upper"] < 0)))
        labels = [f"{group} - {subtracted}" for subtracted, group in pairs]
        return pd.concat(tables, keys=labels, names=["contrast", "quantity"])

    def _pairs(self, reference: Any) -> list[tuple[str, str]]:
        names = list(self._names)
        if reference is None and len(names) <= _MOST_GROUPS_IN_ALL_PAIRS:
            return list(itertools.combinations(names, 2))
        reference = names[0] if reference is None else str(reference)
        if reference not in names:
            raise InputError(f"There is no group {reference!r}. Choose from: {', '.join(names)}.")
        return [(reference, name) for name in names if name != reference]


def _as_draws(found: Correlation, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    """Evenly spaced quantiles in random order, so that groups are independent of each other."""
    size = np.prod(shape)
    return found.quantiles((rng.permutation(size) + 0.5) / size).reshape(shape)


def _too_narrow(model: str, groups: list[str], check: Check, measured: bool) -> list[str]:
    """A sentence, if the model takes the counts for steadier than they are."""
    rows = check.table.loc[[f"Fano factor[{name}]" for name in groups]]
    excess = rows["misfit"] & (rows["observed"] > _LARGEST_EXCESS_VARIANCE * rows["predicted"])
    if not excess.any():
        return []
    names = ", ".join(itertools.compress(groups, excess))
    also = "" if measured else " and its correlation too low"
    return [
        f"The counts in {names} vary more than {model} allows, so its intervals are "
        f"too narrow{also}. Use a model that fits."
    ]
