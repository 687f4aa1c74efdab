"""Choosing units, and keeping only the time in which all of them were observed."""

from collections import Counter
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from bayespop._invocation import option
from bayespop.data.binning import gaps, merge_epochs, overlaps
from bayespop.data.raster import Raster
from bayespop.data.spikes import Spikes
from bayespop.errors import InputError
from bayespop.io import names
from bayespop.io.contents import Contents, Request
from bayespop.io.names import listing, simplified

_UNLABELLED = "unlabelled"
_MUCH_TIME = 0.1


def words(value: Any) -> list[str]:
    """The items of a list, or of text with commas between."""
    items = value.split(",") if isinstance(value, str) else np.atleast_1d(value).tolist()
    return [str(item).strip() for item in items]


def choose(contents: Contents, request: Request) -> Raster | Spikes:
    """Apply `quality`, `where` and `units`, and then the file's own record of valid time."""
    recording, keep = contents.recording, np.ones(contents.recording.n_units, dtype=bool)
    keep &= _by_quality(contents, request)
    if request.has("where") and "where" not in request.taken:
        keep &= _by_columns(contents, request)
    if request.has("units"):
        keep &= _by_name(recording.unit_ids, request)
    if not keep.any():
        raise InputError(
            f"No unit is left by {option('quality')}, {option('where')} and {option('units')} "
            "together."
        )
    if not keep.all():
        recording = recording._with_units(keep)
    _warn_of_wells(recording.unit_ids, request)
    _warn_of_sessions(contents, keep, request)
    if (valid := _valid_time(contents, keep, request)) is not None:
        recording = recording.restrict(valid)
    if contents.invalid is not None and isinstance(recording, Spikes):
        recording = _without_invalid(recording, contents.invalid, request)
    return recording


def _by_quality(contents: Contents, request: Request) -> np.ndarray | bool:
    asked = request.take("quality")
    columns = {simplified(name): column for name, column in contents.unit_columns.items()}
    # Elsewhere than in Phy, "group" is usually a group of electrodes.
    found = [
        columns[name]
        for name in names.QUALITY_NAMES
        if name in columns and (name != "group" or "good" in map(str, columns[name]))
    ]
    found = found if contents.quality is None else [contents.quality]
    wanted = [
        word.lower()
        for word in words(asked if asked is not None else contents.default_quality or "all")
    ]
    if not found:
        if wanted != ["all"]:
            raise InputError(
                f"{request.name} has no quality labels. Leave out {option('quality')}, or use "
                f"{option('where')}."
            )
        return True
    labels = np.array([_label(word) for word in found[0]])
    wanted = [_label(word) for word in wanted]
    tally = Counter(labels.tolist())
    if "all" in wanted:
        if asked is None and tally["noise"]:
            request.warnings.append(
                f"{tally['noise']:,} units are labelled noise. Leave them out, as "
                f"{option('quality', 'good')}."
            )
        return True
    keep = np.isin(labels, wanted)
    if not keep.any() or set(wanted) - {*tally, "good", "mua", "noise", _UNLABELLED}:
        raise InputError(
            f"{option('quality', ','.join(wanted))} does not match the labels of {request.name}: "
            f"{_tally(labels)}. Choose among them, or give {option('quality', 'all')}."
        )
    left = f"; left out {_tally(labels[~keep])}" if not keep.all() else ""
    request.notes.append(f"Kept {_tally(labels[keep])} units{left} ({option('quality')}).")
    return keep


def _label(word: Any) -> str:
    text = str(word).strip().lower()
    return _UNLABELLED if text in ("", "nan", "none", "<na>", "unsorted", "unlabeled") else text


def _tally(labels: np.ndarray) -> str:
    return listing(f"{count:,} {label}" for label, count in Counter(labels.tolist()).most_common())


