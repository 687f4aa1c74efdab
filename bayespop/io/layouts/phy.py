"""Phy and Kilosort folders."""

import re
from pathlib import Path

import numpy as np

from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_counts, as_numbers
from bayespop.errors import InputError
from bayespop.io.arrays.variables import read_variables
from bayespop.io.clock import given_rate, is_whole, note_rate
from bayespop.io.contents import Columns, Contents, Request
from bayespop.io.files import read_text
from bayespop.io.names import simplified

_CLUSTER_FILES = ("spike_clusters.npy", "spike_templates.npy")
# Labels from curation come before Kilosort's own.
_LABEL_FILES = (
    "cluster_group.tsv",
    "cluster_groups.csv",
    "cluster_info.tsv",
    "cluster_KSLabel.tsv",
)
PHY_FILES = ("spike_times.npy", "params.py", *_CLUSTER_FILES)


def is_phy_folder(folder: Path) -> bool:
    return (folder / "spike_times.npy").is_file() and any(
        (folder / name).is_file() for name in PHY_FILES[1:]
    )


def read_phy(folder: Path, request: Request) -> Contents:
    files = [folder / name for name in _CLUSTER_FILES if (folder / name).is_file()]
    if not files:
        raise InputError(f"{request.name} has spike_times.npy, but no spike_clusters.npy.")
    times = as_numbers(_vector(folder / "spike_times.npy"), "values in spike_times.npy")
    clusters = _vector(files[0])
    if len(times) != len(clusters):
        raise InputError(
            f"In {request.name}, spike_times.npy has {len(times):,} spikes but {files[0].name} has "
            f"{len(clusters):,}. They are not from the same sorting."
        )
    rate = _rate(folder, times, request)
    spikes = Spikes(times, clusters, sample_rate=rate)
    note_rate(rate, request)
    columns = _cluster_columns(folder, spikes.unit_ids, request)
    if "quality" not in columns:
        request.notes.append("There are no quality labels, so every cluster is a unit.")
    elif files[0].name != _CLUSTER_FILES[0]:
        request.warnings.append(
            "spike_clusters.npy is missing, so units are Kilosort's templates: merges and splits "
            "made in Phy are lost, and labels may not match."
        )
    return Contents(spikes, columns, default_quality="good" if "quality" in columns else None)


def _vector(path: Path) -> np.ndarray:
    arrays = list(read_variables(path).values())
    if len(arrays) != 1 or sum(n > 1 for n in arrays[0].shape) > 1:
        raise InputError(f"{path.name} should hold one value for each spike.")
    return np.ravel(arrays[0])


def _rate(folder: Path, times: np.ndarray, request: Request) -> float:
    stated, params = None, folder / "params.py"
    if params.is_file():
        # Only a plain number is understood; the file is never run.
        lines = re.findall(r"(?m)^sample_rate\s*=\s*(.*?)\s*;?\s*(?:#.*)?$", read_text(params))
        number = r"(?:(?:np\.|numpy\.)?float(?:32|64)?\()?(\d[\d_]*\.?\d*(?:[eE][-+]?\d+)?)\)?"
        if lines and (match := re.fullmatch(number, lines[-1])):
            stated = float(match[1].replace("_", "")) or None
    if request.has("time_unit", "sample_rate") and not (stated and _only_says_samples(request)):
        rate = given_rate(request) or 1.0
        if stated not in (None, rate):
            request.warnings.append(
                f"params.py gives a sample rate of {stated:.10g} Hz, but {rate:.10g} was used."
            )
        return rate
    if stated is None:
        raise InputError(
            f"The times in {request.name} are samples, and no params.py gives their rate as a "
            "plain number. Give it in Hz, as --sample-rate 30000."
        )
    if not is_whole(times):
        raise InputError(
            f"The times in {request.name} have fractions, so they are not samples. Give "
            "--time-unit s."
        )
    return stated


def _only_says_samples(request: Request) -> bool:
    return not request.has("sample_rate") and simplified(request.take("time_unit")) == "samples"


def _cluster_columns(folder: Path, ids: np.ndarray, request: Request) -> Columns:
    """Every column of every cluster_*.tsv for these clusters, with the labels as "quality"."""
    paths = [folder / name for name in _LABEL_FILES if (folder / name).is_file()]
    paths += sorted(set(folder.glob("cluster_*.tsv")) - set(paths))
    columns: Columns = {}
    origins = {}
    for path in paths:
        for name, column in _read_clusters(path, ids).items():
            if name not in columns:
                columns[name], origins[name] = column, path.name
    for label in ("group", "kslabel"):
        for name in [name for name in columns if simplified(name) == label]:
            if any(isinstance(word, str) and word != "unsorted" for word in columns[name]):
                request.notes.append(f"Quality labels are the column {name} of {origins[name]}.")
                return columns | {"quality": columns[name]}
    return columns


def _read_clusters(path: Path, ids: np.ndarray) -> Columns:
    from bayespop.io.tables.columns import matching_columns, numeric_column
    from bayespop.io.tables.table import read_table

    if len(read_text(path).strip().splitlines()) < 2:
        return {}  # Phy writes a header alone before any label is given
    table = read_table(path)
    keys = matching_columns(table, "cluster_id") or matching_columns(table, "id")
    if not keys:
        if path.name in _LABEL_FILES:
            raise InputError(f"{path.name} has no column cluster_id, so its labels cannot be used.")
        return {}
    clusters = as_counts(numeric_column(table, keys[0]), f"cluster ids in {path.name}")
    if len(np.unique(clusters)) < len(clusters):
        raise InputError(f"{path.name} lists a cluster more than once.")
    rows = table.drop(columns=keys[0]).set_axis(clusters).reindex(ids).dropna(axis=1, how="all")
    return {name: rows[name].to_numpy() for name in rows}
