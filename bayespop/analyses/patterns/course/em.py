"""The posterior mode of a hidden Markov chain by EM, grown from few states to many.

A point is one vector: the log-odds of firing (units, states), then the logs of the transition
matrix and of the initial law. On that scale the mode under Beta and Dirichlet priors is the
expected count plus the prior's count, over their total.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from bayespop.analyses.patterns.course.chain import Chain, Recording

_TOLERANCE = 1e-6  # nats a bin, gained in one cycle
_TRIAL_ROUNDS, _MOST_STARTS = 8, 6
_TAKING_TURNS = np.array([[0.2, 0.8], [0.8, 0.2]])
_FEWEST_ROUNDS, _MOST_ROUNDS = 16, 300
# Effort is set by `Posterior.work`, never by the clock, so that a seed gives one result.
_WORK_FOR_STARTS, _WORK_FOR_ROUNDS = 4e7, 1e9
# Above this work, rounds are in single precision, which is twice as fast. That needs every move
# to be far more probable than what a pass leaves out. Held-out scores are always in double.
_WORK_IN_DOUBLE, _RAREST_MOVE = 3e7, 1e-12


@dataclass(frozen=True)
class Counts:
    """The parameters of Beta laws of firing, (units, states), and of Dirichlet laws."""

    fired: np.ndarray
    silent: np.ndarray
    moves: np.ndarray
    began: np.ndarray


def _log_shares(x: np.ndarray) -> np.ndarray:
    x = x - x.max(axis=-1, keepdims=True)
    return x - np.log(np.exp(x).sum(axis=-1, keepdims=True))


def pack(*parts: np.ndarray) -> np.ndarray:
    """Join the parts of a point; it keeps any axes before those of the initial law."""
    return np.concatenate([x.reshape(*parts[-1].shape[:-1], -1) for x in parts], axis=-1)


class Posterior:
    """The posterior of a chain with a fixed number of states, given some blocks."""

    def __init__(self, recording: Recording, blocks: np.ndarray, prior: Counts) -> None:
        self.recording, self.blocks, self.prior = recording, blocks, prior
        self.n_units, self.n_states = prior.fired.shape
        self.n_bins = int(recording.data.sizes[blocks].sum())
        # Roughly the multiplications in one round.
        per_bin = self.n_states + 30 + 2 * recording.data.rates.sum()
        self.work = self.n_bins * self.n_states * per_bin
        self.large = self.work > _WORK_IN_DOUBLE

    def unpack(self, point: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The log-odds, and the logs of the normalised transition matrix and initial law."""
        k, batch = self.n_states, point.shape[:-1]
        log_odds, moves, began = np.split(point, [self.n_units * k, -k], axis=-1)
        log_transition = _log_shares(moves.reshape(*batch, k, k))
        return log_odds.reshape(*batch, -1, k), log_transition, _log_shares(began)

    def chain(self, point: np.ndarray) -> Chain:
        log_odds, log_transition, log_initial = self.unpack(point)
        log_silence = -np.logaddexp(0, log_odds).sum(axis=0)
        return Chain(log_odds, log_silence, np.exp(log_transition), np.exp(log_initial))

    def by_rate(self, point: np.ndarray) -> np.ndarray:
        """The same chain with the quietest state first, unless the prior tells states apart."""
        log_odds, log_transition, log_initial = self.unpack(point)
        order, prior = np.argsort(expit(log_odds).sum(axis=0), kind="stable"), self.prior
        both = np.ix_(order, order)
        alike = all((x[..., order] == x).all() for x in (prior.fired, prior.silent, prior.began))
        if not alike or (prior.moves[both] != prior.moves).any():
            return point
        return pack(log_odds[:, order], log_transition[both], log_initial[order])

    def counts(self, point: np.ndarray) -> tuple[float, Counts]:
        """The log posterior up to a constant, and the prior's counts plus the expected ones."""
        log_odds, log_transition, log_initial = self.unpack(point)
        log_silent, prior = -np.logaddexp(0, log_odds), self.prior
        transition = np.exp(log_transition)
        if self.large and transition.min() > _RAREST_MOVE:
            transition = transition.astype(np.float32)
        chain = Chain(log_odds, log_silent.sum(axis=0), transition, np.exp(log_initial))
        seen = self.recording.expect(chain, self.blocks)
        height = (
            seen.log_likelihood[0]
            + np.sum(prior.fired * log_odds + (prior.fired + prior.silent) * log_silent)
            + np.sum(prior.moves * log_transition)
            + np.sum(prior.began * log_initial)
        )
        return height, Counts(
            prior.fired + seen.fired[0],
            prior.silent + np.maximum(seen.visits[0] - seen.fired[0], 0),  # rounding
            prior.moves + seen.moves[0],
            prior.began + seen.began[0],
        )

    def gradient(self, point: np.ndarray, n: Counts) -> np.ndarray:
        """The gradient of a log density from its expected counts, by Fisher's identity."""
        log_odds, log_transition, log_initial = self.unpack(point)
        return pack(
            n.fired - (n.fired + n.silent) * expit(log_odds),
            n.moves - n.moves.sum(axis=-1, keepdims=True) * np.exp(log_transition),
            n.began - n.began.sum(axis=-1, keepdims=True) * np.exp(log_initial),
        )

    def round(self, point: np.ndarray) -> tuple[float, np.ndarray]:
        """The log posterior at this point, and the next point of EM."""
        height, n = self.counts(point)
        shares = (_log_shares(np.log(x)) for x in (n.moves, n.began))
        return height, pack(np.log(n.fired / n.silent), *shares)

    def climb(self, point: np.ndarray, rounds: int | None = None) -> "Solution":
        """EM, extrapolated as in SQUAREM (Varadhan & Roland 2008); the posterior never falls.

        By default a large chain gets few rounds: later ones add little to its held-out score.
        """
        rounds = rounds or int(np.clip(_WORK_FOR_ROUNDS / self.work, _FEWEST_ROUNDS, _MOST_ROUNDS))
        height, once = self.round(point)
        longest, gain = 4.0, np.inf
        for _ in range(rounds // 2):
            plain, twice = self.round(once)
            step, bend = once - point, twice - 2 * once + point
            # Weighted by the probabilities, or entries that hold no data would set the length.
            log_odds, *logs = self.unpack(once)
            weight = pack(expit(log_odds) * expit(-log_odds), np.exp(logs[0]), 0 * logs[1])
            bent = weight @ bend**2
            length = min(longest, max(1.0, np.sqrt(weight @ step**2 / bent))) if bent else 1.0
            # No entry leaps by more than a factor e beyond plain EM.
            leap = twice + np.clip(point + 2 * length * step + length**2 * bend - twice, -1, 1)
            reached, after = self.round(leap)
            if reached >= plain:
                longest *= 2 if length == longest else 1
            else:
                reached, leap, after, longest = plain, once, twice, max(1.0, length / 2)
            gain, height, point, once = (reached - height) / self.n_bins, reached, leap, after
            if gain < _TOLERANCE and length < longest:
                break
        return Solution(self, once, height, gain)


@dataclass(frozen=True)
class Solution:
    """Where EM ended, and what its last cycle gained in nats a bin."""

    posterior: Posterior
    point: np.ndarray
    height: float
    last_gain: float

    @property
    def chain(self) -> Chain:
        return self.posterior.chain(self.point)


def _split(
    chain: Chain, visits: np.ndarray, n_states: int, even: bool, rng: np.random.Generator
) -> np.ndarray:
    """A start with more states: the busiest states, or random ones, get unequal children."""
    n_units, n_parents = chain.log_odds.shape
    if even:
        divided = np.resize(np.argsort(-visits, kind="stable"), n_states - n_parents)
    else:
        divided = rng.integers(n_parents, size=n_states - n_parents)
    parent = np.r_[np.arange(n_parents), divided]
    kin = parent[:, None] == parent
    siblings = kin.sum(axis=0)
    # Children differ in their overall rate, or in which units they favour.
    overall = np.where(np.arange(n_states) < n_parents, -1.0, 1.0) * (0.3 if even else 0.1)
    change = overall + rng.normal(0, 0.3 if even else 1.0, (n_units, n_states))
    log_odds = chain.log_odds[:, parent] + change - change @ kin / siblings
    shares = np.where(kin, 0.8 * np.eye(n_states) + 0.2 / siblings, 1 / siblings)
    transition = chain.transition[np.ix_(parent, parent)] * shares
    # A prior that tells states apart meets them in order of rate.
    order = np.argsort(expit(log_odds).sum(axis=0), kind="stable")
    initial = (chain.initial[parent] / siblings)[order]
    return pack(log_odds[:, order], np.log(transition[np.ix_(order, order)]), np.log(initial))


def grow(
    posterior_of: Callable[[int], Posterior], sizes: Sequence[int], rng: np.random.Generator
) -> Iterator[Solution]:
    """The solution for one state, then for each size, from the best of several splits."""
    posterior = posterior_of(1)
    solution = posterior.climb(np.zeros(posterior.n_units + 2), 1)
    yield solution
    for size in sizes:
        visits = posterior.counts(solution.point)[1].moves.sum(axis=1)
        posterior, parent = posterior_of(size), solution.chain
        n_starts = int(np.clip(_WORK_FOR_STARTS / posterior.work, 1, _MOST_STARTS))
        starts = [_split(parent, visits, size, i == 0, rng) for i in range(n_starts)]
        if n_starts > 1:
            if size == 2:
                # EM does not get from states that last to states that take turns, bin by bin.
                log_odds, _, log_initial = posterior.unpack(starts[-1])
                starts.append(pack(log_odds, np.log(_TAKING_TURNS), log_initial))
            trials = (posterior.climb(start, _TRIAL_ROUNDS) for start in starts)
            starts = [max(trials, key=lambda trial: trial.height).point]
        solution = posterior.climb(starts[0])
        yield solution
