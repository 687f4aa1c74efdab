"""Exact posteriors of sparseness: of one neuron, of one recording, and of many."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import brentq
from scipy.special import expit

from bayespop.data.recording_counts import Recordings, check_prior
from bayespop.data.response_table import as_false_positive_rate
from bayespop.data.validation import RandomSeed, as_generator, as_numbers
from bayespop.errors import InputError
from bayespop.formulas.arrays import softplus
from bayespop.formulas.sparseness import Cover, Likelihood
from bayespop.formulas.sparseness_posterior import LogLikelihood, Quadrature
from bayespop.inference.summary import LEVEL, interval_shares

_VALUES_AT_ONCE = 1024


class Posterior:
    """A distribution of sparseness on [0, 1], with the methods of a SciPy distribution.

    `posterior`, `neuron_posterior`, `joint_posterior` and `average_posterior` make one.

    Examples
    --------
    >>> import bayespop as bp
    >>> a = bp.sparseness.posterior(42, 88, 8, 16)
    >>> a
    <Posterior of sparseness: median 0.004593, 90% interval 0.002987 to 0.006689>
    >>> print(f"{a.cdf(0.005):.2f}")
    0.64
    """

    def __init__(self, parts: Sequence[Quadrature]) -> None:
        self.parts = list(parts)

    def _mixed(self, function: Callable[..., np.ndarray], at: ArrayLike) -> Any:
        """The log of the mean over the parts of a function that gives logs."""
        values = as_numbers(at, "values of a").astype(float)
        batches = np.array_split(values.ravel(), values.size // _VALUES_AT_ONCE + 1)
        logs = [np.concatenate([function(part, x) for x in batches]) for part in self.parts]
        return (np.logaddexp.reduce(logs) - np.log(len(logs))).reshape(values.shape)[()]

    def logpdf(self, a: ArrayLike) -> Any:
        """The log density."""
        return self._mixed(Quadrature.log_density, a)

    def pdf(self, a: ArrayLike) -> Any:
        """The density. At exactly 0 and 1 it is taken to be 0, whatever its limit."""
        return np.exp(self.logpdf(a))

    def cdf(self, a: ArrayLike) -> Any:
        """The probability that the sparseness is at most a."""
        return np.exp(self._mixed(lambda part, x: part.log_tails(x)[0], a))

    def sf(self, a: ArrayLike) -> Any:
        """The probability that the sparseness exceeds a."""
        return np.exp(self._mixed(lambda part, x: part.log_tails(x)[1], a))

    def ppf(self, q: ArrayLike) -> Any:
        """The quantiles."""
        shares = as_numbers(q, "probabilities").astype(float)
        if ((shares < 0) | (shares > 1)).any():
            raise InputError("A quantile's probability is from 0 to 1.")
        if len(self.parts) == 1:
            return self.parts[0].quantile(shares)[()]
        return np.reshape([self._mixed_quantile(x) for x in shares.flat], shares.shape)[()]

    def _mixed_quantile(self, share: np.float64) -> float:
        if share in (0, 1):
            return float(share)
        odds = np.log(share) - np.log1p(-share)
        own = [part.logit_at(odds) for part in self.parts]

        def excess(u: float) -> float:
            each = np.array([part.log_odds_at(np.float64(u)) for part in self.parts])
            below, above = (np.logaddexp.reduce(-softplus(x)) for x in (-each, each))
            return float(below - above - odds)

        return float(expit(brentq(excess, min(own) - 1e-3, max(own) + 1e-3, xtol=1e-13)))

    def rvs(self, size: int = 1, random_seed: RandomSeed = None) -> np.ndarray:
        """Independent draws."""
        rng = as_generator(random_seed)
        draws, origin = rng.random(size), rng.integers(len(self.parts), size=size)
        for index, part in enumerate(self.parts):
            draws[origin == index] = part.quantile(draws[origin == index])
        return draws

    def mean(self) -> float:
        """The mean."""
        nodes, weights = nodes_and_weights(self)
        return float(weights @ nodes)

    def std(self) -> float:
        """The standard deviation."""
        nodes, weights = nodes_and_weights(self)
        return float(np.sqrt(weights @ (nodes - self.mean()) ** 2))

    def median(self) -> float:
        """The median."""
        return float(self.ppf(0.5))

    def interval(self, level: float = LEVEL) -> tuple[float, float]:
        """The ends of the equal-tailed interval."""
        lower, upper = self.ppf(interval_shares(level)[::2])
        return float(lower), float(upper)

    def summary(self, level: float = LEVEL) -> pd.Series:
        """The mean, sd, median and equal-tailed interval (`lower`, `upper`)."""
        lower, median, upper = self.ppf(interval_shares(level))
        moments = {"mean": self.mean(), "sd": self.std()}
        return pd.Series(moments | {"median": median, "lower": lower, "upper": upper}, name="a")

    def __repr__(self) -> str:
        lower, upper = self.interval()
        return (
            f"<Posterior of sparseness: median {self.median():.4g}, "
            f"90% interval {lower:.4g} to {upper:.4g}>"
        )


def nodes_and_weights(posterior: Posterior) -> tuple[np.ndarray, np.ndarray]:
    """The quadrature rule that gives a posterior's expectations."""
    nodes = np.concatenate([part.values for part in posterior.parts])
    weights = np.exp(np.concatenate([part.log_weights for part in posterior.parts]))
    return nodes, weights / len(posterior.parts)


