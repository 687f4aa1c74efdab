"""The spread of a hidden Markov chain's posterior about one mode.

If the states were seen and the model exact, the posterior would be a product of Beta and Dirichlet
laws. Two things widen it: the states are uncertain, and real bins depend on each other more than
the model says. The inverse curvature H⁻¹ allows for the first, and the sandwich H⁻¹ J H⁻¹ for both;
each parameter gets the wider of the two. H may be far too large to form, so it is measured in the
directions that the gradients of groups of blocks reach by repeated products with H (block Lanczos).
For a small chain those are all directions.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import expit

from bayespop.analyses.patterns.course.em import Counts, Posterior, pack
from bayespop.analyses.patterns.sandwich import scatter

_WORK = 4e9  # see `Posterior.work`
_MANY_GROUPS, _FEW_GROUPS = 25, 10
_FEWEST_PRODUCTS, _MOST_PRODUCTS = 60, 300
# The largest change of a log-odds in a finite difference, by the precision of the rounds.
_STEP_IN_DOUBLE, _STEP_IN_SINGLE = 1e-4, 0.01
_NOTHING_NEW = 1e-4  # the length below which a new direction is only the error of the differences
# A direction in which the states hide all but this share of the information counts as that share.
_LEAST_SEEN = 0.003
_MOST_UNDONE = 2.7  # undoing a larger variance would lower the upper end of a 90% interval


class Spread:
    """Draws about `point`, a mode of a posterior given all blocks.

    Attributes
    ----------
    unsolved : float
        The share of the blocks' gradients that the products with H left unexplained.
    least_seen : float
        In the worst direction, the share of the information that is left though states are hidden.
    """

    def __init__(self, posterior: Posterior, point: np.ndarray, step: Callable[[], None]) -> None:
        self._posterior, self._point = posterior, point
        self._counts = n = posterior.counts(point)[1]
        self._slope = posterior.gradient(point, n)
        # The root of H's diagonal, were the states seen.
        self._root = np.sqrt(pack(n.fired * n.silent / (n.fired + n.silent), n.moves, n.began))

        products = int(np.clip(_WORK / posterior.work, _FEWEST_PRODUCTS, _MOST_PRODUCTS))
        n_groups = _MANY_GROUPS if products == _MOST_PRODUCTS else _FEW_GROUPS
        blocks, recording = posterior.blocks, posterior.recording
        groups = np.arange(len(blocks)) * n_groups // len(blocks)
        seen = recording.expect(posterior.chain(point), blocks, groups)
        by_group = Counts(seen.fired, seen.visits[:, None] - seen.fired, seen.moves, seen.began)
        sizes = np.bincount(groups, recording.data.sizes)
        scores = scatter(posterior.gradient(point, by_group) / self._root, sizes)

        basis, bent = self._explore(scores, products, step)
        # H turns each of these directions into its image, times the share of information seen.
        axes, shares, images = np.linalg.svd(bent, full_matrices=False)
        directions, parts = axes.T @ basis, scores @ images.T
        self.least_seen, shares = shares.min(initial=1), np.maximum(shares, _LEAST_SEEN)
        self.unsolved = np.linalg.norm(scores - parts @ images) / (np.linalg.norm(scores) or 1)
        self.influence = parts / shares @ directions / self._root
        # Its rows' squares add up to H⁻¹, less the variance if the states were seen.
        self._hidden = np.sqrt(np.maximum(1 / shares - 1, 0))[:, None] * directions / self._root

    def _explore(
        self, latest: np.ndarray, products: int, step: Callable[[], None]
    ) -> tuple[np.ndarray, np.ndarray]:
        """Orthonormal rows that span `latest`, H times those, and so on; and H times each row."""
        basis = bent = np.empty((0, len(self._point)))
        while len(basis) < products:
            for _ in range(2):  # the second pass removes the rounding of the first
                latest = latest - latest @ basis.T @ basis
            _, lengths, new = np.linalg.svd(latest, full_matrices=False)
            if not len(new := new[lengths > _NOTHING_NEW][: products - len(basis)]):
                break
            step()
            latest = np.array([self._curvature_times(direction) for direction in new])
            basis, bent = np.vstack([basis, new]), np.vstack([bent, latest])
        return basis, bent

    def _curvature_times(self, direction: np.ndarray) -> np.ndarray:
        """On the scale on which H would be the identity if the states were seen."""
        largest = _STEP_IN_SINGLE if self._posterior.large else _STEP_IN_DOUBLE
        length = largest / np.abs(direction / self._root).max()
        moved = self._point + length * direction / self._root
        slope = self._posterior.gradient(moved, self._posterior.counts(moved)[1])
        product = (self._slope - slope) / (length * self._root)
        # Scaling a whole row of shares changes nothing. That must not pass for lost information.
        k = self._posterior.n_states
        last = slice(-k * (k + 1), None)  # the rows of the transition matrix, and the initial law
        roots, along, rows = (x[last].reshape(-1, k) for x in (self._root, direction, product))
        rows += roots * (np.vecdot(roots, along) / np.vecdot(roots, roots))[:, None]
        return product

    def draw(self, draws: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """`p`, `transition` and `initial`: the Beta and Dirichlet draws, widened as needed."""

        def log_gamma(shape: np.ndarray) -> np.ndarray:
            # Small shapes would underflow if drawn directly.
            size = (draws, *shape.shape)
            return np.log(rng.gamma(shape + 1, size=size)) - rng.exponential(size=size) / shape

        n, by_blocks = self._counts, (self.influence**2).sum(axis=0)
        dirichlets = n.moves, n.began
        points = pack(log_gamma(n.fired) - log_gamma(n.silent), *map(log_gamma, dirichlets))
        points += rng.standard_normal((draws, len(self._hidden))) @ self._hidden
        so_far = self._root**-2 + (self._hidden**2).sum(axis=0)
        missing = np.sqrt(1 - so_far / np.maximum(by_blocks, so_far))
        points += rng.standard_normal((draws, len(self.influence))) @ (self.influence * missing)
        # Noise of variance v on a log raises the mean by v / 2. Left in, that would add up over
        # the units in a state's rate, and over the ways out in its dwell time.
        added = np.minimum(np.maximum(by_blocks, so_far) - self._root**-2, _MOST_UNDONE)
        lean = pack((n.silent - n.fired) / (n.silent + n.fired), *map(np.ones_like, dirichlets))
        log_odds, log_transition, log_initial = self._posterior.unpack(points - lean * added / 2)
        p = expit(log_odds).mT
        return {"p": p, "transition": np.exp(log_transition), "initial": np.exp(log_initial)}
