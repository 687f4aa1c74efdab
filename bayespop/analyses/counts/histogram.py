"""The likelihood of a recording's histogram, whose cost does not depend on its length."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.pytensorf import normalize_rng_param
from pytensor.graph import Constant
from scipy.special import gammaln

from bayespop._compat import (
    draw_with_next_rng,
    logp_of_op,
    logp_of_variable,
    register_logp,
    set_print_name,
)
from bayespop.formulas.special import Tensor


def log_orderings(histograms: np.ndarray) -> np.ndarray:
    """The log of the number of count series with each histogram, along the last axis."""
    return gammaln(histograms.sum(axis=-1) + 1) - gammaln(histograms + 1).sum(axis=-1)


class HistogramRV(SymbolicRandomVariable):
    """Multinomial over the counts of one bin's law, with its log-probability times a weight.

    Its inputs are the generator, the law, the number of bins, the weight and the law's parameters.
    """


set_print_name(HistogramRV, "WeightedHistogram")


def observe_histogram(
    name: str, one_bin: Tensor, histogram: np.ndarray, weight: float, dims: str | None = None
) -> Tensor:
    """Add to the enclosing model the observed histogram of a scalar count distribution."""
    law_rng, size, *params = one_bin.owner.inputs
    inputs = [one_bin, pt.constant(histogram.sum()), pt.constant(np.float64(weight)), *params]
    rng, inner = normalize_rng_param(None), [value.type() for value in inputs]
    # The table over all counts stays in the inner graph, where only draws pay for it.
    known = [p if isinstance(p, Constant) else q for p, q in zip(params, inner[3:], strict=True)]
    k = pt.constant(np.arange(len(histogram)))
    pmf = pt.exp(logp_of_op(one_bin.owner.op, k, law_rng, size, *known))
    outputs = draw_with_next_rng(
        pt.random.multinomial, inner[1], pmf / pmf.sum(), size=None, rng=rng
    )
    axes = ",".join(f"(p{i})" if value.ndim else "()" for i, value in enumerate(inputs))
    variable = HistogramRV(
        inputs=[rng, *inner], outputs=list(outputs), extended_signature=f"[rng],{axes}->[rng],(k)"
    )(rng, *inputs)
    model = pm.modelcontext(None)
    return model.register_rv(variable, name, observed=histogram, dims=dims and (dims,))


@register_logp(HistogramRV)
def _histogram_logprob(op: HistogramRV, values: list[Tensor], *inputs: Tensor, **_: Any) -> Tensor:
    [histogram], (_rng, one_bin, _n_bins, weight) = values, inputs[:4]
    if not isinstance(histogram, Constant):
        raise NotImplementedError("a weighted histogram must be observed as a fixed array")
    # Only the counts that occurred need their probability.
    seen = np.flatnonzero(histogram.data)
    bins = histogram.data[seen].astype(float)
    log_pmf = logp_of_variable(one_bin, pt.constant(seen))
    return weight * (pt.sum(bins * log_pmf) + log_orderings(bins))
