"""Writing files so that a failure leaves nothing half written."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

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
def atomic_folder(path: PathLike, *, marker: str) -> Iterator[Path]:
    """Yield a scratch folder whose files move into `path` only if the block succeeds.

    The file named `marker` goes first and arrives last, so its presence means a complete set.
    """
    target = Path(path)
    with tempfile.TemporaryDirectory(prefix=".partial-", dir=check_output_folder(path)) as scratch:
        yield Path(scratch)
        target.mkdir(parents=True, exist_ok=True)
        (target / marker).unlink(missing_ok=True)
        for draft in sorted(Path(scratch).iterdir(), key=lambda file: file.name == marker):
            draft.replace(target / draft.name)
