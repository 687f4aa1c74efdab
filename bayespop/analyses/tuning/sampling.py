"""Sampling a tuning model's posterior, until it converges or has run as long as it may."""

from collections.abc import Iterator, Mapping
from itertools import product

import numpy as np
import pymc as pm
import xarray as xr

from bayespop.analyses.tuning import sizes
from bayespop.analyses.tuning.ensemble import Ensemble
from bayespop.analyses.tuning.hyperpriors import hyperpriors
from bayespop.analyses.tuning.information import code_of, information_of, samples_per_draw
from bayespop.analyses.tuning.model import REPORTED, population_summaries, tuning_of
from bayespop.data.responses import Responses
from bayespop.inference.summary import evenly
from bayespop.samplers.convergence import judge_each
from bayespop.samplers.coordinates import with_labels
from bayespop.samplers.draws import Draws
from bayespop.samplers.nuts import sample_nuts

_DRAWS_WITH_INFORMATION = 500


def sample_by_gibbs(
    data: Responses, model: pm.Model, prior: np.ndarray, draws: int, rng: np.random.Generator
) -> Draws:
    """Draw every free variable of the model. `prior` is that of the stimuli."""
    for posterior, is_last in _longer_runs(data, model, draws, rng):
        # The information is dear, so it waits until all else has converged.
        if is_last or not judge_each(_reported(posterior), draws)[1]:
            groups = _derived(data, model, posterior, prior, rng)
            found, problems = judge_each(_reported(posterior, groups), draws)
            if not problems:
                break
    return Draws(posterior, {"sampler": "gibbs", **found}, problems, groups)


def sample_by_nuts(
    data: Responses, model: pm.Model, prior: np.ndarray, draws: int, rng: np.random.Generator
) -> Draws:
    """As `sample_by_gibbs`, and judged by the same quantities."""

    def judge(posterior: xr.Dataset) -> tuple[dict[str, float], list[str]]:
        groups.update(_derived(data, model, posterior, prior, rng))
        return judge_each(_reported(posterior, groups), draws)

    groups: dict[str, xr.Dataset] = {}
    result = sample_nuts(model, draws, rng, judge)
    result.groups.update(groups)
    return result


def _reported(
    posterior: xr.Dataset, groups: Mapping[str, xr.Dataset] | None = None
) -> dict[str, np.ndarray]:
    """The draws of all that a summary lists, unless it is fixed or has reached its ceiling.

    The patterns and loadings are not judged: they can swap places and signs with no effect.
    """
    series = {name: posterior[name].to_numpy() for name in REPORTED if name in posterior}
    if groups:
        series["information"] = groups["information"]["information"].to_numpy()
    return {name: x for name, x in series.items() if not np.ptp(x) <= 1e-6 * abs(x.mean())}


def _longer_runs(
    data: Responses, model: pm.Model, draws: int, rng: np.random.Generator
) -> Iterator[tuple[xr.Dataset, bool]]:
    """Posteriors of one size, each from chains twice as long; and whether it is the last."""
    n_chains, warm_up = sizes.chains_and_warm_up(data)
    kept = sizes.posterior_draws(data, draws)
    length, thinning = -(-kept // n_chains), -(-draws // kept)
    chains = Ensemble(data, hyperpriors(model), np.ones((n_chains, data.n_trials), bool), rng)
    chains.sweep(max(warm_up, length * thinning // 4), warm_up=True)
    arrays: dict[str, np.ndarray] = {}
    first = 0
    while True:
        for draw in range(first, length):
            chains.sweep(thinning)
            for name, values in (
                chains.free_variables() | population_summaries(chains.rate)
            ).items():
                if name not in arrays:
                    precision = np.float32 if values.ndim > 2 else np.float64  # half the file
                    arrays[name] = np.empty((n_chains, length, *values.shape[1:]), precision)
                arrays[name][:, draw] = values
        is_last = 2 * thinning * kept > sizes.most_sweeps(data, draws)
        yield _labelled(arrays, model, np.arange(length)), is_last
        if is_last:
            return
        first, thinning = length // 2, 2 * thinning
        for values in arrays.values():
            values[:, :first] = values[:, 1 + length % 2 :: 2]


def _labelled(arrays: Mapping[str, np.ndarray], model: pm.Model, draws: np.ndarray) -> xr.Dataset:
    dims = {name: ("chain", "draw", *model.named_vars_to_dims.get(name, ())) for name in arrays}
    dataset = xr.Dataset({name: (dims[name], values) for name, values in arrays.items()})
    return with_labels(model, dataset).assign_coords(draw=draws)


def _derived(
    data: Responses,
    model: pm.Model,
    posterior: xr.Dataset,
    prior: np.ndarray,
    rng: np.random.Generator,
) -> dict[str, xr.Dataset]:
    """The groups "information" and "tuning", at some of the draws."""
    n_chains = posterior.sizes["chain"]
    draws = evenly(posterior.sizes["draw"], _DRAWS_WITH_INFORMATION // n_chains)
    kept = evenly(len(draws), sizes.draws_with_rates(data) // n_chains)
    variables = {str(name): values.to_numpy() for name, values in posterior.items()}
    shares = data.trials_per_stimulus / data.n_trials
    samples = samples_per_draw(data, n_chains * len(draws))

    found, stored = np.empty((2, n_chains, len(draws))), []
    for chain, (place, draw) in product(range(n_chains), enumerate(draws)):
        point = {name: values[chain, draw].astype(float) for name, values in variables.items()}
        own = tuning_of(point, shares)
        found[:, chain, place] = information_of(code_of(*own.values()), prior, samples, rng)
        if place in kept:
            stored.append(own | {"rate": own["rate"].astype(np.float32)})
    information = _labelled({"information": found[0], "information_se": found[1]}, model, draws)
    arrays = {
        name: np.reshape([each[name] for each in stored], (n_chains, len(kept), *first.shape))
        for name, first in stored[0].items()
    }
    tuning = _labelled(arrays, model, draws[kept]).assign(information.isel(draw=kept))
    return {"information": information, "tuning": tuning}
