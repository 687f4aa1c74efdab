"""A fit to several groups, and the contrasts between them."""

import warnings
from functools import cached_property
from typing import Any

import pandas as pd

from bayespop._compat import idata_groups, make_idata
from bayespop.analyses.groups.candidate import GroupsCandidate
from bayespop.analyses.groups.contrasts import Contrasts
from bayespop.errors import ReliabilityWarning
from bayespop.inference.fitted import Fit, stream_of
from bayespop.inference.summary import LEVEL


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

    candidate: GroupsCandidate

    @property
    def pooling(self) -> str:
        """One of "none", "partial" and "complete"."""
        return self.candidate.pooling

    def quantities(self, level: float = LEVEL, *, base: float | None = None) -> pd.DataFrame:
        """Summarise, by group, what the fitted distribution P(k) of n units implies.

        - `rate`: r = E[k]/n, the probability that a unit is active in a bin.
        - `correlation` of two units, Σ Cov(x_i, x_j) / Σ sd(x_i) sd(x_j) over pairs. It is measured
          from the data with each unit's own rate, whatever the family. If any group was made from
          counts alone, it is the model's for units that are alike, which unequal rates lower:
          (E[k(k−1)]/(n(n−1)) − r²) / (r(1−r)).
        - `silence`: P(0).
        - `entropy` of the patterns, per unit and bin: −Σ P(k) log(P(k)/C(n,k)) / n. By default
          it is in nats; `base=2` gives bits.
        - `units_lam`: the correlation of the units' inputs, the `lam` of `dg`, measured with a
          threshold for each unit. It is left out unless every group's data determine it.
        """
        self._warn_if_too_narrow()
        return self._contrasts.quantities(level, base)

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
        table = self._contrasts.table(level, reference, base)
        self._warn_if_too_narrow()
        return table

    def predictive(self) -> Any:
        """As `Fit.predictive`; `counts_0`, `counts_1`, … are the groups in their order.

        In what it returns the dimension `group` is called `condition`, because ArviZ's
        `plot_prior_posterior` needs that name for itself. `idata` keeps `group`.
        """
        groups = idata_groups(super().predictive())
        return make_idata(
            {k: v.rename(group="condition") if "group" in v.dims else v for k, v in groups.items()}
        )

    @cached_property
    def _contrasts(self) -> Contrasts:
        return Contrasts(self.candidate, self.draws, self.check(), stream_of(self, "contrasts"))

    def _warn_if_too_narrow(self) -> None:
        for message in self._contrasts.too_narrow:
            warnings.warn(message, ReliabilityWarning, stacklevel=3)


def contrasts_of(fit: GroupsFit) -> Contrasts:
    """A fit's tables, for callers that print `too_narrow` themselves."""
    return fit._contrasts
