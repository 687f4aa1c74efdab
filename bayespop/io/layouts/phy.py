"""Phy and Kilosort folders."""

import re
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bayespop._invocation import option
from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_counts, as_numbers
from bayespop.errors import InputError
from bayespop.io.clock import is_whole
from bayespop.io.contents import Columns, Contents, Request
from bayespop.io.files import read_text
from bayespop.io.layouts.sorting import sample_rate
from bayespop.io.layouts.source import Source, read_spike_vectors
from bayespop.io.names import simplified

if TYPE_CHECKING:
    import pandas as pd

_CLUSTER_FILES = ("spike_clusters.npy", "spike_templates.npy")
# Labels from curation come before Kilosort's own.
_LABEL_FILES = (
    "cluster_group.tsv",
    "cluster_groups.csv",
    "cluster_info.tsv",
    "cluster_KSLabel.tsv",
)
_BESIDE_TIMES = ("params.py", *_CLUSTER_FILES)


def matches(source: Source) -> bool:
    if not source.is_folder and not (
        source.path.name in ("spike_times.npy", *_BESIDE_TIMES)
        and any((source.folder / name).is_file() for name in _BESIDE_TIMES)
    ):
        return False
    return (source.folder / "spike_times.npy").is_file()


def read(source: Source, request: Request) -> Contents:
    folder = source.folder
    files = [folder / name for name in _CLUSTER_FILES if (folder / name).is_file()]
    if not files:
        raise InputError(f"{request.name} has spike_times.npy, but no spike_clusters.npy.")
    times, clusters = read_spike_vectors(folder / "spike_times.npy", files[0])
    times = as_numbers(times, "values in spike_times.npy")
    rate = sample_rate(_stated_rate(folder / "params.py"), "params.py", request)
    if not request.has("time_unit", "sample_rate") and not is_whole(times):
        raise InputError(
            f"The times in {request.name} have fractions, so they are not samples. Give "
            f"{option('time_unit', 's')}."
        )
    spikes = Spikes(times, clusters, sample_rate=rate)
    is_curated = files[0].name == _CLUSTER_FILES[0]
    columns, origins = _cluster_columns(folder, spikes.unit_ids, clusters, is_curated, request)
    labels, default = _labels(columns, origins, request)
    if labels is None:
        if "quality" in columns and "good" in map(str, columns["quality"]):
            default = "good"  # SpikeInterface exports its labels as cluster_quality.tsv
        else:
            request.notes.append("There are no quality labels, so every cluster is a unit.")
        return Contents(spikes, columns, default_quality=default)
    if not is_curated:
        request.warnings.append(
            "spike_clusters.npy is missing, so units are Kilosort's templates: merges and splits "
            "made in Phy are lost, and labels may not match."
        )
    return Contents(spikes, {"quality": labels} | columns, default_quality=default, quality=labels)


def _stated_rate(params: Path) -> float | None:
    """Only a plain number is understood; the file is never run."""
    text = read_text(params) if params.is_file() else ""
    lines = re.findall(r"(?m)^sample_rate\s*=\s*(.*?)\s*;?\s*(?:#.*)?$", text)
    number = r"(?:(?:np\.|numpy\.)?float(?:32|64)?\()?(\d[\d_]*\.?\d*(?:[eE][-+]?\d+)?)\)?"
    match = re.fullmatch(number, lines[-1]) if lines else None
    return (float(match[1].replace("_", "")) or None) if match else None


