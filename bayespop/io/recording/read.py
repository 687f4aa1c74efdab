"""Choosing the reader for a recording, and applying the options that every format shares."""

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from bayespop._invocation import in_users_terms, option
from bayespop.data.raster import Raster
from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_seconds, as_width
from bayespop.errors import InputError
from bayespop.io.arrays.threshold import checked_threshold
from bayespop.io.contents import ENDS, Contents, Request
from bayespop.io.files import TABLE_FORMATS
from bayespop.io.layouts.known import layout_of, recording_inside
from bayespop.io.layouts.source import Source
from bayespop.io.recording.containers import from_variables
from bayespop.io.recording.doubts import doubts_on
from bayespop.io.recording.epochs import during_rows, epoch_times, table_by_trial
from bayespop.io.recording.selection import choose


def read(
    source: Any,
    *,
    variable: str | None = None,
    axes: str | Sequence[str] | None = None,
    dt: float | None = None,
    time_unit: str | None = None,
    sample_rate: float | None = None,
    start: float | None = None,
    stop: float | None = None,
    epochs: Any = None,
    units: str | Sequence[Any] | None = None,
    quality: str | Sequence[str] | None = None,
    where: str | Sequence[str] | Mapping[str, Any] | None = None,
    threshold: float | None = None,
) -> Raster | Spikes:
    """Read a recording from a file, a folder or an object in memory.

    Where the source can be read in two ways, the error lists what it holds and names the option
    that decides. What was assumed or left out is in the result's `provenance.notes`, and what may
    distort a fit in `provenance.warnings`.

    Parameters
    ----------
    source
        An NWB, MATLAB, NumPy, HDF5, text, xlsx or Parquet file; the file or folder of a tool such
        as Phy, SpikeInterface, FieldTrip, NEST or suite2p; a vendor's file, through Neo; an
        array, DataFrame or DataArray; a list or dict of spike times; pynapple's spikes or counts;
        Neo spike trains; or a SpikeInterface sorting.
    variable
        The variable, sheet or table to read; or the columns of a list of spikes, as
        "time=t,unit=tetrode+cell,trial=rep", with "ignore=COLUMN" for one that is harmless.
    axes
        The axes of an array or the levels of a cell array, as "trial,unit,time".
    dt
        A raster's own bin width in seconds.
    time_unit
        "s", "ms", "us", "ns", "min" or "samples".
    sample_rate
        In Hz, for times that are samples.
    start, stop
        Seconds; within each trial if there are trials.
    epochs
        Rows of (start, stop) in seconds, a file or table of them, or the name of an NWB interval
        table. "trials:stimulus=3" keeps some of a table's rows.
    units
        Names or patterns of the units to keep, as "A1_*". One that starts with ! is left out.
    quality
        The labels to keep, as "good,mua", or "all". A Phy folder keeps "good" by default.
    where
        Conditions on the units' columns or on a table's rows, as "location=CA1" or "snr>5".
    threshold
        For graded activity, such as deconvolved calcium: a value above it counts as one event.

    Returns
    -------
    Spikes or Raster
        A Raster if the source is already binned.

    Examples
    --------
    >>> import bayespop as bp
    >>> spikes = bp.read({"a": [5, 25], "b": [20, 70]}, time_unit="ms", start=0, stop=0.06)
    >>> spikes.bin(0.02).counts
    array([1, 2, 0])
    """
    options = dict(locals())
    return read_with_contents(**options)[0]


