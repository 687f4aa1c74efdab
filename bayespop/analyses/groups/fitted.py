"""A fit to several groups, and the contrasts between them."""

import itertools
import warnings
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd
import xarray as xr

from bayespop.analyses.groups.quantities import QUANTITIES, population_quantities
from bayespop.errors import InputError, ReliabilityWarning
from bayespop.formulas.units import nats_per_unit
from bayespop.inference.fitted import Fit
from bayespop.inference.summary import LEVEL, flat_draws, summarise

if TYPE_CHECKING:
    from bayespop.analyses.groups.analysis import GroupsAnalysis

# Beyond this ratio of observed to predicted variance, a 90% interval of the rate covers under 85%.
_LARGEST_EXCESS_VARIANCE = 1.3
_MOST_GROUPS_IN_ALL_PAIRS = 30


def of_group(posterior: xr.Dataset, name: str) -> xr.Dataset:
    """The posterior as one group sees it."""
    return posterior.sel(group=name, drop=True) if "group" in posterior.dims else posterior


class GroupsFit(Fit):
    """What `bayespop.fit` returns for a dict of rasters. Variables have a `group` coordinate.

    Examples
    --------
    >>> import numpy as np, bayespop as bp
    >>> rng = np.random.default_rng(0)
    >>> simulated = {
    ...     "rest": bp.Raster.from_counts(rng.binomial(30, 0.05, 4000), n_units=30),
    ...     "run": bp.Raster.from_counts(rng.binomial(20, 0.15, 3000), n_units=20),
    ... }
    >>> fit = bp.fit(simulated, "binomial", pooling="none", random_seed=1)
    >>> print(fit.contrasts().loc[("run - rest", "rate"), "mean"].round(2))
    0.1
    """

    _analysis: "GroupsAnalysis"

    @property
    def pooling(self) -> str:
        """One of "none", "partial" and "complete"."""
        return self._analysis.family_and_pooling(self.family)[1]

    def quantities(self, level: float = LEVEL, *, base: float | None = None) -> pd.DataFrame:
        """Summarise, by group, what the fitted distribution P(k) of n units implies.

        - `rate`: r = E[k]/n, the probability that a unit is active in a bin.
        - `correlation` of two units: (E[k(k−1)]/(n(n−1)) − r²) / (r(1−r)).
        - `silence`: P(0).
        - `entropy` of the patterns, per unit and bin: −Σ P(k) log(P(k)/C(n,k)) / n, in nats, or
          in bits with `base=2`.
        """
        self._warn_if_too_narrow()
        return self._quantity_table(level, base)

    def contrasts(
        self, level: float = LEVEL, *, reference: Any = None, base: float | None = None
    ) -> pd.DataFrame:
        """Summarise the differences between groups, in `quantities` and in the parameters.

        Parameters
        ----------
        level : float
            Of the equal-tailed intervals. No allowance is made for the number of contrasts.
        reference : str, optional
            The group to subtract from each other one. By default every pair is listed; beyond 30
            groups, the first is the reference.
        base : float, optional
            2 gives the entropy in bits. By default it is in nats.

        Returns
        -------
        pandas.DataFrame
            By contrast, as "run - rest", and quantity: the columns of `summary`, `p_positive`
            (the posterior probability of a positive difference), and `differs` where the interval
            excludes zero.
        """
        table = self._contrast_table(level, reference, base)
        self._warn_if_too_narrow()
        return table

    @cached_property
    def _members(self) -> dict[str, Fit]:
        """Each group's share of the posterior, in the form that a raster's checks expect."""
        record = replace(self._record, family=self._analysis.families[self.family][0])
        return {
            name: Fit(group, record, {"posterior": of_group(self._posterior, name)})
            for name, group in self._analysis.groups.items()
        }

    @cached_property
    def _in_nats(self) -> xr.Dataset:
        members = self._members
        each = [population_quantities(m.family, m.data, m._posterior) for m in members.values()]
        return xr.concat(each, "group").assign_coords(group=list(members))

    def _quantity_draws(self, base: float | None) -> xr.Dataset:
        return self._in_nats.assign(entropy=self._in_nats["entropy"] / nats_per_unit(base))

    def _quantity_table(self, level: float = LEVEL, base: float | None = None) -> pd.DataFrame:
        draws = self._quantity_draws(base)
        tables = {g: summarise(of_group(draws, g), QUANTITIES, level) for g in self._members}
        return pd.concat(tables, names=["group", "quantity"])

    def _contrast_table(
        self, level: float = LEVEL, reference: Any = None, base: float | None = None
    ) -> pd.DataFrame:
        if self.pooling == "complete":
            raise InputError(
                'With pooling="complete" the groups share their parameters, so there is nothing '
                'to contrast. Fit with pooling="none" or "partial".'
            )
        pairs = self._pairs(reference)
        draws = self._quantity_draws(base)
        for name in self._analysis.reported(self.family, self._posterior):
            # The beta-binomial's own `rate` is the quantity of that name.
            if "group" in self._posterior[name].dims and name not in draws:
                draws[name] = self._posterior[name]
        names = [str(name) for name in draws]
        by_group = {group: of_group(draws, group) for group in self._members}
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
        names = list(self._members)
        if reference is None and len(names) <= _MOST_GROUPS_IN_ALL_PAIRS:
            return list(itertools.combinations(names, 2))
        reference = names[0] if reference is None else str(reference)
        if reference not in names:
            raise InputError(f"There is no group {reference!r}. Choose from: {', '.join(names)}.")
        return [(reference, name) for name in names if name != reference]

    def _too_narrow(self) -> list[str]:
        """A sentence, if the model takes the counts for steadier than they are."""
        rows = self.check().table.loc[[f"Fano factor[{name}]" for name in self._members]]
        excess = rows["misfit"] & (rows["observed"] > _LARGEST_EXCESS_VARIANCE * rows["predicted"])
        if not excess.any():
            return []
        names = ", ".join(itertools.compress(self._members, excess))
        return [
            f"The counts in {names} vary more than {self.family} allows, so its intervals are "
            "too narrow and its correlation too low. Use a model that fits."
        ]

    def _warn_if_too_narrow(self) -> None:
        for message in self._too_narrow():
            warnings.warn(message, ReliabilityWarning, stacklevel=3)
