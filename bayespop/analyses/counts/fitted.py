"""A raster's fit, with the posterior of its entropy, interactions and specific heat."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from bayespop import stats
from bayespop.analyses.counts import unit_notes
from bayespop.analyses.counts.candidate import CountCandidate
from bayespop.analyses.counts.heat_plot import plot_specific_heat
from bayespop.data.validation import as_numbers
from bayespop.errors import InputError
from bayespop.formulas.special import Tensor
from bayespop.formulas.units import nats_per_unit
from bayespop.inference.fitted import Fit
from bayespop.inference.summary import LEVEL, summarise
from bayespop.stats.laws import read_count_law
from bayespop.stats.tempering import temper

# Steps are finest near 1, where the peak of a large population lies.
_TEMPERATURES = np.exp(np.log(2) * np.sinh(np.arange(-30, 31) / 10) / np.sinh(3))


class RasterFit(Fit):
    """What `bayespop.fit` returns for a `Raster`.

    Its further methods apply `bayespop.stats` to every posterior draw, or to `draws` evenly
    spaced ones, and return a table like that of `summary`. They describe the fitted family, with
    its identical units and independent bins: the intervals do not cover its misfit.

    Examples
    --------
    >>> import bayespop as bp
    >>> simulated = bp.simulate.raster(bp.PolylogCount.dist(n=30, f=12), 5000, random_seed=1)
    >>> fit = bp.fit(simulated, "polylog", random_seed=1)
    >>> np.sign(fit.interactions(max_order=4)["median"]).to_dict()
    {1: -1.0, 2: 1.0, 3: -1.0, 4: 1.0}
    """

    candidate: CountCandidate

    @property
    def cautions(self) -> list[str]:
        """What in the data may distort every fit, such as drift. Printing a fit shows them."""
        found, units = super().cautions, self.observations.units
        if self.family == "dg" and unit_notes.distorts(units):
            place = found.index(unit_notes.unequal_rates(units))
            found[place] = " ".join([found[place], *unit_notes.rough_guide(units, self)])
        return found

    def distribution(self, draws: int | None = None) -> Tensor:
        """The law of one bin's count, with the posterior draws as arrays of parameters."""
        if draws is not None and (not isinstance(draws, Integral) or draws < 2):
            raise InputError(f"draws must be a whole number of at least 2; got {draws}.")
        return self.candidate.law(self.draws).thinned(draws).dist()

    def statistics(self, *, level: float = LEVEL, draws: int | None = None) -> pd.DataFrame:
        """The `mean`, `var` and `heat_capacity` of the number of active units."""
        law, functions = self.distribution(draws), (stats.mean, stats.var, stats.heat_capacity)
        values = np.column_stack([function(law) for function in functions])
        return _table(values, "statistic", [function.__name__ for function in functions], level)

    def entropy(
        self, base: float | None = None, *, level: float = LEVEL, draws: int | None = None
    ) -> pd.DataFrame:
        """The entropy of a bin's `count`, of its binary `pattern`, and of that `per_unit`.

        By default it is in nats; `base=2` gives bits.
        """
        law, unit = self.distribution(draws), nats_per_unit(base)
        per_unit = temper(read_count_law(law), np.ones(1))["entropy_rate"][:, 0]
        values = np.column_stack([stats.entropy(law), per_unit * self.data.n_units, per_unit])
        return _table(values / unit, "entropy", ["count", "pattern", "per_unit"], level)

    def interactions(
        self,
        max_order: int | None = None,
        base_measure: str = "own",
        *,
        level: float = LEVEL,
        draws: int | None = None,
    ) -> pd.DataFrame:
        """θ_1, θ_2, … by order; see `bayespop.stats.interactions`."""
        theta = stats.interactions(self.distribution(draws), max_order, base_measure)
        return _table(theta, "order", range(1, theta.shape[1] + 1), level)

    def specific_heat(
        self,
        temperature: ArrayLike | None = None,
        *,
        level: float = LEVEL,
        draws: int | None = None,
    ) -> pd.DataFrame:
        """Var[ln P_β(x)]/n by temperature 1/β, from ½ to 2 by default; 1 is as fitted."""
        given = _TEMPERATURES if temperature is None else temperature
        temperatures = as_numbers(given, "temperatures").astype(float).ravel()
        if not temperatures.size or temperatures.min() <= 0:
            raise InputError("Give one or more temperatures, each above 0.")
        heat = temper(read_count_law(self.distribution(draws)), 1 / temperatures)["specific_heat"]
        return _table(heat, "temperature", temperatures, level)

    def plot_specific_heat(self, temperature: ArrayLike | None = None) -> Figure:
        """Draw `specific_heat` with its 90% band."""
        curve = self.specific_heat(temperature).sort_index()
        return plot_specific_heat(curve)


def _table(
    draws: np.ndarray, name: str, labels: Sequence[Any] | np.ndarray, level: float
) -> pd.DataFrame:
    posterior = xr.Dataset({"value": (("chain", "draw", name), draws[None])})
    return summarise(posterior, ["value"], level).set_axis(pd.Index(labels, name=name))