def read_with_contents(
    source: Any,
    *,
    start: float | None = None,
    stop: float | None = None,
    epochs: Any = None,
    has_conditions: bool = False,
    by: str | None = None,
    **options: Any,
) -> tuple[Raster | Spikes, Contents]:
    """As `read`, with all that the source holds. `by` may name a column of conditions."""
    if options.get("variable") is not None:
        options["variable"] = str(options["variable"])
    if options.get("dt") is not None:
        options["dt"] = as_width(options["dt"], option("dt"))
    if options.get("threshold") is not None:
        options["threshold"] = checked_threshold(options["threshold"])
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    name = f"the {type(source).__name__}" if path is None else path.absolute().name
    request = Request(
        name,
        options,
        has_epochs=has_conditions or epochs is not None,
        has_ends=start is not None or stop is not None,
        by=by,
    )
    if path is None:
        from bayespop.io.recording.objects import read_object

        contents = read_object(source, request)
    else:
        contents = _read_path(path, request)
    _close_endless(contents, start, stop)
    recording = copy.copy(choose(contents, request))
    request.refuse_unused(recording)
    if by_trial := table_by_trial(epochs, recording, "epochs"):
        recording, epochs = _in_own_epochs(recording, *by_trial), None
    rows = None if epochs is None else epoch_times(epochs, contents.intervals, request.notes)
    known = recording.provenance
    recording.provenance = replace(
        known, source=known.source if path is None else name, notes=(*request.notes, *known.notes)
    ).with_warnings(*request.warnings)
    if rows is not None or start is not None or stop is not None:
        recording = recording.restrict(rows, start=start, stop=stop)
    elif isinstance(recording, Raster):
        recording = recording._screened()
    doubts = doubts_on(recording, contents.intervals)
    recording.provenance = recording.provenance.with_warnings(*doubts)
    return recording, contents


def _in_own_epochs(recording: Raster | Spikes, table: Any, name: str, rows: str | None) -> Raster:
    from bayespop.io.tables.where import select_rows

    if not isinstance(recording, Raster):
        raise InputError(
            f"{name} gives each trial its own epochs, and spike times must be binned before those "
            f"can be chosen. Give it as {option('by')} instead, which fits each label."
        )
    return during_rows(recording, select_rows(table, rows), name)


def _read_path(path: Path, request: Request) -> Contents:
    source = Source(path, request.options.get("variable"))
    layout = layout_of(source)
    if layout is None and source.is_folder:
        source, layout = recording_inside(source)
        request.notes.append(f"The folder {source.path.relative_to(path)} inside it was read.")
    if layout is not None:
        request.notes.append(f"Recognised layout: {layout.name}.")
        return layout.load().read(source, request)
    if source.kind in TABLE_FORMATS:
        from bayespop.io.recording.frames import read_table_file  # pandas is slow to import

        return read_table_file(path, source.kind, request)
    return from_variables(source.variables, request)


def _close_endless(contents: Contents, start: float | None, stop: float | None) -> None:
    """Let endless intervals run from `start` and to `stop`, or else hold all the spikes."""
    tables = list(contents.intervals.values())
    ends = [*(contents.observed or ()), *(t[end] for t in tables for end in ENDS)]
    if not isinstance(contents.recording, Spikes) or not any(np.isinf(e).any() for e in ends):
        return
    facts = contents.recording.describe()
    first = facts["first_spike"] if start is None else start
    last = facts["last_spike"] + 1e-6 if stop is None else stop
    first, last = as_seconds([first, last], "ends of the recording")

    def closed(starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        starts = np.where(np.isneginf(starts), np.minimum(first, stops), starts)
        return starts, np.where(np.isposinf(stops), np.maximum(starts, last), stops)

    if contents.observed is not None:
        contents.observed = [np.column_stack(closed(*rows.T)) for rows in contents.observed]
    for table in tables:
        table.update(zip(ENDS, closed(*(table[end] for end in ENDS)), strict=True))


def binned(recording: Raster | Spikes, width: float | None) -> Raster:
    """The recording in bins of `width` seconds, or in its own if it has them."""
    if width is not None:
        return recording.bin(width)
    if isinstance(recording, Spikes):
        name = recording.provenance.source or "The recording"
        example = in_users_terms("0.02 (seconds)", option("bin", "20ms"))
        raise InputError(f"{name} holds spike times. Give a bin width, as {example}.")
    return recording
