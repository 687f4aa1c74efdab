"""From held-out scores to the table of a comparison."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd
import xarray as xr
from scipy.special import logsumexp, softmax

from bayespop._compat import pareto_smooth

_BOOTSTRAPS = 1000


@dataclass(frozen=True)
class Basis:
    """What a score is of. Only scores on one basis can be compared."""

    predicted: str  # such as "counts" or "patterns"
    folds: str  # the parts that were held out in turn, in words
    weight: float | tuple[float, ...] = 1.0  # the power to which the likelihood was raised
    data: str = ""  # the data's hash


@dataclass(frozen=True)
class Score:
    """Each part's held-out log score; and the largest Pareto k, unless the folds were refitted."""

    folds: np.ndarray
    basis: Basis
    pareto_k: float = np.nan
    problems: tuple[str, ...] = ()  # phrases that say why the refits cannot be trusted


def leave_one_out(
    log_likelihood: xr.DataArray, effective_draws: float
) -> tuple[np.ndarray, np.ndarray]:
    """Each part's PSIS-LOO score and Pareto k, as from `arviz.loo`, at half of its cost."""
    values = log_likelihood.transpose(..., "chain", "draw").to_numpy()
    values = values.reshape(-1, values.shape[-2] * values.shape[-1])
    smooth, pareto_k = pareto_smooth(-values, min(1.0, effective_draws / values.shape[1]))
    return logsumexp(smooth + values, axis=1), pareto_k


def rank(
    scores: Mapping[str, Score], same_law: Mapping[str, str], rng: np.random.Generator
) -> pd.DataFrame:
    """Rank by elpd, best first.

    Differences and their standard errors are ArviZ's, and the weights its "BB-pseudo-BMA":
    `arviz.compare` itself takes no refitted folds.
    """
    _refuse_unlike(scores)
    folds = {name: score.folds for name, score in scores.items()}
    repeats = twins(same_law, {name: values.sum() for name, values in folds.items()})
    # Two names for one law get the same score, so that rounding cannot swap their order.
    folds |= {name: folds[same_law[name]] for name in repeats}
    names = sorted(folds, key=lambda name: (-folds[name].sum(), name in repeats))
    values = np.array([folds[name] for name in names])
    differences, n_folds = values - values[0], values.shape[1]
    resampled = [differences @ rng.dirichlet(np.ones(n_folds)) for _ in range(_BOOTSTRAPS)]
    table = {
        "elpd": values.sum(axis=1),
        "elpd_diff": differences.sum(axis=1),
        "diff_se": np.sqrt(n_folds * differences.var(axis=1)),
        "weight": softmax(n_folds * np.array(resampled), axis=1).mean(axis=0),
        "pareto_k": [scores[name].pareto_k for name in names],
    }
    return pd.DataFrame(table, index=pd.Index(names, name="name"))


def _refuse_unlike(scores: Mapping[str, Score]) -> None:
    (first, own), *others = scores.items()
    for name, other in others:
        for part, value in asdict(own.basis).items():
            if value != (different := getattr(other.basis, part)):
                raise ValueError(
                    f"{first} and {name} cannot be ranked together: their scores differ in "
                    f"{part!r} ({value} and {different})."
                )


def twins(same_law: Mapping[str, str], elpd: Mapping[str, float]) -> list[str]:
    """The families whose fit merely repeats another's."""
    return [
        twin
        for twin, first in same_law.items()
        if twin in elpd and first in elpd and abs(elpd[twin] - elpd[first]) < 1e-3
    ]