def _labels(
    columns: Columns, origins: dict[str, str], request: Request
) -> tuple[np.ndarray | None, str | None]:
    """Each cluster's label, and those that are kept by default."""
    found: dict[str, tuple[np.ndarray, str]] = {}
    for name, column in columns.items():
        words = np.array([w.strip().lower() if isinstance(w, str) else "" for w in column])
        if simplified(name) in ("group", "kslabel") and set(words) - {"", "unsorted"}:
            found.setdefault(simplified(name), (words, f"the column {name} of {origins[name]}"))
    if not found:
        return None, None
    labels, origin = found.get("group") or found["kslabel"]
    request.notes.append(f"Quality labels are {origin}.")
    is_blank = np.isin(labels, ("", "unsorted"))
    if "group" not in found or not is_blank.any():
        return labels, "good"
    automatic, origin = found.get("kslabel", (None, ""))
    if "good" in labels:
        skipped = 0 if automatic is None else np.sum(is_blank & (automatic == "good"))
        if skipped and not request.has("quality"):
            request.warnings.append(
                f"The curation in Phy is partial: {skipped:,} clusters that Kilosort calls good "
                "have no label, and were left out. To keep the clusters with no label, give "
                f"{option('quality', 'good,unlabelled')}."
            )
        return labels, "good"
    # The curator only marked what to throw out.
    if automatic is None:
        return labels, "unlabelled"
    request.notes.append(f"No cluster was labelled good there, so the rest keep {origin}.")
    return np.where(is_blank, automatic, labels), "good"


def _cluster_columns(
    folder: Path, ids: np.ndarray, clusters: np.ndarray, is_curated: bool, request: Request
) -> tuple[Columns, dict[str, str]]:
    """Every column of every cluster_*.tsv for these clusters, and the file that each is from."""
    paths = [folder / name for name in _LABEL_FILES if (folder / name).is_file()]
    paths += sorted(set(folder.glob("cluster_*.tsv")) - set(paths))
    columns: Columns = {}
    origins = {}
    for path in paths:
        if (table := _read_clusters(path)) is None:
            continue
        if path.name == "cluster_info.tsv" and is_curated and _is_stale(table, clusters, request):
            continue
        for name, column in table.reindex(ids).dropna(axis=1, how="all").items():
            if name not in columns:
                columns[str(name)], origins[str(name)] = column.to_numpy(), path.name
    return columns, origins


def _is_stale(table: "pd.DataFrame", clusters: np.ndarray, request: Request) -> bool:
    """Phy writes cluster_info.tsv, and running Kilosort again replaces everything but that."""
    ids, counts = np.unique(clusters, return_counts=True)
    mend = "Open the folder in Phy and save, to write it anew."
    if "n_spikes" in table and table["n_spikes"].dtype.kind in "iuf":
        actual = dict(zip(ids.tolist(), counts.tolist(), strict=True))
        listed = table["n_spikes"].dropna()
        if wrong := sum(actual.get(cluster, 0) != count for cluster, count in listed.items()):
            request.warnings.append(
                f"cluster_info.tsv is from an earlier sorting, and was not used: for {wrong:,} of "
                f"its {len(listed):,} clusters, n_spikes does not match spike_clusters.npy. {mend}"
            )
        return bool(wrong)
    if set(table.index) - set(ids) and set(ids) - set(table.index):
        request.warnings.append(
            "cluster_info.tsv lists other clusters than spike_clusters.npy has, so its labels may "
            f"be from an earlier sorting. {mend}"
        )
    return False


def _read_clusters(path: Path) -> "pd.DataFrame | None":
    from bayespop.io.tables.columns import matching_columns, numeric_column
    from bayespop.io.tables.table import read_table

    if len(read_text(path).strip().splitlines()) < 2:
        return None  # Phy writes a header alone before any label is given
    table = read_table(path, summaries=False)
    keys = matching_columns(table, "cluster_id") or matching_columns(table, "id")
    if not keys:
        if path.name in _LABEL_FILES:
            raise InputError(f"{path.name} has no column cluster_id, so its labels cannot be used.")
        return None
    table = table.dropna(subset=keys[0])  # a row with no id says nothing of any cluster
    clusters = as_counts(numeric_column(table, keys[0]), f"cluster ids in {path.name}")
    if len(np.unique(clusters)) < len(clusters):
        raise InputError(f"{path.name} lists a cluster more than once.")
    return table.drop(columns=keys[0]).set_axis(clusters.astype(np.int64))