class _Product:
    """The likelihood of recordings that share one sparseness."""

    def __init__(self, parts: Sequence[Likelihood]) -> None:
        self.parts = parts
        self.cells = sum(part.cells for part in parts)
        self.fewest, self.most = sum(p.fewest for p in parts), sum(p.most for p in parts)
        self.bend = np.max([part.bend for part in parts], axis=0)

    def __call__(self, logit: np.ndarray) -> Any:
        return sum(part(logit) for part in self.parts)


class _Selected:
    """The likelihood of a neuron that is looked at only because it responded."""

    def __init__(self, own: Likelihood) -> None:
        self._own = own
        self.cells, self.most, self.bend = own.cells, own.most, own.bend
        self.fewest = np.maximum(own.fewest - 1, 0)

    def __call__(self, logit: np.ndarray) -> np.ndarray:
        # S stimuli act as one cell of S times the hazard.
        log_hazard = self._own.log_hazard(logit) + np.log(self.cells)
        return self._own(logit) - Cover(np.float64(1), np.float64(1)).log_chance(log_hazard)


def check_recordings(recordings: Any) -> None:
    """Refuse anything but `Recordings`."""
    if not isinstance(recordings, Recordings):
        raise InputError(
            "Give recordings as bp.sparseness.Recordings(N, S, N_r, S_r), or read them with "
            "bp.sparseness.read. A full ResponseTable goes to bp.compare."
        )


def likelihoods(recordings: Recordings, false_positive_rate: float) -> list[Likelihood]:
    """One for each recording."""
    check_recordings(recordings)
    rate = as_false_positive_rate(false_positive_rate)
    return [Likelihood(N, S, n, s, rate) for N, S, n, s in recordings.table.to_numpy(float)]


def _integrate(likelihood: LogLikelihood, alpha: float, beta: float) -> Quadrature:
    check_prior(alpha, beta)
    return Quadrature(likelihood, np.float64(alpha), np.float64(beta))


def posterior(
    n_neurons: int,
    n_stimuli: int,
    n_responsive: int,
    n_evocative: int,
    *,
    alpha: float = 1,
    beta: float = 1,
    false_positive_rate: float = 0,
) -> Posterior:
    """The posterior of one recording's sparseness, p(a) ∝ P(N_r, S_r | a) Beta(a), eq. 11.

    Parameters
    ----------
    n_neurons, n_stimuli, n_responsive, n_evocative : int
        N, S, N_r and S_r.
    alpha, beta : float
        The Beta prior; by default uniform.
    false_positive_rate : float
        The chance f of detecting a response where there is none. The likelihood is then that of
        f + (1 − f) a.

    Examples
    --------
    >>> import bayespop as bp
    >>> round(bp.sparseness.posterior(42, 88, 8, 16, false_positive_rate=0.002).mean(), 4)
    0.0027
    """
    one = Recordings(n_neurons, n_stimuli, n_responsive, n_evocative)
    if len(one) > 1:
        raise InputError("For several recordings see bp.sparseness.estimate.")
    return Posterior([_integrate(likelihoods(one, false_positive_rate)[0], alpha, beta)])


def neuron_posterior(
    n_stimuli: int,
    n_evocative: int,
    *,
    selected: bool = False,
    alpha: float = 1,
    beta: float = 1,
    false_positive_rate: float = 0,
) -> Posterior:
    """The posterior for one neuron that responds to m of S stimuli: Beta(α + m, β + S − m).

    Parameters
    ----------
    n_stimuli, n_evocative : int
        S and m.
    selected : bool
        Whether the neuron stands for a population of one sparseness from which only responsive
        neurons are reported. The likelihood is then eq. 1.
    alpha, beta, false_positive_rate
        As for `posterior`.

    Examples
    --------
    >>> import bayespop as bp
    >>> round(bp.sparseness.neuron_posterior(98, 1).mean(), 10)
    0.02
    """
    one = Recordings(1, n_stimuli, int(bool(n_evocative)), n_evocative)
    [own] = likelihoods(one, false_positive_rate)
    if not selected:
        return Posterior([_integrate(own, alpha, beta)])
    if not n_evocative:
        raise InputError("A neuron that was selected for responding has at least one stimulus.")
    return Posterior([_integrate(_Selected(own), alpha, beta)])


def joint_posterior(
    recordings: Recordings, *, alpha: float = 1, beta: float = 1, false_positive_rate: float = 0
) -> Posterior:
    """The posterior of one sparseness that all recordings share: p(a) ∝ Beta(a) Π_r P_r(a).

    It narrows as recordings are added, even if they disagree; `partially_pooled` does not assume
    that they agree. The keywords are those of `posterior`.

    Examples
    --------
    >>> import bayespop as bp
    >>> recordings = bp.sparseness.Recordings([42, 30], [88, 90], [8, 0], [16, 0])
    >>> round(bp.sparseness.joint_posterior(recordings).mean(), 4)
    0.0027
    """
    product = _Product(likelihoods(recordings, false_positive_rate))
    return Posterior([_integrate(product, alpha, beta)])


def average_posterior(
    recordings: Recordings, *, alpha: float = 1, beta: float = 1, false_positive_rate: float = 0
) -> Posterior:
    """The paper's average of the recordings' separate posteriors: p(a) = Σ_r p_r(a) / R.

    It describes one of these recordings picked at random, and does not narrow as recordings are
    added. The keywords are those of `posterior`.

    Examples
    --------
    >>> import bayespop as bp
    >>> recordings = bp.sparseness.Recordings([42, 30], [88, 90], [8, 0], [16, 0])
    >>> round(bp.sparseness.average_posterior(recordings).mean(), 4)
    0.0025
    """
    parts = likelihoods(recordings, false_positive_rate)
    return Posterior([_integrate(part, alpha, beta) for part in parts])
