"""Choosing the reader for a recording, and applying the options that every format shares."""

import copy
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from bayespop.data.raster import Raster
from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_width
from bayespop.errors import InputError
from bayespop.io.contents import Contents, Request
from bayespop.io.files import TABLE_FORMATS, file_format
from bayespop.io.layouts import neuroscope, phy
from bayespop.io.names import listing
from bayespop.io.recording.containers import read_array_file
from bayespop.io.recording.epochs import Intervals, epoch_times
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
) -> Raster | Spikes:
    """Read a recording from a file, a folder or an object in memory.

    Where the source can be read in two ways, the error lists what it holds and names the option
    that decides. What was assumed or left out is in the result's `provenance.notes`, and what may
    distort a fit in `provenance.warnings`.

    Parameters
    ----------
    source
        An NWB, MATLAB, NumPy, HDF5, text, xlsx or Parquet file; a Phy, Kilosort or Neuroscope
        folder; an array, DataFrame or DataArray; a list or dict of spike times; a pynapple
        TsGroup; Neo spike trains; or a SpikeInterface sorting.
    variable
        The variable, sheet or table to read; or the columns of a list of spikes, as
        "time=t,unit=tetrode+cell,trial=rep".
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
    return read_with_intervals(**options)[0]


def read_with_intervals(
    source: Any,
    *,
    start: float | None = None,
    stop: float | None = None,
    epochs: Any = None,
    has_conditions: bool = False,
    **options: Any,
) -> tuple[Raster | Spikes, Intervals]:
    """As `read`, with the source's interval tables."""
    if options.get("variable") is not None:
        options["variable"] = str(options["variable"])
    if options.get("dt") is not None:
        options["dt"] = as_width(options["dt"], "--dt")
    path = Path(source).expanduser() if isinstance(source, str | os.PathLike) else None
    name = f"the {type(source).__name__}" if path is None else path.absolute().name
    request = Request(name, options, has_epochs=has_conditions or epochs is not None)
    if path is None:
        from bayespop.io.recording.objects import read_object

        contents = read_object(source, request)
    else:
        contents = _read_path(path, request)
    recording = copy.copy(choose(contents, request))
    request.refuse_unused(recording)
    rows = None if epochs is None else epoch_times(epochs, contents.intervals, request.notes)
    known = recording.provenance
    recording.provenance = replace(
        known, source=known.source if path is None else name, notes=(*request.notes, *known.notes)
    ).with_warnings(*request.warnings)
    if rows is not None or start is not None or stop is not None:
        recording = recording.restrict(rows, start=start, stop=stop)
    elif isinstance(recording, Raster):
        recording = recording._screened()
    return recording, contents.intervals


def _read_path(path: Path, request: Request) -> Contents:
    if path.is_dir():
        return _read_folder(path, request)
    if path.name in phy.PHY_FILES and phy.is_phy_folder(path.parent):
        return phy.read_phy(path.parent, request)
    if path.is_file() and (base := neuroscope.session_of(path)):
        return neuroscope.read_neuroscope(path.parent, request, base)
    # Each format's library is imported only when needed: pandas alone costs half a second.
    if (kind := file_format(path)) in TABLE_FORMATS:
        from bayespop.io.recording.frames import read_table_file

        return read_table_file(path, kind, request)
    if kind == "hdf5":
        from bayespop.io.layouts.nwb import is_nwb, read_nwb

        if is_nwb(path):
            return read_nwb(path, request)
    return read_array_file(path, request)


def _read_folder(folder: Path, request: Request) -> Contents:
    if (folder / "spike_times.npy").is_file():
        return phy.read_phy(folder, request)
    if neuroscope.sessions(folder):
        return neuroscope.read_neuroscope(folder, request)
    entries = sorted(entry.name for entry in folder.iterdir())
    sortings = sorted(str(path.parent) for path in folder.glob("*/spike_times.npy"))
    advice = (
        f"Did you mean {listing(sortings, width=300)}?"
        if sortings
        else f"It holds {listing(entries, 10) or 'nothing'}. Give one file."
    )
    raise InputError(
        f"The folder {request.name} is not from Phy or Kilosort (no spike_times.npy) or from "
        f"Neuroscope (no .res files). {advice}"
    )


def binned(recording: Raster | Spikes, width: float | None) -> Raster:
    """The recording in bins of `width` seconds, or in its own if it has them."""
    if width is not None:
        return recording.bin(width)
    if isinstance(recording, Spikes):
        name = recording.provenance.source or "The recording"
        raise InputError(f"{name} holds spike times. Give a bin width, as --bin 20ms.")
    return recording
