"""Conditions that a column of the list of spikes labels."""

import numpy as np
import pandas as pd

from bayespop._invocation import option
from bayespop.data.spikes import Spikes
from bayespop.errors import InputError
from bayespop.io.contents import Columns
from bayespop.io.recording.overlap import combined, varies_within

# A gap of this many usual ones between two stretches is time that neither of them holds.
_LONG_GAP = 10
_FEWEST_SPIKES, _FEW_SPIKES = 4, 20


def of_trials(column: pd.Series, trials: np.ndarray) -> Columns | None:
    """Each trial's label, unless it changes within one. `trials` is −1 in rows to pass over."""
    column, trials = column[trials >= 0], trials[trials >= 0]
    if varies_within(pd.factorize(column)[0], trials):
        return None
    return {str(column.name): column.to_numpy()[np.unique(trials, return_index=True)[1]]}


def stretches(
    column: pd.Series, seconds: np.ndarray, units: np.ndarray, trials: np.ndarray | None
) -> Columns:
    """The first and last spike of each stretch of time with one label, and one trial if given."""
    name, codes = str(column.name), pd.factorize(column)[0]
    if codes.min() < codes.max() and not varies_within(codes, units):
        raise InputError(
            f"Each unit has one {name}, but conditions are trials or times in which the same "
            "units were recorded. Analyse one at a time, as "
            f"{option('where', f'{name}={column.iloc[0]}')}."
        )
    order = np.argsort(seconds, kind="stable")
    codes = (codes if trials is None else combined(codes, trials))[order]
    firsts = np.flatnonzero(np.r_[True, codes[1:] != codes[:-1]])
    sizes = np.diff(firsts, append=len(order))
    if np.median(sizes) < _FEWEST_SPIKES:
        raise InputError(
            f"The column {name} changes from spike to spike, so it labels neither trials nor "
            f"stretches of time. Give {option('by')} a file with the start, stop and label of "
            "each epoch."
        )
    return {
        name: column.to_numpy()[order[firsts]],
        "first spike": seconds[order[firsts]],
        "last spike": seconds[order[firsts + sizes - 1]],
        "spikes in stretch": sizes,
    }


def as_epochs(
    table: pd.DataFrame, spikes: Spikes, width: float, notes: list[str], warnings: list[str]
) -> pd.DataFrame:
    """The stretches as a table of label, start and stop. The spikes alone tell where each ends."""
    name = table.columns[0]
    first, last, sizes = (table[column].to_numpy() for column in table.columns[1:])
    if spikes.epochs is not None and len(spikes.epochs) > 1:
        starts, stops = spikes.epochs.T
        owner = last.searchsorted(starts)
        if (first.searchsorted(stops) == owner + 1).all():  # each epoch has one label
            labels = table[name].to_numpy()[owner]
            return pd.DataFrame({name: labels, "start_time": starts, "stop_time": stops})
    usual_gap = (last - first).sum() / (sizes - 1).sum()
    starts, stops = np.floor(first / width), np.floor(last / width) + 1
    touch = (first[1:] - last[:-1] < _LONG_GAP * usual_gap) | (starts[1:] < stops[:-1])
    middles = np.round((first[1:] + last[:-1]) / 2 / width)
    starts[1:][touch] = stops[:-1][touch] = middles[touch]
    found = (
        f"The list does not say when each {name} starts and stops, so its {len(table):,} "
        "stretches end at the bins of their first and last spikes, or halfway to the next stretch."
    )
    if np.median(sizes) < _FEW_SPIKES or np.count_nonzero(~touch) > 2:
        warnings.append(
            f"{found} Silence at their ends is lost, which raises the rates. Give their times "
            f"with {option('epochs')}."
        )
    else:
        notes.append(found)
    epochs = pd.DataFrame(
        {name: table[name], "start_time": starts * width, "stop_time": stops * width}
    )
    return epochs[stops > starts]
