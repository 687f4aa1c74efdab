"""Doubts on a recording that has been read, whatever its format."""

import re
from collections.abc import Mapping

import numpy as np

from bayespop._invocation import option
from bayespop.data.raster import Raster
from bayespop.data.silences import silences_in_bins
from bayespop.data.spikes import Spikes
from bayespop.io import names
from bayespop.io.contents import Columns
from bayespop.io.names import listing, simplified

_NO_NEURON = {"-1", "noise", "unsorted", "unassigned", "invalid", "artifact", "artefact"}
_OF_TRIALS = (names.DESIGN_WORDS | names.BEHAVIOUR_WORDS) - {"position", "side", "order", "latency"}
_OF_UNITS = {"pref", "preferred", "best", "tuning", "selectivity", "unit", "cell", "neuron"}


def doubts_on(recording: Raster | Spikes, intervals: Mapping[str, Columns]) -> list[str]:
    """Warnings on units that may be no neurons, and on time that may not have been recorded."""
    found = _of_names(recording.unit_ids)
    if isinstance(recording, Spikes):
        return found + recording._recurring_silences(intervals)
    found += silences_in_bins(recording.counts, recording.epoch_lengths, recording.dt)
    return found + _of_totals(recording)


def _of_names(ids: np.ndarray) -> list[str]:
    texts = [str(name) for name in ids]
    found = names.spelling_doubts(texts, "units") if ids.dtype.kind in "UO" else []
    if odd := [name for name in texts if name.rpartition("_")[2].casefold() in _NO_NEURON]:
        found.append(
            f"The unit {listing(odd, 5)} is probably no neuron, but spikes that were not sorted. "
            f"Leave it out with {option('units', ','.join('!' + name for name in odd[:5]))}."
        )
    if all(names.is_numbered_trial(name) for name in texts):
        found.append(
            f"{listing(texts, 3)} were read as units that were recorded together, but are named "
            "as trials. The trials of one neuron are not a population."
        )
    return found


def _of_totals(raster: Raster) -> list[str]:
    """A unit that is the sum of the others is active whenever any is, and never alone."""
    if raster.active is None or raster.n_units < 4:
        return []
    bins_of_unit = np.diff(raster.active.indptr)
    most = bins_of_unit.max()
    if not 20 <= most == np.count_nonzero(raster.counts) < raster.n_bins:
        return []
    if (raster.counts == 1).any() or (bins_of_unit == most).sum() > 1:
        return []
    name = raster.unit_ids[bins_of_unit.argmax()]
    return [
        f"Unit {name} is active exactly when any other is, so it is probably their sum and no "
        f"neuron. Leave it out with {option('units', f'!{name}')}."
    ]


def doubt_of_unit_axis(variable: str, beside: Columns, recording: Raster | Spikes) -> list[str]:
    """A warning if what was assumed to count units may count the trials of one neuron."""
    if recording.n_trials is not None:
        return []
    signs = [
        f"{name} has a value for each"
        for name, values in beside.items()
        if len(values) == recording.n_units and _describes_trials(name, values)
    ]
    if re.search(r"(?i)trial|psth", variable.rpartition(".")[2]):
        signs.append("its name says so")
    if isinstance(recording, Raster):
        signs += [
            f"the times in {name} count from an event"
            for name, values in beside.items()
            if len(values) == recording.n_bins and values.dtype.kind in "if"
            if names.stated_unit(name) is not None and values[0] < 0 < values[-1]
        ]
    else:
        facts = recording.describe()
        if facts["first_spike"] < 0 < facts["last_spike"] < -20 * facts["first_spike"]:
            signs.append("its times count from an event")
    return [
        f"{variable} was read as {recording.n_units:,} units, but these may be trials: {sign}. "
        "The trials of one neuron are not a population. If they are units, confirm it with "
        f"{option('axes')}."
        for sign in signs[:1]
    ]


def _describes_trials(name: str, values: np.ndarray) -> bool:
    words = names.words_of(name)
    if words & _OF_UNITS:
        return False
    if words & _OF_TRIALS:
        return True
    # A design repeats each condition equally often, in a mixed order; areas and depths do not.
    _, codes, counts = np.unique(values.astype(str), return_inverse=True, return_counts=True)
    is_place = simplified(name) in (*names.PLACE_NAMES, *names.AREA_NAMES, *names.CHANNEL_NAMES)
    is_mixed = int(np.count_nonzero(np.diff(codes))) >= 2 * len(counts)
    is_balanced = len(counts) > 2 and bool(counts.min() == counts.max() > 2)
    return is_mixed and is_balanced and not is_place
