"""CellExplorer's and buzcode's basename.spikes.cellinfo.mat and basename.cell_metrics.cellinfo.mat.

Both hold spikes.times, a cell of seconds for each unit.
"""

import numpy as np

from bayespop.errors import InputError
from bayespop.io.contents import Contents, Request
from bayespop.io.layouts.sorting import all_but_noise
from bayespop.io.layouts.source import Source, are_trains, only, only_struct
from bayespop.io.trains import from_trains

_SPIKES, _METRICS = ".spikes.cellinfo.mat", ".cell_metrics.cellinfo.mat"
_IN_METRICS = "cell_metrics.spikes"


def _structs(source: Source) -> list[str]:
    found = source.structs("times", "UID") or source.structs("times", "ts", "cluID")
    metrics = [name for name in source.structs("times") if name == _IN_METRICS]
    if source.wanted == "cell_metrics" and f"{_IN_METRICS}.times" in source.variables:
        metrics = [_IN_METRICS]
    # Of a file with both, the metrics know more, unless the user names the other.
    found = (metrics or found) if source.wanted is None else (found or metrics)
    return [name for name in found if are_trains(source.variables.by_parent()[name]["times"])]


def matches(source: Source) -> bool:
    if source.is_folder:
        return bool(source.files(f"*{_SPIKES}") or source.files(f"*{_METRICS}"))
    return bool(_structs(source))


def read(source: Source, request: Request) -> Contents:
    source = _file_in(source, request) if source.is_folder else source
    struct, variables = only_struct(_structs(source), request), source.variables
    trains = list(variables.by_parent()[struct]["times"].flat)
    ids = np.arange(1, len(trains) + 1)
    columns = variables.columns(struct, len(ids))
    if struct == _IN_METRICS:
        columns |= variables.columns("cell_metrics", len(ids))
        if variables.get("cell_metrics.general.excludeIntervals", np.empty(0)).size:
            request.notes.append(
                "general.excludeIntervals concerns CellExplorer's own metrics, and was not applied."
            )
    elif source.path.with_name(source.path.name.removesuffix(_SPIKES) + _METRICS).is_file():
        request.notes.append(f"Tags and cell types are in the {_METRICS} file, which was not read.")
    contents = from_trains(trains, ids, request, usual="s", columns=columns)
    contents.intervals = variables.intervals()
    if len(bad := np.ravel(variables.get("cell_metrics.tags.Bad", []))):
        request.notes.append("Cells tagged Bad are labelled noise.")
        contents.quality = np.where(np.isin(contents.recording.unit_ids, bad), "noise", "good")
        contents.default_quality = all_but_noise(contents.quality)
    return contents


def _file_in(folder: Source, request: Request) -> Source:
    """The session's cell metrics, which know the bad cells, if they hold the spikes too."""
    paths = [*folder.files(f"*{_METRICS}"), *folder.files(f"*{_SPIKES}")]
    bases = [path.name.removesuffix(_METRICS).removesuffix(_SPIKES) for path in paths]
    base = only(dict.fromkeys(bases), "sessions", request)
    for path in (path for path, name in zip(paths, bases, strict=True) if name == base):
        if _structs(source := Source(path)):
            request.notes.append(f"{path.name} was read.")
            return source
    raise InputError(f"No cellinfo file in {request.name} holds spikes.times.")
