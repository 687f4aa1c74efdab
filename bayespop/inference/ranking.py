"""From held-out scores to the table of a comparison."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from bayespop._compat import pointwise_elpd

_BOOTSTRAPS = 1000


def rank(
    scores: Mapping[str, Any], same_law: Mapping[str, str], rng: np.random.Generator
) -> pd.DataFrame:
    """Rank by elpd, best first. A score is ArviZ's LOO result, or an array with a value a fold.

    Differences and their standard errors are ArviZ's, and the weights its "BB-pseudo-BMA":
    `arviz.compare` itself takes no refitted folds.
    """
    folds = {
        name: score if isinstance(score, np.ndarray) else pointwise_elpd(score)
        for name, score in scores.items()
    }
    repeats = twins(same_law, {name: values.sum() for name, values in folds.items()})
    # Rounding must not put a law's second name ahead of its first.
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
        "pareto_k": [float(np.max(getattr(scores[name], "pareto_k", np.nan))) for name in names],
    }
    return pd.DataFrame(table, index=pd.Index(names, name="name"))


def twins(same_law: Mapping[str, str], elpd: Mapping[str, float]) -> list[str]:
    """The families whose fit merely repeats another's."""
    return [
        twin
        for twin, first in same_law.items()
        if twin in elpd and first in elpd and abs(elpd[twin] - elpd[first]) < 1e-3
    ]
