"""Population codes: the distribution of the response to each stimulus.

Every code is an exponential family, log p(r | x) = statistic(r) · weights(x) − offset(x) + h(r),
so one matrix product gives all its divergences or log-likelihoods. Those parts take arrays or
tensors.
"""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np

from bayespop.errors import InputError
from bayespop.formulas.arrays import library

# Stands for log 0 in matrix products, where 0 × −inf would be NaN but 0 × this is 0.
_LOG_ZERO = np.float64(-1e250)
# Makes the negative binomial's formulas equal the Poisson's to rounding, with no 0 / 0.
_NO_OVERDISPERSION = np.float64(1e-100)
_BLOCK = 250_000  # elements in one temporary array


class Code(ABC):
    """`mean` is (stimuli, neurons)."""

    def __init__(self, mean: Any) -> None:
        self.mean, self.xp = mean, library(mean)

    @abstractmethod
    def natural_form(self) -> tuple[Any, Any]:
        """The weights (stimuli, features) and the offsets (stimuli,)."""

    def statistic(self, response: Any) -> Any:
        """Affine in the response, so that it also maps the mean to the statistic's mean."""
        return response

    @abstractmethod
    def variance(self) -> np.ndarray:
        """Of each neuron's response to each stimulus."""

    @abstractmethod
    def skew_divergence(self, first: np.ndarray, second: np.ndarray, beta: Any) -> np.ndarray:
        """β D_β = −ln Σ_r p(r)^(1−β) p̂(r)^β of each neuron, given its two means."""

    @abstractmethod
    def draw(self, stimuli: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """One response to each of the stimuli."""

    @abstractmethod
    def marginal(self, neuron: int) -> Any:
        """One neuron's SciPy distribution, with parameters of shape (stimuli, 1)."""

    def _log(self, values: Any) -> Any:
        xp = self.xp
        if isinstance(values, np.ndarray) and values.all():
            return np.log(values)
        return xp.where(values > 0, xp.log(xp.where(values > 0, values, 1.0)), _LOG_ZERO)

    @cached_property
    def _form(self) -> tuple[Any, Any]:
        return self.natural_form()

    def log_likelihood(self, responses: Any) -> Any:
        """(responses, stimuli), up to a term that is the same for every stimulus."""
        weights, offsets = self._form
        values = self.statistic(responses) @ weights.swapaxes(-1, -2)
        values -= offsets[..., None, :]
        return values

    def kullback_leibler(self) -> Any:
        """D(x‖x̂) in row x and column x̂; astronomically large where it is infinite."""
        expected = self.log_likelihood(self.mean)
        return self.xp.diagonal(expected, axis1=-2, axis2=-1)[..., None] - expected

    def renyi(self, beta: float) -> np.ndarray:
        """β D_β(x‖x̂) in row x and column x̂."""
        rows = max(1, _BLOCK // self.mean.size)
        blocks = np.split(self.mean, range(rows, len(self.mean), rows))
        return np.vstack(
            [self.skew_divergence(block[:, None], self.mean, beta).sum(axis=-1) for block in blocks]
        )

    def chernoff(self) -> np.ndarray:
        """The largest β D_β over β, for each pair of stimuli."""
        matrix = np.zeros((len(self.mean),) * 2)
        pairs = np.transpose(np.triu_indices(len(matrix), 1))
        step = _BLOCK // self.mean.shape[1] + 1
        for block in np.split(pairs, range(step, len(pairs), step)):
            matrix[tuple(block.T)] = self._largest_skew(*self.mean[block.T])
        return matrix + matrix.T

    def _largest_skew(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Golden-section search: β D_β is concave in β."""

        def value(beta: np.ndarray) -> np.ndarray:
            return self.skew_divergence(first, second, beta[:, None]).sum(axis=-1)

        low, high = np.zeros(len(first)), np.ones(len(first))
        inner = high * (np.sqrt(5) - 1) / 2
        best = value(inner)
        # With a zero rate the supremum can lie at an end, which the search only approaches.
        at_ends = np.maximum(value(low + 1e-15), value(high - 1e-15))
        for _ in range(30):
            probe = low + high - inner
            found = value(probe)
            loser, inner = np.where(found > best, [inner, probe], [probe, inner])
            low, high = np.where(loser < inner, [loser, high], [low, loser])
            best = np.maximum(best, found)
        return np.maximum(best, at_ends)

    def rounding(self) -> float:
        """A bound on the rounding error of a divergence, below which it counts as zero."""
        weights, offsets = self._form
        sizes = np.abs(self.statistic(self.mean) * weights).sum(axis=-1) + np.abs(offsets)
        return float(64 * np.finfo(float).eps * sizes.max())


class Poisson(Code):
    def natural_form(self) -> tuple[Any, Any]:
        return self._log(self.mean), self.mean.sum(axis=-1)

    def variance(self) -> np.ndarray:
        return self.mean

    def skew_divergence(self, first: np.ndarray, second: np.ndarray, beta: Any) -> np.ndarray:
        return (1 - beta) * first + beta * second - first ** (1 - beta) * second**beta

    def renyi(self, beta: float) -> np.ndarray:
        totals = self.mean.sum(axis=-1)
        overlap = self.mean ** (1 - beta) @ (self.mean**beta).T
        return (1 - beta) * totals[:, None] + beta * totals - overlap

    def draw(self, stimuli: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.poisson(self.mean[stimuli]).astype(float)

    def marginal(self, neuron: int) -> Any:
        from scipy.stats import poisson

        return poisson(self.mean[:, [neuron]])


class NegativeBinomial(Code):
    """The variance is mean + overdispersion × mean², with one overdispersion for each neuron."""

    def __init__(self, mean: Any, overdispersion: Any) -> None:
        super().__init__(mean)
        self.overdispersion = self.xp.maximum(overdispersion, _NO_OVERDISPERSION)

    def _parts(self, mean: Any) -> tuple[Any, Any]:
        """The exponential of the weight, and the offset, of each neuron."""
        excess = self.overdispersion * mean
        return mean / (1 + excess), self.xp.log1p(excess) / self.overdispersion

    def natural_form(self) -> tuple[Any, Any]:
        odds, offsets = self._parts(self.mean)
        return self._log(odds), offsets.sum(axis=-1)

    def variance(self) -> np.ndarray:
        return self.mean * (1 + self.overdispersion * self.mean)

    def skew_divergence(self, first: np.ndarray, second: np.ndarray, beta: Any) -> np.ndarray:
        (odds, offset), (other_odds, other_offset) = self._parts(first), self._parts(second)
        overlap = np.log1p(-self.overdispersion * odds ** (1 - beta) * other_odds**beta)
        return (1 - beta) * offset + beta * other_offset + overlap / self.overdispersion

    def draw(self, stimuli: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        scales = (self.overdispersion * self.mean)[stimuli]
        return rng.poisson(rng.gamma(1 / self.overdispersion, scales)).astype(float)

    def marginal(self, neuron: int) -> Any:
        from scipy.stats import nbinom, poisson

        mean, overdispersion = self.mean[:, [neuron]], self.overdispersion[..., neuron].item()
        # SciPy takes 1 / (1 + excess), which rounds away more than so small an excess adds.
        if overdispersion < 1e-9:
            return poisson(mean)
        return nbinom(1 / overdispersion, 1 / (1 + overdispersion * mean))


class Bernoulli(Code):
    def statistic(self, response: Any) -> Any:
        return self.xp.concatenate([response, 1 - response], axis=-1)

    def natural_form(self) -> tuple[Any, Any]:
        return self._log(self.statistic(self.mean)), self.xp.zeros_like(self.mean[..., 0])

    def variance(self) -> np.ndarray:
        return self.mean * (1 - self.mean)

    def skew_divergence(self, first: np.ndarray, second: np.ndarray, beta: Any) -> np.ndarray:
        firing = first ** (1 - beta) * second**beta
        return -self._log(firing + (1 - first) ** (1 - beta) * (1 - second) ** beta)

    def draw(self, stimuli: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        chances = self.mean[stimuli]
        return (rng.random(chances.shape) < chances).astype(float)

    def marginal(self, neuron: int) -> Any:
        from scipy.stats import bernoulli

        return bernoulli(self.mean[:, [neuron]])

    def rounding(self) -> float:
        return super().rounding() + 4 * float(np.finfo(float).eps) * self.mean.shape[-1]


class Gaussian(Code):
    """One covariance for all stimuli. The responses are whitened, which keeps the information."""

    def __init__(self, mean: Any, cov: Any) -> None:
        xp = library(mean, cov)
        white = xp.linalg.solve(xp.linalg.cholesky(cov), mean.swapaxes(-1, -2))
        super().__init__(white.swapaxes(-1, -2))

    def statistic(self, response: Any) -> Any:
        return response - self.mean.mean(axis=-2, keepdims=True)

    def natural_form(self) -> tuple[Any, Any]:
        centred = self.statistic(self.mean)
        return centred, (centred**2).sum(axis=-1) / 2

    def variance(self) -> np.ndarray:
        return np.ones_like(self.mean)

    def skew_divergence(self, first: np.ndarray, second: np.ndarray, beta: Any) -> np.ndarray:
        return beta * (1 - beta) * (first - second) ** 2 / 2

    def renyi(self, beta: float) -> np.ndarray:
        return beta * (1 - beta) * self.kullback_leibler()

    def chernoff(self) -> np.ndarray:
        return self.renyi(0.5)

    def draw(self, stimuli: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return rng.normal(self.mean[stimuli])

    def marginal(self, neuron: int) -> Any:
        raise InputError('Gaussian responses cannot be enumerated. Use method="monte_carlo".')


CODES: dict[str, Any] = {
    "poisson": Poisson,
    "bernoulli": Bernoulli,
    "negative-binomial": NegativeBinomial,
    "gaussian": Gaussian,
}
