"""Distribution functions of a law given as a table of log weights along the last axis."""

import numpy as np
import pytensor.tensor as pt

from bayespop.formulas.special import Tensor, logsumexp

# The log of an empty sum. It is finite so that gradients through unused entries stay finite.
_EMPTY = np.float64(-1e300)


def take(table: Tensor, index: Tensor) -> Tensor:
    """table[..., index[..., j]], where the leading axes of the two broadcast."""
    if table.ndim == 1:
        return table[index]
    first = pt.cumsum(pt.ones_like(table[..., :1], dtype="int64").ravel()) - 1
    first = pt.specify_shape(first.reshape(table[..., :1].shape), (*table.type.shape[:-1], 1))
    return table.ravel()[first * table.shape[-1] + index]


def log_odds_above(table: Tensor, k: Tensor) -> Tensor:
    """log P(K > k) − log P(K ≤ k), for k within the table.

    Whole blocks of √length entries are summed once, so each k costs √length, not length.
    """
    length = table.shape[-1]
    width = pt.ceil(pt.sqrt(pt.cast(length, "float64"))).astype("int64")
    table = pt.where(pt.isinf(table), _EMPTY, table)
    # One spare entry keeps this axis from ever having length 1.
    steps = pt.arange(width + 1)

    def block(values: Tensor, number: Tensor) -> tuple[Tensor, Tensor]:
        index = number[..., None] * width + steps
        real = (steps < width) & (index < length)
        return index, pt.where(real, take(values, pt.minimum(index, length - 1)), _EMPTY)

    totals = logsumexp(block(table[..., None, :] if table.ndim > 1 else table, steps)[1])
    own = k // width
    index, entries = block(table, own)

    def side(whole_blocks: Tensor, own_entries: Tensor) -> Tensor:
        whole = logsumexp(pt.where(whole_blocks, totals, _EMPTY))
        part = logsumexp(pt.where(own_entries, entries, _EMPTY))
        return logsumexp(pt.stack(pt.broadcast_arrays(whole, part), axis=-1))

    own, k = own[..., None], k[..., None]
    return side(steps > own, index > k) - side(steps < own, index <= k)


def quantile(table: Tensor, q: Tensor) -> Tensor:
    """The smallest index whose cumulative probability reaches q."""
    cumulative = pt.cumsum(pt.exp(table - pt.max(table, axis=-1, keepdims=True)), axis=-1)
    cumulative = cumulative / cumulative[..., -1:][..., 0, None]
    if table.ndim == 1:
        return pt.searchsorted(cumulative, q.ravel()).reshape(q.shape, ndim=q.ndim)
    return pt.sum(cumulative < q[..., None], axis=-1)
