"""Cross-validation of a tuning model, by a refit for each fold."""

from collections.abc import Callable

import numpy as np
import pymc as pm

from bayespop.analyses.tuning import sizes
from bayespop.analyses.tuning.ensemble import Ensemble
from bayespop.analyses.tuning.hyperpriors import hyperpriors
from bayespop.analyses.tuning.likelihood import DistinctCounts
from bayespop.data.responses import Responses
from bayespop.inference.summary import flat_draws
from bayespop.samplers.convergence import judge_each
from bayespop.samplers.nuts import sample_nuts

_JUDGED = "the score of held-out trials"
_FIRST_LENGTH, _GROWTH = 240, 1.4


class _HeldOut:
    """Adds up, draw by draw, the probability of each count of one fold."""

    def __init__(self, data: Responses, trials: np.ndarray) -> None:
        self.trials, self._counts = trials, DistinctCounts(data, trials)
        self._total: np.ndarray | float = -np.inf
        self.log_likelihoods: list[float] = []

    def add(self, rate: np.ndarray, overdispersion: np.ndarray | None = None) -> None:
        log_pmf = self._counts.log_pmf(rate, overdispersion)
        self._total = np.logaddexp(self._total, log_pmf)
        self.log_likelihoods.append(log_pmf @ self._counts.repeats)

    def scores(self) -> np.ndarray:
        return self._counts.by_trial(self._total - np.log(len(self.log_likelihoods)))


def score_by_gibbs(
    data: Responses, folds: np.ndarray, model: pm.Model, draws: int, rng: np.random.Generator
) -> tuple[np.ndarray, list[str]]:
    """Each trial's log score under a refit that never saw its fold; and reasons for distrust.

    Each fold has one chain. Together they are one chain on the held-out log-likelihood of all
    trials, which must meet the same limits as a posterior.
    """
    held = [_HeldOut(data, folds == fold) for fold in np.unique(folds)]
    chains = Ensemble(data, hyperpriors(model), np.array([~fold.trials for fold in held]), rng)
    chains.sweep(max(sizes.chains_and_warm_up(data)[1], draws // 16), warm_up=True)
    longest = sizes.most_sweeps(data, draws) // 8
    done, length = 0, min(_FIRST_LENGTH, longest)
    while True:
        for _ in range(length - done):
            chains.sweep()
            own = chains.overdispersion
            for index, (fold, rate) in enumerate(zip(held, chains.rate, strict=True)):
                fold.add(rate, None if own is None else own[index])
        total = np.sum([fold.log_likelihoods for fold in held], axis=0)
        problems = judge_each({_JUDGED: total[length % 2 :].reshape(2, -1)}, draws)[1]
        if not problems or length == longest:
            return _by_trial(held), problems
        done, length = length, min(int(_GROWTH * length), longest)


def score_by_nuts(
    data: Responses,
    folds: np.ndarray,
    model_of: Callable[[np.ndarray], pm.Model],
    draws: int,
    rng: np.random.Generator,
) -> tuple[np.ndarray, list[str]]:
    """As `score_by_gibbs`. `model_of` builds the model of the trials that it is given."""
    held, problems = [_HeldOut(data, folds == fold) for fold in np.unique(folds)], []
    for number, fold in enumerate(held, 1):
        result = sample_nuts(model_of(~fold.trials), draws, rng, lambda _: ({}, []))
        posterior = result.posterior
        names = [name for name in ("rate", "unit_overdispersion") if name in posterior]
        for values in zip(*(flat_draws(posterior, name) for name in names), strict=True):
            fold.add(*values)
        problems += [f"{problem} in fold {number}" for problem in result.problems]
    total = np.sum([fold.log_likelihoods for fold in held], axis=0)
    series = {_JUDGED: total.reshape(posterior.sizes["chain"], -1)}
    return _by_trial(held), problems + judge_each(series, draws)[1]


def _by_trial(held: list[_HeldOut]) -> np.ndarray:
    scores = np.empty(len(held[0].trials))
    for fold in held:
        scores[fold.trials] = fold.scores()
    return scores
