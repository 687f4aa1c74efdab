"""Running the Gibbs sampler: on all trials for the posterior, and on folds for a score."""

import numpy as np
import pymc as pm
import xarray as xr

from bayespop._compat import chain_diagnostics
from bayespop.analyses.tuning import sizes
from bayespop.analyses.tuning.ensemble import Ensemble
from bayespop.analyses.tuning.folds import assign_folds
from bayespop.analyses.tuning.likelihood import DistinctCounts
from bayespop.analyses.tuning.model import population_summaries
from bayespop.data.responses import Responses

_SETTLED_RHAT, _SETTLED_EFFECTIVE = 1.1, 40


def sample_gibbs(
    data: Responses, family: str, model: pm.Model, draws: int, rng: np.random.Generator
) -> tuple[xr.Dataset, xr.Dataset]:
    """The population parameters at every draw, and the units' own at `kept_draws`."""
    n_chains, warm_up = sizes.chains_and_warm_up(data)
    length = -(-draws // n_chains)
    chains = Ensemble(data, family, model, np.ones((n_chains, data.n_trials), dtype=bool), rng)
    chains.warm_up(max(warm_up, length // 4))
    posterior, tuning = _record(data, chains, length, 1)
    # Faint tuning is explored slowly. Where that can be afforded, go on for longer.
    r_hat, ess = chain_diagnostics(posterior[["tuning_depth"]])
    if (r_hat > _SETTLED_RHAT or ess < _SETTLED_EFFECTIVE) and (
        step := sizes.thinning(data, length)
    ):
        return _record(data, chains, length, step)
    return posterior, tuning


def _record(
    data: Responses, chains: Ensemble, length: int, thinning: int
) -> tuple[xr.Dataset, xr.Dataset]:
    kept, parameters, tuning = sizes.kept_draws(data, len(chains.rate), length), [], []
    for draw in range(length):
        for _ in range(thinning):
            chains.sweep()
        rate = chains.rate
        parameters.append(chains.parameters() | population_summaries(rate))
        if draw in kept:
            tuning.append({"rate": rate.astype(np.float32)})
            if chains.overdispersion is not None:
                tuning[-1]["unit_overdispersion"] = chains.overdispersion
    labels = {"stimulus": data.labels, "unit": data.unit_ids}
    return _stacked(parameters, np.arange(length)), _stacked(tuning, kept).assign_coords(labels)


def _stacked(records: list[dict[str, np.ndarray]], draws: np.ndarray) -> xr.Dataset:
    dims = {2: (), 3: ("unit",), 4: ("stimulus", "unit")}
    arrays = {name: np.stack([record[name] for record in records], 1) for name in records[0]}
    dataset = xr.Dataset({k: (("chain", "draw", *dims[v.ndim]), v) for k, v in arrays.items()})
    return dataset.assign_coords(chain=np.arange(dataset.sizes["chain"]), draw=draws)


def held_out_scores(
    data: Responses, family: str, model: pm.Model, rng: np.random.Generator
) -> np.ndarray:
    """Each trial's log score under a refit that never saw its fold, summed over its units."""
    folds = assign_folds(data)
    seen = folds != np.arange(folds.max() + 1)[:, None]
    chains = Ensemble(data, family, model, seen, rng)
    length = sizes.draws_per_fold(data)
    chains.warm_up(length + 5)
    held = [DistinctCounts(data, ~rows) for rows in seen]
    totals: list[np.ndarray | float] = [-np.inf] * len(held)
    for _ in range(length):
        chains.sweep()
        for fold, (counts, rate) in enumerate(zip(held, chains.rate, strict=True)):
            own = None if chains.overdispersion is None else chains.overdispersion[fold]
            totals[fold] = np.logaddexp(totals[fold], counts.log_pmf(rate, own))
    scores = np.empty(data.n_trials)
    for rows, counts, total in zip(seen, held, totals, strict=True):
        scores[~rows] = counts.by_trial(total - np.log(length))
    return scores
