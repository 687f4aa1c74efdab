"""The spread of a hidden Markov chain's posterior about one mode.

If the states were seen and the model exact, the posterior would be a product of Beta and Dirichlet
laws. Two things widen it: the states are uncertain, and real bins depend on each other more than
the model says. The sandwich H⁻¹ J H⁻¹ allows for both. H is far too large to form, so H⁻¹ is
applied to the gradient of each group of blocks by MINRES, which needs only products with H.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, minres
from scipy.special import expit

from bayespop.analyses.patterns.course.em import Counts, Posterior, pack
from bayespop.analyses.patterns.sandwich import Sandwich

_WORK = 4e9  # see `Posterior.work`
_MANY_GROUPS, _FEW_GROUPS = 25, 10
_FEWEST_PRODUCTS, _MOST_PRODUCTS = 6, 25
_STEP = 0.01  # the largest change of a log-odds in a finite difference
_SOLVED = 0.01
# A direction in which the states hide all but this share of the information counts as that share.
_LEAST_SEEN = 0.003


class Spread:
    """Draws about `point`, a mode of a posterior given all blocks.

    Attributes
    ----------
    unsolved : float
        The share of the blocks' gradients that the products with H left unexplained.
    """

    def __init__(self, posterior: Posterior, point: np.ndarray, step: Callable[[], None]) -> None:
        self._posterior, self._point = posterior, point
        self._counts = n = posterior.counts(point)[1]
        self._slope = posterior.gradient(point, n)
        # The root of H's diagonal, were the states seen.
        self._root = np.sqrt(pack(n.fired * n.silent / (n.fired + n.silent), n.moves, n.began))

        affordable = _WORK / posterior.work
        n_groups = _MANY_GROUPS if affordable > _MANY_GROUPS * _MOST_PRODUCTS / 2 else _FEW_GROUPS
        products = int(np.clip(affordable / n_groups, _FEWEST_PRODUCTS, _MOST_PRODUCTS))
        blocks, recording = posterior.blocks, posterior.recording
        groups = np.arange(len(blocks)) * n_groups // len(blocks)
        seen = recording.expect(posterior.chain(point), blocks, groups)
        by_group = Counts(seen.fired, seen.visits[:, None] - seen.fired, seen.moves, seen.began)
        scores = posterior.gradient(point, by_group) / self._root
        sizes = np.bincount(groups, recording.data.sizes)
        scores -= np.outer(sizes / sizes.sum(), scores.sum(axis=0))

        curvature = LinearOperator((len(point), len(point)), self._curvature_times, dtype=float)
        pulls = np.empty_like(scores)
        for pull, score in zip(pulls, scores, strict=True):
            step()
            pull[:] = minres(curvature, score, rtol=_SOLVED, maxiter=products)[0]
        left = curvature @ pulls.sum(axis=0, where=np.arange(n_groups)[:, None] % 2 == 0)
        wanted = scores[::2].sum(axis=0)
        self.unsolved = float(np.linalg.norm(left - wanted) / np.linalg.norm(wanted))
        self.influence = Sandwich(np.ones(len(point)), pulls, sizes).influence / self._root

    def _curvature_times(self, direction: np.ndarray) -> np.ndarray:
        """On the scale on which H would be the identity if the states were seen."""
        if not direction.any():
            return direction
        length = _STEP / np.abs(direction / self._root).max()
        moved = self._point + length * direction / self._root
        slope = self._posterior.gradient(moved, self._posterior.counts(moved)[1])
        return (self._slope - slope) / (length * self._root) + _LEAST_SEEN * direction

    def draw(self, draws: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """`p`, `transition` and `initial`: the Beta and Dirichlet draws, widened as needed."""

        def log_gamma(shape: np.ndarray) -> np.ndarray:
            # Small shapes would underflow if drawn directly.
            size = (draws, *shape.shape)
            return np.log(rng.gamma(shape + 1, size=size)) - rng.exponential(size=size) / shape

        n, variance = self._counts, ((self.influence * self._root) ** 2).sum(axis=0)
        points = pack(log_gamma(n.fired) - log_gamma(n.silent), *map(log_gamma, (n.moves, n.began)))
        missing = np.sqrt(1 - 1 / np.maximum(variance, 1))
        points += rng.standard_normal((draws, len(self.influence))) @ (self.influence * missing)
        log_odds, log_transition, log_initial = self._posterior.unpack(points)
        p = expit(log_odds).mT
        return {"p": p, "transition": np.exp(log_transition), "initial": np.exp(log_initial)}
