"""Posterior predictive checks."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logsumexp

from bayespop.inference.summary import interval
from bayespop.inference.wording import listed

MISFIT_P_VALUE = 0.01


@dataclass(frozen=True, repr=False)
class Check:
    """The data beside what the fitted model predicts.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each statistic: `observed`, `predicted` (the median), its 90% interval (`lower`,
        `upper`), `p_value`, and `misfit` where that is below 0.01.
    curves : xarray.Dataset
        The observed and predicted curves that the plots draw.
    """

    table: pd.DataFrame
    curves: xr.Dataset
    # For the package's use: a statistic in words, where "the" and its name would not be clear.
    phrases: Mapping[str, str] = field(default_factory=dict)

    @property
    def misfit(self) -> bool:
        """Whether the model fails to reproduce any of the statistics."""
        return bool(self.table["misfit"].any())

    @property
    def verdict(self) -> str:
        """The outcome, as a phrase that follows the model's name."""
        if not self.misfit:
            return "passes every predictive check"
        missed = self.table.index[self.table["misfit"]]
        return f"misses {listed(self.phrases.get(name, f'the {name}') for name in missed)}"

    def __repr__(self) -> str:
        return f"{self.table.to_string(float_format='{:.4g}'.format)}\nThe model {self.verdict}."


def check_row(
    observed: float | np.ndarray, replicated: np.ndarray, one_sided: bool = False
) -> dict[str, float]:
    """Place a statistic among its replicates; `observed` may hold a value for each replicate.

    With `one_sided`, only an observed value that is too large counts against the model.
    """
    above, below = np.sum(replicated >= observed), np.sum(replicated <= observed)
    extreme = (above + 1) if one_sided else 2 * (min(above, below) + 1)
    lower, upper = interval(replicated)
    return {
        "observed": float(np.median(observed)),
        "predicted": float(np.median(replicated)),
        "lower": lower,
        "upper": upper,
        "p_value": min(1.0, extreme / (len(replicated) + 1)),
    }


def check_table(rows: Mapping[str, Mapping[str, float]]) -> pd.DataFrame:
    """Gather `check_row` results by the statistic's name."""
    table = pd.DataFrame.from_dict(dict(rows), orient="index").rename_axis("statistic")
    return table.assign(misfit=table["p_value"] < MISFIT_P_VALUE)


def divergence_bits(histogram: np.ndarray, log_pmf: np.ndarray) -> float:
    """From the histogram of the values seen to their mean probability under (draws, values)."""
    observed = histogram / histogram.sum()
    predicted = logsumexp(log_pmf, axis=0) - np.log(len(log_pmf))
    return float(observed @ (np.log(observed) - predicted) / np.log(2))
