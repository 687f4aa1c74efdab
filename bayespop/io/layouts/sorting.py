"""What the layouts of spike sorters share: their rate, their classes and their segments."""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from bayespop._invocation import option
from bayespop.data.validation import as_labels, as_positive
from bayespop.errors import InputError
from bayespop.io.clock import given_rate, note_rate
from bayespop.io.contents import Request
from bayespop.io.names import listing, time_unit_named

# A segment of unknown length ends on a multiple of this, so that usual bins hold its last spike.
_SEGMENT_STEP = 0.1

Classes = dict[tuple[Any, int], np.ndarray]


def sample_rate(stated: float | None, origin: str, request: Request) -> float:
    """The rate in Hz that the file `origin` states, unless the user overrules it."""
    only_samples = not request.has("sample_rate") and (
        time_unit_named(request.take("time_unit")) == "samples"
    )
    if request.has("time_unit", "sample_rate") and not (stated and only_samples):
        rate = given_rate(request) or 1.0
        if stated not in (None, rate):
            request.warnings.append(
                f"{origin} gives a sample rate of {stated:.10g} Hz, but {rate:.10g} was used."
            )
    elif stated is None:
        raise InputError(
            f"The times in {request.name} are samples, and their rate was not found in {origin}. "
            f"Give it in Hz, as {option('sample_rate', 30000)}."
        )
    else:
        rate = as_positive(stated, f"sample rate in {origin}")
    note_rate(rate, request)
    return rate


def by_class(channel: Any, classes: np.ndarray, spikes: np.ndarray) -> Classes:
    """One channel's spikes, apart for each class that the sorter gave them."""
    classes = as_labels(classes, "classes of the spikes")
    return {(channel, int(number)): spikes[classes == number] for number in np.unique(classes)}


def numbered_apart(labels: Mapping[Any, np.ndarray]) -> tuple[np.ndarray, list[tuple[Any, Any]]]:
    """Each spike's position among the units (place, label), where each place numbers its own."""
    positions, units = [], list[tuple[Any, Any]]()
    for place, own in labels.items():
        distinct, position = np.unique(own, return_inverse=True)
        positions.append(position + len(units))
        units += [(place, label) for label in distinct.tolist()]
    return np.concatenate(positions), units


def nex_class(name: str, names: Collection[str]) -> int:
    """The class of a NeuroExplorer neuron by its name: 1 if sorted, 0 if not, −1 if invalid."""
    if re.search("(?i)invalid|noise", name):
        return -1
    # Units are lettered a, b, c, … within a channel; U and i (unless it follows h) are not.
    is_rest = re.search(r"\dU$|(?i:unsorted)", name) or (
        re.search(r"\di$", name) and f"{name[:-1]}h" not in names
    )
    return 0 if is_rest else 1


def sorted_classes(classes: Classes, request: Request, invalid: Collection[int] = ()) -> Classes:
    """Without class 0, which holds the unsorted spikes of a channel, and the invalid classes."""
    keep_all = str(request.options.get("quality")).lower() == "all"
    kept: Classes = {}
    left = Counter[str]()
    for (channel, number), spikes in classes.items():
        if number < 0 or number in invalid:
            left["invalid"] += len(spikes)
        elif number == 0 and not keep_all:
            left["unsorted"] += len(spikes)
        else:
            kept[channel, number] = spikes
    keep = f" To keep each channel's unsorted spikes as a unit, give {option('quality', 'all')}."
    advice = keep if left["unsorted"] else ""
    if not any(map(len, kept.values())):
        raise InputError(f"{request.name} has no sorted spikes.{advice}")
    if counts := [f"{count:,} {kind}" for kind, count in left.items() if count]:
        request.notes.append(f"{' and '.join(counts)} spikes were left out.{advice}")
    return kept


def named_units(
    units: Collection[tuple[Any, Any]], columns: tuple[str, str] = ("channel", "class")
) -> tuple[list[str], dict[str, Any]]:
    """The names place_label of these units, and the two columns that `where` can use."""
    ids = [f"{place}_{label}" for place, label in units]
    return ids, dict(zip(columns, map(np.array, zip(*units, strict=True)), strict=True))


def all_but_noise(labels: np.ndarray) -> str | None:
    """The default of `quality` that leaves out noise alone; None if there is none."""
    found = {str(label).strip().lower() or "unlabelled" for label in labels}
    return (",".join(sorted(found - {"noise"})) or "good") if "noise" in found else None


def end_to_end(
    ticks: np.ndarray, segments: np.ndarray, rate: float, request: Request
) -> tuple[np.ndarray, np.ndarray | None]:
    """Put segments that each count from 0 on one clock; also return them as epochs in seconds."""
    numbers, segment = np.unique(segments, return_inverse=True)
    if len(numbers) < 2:
        return ticks, None
    lasts = np.zeros(len(numbers))
    np.maximum.at(lasts, segment, ticks.astype(float))
    steps = np.cumsum(np.floor(lasts / (rate * _SEGMENT_STEP) + 1e-6) + 1)
    edges = np.round(np.r_[0, steps] * _SEGMENT_STEP, 9)
    (request.warnings if request.has_epochs else request.notes).append(
        f"The {len(numbers):,} segments each have their own clock. They were laid end to end as "
        f"epochs that start at {listing((f'{s:.10g}' for s in edges[:-1]), 5)} s, each ending "
        f"within {_SEGMENT_STEP:g} s after its last spike."
    )
    return ticks + rate * edges[segment], np.column_stack([edges[:-1], edges[1:]])