def _by_columns(contents: Contents, request: Request) -> np.ndarray:
    import pandas as pd

    from bayespop.io.tables.where import select_rows

    ids = contents.recording.unit_ids
    columns = {"unit": ids} | contents.unit_columns
    if (wells := names.wells(ids)) is not None:
        columns.setdefault("well", wells)
    rows = select_rows(pd.DataFrame(columns).infer_objects(), request.take("where"))
    request.notes.append(f"{option('where')} matches {len(rows):,} of {len(ids):,} units.")
    return np.isin(np.arange(len(ids)), rows.index)


def _by_name(ids: np.ndarray, request: Request) -> np.ndarray:
    patterns, labels = words(request.take("units")), [str(name) for name in ids]
    keep = np.full(len(ids), all(pattern.startswith("!") for pattern in patterns))
    for pattern in sorted(patterns, key=lambda pattern: pattern.startswith("!")):
        glob = pattern.removeprefix("!")
        matches = np.array([name == glob or fnmatchcase(name, glob) for name in labels])
        if not matches.any():
            raise InputError(
                f"{option('units', glob)} matches no unit. They are named {listing(labels)}."
            )
        keep[matches] = glob == pattern
    request.notes.append(f"{option('units')} matches {keep.sum():,} of {len(ids):,} units.")
    return keep


def _warn_of_wells(ids: np.ndarray, request: Request) -> None:
    if (wells := names.wells(ids)) is not None and len(tally := Counter(wells.tolist())) > 1:
        busiest = tally.most_common(1)[0][0]
        request.warnings.append(
            f"Electrodes from {len(tally)} separate wells are pooled, though they are not one "
            f"population. Choose a well, as {option('where', f'well={busiest}')}."
        )


def _warn_of_sessions(contents: Contents, keep: np.ndarray, request: Request) -> None:
    for name, column in contents.unit_columns.items():
        if simplified(name) in names.SESSION_NAMES:
            values = list(dict.fromkeys(map(str, column[keep])))
            if len(values) > 1:
                request.warnings.append(
                    f"Units of more than one {name} ({listing(values, 5)}) are pooled. If they "
                    "were not recorded together, choose one, as "
                    f"{option('where', f'{name}={values[0]}')}."
                )


def usable_rows(rows: np.ndarray) -> np.ndarray:
    """Intervals without those that have a missing end or no length."""
    return rows[np.isfinite(rows).all(axis=1) & (rows[:, 1] != rows[:, 0])]


def _valid_time(contents: Contents, keep: np.ndarray, request: Request) -> np.ndarray | None:
    """A population's bin is only known if every unit was observed in it."""
    if contents.observed is None:
        return None
    observed = [usable_rows(contents.observed[unit]) for unit in np.flatnonzero(keep)]
    distinct = {rows.tobytes(): rows for rows in observed if len(rows)}
    if not distinct:
        return None
    common, *others = merged = [merge_epochs(rows)[0] for rows in distinct.values()]
    for rows in others:
        common, _ = overlaps(common, rows)
    if not len(common):
        raise InputError(
            f"The units of {request.name} were never all observed at the same time. Choose some "
            f"that were, with {option('units')} or {option('where')}."
        )
    seconds, longest = _duration(common), max(map(_duration, merged))
    request.notes.append(f"All units were observed for {seconds:g} s, in {len(common):,} epoch(s).")
    if seconds < (1 - _MUCH_TIME) * longest:
        request.warnings.append(
            f"Only the {seconds:g} s in which all units were observed are used, though some were "
            f"observed for {longest:g} s. Leaving units out ({option('units')}, "
            f"{option('where')}) would keep more."
        )
    return common


def _duration(epochs: np.ndarray) -> float:
    return float(np.diff(epochs).sum())


def _without_invalid(spikes: Spikes, invalid: np.ndarray, request: Request) -> Spikes:
    if not len(rows := usable_rows(invalid)):
        return spikes
    merged, _ = merge_epochs(rows)
    request.notes.append(f"{_duration(merged):g} s marked as invalid times were left out.")
    return spikes._within(gaps(merged))
