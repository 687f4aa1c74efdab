"""A normal approximation to a posterior that stays honest when nearby bins are dependent.

The covariance is H⁻¹ J H⁻¹ (Müller 2013, Econometrica 81:1805). H is the curvature of the log
posterior at its mode, and J the variance of the log-likelihood's gradient, estimated from blocks.

With more parameters than blocks J is singular, though the variance that it gives to any one
quantity is sound. It also misses what no block shows, such as a unit that never fired. So, in
coordinates in which H is the identity, each variance is raised to at least 1, its value for
independent bins.
"""

import numpy as np
from scipy.linalg import solve_triangular

from bayespop.analyses.patterns.blocks import BlockedRaster, centred

_LEAST_ADDED = 0.02  # keeps the covariance of full rank
_FEW_BINS, _FEW_BLOCKS = 20, 8
_ALIKE = 0.4  # about three standard errors of a correlation between 50 independent blocks


def scatter(scores: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Rows whose outer products add up to J, from the scores of blocks of these sizes."""
    # The variance of Student's t, since J is itself an estimate.
    return centred(scores, sizes) * np.sqrt(len(sizes) / (len(sizes) - 3))


class Sandwich:
    """The spread of a posterior about its mode, in unconstrained coordinates.

    Parameters
    ----------
    root : numpy.ndarray
        The lower Cholesky factor of H, with the prior's part.
    scores : numpy.ndarray
        The gradient of each block's log-likelihood at the mode, as (blocks, parameters).
    sizes : numpy.ndarray
        The number of bins in each block.
    """

    def __init__(self, root: np.ndarray, scores: np.ndarray, sizes: np.ndarray) -> None:
        self._root = root
        self._white = self._solve(scatter(scores, sizes), "N")
        self._added = np.maximum(1 - (self._white**2).sum(axis=0), _LEAST_ADDED)

    def _solve(self, rows: np.ndarray, transpose: str) -> np.ndarray:
        return solve_triangular(self._root, rows.T, lower=True, trans=transpose).T

    def deviations(self, draws: int, rng: np.random.Generator) -> np.ndarray:
        """Draws to add to the mode, as (draws, parameters)."""
        white = rng.standard_normal((draws, len(self._white))) @ self._white
        white += rng.standard_normal(white.shape) * np.sqrt(self._added)
        return self._solve(white, "T")

    @property
    def influence(self) -> np.ndarray:
        """How far each block pulls each parameter, as (blocks, parameters)."""
        return self._solve(self._white, "T")


def effective_blocks(influence: np.ndarray) -> np.ndarray:
    """For each parameter, the number of blocks on which its variance rests (Satterthwaite).

    It is near the number of blocks if all are alike, and near 3 if one outweighs the rest.
    """
    squares = influence**2
    fourth = (squares**2).sum(axis=0)
    full = np.full(len(fourth), float(len(influence)))
    return np.divide(3 * squares.sum(axis=0) ** 2, fourth, out=full, where=fourth > 0)


def neighbour_correlation(influence: np.ndarray) -> np.ndarray:
    """For each parameter, the correlation of successive blocks, which the sandwich takes as 0."""
    total = (influence**2).sum(axis=0)
    lagged = (influence[1:] * influence[:-1]).sum(axis=0)
    return np.divide(lagged, total, out=np.zeros(len(total)), where=total > 0)


def drifts(data: BlockedRaster) -> bool:
    """Whether neighbouring blocks are alike in most units' rates, or the count's mean or spread."""
    k, counts = np.arange(data.n_units + 1), data.raster.counts
    moments = data.histograms @ np.column_stack([k, (k - counts.mean()) ** 2])
    units, count = (
        neighbour_correlation(centred(x, data.sizes)) for x in (data.unit_totals, moments)
    )
    return bool(max(np.median(units), *count) > _ALIKE)


def doubts(
    influence: np.ndarray, shared: list[int], sizes: np.ndarray, drift_known: bool = False
) -> list[str]:
    """Why the blocks may not give sound intervals, judged by the `shared` parameters or by all."""
    judged = influence[:, shared] if shared else influence
    found = []
    if sizes.mean() < _FEW_BINS:
        found.append(
            f"the recording is so short that each of the {len(sizes)} blocks behind the intervals "
            f"holds only {sizes.mean():.0f} bins. Intervals may be too narrow"
        )
    elif np.median(effective_blocks(judged)) < _FEW_BLOCKS:
        found.append(
            f"a few of the {len(sizes)} blocks of time outweigh the rest, as rare bursts or sparse "
            "firing would make them. Intervals rest on those few blocks, and are a rough guide"
        )
    if not drift_known and np.median(neighbour_correlation(judged)) > _ALIKE:
        found.append(
            "something that this model leaves out changes so slowly that neighbouring blocks of "
            "time are alike, so its intervals are too narrow"
        )
    return found
