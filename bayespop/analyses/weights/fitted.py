"""A fit to weights, and the information per synapse that follows from it."""

from collections.abc import Sequence
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import xarray as xr

from bayespop._invocation import option
from bayespop.analyses.weights.information import information_bits
from bayespop.errors import InputError
from bayespop.formulas import hebbian
from bayespop.formulas.special import uncompiled
from bayespop.formulas.units import nats_per_unit
from bayespop.inference.fitted import Fit
from bayespop.inference.summary import summarise

MOST_PATTERNS = 10_000


class WeightsFit(Fit):
    """A fit to `Weights`."""

    def information(
        self, patterns: int | Sequence[int] | None = None, *, base: float | None = 2
    ) -> pd.DataFrame:
        """The posterior of the information that one synapse holds about one stored pattern.

        Parameters
        ----------
        patterns : int or sequence of int, optional
            How many equal patterns are stored. By default, the number given to the fit.
        base : float or None, default 2
            By default the result is in bits. None gives nats.

        Returns
        -------
        pandas.DataFrame
            For each number, the columns of `summary` for the true information of the Hebbian
            sums, and `closed_form`, the posterior mean of Fan & Mysore's approximation.

        Examples
        --------
        >>> import numpy as np, bayespop as bp
        >>> simulated = bp.Weights(np.random.default_rng(0).lognormal(0, 0.8, 500))
        >>> fit = bp.fit(simulated, "hebbian", patterns=10, random_seed=1)
        >>> fit.information()["mean"].round(2).to_dict()
        {10: 0.12}
        """
        if self.family not in ("hebbian", "lognormal"):
            raise InputError(f"Information comes from the hebbian fit, not from {self.family}.")
        stated = self.observations.options["patterns"]
        if patterns is None and stated is None:
            raise InputError(
                "Weights cannot tell how many patterns are stored. State it: information(10)."
            )
        rows, units_per_bit = {}, np.log(2) / nats_per_unit(base)
        for number in np.atleast_1d(stated if patterns is None else patterns).tolist():
            bits = self.posterior
            if as_pattern_count(number) != stated or "information_bits" not in bits:
                bits = with_information(bits, number, stated)
            row = summarise(bits, ["information_bits"]).iloc[0].to_dict()
            rows[number] = row | {"closed_form": float(bits["closed_form_bits"].mean())}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("patterns") * units_per_bit


def with_information(posterior: xr.Dataset, patterns: int, stated: int | None) -> xr.Dataset:
    """Add the information for `patterns` to a posterior that was fitted with `stated`."""
    if "sigma" in posterior:
        sigma = posterior["sigma"].to_numpy()
    else:  # a prior on pattern_sigma has taken its place
        term = pt.constant(2 * posterior["pattern_sigma"].to_numpy() ** 2)
        sigma = np.sqrt(uncompiled([], hebbian.sum_variance(term, stated or patterns))())
    bits = information_bits(sigma, patterns)
    return posterior.assign({name: (("chain", "draw"), values) for name, values in bits.items()})


def as_pattern_count(patterns: Any) -> int:
    if isinstance(patterns, Integral) and patterns == 1:
        raise InputError(
            "A single pattern fixes a weight entirely, so its information is infinite. Give "
            f"{option('patterns', 2)} or more."
        )
    if not isinstance(patterns, Integral) or not 2 <= int(patterns) <= MOST_PATTERNS:
        raise InputError(
            f"The number of stored patterns ({option('patterns')}) is a whole number from 2 to "
            f"{MOST_PATTERNS:,}; got {patterns!r}."
        )
    return int(patterns)
