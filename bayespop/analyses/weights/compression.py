"""A sample of any size as a few hundred nodes, at which alone a likelihood is evaluated.

The range of log w is cut into panels. A panel with few distinct weights keeps them. In any other,
each weight is shared among Chebyshev nodes as polynomial interpolation would share it. The sum of
a smooth function over the weights is then Σ count × function(node), though a count may be
fractional or negative. For the log-normal's density that is exact.
"""

import numpy as np
from numpy.polynomial import chebyshev

_MOST_FOLDS = 100
_NODES, _EVEN_PANELS = 8, 10
_LOWER_HALF = np.array([0.001, 0.003, 0.01, 0.03, 0.06, 0.12, 0.2, 0.3, 0.4])
_LEVELS = np.r_[_LOWER_HALF, 0.5, 1 - _LOWER_HALF]


def assign_folds(n: int) -> np.ndarray:
    """The fold of each of n increasing weights: equal, random parts."""
    return np.random.default_rng(n).permutation(n) % _MOST_FOLDS


def compress(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Increasing nodes, and the counts (folds, nodes) of equal random parts of the sample.

    Neither depends on the order of the weights.
    """
    values, n = np.sort(values), len(values)
    folds, fold_of, logs = min(n, _MOST_FOLDS), assign_folds(n), np.log(values)
    # Equal widths serve a gap between peaks, and quantiles a narrow peak or a long tail.
    even = np.linspace(logs[0], logs[-1], _EVEN_PANELS + 1)[1:-1]
    edges = np.r_[even, logs[(_LEVELS * n).astype(int)]]
    nodes, counts = [], []
    for part in np.split(np.arange(n), np.unique(np.searchsorted(logs, edges))):
        distinct, which = np.unique(values[part], return_inverse=True)
        if len(distinct) <= _NODES or logs[part[0]] == logs[part[-1]]:
            table = np.zeros((folds, len(distinct)))
            np.add.at(table, (fold_of[part], which), 1)
        else:
            distinct, table = _interpolate(logs[part], fold_of[part], folds)
        nodes.append(distinct)
        counts.append(table)
    return np.concatenate(nodes), np.hstack(counts)


def _interpolate(
    logs: np.ndarray, fold_of: np.ndarray, folds: int
) -> tuple[np.ndarray, np.ndarray]:
    middle, half = (logs[-1] + logs[0]) / 2, (logs[-1] - logs[0]) / 2
    points = chebyshev.chebpts1(_NODES)
    basis = chebyshev.chebvander((logs - middle) / half, _NODES - 1)
    moments = np.array([np.bincount(fold_of, column, folds) for column in basis.T])
    counts = np.linalg.solve(chebyshev.chebvander(points, _NODES - 1).T, moments)
    return np.exp(middle + half * points), counts.T
