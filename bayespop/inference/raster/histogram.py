"""The likelihood of a recording's histogram, whose cost does not depend on its length."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable, _support_point
from pymc.logprob.abstract import _logprob, _logprob_helper
from pymc.pytensorf import normalize_rng_param
from pytensor.graph import Constant
from scipy.special import gammaln

from bayespop._compat import draw_with_next_rng
from bayespop.formulas.special import Tensor


def log_orderings(histograms: np.ndarray) -> np.ndarray:
    """The log of the number of count series with each histogram, along the last axis."""
    return gammaln(histograms.sum(axis=-1) + 1) - gammaln(histograms + 1).sum(axis=-1)


class HistogramRV(SymbolicRandomVariable):
    """Multinomial over the counts of one bin's law, with its log-probability times a weight."""

    extended_signature = "[rng],(),(k),(),()->[rng],(k)"
    _print_name = ("WeightedHistogram", r"\operatorname{WeightedHistogram}")


def observe_histogram(
    name: str, one_bin: Tensor, histogram: np.ndarray, weight: float, dims: str | None = None
) -> Tensor:
    """Add to the enclosing model the observed histogram of a scalar count distribution."""
    probabilities = pt.exp(_logprob_helper(one_bin, pt.arange(len(histogram))))
    params = [one_bin, probabilities, pt.constant(histogram.sum()), pt.constant(np.float64(weight))]
    rng, inner = normalize_rng_param(None), [value.type() for value in params]
    outputs = draw_with_next_rng(
        pt.random.multinomial, inner[2], inner[1] / inner[1].sum(), size=None, rng=rng
    )
    variable = HistogramRV(inputs=[rng, *inner], outputs=list(outputs))(rng, *params)
    return pm.modelcontext(None).register_rv(variable, name, observed=histogram, dims=dims)


@_logprob.register(HistogramRV)
def _histogram_logprob(op: HistogramRV, values: list[Tensor], *inputs: Tensor, **_: Any) -> Tensor:
    [histogram], (_rng, one_bin, probabilities, n_bins, weight) = values, inputs
    if not isinstance(histogram, Constant):
        return weight * pm.logp(pm.Multinomial.dist(n_bins, probabilities), histogram)
    # Only the counts that occurred need their probability.
    seen = np.flatnonzero(histogram.data)
    bins = histogram.data[seen].astype(float)
    log_pmf = _logprob_helper(one_bin, pt.constant(seen))
    return weight * (pt.sum(bins * log_pmf) + log_orderings(bins))


@_support_point.register(HistogramRV)
def _histogram_support_point(op: HistogramRV, rv: Tensor, *inputs: Tensor) -> Tensor:
    _, _, probabilities, n_bins, _ = inputs
    return pt.zeros_like(probabilities)[pt.argmax(probabilities)].set(n_bins)
