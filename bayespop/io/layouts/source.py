"""A file or folder whose layout is being looked for. Each part of it is read at most once."""

import json
from collections.abc import Collection
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from bayespop._invocation import option
from bayespop.errors import InputError
from bayespop.io.arrays.named import Variables
from bayespop.io.arrays.variables import read_variables
from bayespop.io.contents import Request
from bayespop.io.files import file_format, read_text, reading
from bayespop.io.names import listing
from bayespop.io.trains import is_vector


class Source:
    """A path, and the value of `variable` if the user gave one."""

    def __init__(self, path: Path, wanted: str | None = None) -> None:
        self.path, self.wanted, self.is_folder = path, wanted, path.is_dir()
        self.folder = path if self.is_folder else path.parent

    @cached_property
    def kind(self) -> str:
        return "folder" if self.is_folder else file_format(self.path)

    @cached_property
    def head(self) -> bytes:
        """The first bytes of a file."""
        if self.is_folder:
            return b""
        with reading(self.path, "a file"), self.path.open("rb") as file:
            return file.read(1024)

    @cached_property
    def variables(self) -> Variables:
        return Variables() if self.is_folder else read_variables(self.path, wanted=self.wanted)

    def files(self, pattern: str) -> list[Path]:
        """The folder's files that match; for a file, itself if it matches."""
        paths = self.path.glob(pattern) if self.is_folder else [self.path]
        return sorted(p for p in paths if p.match(pattern) and p.is_file() and p.name[0] != ".")

    def structs(self, times: str, *others: str) -> list[str]:
        """The structs or groups with all these fields; "" is the file itself.

        If the user named a variable, only those that it names: anything else is read as plain data.
        """
        found = [
            parent
            for parent, fields in self.variables.by_parent().items()
            if all(field in fields for field in (times, *others))
        ]
        if self.wanted is None:
            return found
        wanted = "/" + self.wanted.strip("/").replace(".", "/")
        paths = {parent: "/" + parent.replace(".", "/") for parent in found}
        return [p for p in found if any((paths[p] + e).endswith(wanted) for e in ("", f"/{times}"))]


def are_trains(value: Any) -> bool:
    """Whether this is one row or column of cells, each a vector of numbers."""
    is_cells = is_vector(value) and value.dtype == object
    return is_cells and all(is_vector(cell) and cell.dtype.kind in "iuf" for cell in value.flat)


def only(found: Collection[str], what: str, request: Request) -> str:
    """The one recording among several that `variable` names. `what` is a plural."""
    wanted = request.take("variable")
    if wanted in found:
        return str(wanted)
    if len(found) == 1 and wanted is None:
        return next(iter(found))
    raise InputError(
        f"{request.name} has the {what} {listing(found, 8, width=60)}. Choose one, as "
        f"{option('variable', next(iter(found)))}."
    )


def only_struct(found: list[str], request: Request) -> str:
    """The one struct, of those that `Source.structs` found."""
    request.take("variable")
    return found[0] if len(found) == 1 else only(found, "recordings", request)


def read_spike_vectors(times: Path, clusters: Path) -> list[np.ndarray]:
    """The time and the cluster of each spike, from a file for each."""
    vectors = []
    for path in (times, clusters):
        arrays = list(read_variables(path).values())
        if len(arrays) != 1 or not is_vector(arrays[0]):
            raise InputError(f"{path.name} should hold one value for each spike.")
        vectors.append(arrays[0].ravel())
    if len(vectors[0]) != len(vectors[1]):
        raise InputError(
            f"{times.name} has {len(vectors[0]):,} spikes but {clusters.name} has "
            f"{len(vectors[1]):,}. They are not from the same sorting."
        )
    return vectors


def read_property(path: Path) -> np.ndarray | None:
    """A fact about each unit; None if the file holds something else, such as waveforms."""
    try:
        array = np.load(path, mmap_mode="r", allow_pickle=False)
    except (ValueError, EOFError):  # Python objects, which are never unpickled
        return None
    return np.array(array).ravel() if array.ndim and array.size == len(array) else None


def read_json(path: Path, *keys: str) -> list[Any]:
    with reading(path, f"JSON with {listing(keys)}"):
        content = json.loads(read_text(path))
        return [content[key] for key in keys]
