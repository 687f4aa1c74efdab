"""Distribution functions of a law given as a table of log weights along the last axis."""

import pytensor.tensor as pt

from bayespop.formulas.special import LEFT_OUT, Tensor, logsumexp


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
    table = pt.where(pt.isinf(table), LEFT_OUT, table)
    # One spare entry keeps this axis from ever having length 1.
    steps = pt.arange(width + 1)

    def block(values: Tensor, number: Tensor) -> tuple[Tensor, Tensor]:
        index = number[..., None] * width + steps
        real = (steps < width) & (index < length)
        return index, pt.where(real, take(values, pt.minimum(index, length - 1)), LEFT_OUT)

    totals = logsumexp(block(table[..., None, :] if table.ndim > 1 else table, steps)[1])
    own = k // width
    index, entries = block(table, own)

    def side(whole_blocks: Tensor, own_entries: Tensor) -> Tensor:
        whole = logsumexp(pt.where(whole_blocks, totals, LEFT_OUT))
        part = logsumexp(pt.where(own_entries, entries, LEFT_OUT))
        return logsumexp(pt.stack(pt.broadcast_arrays(whole, part), axis=-1))

    own, k = own[..., None], k[..., None]
    return side(steps > own, index > k) - side(steps < own, index <= k)


def quantile(table: Tensor, q: Tensor) -> Tensor:
    """The smallest index whose cumulative probability reaches q."""
    cumulative = pt.cumsum(pt.exp(table - pt.max(table, axis=-1, keepdims=True)), axis=-1)
    # Only a new axis is known to PyTensor to have length 1, which it needs to broadcast.
    return count_below(cumulative / cumulative[..., -1:][..., 0, None], q)


def count_below(table: Tensor, value: Tensor) -> Tensor:
    """How many entries of an increasing table are less than each value."""
    if table.ndim == 1:
        return pt.searchsorted(table, value.ravel()).reshape(value.shape, ndim=value.ndim)
    return pt.sum(table < value[..., None], axis=-1)
