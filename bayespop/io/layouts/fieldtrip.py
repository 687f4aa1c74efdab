"""FieldTrip's spike structure (ft_datatype_spike).

`timestamp` holds the hardware's ticks for each `label`. After ft_spike_maketrials, `time` holds
seconds from the trigger, `trial` counts from 1, and `trialtime` has each trial's start and stop.
"""

from typing import Any

import numpy as np

from bayespop._invocation import option
from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_counts, as_numbers, as_seconds
from bayespop.errors import InputError
from bayespop.io.clock import given_rate
from bayespop.io.contents import Columns, Contents, Request
from bayespop.io.layouts.sorting import Classes, by_class, named_units, nex_class, sorted_classes
from bayespop.io.layouts.source import Source, are_trains, only_struct
from bayespop.io.names import listing
from bayespop.io.trains import columns_of, from_trains, joined

_JITTER = 1e-3  # seconds by which the ends of equal trials differ, from the rounding of ticks


def _structs(source: Source) -> dict[str, str]:
    """Each spike structure, and the field with its times."""
    found = dict.fromkeys(source.structs("timestamp", "label"), "timestamp")
    found |= dict.fromkeys(source.structs("time", "label", "trial", "trialtime"), "time")
    fields = source.variables.by_parent()
    return {name: times for name, times in found.items() if are_trains(fields[name][times])}


def matches(source: Source) -> bool:
    return bool(_structs(source))


def read(source: Source, request: Request) -> Contents:
    found, parents = _structs(source), source.variables.by_parent()
    struct = only_struct(list(found), request)
    fields = parents[struct]
    times = [np.ravel(cell) for cell in fields[found[struct]].flat]
    columns = source.variables.columns(struct, len(times))
    ids, parts, columns = _units(times, fields.get("unit"), columns, request)
    is_nex = f"{struct}.hdr.FileHeader".lstrip(".") in parents
    if is_nex and "label" in columns and "class" not in columns:
        kept = _nex_neurons(list(map(str, columns["label"])), times, request)
        ids, parts = ids[kept], [parts[place] for place in kept]
        columns = {name: column[kept] for name, column in columns.items()}
    trains = [times[channel][spikes] for channel, spikes in parts]
    if found[struct] == "timestamp":
        if not request.has("time_unit", "sample_rate"):
            request.options["sample_rate"] = _rate(source, struct)
        contents = from_trains(trains, ids, request, columns=columns)
        contents.intervals = source.variables.intervals()
        return contents
    trials = [np.ravel(cell) for cell in fields["trial"].flat]
    if list(map(len, trials)) != list(map(len, times)):
        raise InputError(f"In {request.name}, time and trial differ in their numbers of spikes.")
    numbers = joined([trials[channel][spikes] for channel, spikes in parts])[0]
    spikes = _in_trials(*joined(trains), numbers, ids, fields["trialtime"], request)
    return Contents(spikes, columns_of(spikes, ids, columns)[1])


def _units(
    times: list[np.ndarray], unit: np.ndarray | None, columns: Columns, request: Request
) -> tuple[Any, list[tuple[int, Any]], Columns]:
    """The units' names, which spikes of which label each has, and their columns.

    A label can be a channel, whose spikes the field `unit` sorts into classes.
    """
    cells = [] if unit is None or unit.dtype != object else list(unit.flat)
    classes = [np.nan_to_num(np.ravel(cell)) for cell in cells]
    # One label may be wholly unsorted (0) beside another that is one unit. NaN says neither.
    are_sorted = {n > 0 for cell in cells for n in np.ravel(cell)[:1].tolist() if not np.isnan(n)}
    if len(are_sorted) < 2 and all(len(np.unique(numbers)) < 2 for numbers in classes):
        return np.arange(1, len(times) + 1), [(i, slice(None)) for i in range(len(times))], columns
    if list(map(len, classes)) != list(map(len, times)):
        raise InputError(
            f"In {request.name}, the field unit sorts a label's spikes into several units, but has "
            "not one value for each spike. Give each unit its own label before making trials."
        )
    found: Classes = {}
    for place, numbers in enumerate(classes, 1):
        found |= by_class(place, numbers, np.arange(len(numbers)))
    kept = sorted_classes(found, request)
    ids, places = named_units(kept)
    columns = {name: column[places["channel"] - 1] for name, column in columns.items()}
    return ids, [(place - 1, spikes) for (place, _), spikes in kept.items()], places | columns


def _nex_neurons(labels: list[str], times: list[np.ndarray], request: Request) -> list[int]:
    """The sorted neurons among a .nex file's labels, which include its variables of waveforms."""
    names = [label.removesuffix("_wf") for label in labels]
    found, copies = {}, []
    for place, (label, name) in enumerate(zip(labels, names, strict=True)):
        if (name != label and name in labels) or "_template" in label:
            copies.append(label)
        else:
            found[place, nex_class(name, names)] = times[place]
    if copies:
        request.notes.append(f"Waveforms that repeat a neuron were left out: {listing(copies, 5)}.")
    return [place for place, _ in sorted_classes(found, request)]


def _rate(source: Source, struct: str) -> float | None:
    """Ticks a second, from the header that ft_read_spike keeps of a .nex or .plx file."""
    for field in ("hdr.FileHeader.Frequency", "hdr.ADFrequency"):
        value = source.variables.get(f"{struct}.{field}".lstrip("."), np.empty(0))
        if value.size == 1:
            return float(value.item())
    return None


def _in_trials(
    times: np.ndarray, units: np.ndarray, trials: np.ndarray, ids: Any, ends: Any, request: Request
) -> Spikes:
    given_rate(request, "s")
    ends, times = as_seconds(ends, "ends of the trials"), as_numbers(times, "spike times")
    trials = as_counts(trials, "trial numbers").astype(np.int64) - 1
    if ends.shape[1:] != (2,) or ((trials < 0) | (trials >= len(ends))).any():
        raise InputError(
            f"In {request.name}, trialtime does not have a start and a stop for each trial number."
        )
    if np.ptp(ends, axis=0).max() > _JITTER:
        if not (request.has_epochs or request.has_ends):
            return _unequal_trials(times, units, trials, ids, ends, request)
        request.notes.append("The trials differ in their ends; only time in all of them is used.")
    shared = ends[:, 0].max(), ends[:, 1].min()
    if shared[0] >= shared[1]:
        raise InputError(f"The trials of {request.name} share no time from their triggers.")
    numbers = np.arange(1, len(ends) + 1)
    spikes = Spikes(times, units, unit_ids=ids, trials=trials, trial_ids=numbers)
    return spikes.restrict([shared])


def _unequal_trials(
    times: np.ndarray, units: np.ndarray, trials: np.ndarray, ids: Any, ends: Any, request: Request
) -> Spikes:
    """Trials must share their ends, so these become epochs, one after another."""
    edges = np.r_[0, np.cumsum(np.diff(ends))]
    inside = (times >= ends[trials, 0]) & (times < ends[trials, 1])
    if not inside.all():
        request.notes.append(f"{np.sum(~inside):,} spikes outside their trials were left out.")
    request.warnings.append(
        f"The {len(ends):,} trials differ in their ends, so they were laid end to end as epochs, "
        "and times no longer count from the trigger. To keep them as trials, cut them to the time "
        f"that all share with {option('start')} and {option('stop')}."
    )
    times = times + (edges[:-1] - ends[:, 0])[trials]
    epochs = np.column_stack([edges[:-1], edges[1:]])
    return Spikes(times[inside], units[inside], unit_ids=ids, epochs=epochs)
