"""Result folders with a receipt, by which a later run knows what is finished."""

import hashlib
import json
import shutil
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from bayespop._earlier_results import content_hash, content_hashes
from bayespop._files import atomic_folder
from bayespop._version import __version__
from bayespop.data.raster import Raster

if TYPE_CHECKING:
    from bayespop.inference.comparison import Comparison

_RECEIPT, _RESULTS = "receipt.json", "results.json"


def fingerprint(raster: Raster, fitting: dict[str, Any]) -> str:
    """A hash of all that the results depend on.

    It takes the data as read, not the file: that covers the reading options and side files such
    as epochs or labels, and spares hashing hours of raw signal.
    """
    facts = [__version__, fitting, raster.describe(), asdict(raster.provenance)]
    facts.append([str(unit) for unit in raster.unit_ids])
    digest = hashlib.sha256(json.dumps(facts, sort_keys=True).encode())
    units = [] if raster.active is None else [raster.active.indptr, raster.active.indices]
    for array in (raster.counts, raster.epoch_lengths, *units):
        digest.update(np.ascontiguousarray(array, dtype="<i8").data)
    return digest.hexdigest()


def finished(folder: Path, key: str) -> dict[str, Any] | None:
    """The folder's results.json, if its receipt has this fingerprint and every file is whole."""
    try:
        receipt = json.loads((folder / _RECEIPT).read_bytes())
        files = dict(receipt["files"])
        if receipt["fingerprint"] != key or _RESULTS not in files:
            return None
        if any(content_hash(folder / name) != digest for name, digest in files.items()):
            return None
        return json.loads((folder / _RESULTS).read_bytes())
    except (OSError, ValueError, KeyError, TypeError):  # something is missing or damaged
        return None


def clear_scratch(folder: Path) -> None:
    """Remove what killed writers left. Workers must not: a killed command's job may still run."""
    for abandoned in folder.glob(".partial-*"):
        shutil.rmtree(abandoned, ignore_errors=True)


def save(comparison: "Comparison", folder: Path, key: str, source: str) -> None:
    """Write the comparison and its receipt."""
    folder.mkdir(exist_ok=True)
    with atomic_folder(folder, marker=_RESULTS) as draft:
        comparison.save(draft)
        files = content_hashes(draft)
        receipt = {"file": source, "fingerprint": key, "files": files}
        (draft / _RECEIPT).write_text(json.dumps(receipt, indent=1) + "\n")
