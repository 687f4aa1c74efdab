"""The rule for `pytensor.scan`, whose gradient is a scan too.

Before PyTensor's rewrites, a scan keeps each recurrent value's whole history in one buffer. Step i
reads and writes that buffer at fixed offsets from i, which PyTensor calls taps.
"""

from pytensor.graph import Apply, Constant, Variable

from bayespop._compat import indices_of
from bayespop.formulas.interpreter.machine import Code
from bayespop.formulas.interpreter.program import Size, View
from bayespop.formulas.interpreter.translate import Translation, covers, name_of, rule


def _is_plain(node: Apply) -> bool:
    info = node.op.info
    return not (info.as_while or info.n_untraced_sit_sot) and covers(node.op.fgraph)


def _row(x: View, index: Size) -> View:
    return x.along(0, index, 1).without([0])


def _takes_last_row(t: Translation, node: Apply) -> bool:
    if name_of(node.op) != "Subtensor":
        return False
    index = indices_of(node)[0]
    return isinstance(index, int | Constant) and t.size(index) == -1


def _buffer(t: Translation, given: Variable, result: Variable, reads: tuple[int, ...]) -> View:
    """A copy of what is given. Where only the last row is wanted, all rows share their memory.

    A gradient sums over the steps in that way, and its history could take gigabytes.
    """
    users = t.users(result)
    if reads != (-1,) or not users or not all(_takes_last_row(t, user) for user in users):
        return t.copy(t.view(given))
    value = t.value(given)
    start = t.copy(_row(value, 0) if isinstance(value, View) else t.constant(value[0]))
    return t.broadcast(start, value.shape)


@rule("Scan", only_if=_is_plain)
def _scan(t: Translation, node: Apply) -> list[View]:
    op, info, steps = node.op, node.op.info, t.size(node.inputs[0])
    reads = (*info.mit_mot_in_slices, *info.mit_sot_in_slices, *info.sit_sot_in_slices)
    writes = (*info.mit_mot_out_slices, *[(0,)] * (len(reads) - info.n_mit_mot))
    sequences = [t.view(x) for x in op.outer_seqs(node.inputs)]
    given = node.inputs[1 + info.n_seqs :]
    buffers = [_buffer(t, given[i], node.outputs[i], read) for i, read in enumerate(reads)]
    for x in sequences:
        t.same(t.arithmetic(Code.LT, x.shape[0], steps), 0)
    for x, read, write in zip(buffers, reads, writes, strict=True):
        t.same(x.shape[0], steps + (max(*read, *write) - min(read)))
    for length in op.outer_nitsot(node.inputs):
        t.same(t.size(length), steps)

    with t.repeated(steps) as step:

        def rows(taps: tuple[tuple[int, ...], ...]) -> list[View]:
            each = zip(buffers, reads, taps, strict=True)
            return [_row(x, step + (tap - min(read))) for x, read, own in each for tap in own]

        inputs = [*(_row(x, step) for x in sequences), *rows(reads)]
        results = t.through(op.fgraph, [*inputs, *map(t.value, op.outer_non_seqs(node.inputs))])
        # A result that still lies in a buffer could be overwritten by another.
        blocks = {x.block for x in buffers}
        views = [t.copy(x) if x.block in blocks else x for x in map(t.view, results)]
        places = rows(writes)
        collected = [t.empty((steps, *x.shape)) for x in views[len(places) :]]
        for place, x in zip([*places, *(_row(x, step) for x in collected)], views, strict=True):
            t.loop(Code.Identity, place, t.broadcast(x, place.shape))
    return [*buffers, *collected]
