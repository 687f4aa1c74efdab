"""What becomes of the results that an output folder holds already.

A set of results ends its HTML page with an inventory: a comment that says which data they are of,
and gives every file's hash. So a later run knows which files belong together, and whether any was
changed by hand, with no further file in the folder.
"""

import hashlib
import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path

_OPENING, _CLOSING = b"<!-- bayespop inventory ", b" -->\n"
_UNREADABLE = (OSError, ValueError, LookupError, TypeError)
_notices: ContextVar[list[str] | None] = ContextVar("notices", default=None)


@contextmanager
def collected_notices() -> Iterator[list[str]]:
    """Keep what `notify` is told, for the caller to pass on."""
    notices: list[str] = []
    token = _notices.set(notices)
    try:
        yield notices
    finally:
        _notices.reset(token)


def notify(message: str) -> None:
    """Tell the user that files were moved. It is no warning, which could be raised as an error."""
    if (notices := _notices.get()) is None:
        logging.getLogger("bayespop").warning(message)
    else:
        notices.append(message)


def _without_inventory(page: Path) -> bytes:
    whole = page.read_bytes()
    body, opening, rest = whole.rpartition(_OPENING)
    return body if opening and rest.partition(_CLOSING)[1:] == (_CLOSING, b"") else whole


def content_hash(path: Path) -> str:
    """The SHA-256 hash of a file, apart from its inventory, or of a folder's files."""
    if path.is_dir():
        return hashlib.sha256(json.dumps(content_hashes(path)).encode()).hexdigest()
    if path.suffix == ".html":
        return hashlib.sha256(_without_inventory(path)).hexdigest()
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def content_hashes(folder: Path) -> dict[str, str]:
    """The hash of everything in a folder, by name."""
    return {path.name: content_hash(path) for path in sorted(folder.iterdir())}


def data_of(results_file: Path) -> str:
    """What tells the data behind one results.json from any other."""
    results = json.loads(results_file.read_bytes())
    # Sparseness from counts alone has no hash, but lists its data.
    data = results["data"].get("sha256") or [
        {key: value for key, value in row.items() if key == "name" or key.startswith("n_")}
        for row in results["recordings"]
    ]
    return hashlib.sha256(json.dumps([results["kind"], data]).encode()).hexdigest()


def add_inventory(page: Path, data: list[str]) -> None:
    """Record in a page the files beside it, and the data that they are of."""
    inventory = json.dumps({"data": data, "files": content_hashes(page.parent)})
    comment = inventory.replace(">", r"\u003e").encode()  # no name can end the comment
    page.write_bytes(_without_inventory(page) + _OPENING + comment + _CLOSING)


def _inventory(page: Path) -> tuple[set[str], dict[str, str]]:
    """The data and the files' hashes; neither if the page is missing or has no inventory."""
    try:
        comment = page.read_bytes().rpartition(_OPENING)[2].partition(_CLOSING)[0]
        inventory = json.loads(comment)
        return set(inventory["data"]), dict(inventory["files"])
    except _UNREADABLE:
        return set(), {}


def _fits_listed(results_file: Path) -> set[str]:
    """For a set with no inventory, as release 0.1 wrote them."""
    try:
        results = json.loads(results_file.read_bytes())
        if "partially_pooled" in results:
            return {"partially-pooled.nc"}
        return {f"{model['name']}.nc" for model in results["models"]}
    except _UNREADABLE:
        return set()


def _is_unchanged(path: Path, recorded: str | None) -> bool:
    try:
        return recorded is not None and content_hash(path) == recorded
    except OSError:
        return False


def make_room(folder: Path, draft: Path, page: str, marker: str, discarded: Path) -> None:
    """Clear the folder of its earlier set, and of all else that the draft would overwrite.

    They go to `discarded` only if we wrote them all, nobody has changed them, and the draft covers
    the same data. Otherwise they move into a new subfolder. The file `marker` goes first.
    """
    data, hashes = _inventory(folder / page)
    new_data, new_hashes = _inventory(draft / page)
    names = {*new_hashes, *(hashes or _fits_listed(folder / marker))}
    # Names read from a file choose among the folder's entries, and never make a path.
    earlier = [path for path in folder.iterdir() if path.name in names]
    earlier.sort(key=lambda path: (path.name != marker, path.name))
    if not earlier:
        return
    if not data <= new_data:
        reason = "results for other data"
    elif not all(_is_unchanged(path, hashes.get(path.name)) for path in earlier):
        reason = "files that this run must not overwrite"
    else:
        _move(earlier, _new_subfolder(discarded))
        return
    aside = _new_subfolder(folder)
    _move(earlier, aside)
    moved = ", ".join(path.name for path in earlier[:3])
    more = f" and {len(earlier) - 3} more" if len(earlier) > 3 else ""
    notify(f"{folder} already held {reason} ({moved}{more}). They were moved to {aside}")


def _new_subfolder(folder: Path) -> Path:
    for number in count(1):
        with suppress(FileExistsError):
            (subfolder := folder / f"earlier-{number}").mkdir()
            break
    return subfolder


def _move(paths: list[Path], folder: Path) -> None:
    for path in paths:
        # The job of a killed batch may still be at work in the same place.
        with suppress(FileNotFoundError):
            path.rename(folder / path.name)
