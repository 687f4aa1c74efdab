"""The table of layouts.

Each is a module of this package with two functions: `matches(source)` looks for its signature,
and `read(source, request)` returns its `Contents`. The first row that matches wins.
"""

from collections.abc import Collection
from contextlib import suppress
from importlib import import_module
from itertools import islice
from types import ModuleType
from typing import NamedTuple

from bayespop.errors import InputError
from bayespop.io.layouts.source import Source
from bayespop.io.names import listing

_MATLAB = ("mat", "mat73")
_ARRAYS = (*_MATLAB, "npz", "hdf5")
_ALL_PLANES = ("combined", "suite2p")
_DEEPEST, _MOST_FOLDERS = 3, 300  # searched for a recording inside a folder


class Layout(NamedTuple):
    name: str
    module: str
    kinds: Collection[str] | None  # of `Source`; None if the names of files alone decide

    def load(self) -> ModuleType:
        """Import the module only when needed: pandas and h5py are slow to import."""
        return import_module(f"bayespop.io.layouts.{self.module}")


LAYOUTS = (
    Layout("Phy or Kilosort", "phy", None),
    Layout("Neuroscope", "neuroscope", None),
    Layout("ALF", "alf", ("folder", "npy")),
    Layout("NEST", "nest", ("folder", "text", "npz", *_MATLAB)),
    Layout("a vendor's file, through Neo", "vendors", ("text",)),
    Layout("NWB", "nwb", ("hdf5",)),
    Layout("Kwik", "kwik", ("folder", "hdf5")),
    Layout("SpikeInterface", "spikeinterface", ("folder", "text", "npy", "npz")),
    Layout("suite2p", "suite2p", ("folder", "npy", *_MATLAB)),
    Layout("SONATA", "sonata", ("hdf5",)),
    Layout("bmtk", "bmtk", ("text",)),
    Layout("CellExplorer", "cell_explorer", ("folder", *_MATLAB)),
    Layout("FieldTrip", "fieldtrip", _MATLAB),
    Layout("wave_clus", "wave_clus", ("folder", *_MATLAB)),
    Layout("times stored end to end", "end_to_end", _ARRAYS),
)


def layout_of(source: Source) -> Layout | None:
    possible = (row for row in LAYOUTS if row.kinds is None or source.kind in row.kinds)
    return next((layout for layout in possible if layout.load().matches(source)), None)


def recording_inside(folder: Source) -> tuple[Source, Layout]:
    """The one recording further down in a folder, as tools nest them: suite2p/plane0."""
    found, is_all = [], True
    for depth in range(1, _DEEPEST + 1):
        paths = list(islice(folder.path.glob("[!.]*/" * depth), _MOST_FOLDERS))
        is_all = is_all and len(paths) < _MOST_FOLDERS
        for path in sorted(paths):
            with suppress(PermissionError):
                if layout := layout_of(source := Source(path, folder.wanted)):
                    found.append((source, layout))
    # suite2p's folder combined holds all the planes beside it.
    whole = {s.path.parent for s, layout in found if (s.path.name, layout.name) == _ALL_PLANES}
    found = [f for f in found if f[0].path.parent not in whole or f[0].path.name == _ALL_PLANES[0]]
    if len(found) == 1 and is_all:
        return found[0]
    name = folder.path.absolute().name
    if found:
        inside = listing((source.path for source, _ in found), 4, width=150)
        raise InputError(f"The folder {name} is not one recording. Did you mean {inside}?")
    entries = sorted(entry.name for entry in folder.path.iterdir() if entry.name[0] != ".")
    if any(folder.files(marker) for marker in ("params.py", "spike_clusters.npy")):
        raise InputError(f"The folder {name} looks like Phy's, but has no spike_times.npy.")
    if any((folder.path / marker).is_file() for marker in (".zgroup", "zarr.json")):
        raise InputError(f"The folder {name} is in Zarr, which cannot be read. Save it otherwise.")
    known = listing(row.name for row in LAYOUTS if row.kinds is None or "folder" in row.kinds)
    raise InputError(
        f"Give one file: the folder {name} holds {listing(entries, 8, width=40) or 'nothing'}. "
        f"Whole folders are read only from {known}."
    )
