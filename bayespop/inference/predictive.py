"""Data simulated from a model, in the groups that ArviZ's plots read."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import xarray as xr

from bayespop.errors import InputError
from bayespop.inference.summary import evenly, flat_draws
from bayespop.samplers.coordinates import as_posterior, labelled
from bayespop.samplers.draws import Draws

MOST_ROWS = 2000
_MOST_VALUES = 50_000  # of one variable in one simulated data set
_PREDICTED_DRAWS, _PRIOR_DRAWS = 200, 1000
_MOST_PRIOR_NUMBERS = 20_000_000


@dataclass(frozen=True)
class Replicas:
    """Some of the data, and `simulated` (draws, *their shape): the same under each draw."""

    observed: xr.DataArray
    simulated: np.ndarray


def some_rows(total: int, most: float = MOST_ROWS) -> np.ndarray:
    """Rows chosen at random, and the same for every model. Even steps could follow a stimulus."""
    chosen = np.random.default_rng(total).choice(total, min(total, int(most)), replace=False)
    return np.sort(chosen)


def replicate_series(
    series: np.ndarray, dim: str, weight: float, pmf: np.ndarray, rng: np.random.Generator
) -> Replicas:
    """Independent values under each row of `pmf`, for about as many bins as are independent."""
    rows = some_rows(len(series), np.clip(weight * len(series), 100, MOST_ROWS))
    simulated = [rng.choice(len(p), len(rows), p=p / p.sum()) for p in pmf]
    return Replicas(xr.DataArray(series[rows].astype(np.int64), {dim: rows}), np.array(simulated))


def _sampler(inputs: list[Any], outputs: list[Any], rng: np.random.Generator) -> Any:
    """A function that draws the outputs anew at each call, with no compiler."""
    seed = int(rng.integers(2**31))
    return pm.compile(inputs, outputs, seed, mode="FAST_COMPILE", on_unused_input="ignore")


def replicate_model(
    model: pm.Model, posterior: xr.Dataset, rng: np.random.Generator
) -> dict[str, Replicas]:
    """Draw a model's observed variables under each draw of its free ones."""
    if missing := [rv.name for rv in model.free_RVs if rv.name not in posterior]:
        raise InputError(
            f"This fit holds no draws of {missing[0]!r}, so it cannot predict. Fit again."
        )
    draw = _sampler(model.free_RVs, model.observed_RVs, rng)
    observed = {}
    for rv in model.observed_RVs:
        values = labelled(model, {rv.name: model.rvs_to_values[rv].data})[rv.name]
        rows = some_rows(len(values), np.clip(_MOST_VALUES // values[0].size, 20, MOST_ROWS))
        observed[rv.name] = values, rows
    simulated = [
        [values[rows] for values, (_, rows) in zip(draw(*point), observed.values(), strict=True)]
        for point in zip(*(flat_draws(posterior, rv.name) for rv in model.free_RVs), strict=True)
    ]
    return {
        name: Replicas(_flat(values[rows]), np.array([each[place] for each in simulated]))
        for place, (name, (values, rows)) in enumerate(observed.items())
    }


def _flat(observed: xr.DataArray) -> xr.DataArray:
    """Along one dimension, which is all that ArviZ's rootogram takes. The labels stay."""
    if observed.ndim == 1:
        return observed
    flat = observed.stack(observation=observed.dims).reset_index("observation")
    return flat.assign_coords(observation=np.arange(flat.size))


def draw_prior(
    model: pm.Model, posterior: xr.Dataset, rng: np.random.Generator, most: int = _PRIOR_DRAWS
) -> xr.Dataset:
    """Draws of those of a model's variables that its posterior holds."""
    named = [v for v in (*model.free_RVs, *model.deterministics) if v.name in posterior]
    size = sum(posterior[v.name][0, 0].size for v in named)
    number = int(np.clip(_MOST_PRIOR_NUMBERS // size, _PREDICTED_DRAWS, most))
    draw = _sampler([], named, rng)
    values = zip(named, zip(*(draw() for _ in range(number)), strict=True), strict=True)
    return as_posterior(model, {variable.name: np.array(each) for variable, each in values})


def fewer(draws: Draws) -> Draws:
    """Evenly spaced draws, as many as a plot needs."""
    sizes = draws.posterior.sizes
    kept = evenly(sizes["draw"], min(sizes["draw"], _PREDICTED_DRAWS // sizes["chain"]))
    groups = {
        name: group.isel(draw=kept) if group.sizes.get("draw") == sizes["draw"] else group
        for name, group in draws.groups.items()
    }
    return Draws(draws.posterior.isel(draw=kept), draws.diagnostics, groups=groups)


def as_group(replicas: Mapping[str, Replicas], posterior: xr.Dataset) -> xr.Dataset:
    """The simulated data, labelled as the data and the draws are."""
    outer = {dim: posterior[dim] for dim in ("chain", "draw")}
    group = {}
    for name, found in replicas.items():
        values = found.simulated.reshape(*(len(x) for x in outer.values()), *found.observed.shape)
        dims = (*outer, *found.observed.dims)
        group[name] = xr.DataArray(values, {**outer, **found.observed.coords}, dims)
    return xr.Dataset(group)
