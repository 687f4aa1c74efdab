"""Writing files so that a failure leaves nothing half written."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from bayespop._earlier_results import add_inventory, data_of, make_room
from bayespop._invocation import in_users_terms
from bayespop.errors import InputError

PathLike = str | os.PathLike[str]


@contextmanager
def atomic_file(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only if the block succeeds."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"Cannot write {target}: it is a folder. Give a file name.")
    if not target.parent.is_dir():
        raise InputError(f"Cannot write {target}: the folder {target.parent} does not exist.")
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=target.parent) as scratch:
        draft = Path(scratch, target.name)
        yield draft
        draft.replace(target)


def check_output_folder(path: PathLike) -> Path:
    """Refuse an unusable output folder, and return the nearest folder that exists."""
    target = Path(path).absolute()
    existing = next(place for place in (target, *target.parents) if place.exists())
    give = in_users_terms("Give", "Give --out")
    if not existing.is_dir():
        raise InputError(f"Cannot write to {path}: {existing} is a file. {give} a folder.")
    if not os.access(existing, os.W_OK):
        raise InputError(f"Cannot write to {path}: no permission. {give} another folder.")
    return existing


@contextmanager
def atomic_folder(
    path: PathLike, *, marker: str, page: str = "report.html", data: list[str] | None = None
) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `path` only if the block succeeds.

    The file named `marker` goes first and arrives last, so its presence means a complete set.
    An earlier set is replaced if it is of the same data, and otherwise moved into a subfolder.
    The HTML file `page` records the set's files and its `data`, which by default are those that
    the marker, a results.json, describes.
    """
    target = Path(path)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=check_output_folder(path)) as scratch:
        draft = Path(scratch, "new")
        draft.mkdir()
        yield draft
        add_inventory(draft / page, [data_of(draft / marker)] if data is None else data)
        target.mkdir(parents=True, exist_ok=True)
        make_room(target, draft, page, marker, discarded=Path(scratch))
        for file in sorted(draft.iterdir(), key=lambda file: file.name == marker):
            file.replace(target / file.name)
