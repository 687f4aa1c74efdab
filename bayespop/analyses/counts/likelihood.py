"""The likelihood of a recording's histogram, whose cost does not depend on its length."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Any, Self, TypeVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.pytensorf import normalize_rng_param
from pytensor.graph import Constant
from scipy.special import gammaln

from bayespop._compat import draw_with_next_rng, register_logp, set_print_name
from bayespop.formulas.arrays import library
from bayespop.formulas.special import Tensor

_FEWEST_BLOCKS, _MOST_BLOCKS = 10, 50
_EFFECTIVE_BINS_PER_BLOCK = 10
_Blocked = TypeVar("_Blocked")


def weighted_log_likelihood(log_pmf: Any, histograms: np.ndarray, weight: float) -> Any:
    """The multinomial log-probability of each of (histograms, values), times the weight.

    `log_pmf` is an array or a tensor, with the same values along its last axis.
    """
    orderings = gammaln(histograms.sum(axis=-1) + 1) - gammaln(histograms + 1).sum(axis=-1)
    terms = weight * (log_pmf @ histograms.T.astype(float) + orderings)
    # An impossible value would otherwise give 0 × −∞ in the histograms that lack it.
    xp = library(log_pmf)
    return xp.where(xp.isinf(log_pmf.min(axis=-1, keepdims=True)), -np.inf, terms)


@dataclass(frozen=True)
class Blocks:
    """The histograms (blocks, values `seen`) of a series of whole numbers below `size`."""

    histograms: np.ndarray
    seen: np.ndarray
    size: int

    @classmethod
    def of_series(cls, series: np.ndarray, size: int, worth: float) -> Self:
        """Contiguous blocks, long beside the dependence that makes each value `worth` less."""
        effective = worth * len(series) / _EFFECTIVE_BINS_PER_BLOCK
        parts = np.array_split(series, int(np.clip(effective, _FEWEST_BLOCKS, _MOST_BLOCKS)))
        histograms = np.array([np.bincount(part, minlength=size) for part in parts])
        seen = np.flatnonzero(histograms.any(axis=0))
        return cls(histograms[:, seen], seen, size)

    @property
    def whole(self) -> np.ndarray:
        """The histogram of the whole series, over all values."""
        histogram = np.zeros(self.size, dtype=np.int64)
        histogram[self.seen] = self.histograms.sum(axis=0)
        return histogram

    def without(self, block: int) -> "Blocks":
        histograms = np.delete(self.histograms, block, axis=0)
        kept = histograms.any(axis=0)
        return Blocks(histograms[:, kept], self.seen[kept], self.size)

    def __len__(self) -> int:
        return len(self.histograms)


class HistogramRV(SymbolicRandomVariable):
    """Multinomial over the values of one bin's law, with its log-probability times a weight.

    The log-probability of the observed histogram has a term for each block, so that PyMC's
    pointwise log-likelihood is the one that is cross-validated.
    """


set_print_name(HistogramRV, "WeightedHistogram")


def observe_histogram(
    name: str,
    log_pmf: Callable[[np.ndarray], Tensor],
    blocks: Blocks,
    weight: float,
    dims: str | None = None,
) -> Tensor:
    """Add an observed histogram to the enclosing model. `log_pmf` is the law of one value."""
    # Draws need the law at every value; the likelihood only at those that occurred.
    tables = [log_pmf(np.arange(blocks.size)), log_pmf(blocks.seen)]
    known = (blocks.histograms, blocks.seen, np.float64(weight))
    inputs = [*tables, *map(pt.constant, known)]
    rng, inner = normalize_rng_param(None), [value.type() for value in inputs]
    pmf = pt.exp(inner[0])
    outputs = draw_with_next_rng(
        pt.random.multinomial, inner[2].sum(), pmf / pmf.sum(), size=None, rng=rng
    )
    signature = "[rng],(k),(s),(b,s),(s),()->[rng],(k)"
    op = HistogramRV(inputs=[rng, *inner], outputs=list(outputs), extended_signature=signature)
    model = pm.modelcontext(None)
    return model.register_rv(op(rng, *inputs), name, observed=blocks.whole, dims=dims and (dims,))


@register_logp(HistogramRV)
def _histogram_logp(op: HistogramRV, values: list[Tensor], *inputs: Tensor, **_: Any) -> Tensor:
    [histogram], (_rng, everywhere, log_pmf, histograms, seen, weight) = values, inputs
    if not isinstance(histogram, Constant):
        raise NotImplementedError("a weighted histogram must be observed as a fixed array")
    blocks = Blocks(histograms.data, seen.data, len(histogram.data))
    if not np.array_equal(blocks.whole, histogram.data):  # other data, as from pm.observe
        found = np.flatnonzero(histogram.data)
        blocks, log_pmf = Blocks(histogram.data[None, found], found, blocks.size), everywhere[found]
    return weighted_log_likelihood(log_pmf, blocks.histograms, float(weight.data))


def without_block(observations: _Blocked, block: int) -> _Blocked:
    """A copy of some observations, whose likelihood leaves out one of their `blocks`."""
    rest: Any = copy(observations)
    rest.blocks = rest.blocks.without(block)
    return rest
