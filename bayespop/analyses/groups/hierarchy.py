"""Metropolis–Hastings for u_g ~ Normal(centre, spread), with many short chains side by side.

Every move is accepted by the exact likelihood, which is cheap to evaluate for all chains at once
and needs neither gradient nor compiler. Chains that share a starting point are joined end to end
into a superchain, so that R-hat compares starting points (nested R-hat, Margossian et al. 2024).
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bayespop.analyses.groups.surrogate import Conditional, Surrogate
from bayespop.samplers.draws import SamplingError
from bayespop.samplers.metropolis import accept
from bayespop.samplers.proposal import Proposal

SUPERCHAINS = 4
_CHAINS = SUPERCHAINS * 20
_WARM_UP = (12, 16, 22)  # sweeps; the proposals are refitted after each stage but the last
_SWEEPS_PER_DRAW = 2
_SURROGATE_STEPS = 4
# (keep, noise) in white' = keep · white + noise · N(0, 1): two fresh draws and two random walks.
_GROUP_MOVES = np.array([(0, 1), (0, 1.5), (1, 1.2), (1, 0.4)])
_GROUP_MOVE_SHARES = (0.45, 0.25, 0.2, 0.1)


class Hierarchy:
    """Chains over `upper` (the centres, then the log spreads) and the groups' `points`.

    `log_likelihood` maps (chains, groups, size) to (chains, groups), and `log_prior` maps centres
    and log spreads to (chains, size). `modes` holds each group's own mode and covariance root.
    """

    def __init__(
        self,
        log_likelihood: Callable[[np.ndarray], np.ndarray],
        log_prior: Callable[[np.ndarray, np.ndarray], np.ndarray],
        modes: Sequence[tuple[np.ndarray, np.ndarray]],
        rng: np.random.Generator,
    ) -> None:
        self._log_likelihood, self._log_prior, self._rng = log_likelihood, log_prior, rng
        peaks, roots = (np.array(part) for part in zip(*modes, strict=True))
        self._surrogate = Surrogate(peaks, np.linalg.inv(roots @ roots.mT))
        size = peaks.shape[1]
        scatter = np.sqrt(peaks.var(axis=0) + (roots**2).sum(axis=-1).mean(axis=0))
        self._steps = np.r_[scatter, np.ones(size)]
        middle = np.r_[peaks.mean(axis=0), np.log(scatter)]
        self._proposal = Proposal.around(middle, np.diag(self._steps / np.sqrt(len(peaks))))
        starts = middle + self._steps * rng.standard_normal((SUPERCHAINS, 2 * size))
        self.upper = np.repeat(starts, _CHAINS // SUPERCHAINS, axis=0)
        self.points = np.tile(peaks, (_CHAINS, 1, 1))
        self.heights = log_likelihood(self.points)

    def draw(self, draws: int, doublings: int) -> Iterator[tuple[np.ndarray, ...]]:
        """Yield centres, spreads and points by superchain; then again from chains twice as long."""
        for sweeps in _WARM_UP[:-1]:
            self._adapt(*(np.concatenate(part[sweeps // 2 :]) for part in self._run(sweeps, 1)))
        self._run(1, _WARM_UP[-1])
        length, per_superchain = -(-draws // _CHAINS), -(-draws // SUPERCHAINS)
        kept = self._run(length, _SWEEPS_PER_DRAW)
        for doubling in range(doublings + 1):
            if doubling:
                more = self._run(length, _SWEEPS_PER_DRAW * 2 ** (doubling - 1))
                kept = [np.concatenate(pair)[1::2] for pair in zip(kept, more, strict=True)]
            upper, points = (_by_superchain(part, per_superchain) for part in kept[:2])
            centres, log_spreads = np.hsplit(upper, 2)
            yield centres, np.exp(log_spreads), points

    def _run(self, length: int, sweeps_per_draw: int) -> list[np.ndarray]:
        states = []
        # A proposal at which anything is not a number is rejected.
        with np.errstate(all="ignore"):
            for _ in range(length):
                for _ in range(sweeps_per_draw):
                    self._move_groups()
                    self._move_upper_level()
                    self._move_together()
                states.append((self.upper, self.points, self.heights))
        return [np.array(part) for part in zip(*states, strict=True)]

    def _adapt(self, upper: np.ndarray, points: np.ndarray, heights: np.ndarray) -> None:
        try:
            self._surrogate = Surrogate.fitted(points, heights)
            self._proposal = Proposal.fitted(upper, np.full(len(upper), 1 / len(upper)), self._rng)
        except np.linalg.LinAlgError:
            raise SamplingError("the chains did not move from their starting points") from None
        self._steps = upper.std(axis=0)

    def _given(self, upper: np.ndarray) -> Conditional:
        return self._surrogate.given(*np.hsplit(upper, 2))

    def _prior(self, upper: np.ndarray) -> np.ndarray:
        return self._log_prior(*np.hsplit(upper, 2))

    def _gain(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log-likelihoods at new points, and their rise beyond what the surrogate foresaw."""
        heights, foreseen = self._log_likelihood(points), self._surrogate.log_likelihood
        return heights, heights - self.heights - foreseen(points) + foreseen(self.points)

    def _take(self, accepted: np.ndarray, points: np.ndarray, heights: np.ndarray) -> None:
        self.points = np.where(accepted[..., None], points, self.points)
        self.heights = np.where(accepted, heights, self.heights)

    def _move_groups(self) -> None:
        """Each group by itself, given the upper level."""
        law, rng = self._given(self.upper), self._rng
        moves = rng.choice(_GROUP_MOVES, self.heights.shape, p=_GROUP_MOVE_SHARES)
        keep, noise = moves[..., :1], moves[..., 1:]
        old = law.whiten(self.points)
        new = keep * old + noise * rng.standard_normal(old.shape)
        points = law.colour(new)
        heights, gain = self._gain(points)
        there, back = (new - keep * old) / noise, (old - keep * new) / noise
        ratio = gain + 0.5 * np.sum(old**2 - new**2 + there**2 - back**2, axis=-1)
        self._take(accept(ratio, rng), points, heights)

    def _move_upper_level(self) -> None:
        """Given the groups: propose as if the prior were flat, and accept by the real one."""
        groups, mean = self.points.shape[1], self.points.mean(axis=1)
        variance = groups * self.points.var(axis=1) / self._rng.chisquare(groups - 1, mean.shape)
        centres = mean + np.sqrt(variance / groups) * self._rng.standard_normal(mean.shape)
        upper = np.hstack([centres, 0.5 * np.log(variance)])
        accepted = accept(self._prior(upper) - self._prior(self.upper), self._rng)
        self.upper = np.where(np.tile(accepted, 2), upper, self.upper)

    def _move_together(self) -> None:
        """Walk the upper level on the surrogate, carry the groups along, and accept the whole.

        This is what crosses the funnel in which a small spread and close groups hold each other.
        """
        rng, size = self._rng, self.points.shape[-1]
        # Each chain keeps to one kind of step, so that its walk is reversible: half of them leap
        # in all variables, and the others step in the centre and spread of one.
        leaps = rng.random(_CHAINS) < 0.5
        moving = np.tile(np.eye(size)[rng.integers(size, size=_CHAINS)], 2)

        def height(upper: np.ndarray) -> np.ndarray:
            density = self._prior(upper).sum(axis=1) + self._given(upper).log_marginal
            return density - np.where(leaps, self._proposal.log_density(upper), 0)

        upper, level = self.upper, height(self.upper)
        for _ in range(_SURROGATE_STEPS):
            steps = self._steps * np.exp(rng.uniform(-1.5, 1, upper.shape)) * moving
            stepped = upper + steps * rng.standard_normal(upper.shape)
            tried = np.where(leaps[:, None], self._proposal.draw(_CHAINS, rng), stepped)
            reached = height(tried)
            taken = accept(reached - level, rng)
            upper, level = np.where(taken[:, None], tried, upper), np.where(taken, reached, level)

        points = self._given(upper).colour(self._given(self.upper).whiten(self.points))
        heights, gain = self._gain(points)
        accepted = accept(gain.sum(axis=1), rng)[:, None]
        self.upper = np.where(accepted, upper, self.upper)
        self._take(accepted, points, heights)


def _by_superchain(states: np.ndarray, length: int) -> np.ndarray:
    """From (draws, chains, ...) to the first `length` draws of each superchain in turn."""
    joined = states.swapaxes(0, 1).reshape(SUPERCHAINS, -1, *states.shape[2:])
    return joined[:, :length].reshape(-1, *states.shape[2:])
