"""Neo's spike trains, segments and blocks, in memory."""

from typing import Any

import numpy as np

from bayespop.data.binning import merge_epochs
from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_seconds
from bayespop.errors import InputError
from bayespop.io.arrays.named import cell_array
from bayespop.io.contents import Contents
from bayespop.io.names import listing
from bayespop.io.trains import columns_of, joined


def _names(trains: list[Any]) -> list[str] | None:
    """The trains' names, if those tell them apart."""
    names = [train.name for train in trains]
    return names if None not in names and len(set(names)) == len(names) else None


def _in_one_order(segments: list[list[Any]]) -> list[list[Any]]:
    """Pair the trains of the segments by name; by place if the names do not recur."""
    first, ordered = _names(segments[0]) or [], []
    for number, trains in enumerate(segments):
        named = dict(zip(_names(trains) or [], trains, strict=False))
        if odd := set(first) & set(named) and set(first) ^ set(named):
            raise InputError(
                f"Neo's segments 0 and {number} hold different units: {listing(sorted(odd), 8)} "
                "are in only one. Add an empty train where a unit was silent, or leave it out."
            )
        if not trains or len(trains) != len(segments[0]):
            raise InputError("Each Neo segment must hold one spike train for each unit.")
        ordered.append([named[name] for name in first] if set(first) & set(named) else trains)
    return ordered


def from_segments(segments: list[list[Any]], ids: Any = None) -> Contents:
    """Segments on one clock are epochs; segments that each span the same times are trials."""
    segments = _in_one_order(segments)
    first, trains = segments[0], [train for segment in segments for train in segment]
    ids = np.array(_names(first) or range(len(first))) if ids is None else ids
    # Times stay in their own unit, so that single precision is not rounded a second time.
    times, position = joined([train.rescale(first[0].units).magnitude for train in trains])
    spans = np.array(
        [[as_seconds(end, "ends of trains") for end in (t.t_start, t.t_stop)] for t in trains]
    )
    spans = spans.reshape(len(segments), len(first), 2)
    is_trials = len(segments) > 1 and bool((spans == spans[0]).all())
    if not is_trials and merge_epochs(spans[:, 0])[1]:
        raise InputError(
            "The Neo segments overlap in time but differ in their ends, so they are neither "
            "epochs nor equal trials. Cut them to one length, or read one at a time."
        )
    trial, unit = np.divmod(position, len(first))
    spikes = Spikes(
        times,
        unit,
        sample_rate=1 / float(first[0].units.rescale("s")),
        unit_ids=ids,
        trials=trial if is_trials else None,
        trial_ids=np.arange(len(segments)),
    )
    notes = {key: [train.annotations.get(key) for train in first] for key in first[0].annotations}
    fired, columns = columns_of(spikes, ids, {k: cell_array(v, (-1,)) for k, v in notes.items()})
    observed = [spans[: 1 if is_trials else None, unit] for unit in np.flatnonzero(fired)]
    return Contents(spikes, columns, observed=observed)
