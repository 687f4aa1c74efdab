"""A sample of any size as a few hundred nodes, at which alone a likelihood is evaluated.

The range of log w is cut into panels. A panel with few distinct weights keeps them. In any other,
each weight is shared among Chebyshev nodes as polynomial interpolation would share it. The sum of
a smooth function over the weights is then Σ count × function(node), though a count may be
fractional or negative. For the log-normal's density that is exact.
"""

import numpy as np
from numpy.polynomial import chebyshev

_MOST_FOLDS = 100
_PANELS, _NODES = 20, 8


def compress(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Increasing nodes, and the counts (folds, nodes) of equal random parts of the sample.

    Neither depends on the order of the weights.
    """
    values, n = np.sort(values), len(values)
    folds = min(n, _MOST_FOLDS)
    fold_of, logs = np.random.default_rng(n).permutation(n) % folds, np.log(values)
    # Panels of equal width serve the tails, and panels of equal count a narrow peak.
    even = np.linspace(logs[0], logs[-1], _PANELS // 2 + 1)[1:-1]
    edges = np.r_[even, logs[np.arange(1, _PANELS) * n // _PANELS]]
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
