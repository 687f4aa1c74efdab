"""Posterior summaries."""

import itertools
from collections.abc import Iterable
from numbers import Real

import numpy as np
import pandas as pd
import xarray as xr

from bayespop.errors import InputError

LEVEL = 0.9


def flat_draws(posterior: xr.Dataset, name: str) -> np.ndarray:
    """A variable's draws, with the chains joined along the first axis."""
    values = posterior[name].transpose("chain", "draw", ...).to_numpy()
    return values.reshape(-1, *values.shape[2:])


def evenly(total: int, number: int | None) -> np.ndarray:
    """The places of so many evenly spaced draws, with repeats if need be; of all for None."""
    return np.linspace(0, total - 1, number or total).astype(int)


def by_draw(values: np.ndarray, posterior: xr.Dataset, name: str, dim: str) -> xr.DataArray:
    """From (draws, parts), with the chains joined, to (chain, draw, `dim`)."""
    coords = {"chain": posterior["chain"], "draw": posterior["draw"]}
    shaped = np.reshape(values, (posterior.sizes["chain"], posterior.sizes["draw"], -1))
    return xr.DataArray(shaped, coords | {dim: np.arange(shaped.shape[-1])}, name=name)


def interval_shares(level: float) -> np.ndarray:
    """The cumulative probabilities of an interval's lower end, the median and the upper end."""
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"An interval's level lies between 0 and 1, such as 0.9; got {level}.")
    return np.array([(1 - level) / 2, 0.5, (1 + level) / 2])


def interval(draws: np.ndarray, level: float = LEVEL) -> np.ndarray:
    """The ends of the equal-tailed interval, over the first axis."""
    return np.quantile(draws, interval_shares(level)[::2], axis=0)


def summarise(posterior: xr.Dataset, names: Iterable[str], level: float = LEVEL) -> pd.DataFrame:
    """Mean, sd, median and interval, with a row for each element of each named variable."""
    labels, columns = [], []
    for name in names:
        axes = [posterior[d].to_numpy() for d in posterior[name].dims if d not in ("chain", "draw")]
        labels += [
            f"{name}[{', '.join(map(str, place))}]" if place else name
            for place in itertools.product(*axes)
        ]
        values = flat_draws(posterior, name)
        columns.append(values.reshape(len(values), -1))
    draws = np.hstack(columns)
    lower, upper = interval(draws, level)
    table = {"mean": draws.mean(axis=0), "sd": draws.std(axis=0, ddof=1)}
    table |= {"median": np.median(draws, axis=0), "lower": lower, "upper": upper}
    return pd.DataFrame(table, index=pd.Index(labels, name="parameter"))
