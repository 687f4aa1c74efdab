"""Long lists, with a row for each spike: tables, and parallel vectors in array files."""

from typing import Any

import numpy as np
import pandas as pd

from bayespop._invocation import option
from bayespop.data.validation import as_labels
from bayespop.errors import InputError
from bayespop.io import names
from bayespop.io.clock import timed_spikes
from bayespop.io.contents import Contents, Request
from bayespop.io.names import listing, simplified, stated_unit
from bayespop.io.recording.trials import counting_order
from bayespop.io.tables.columns import find_column, matching_columns, numeric_column
from bayespop.io.tables.where import parse_conditions, select_rows
from bayespop.io.trains import from_trains

Roles = dict[str, list[str]]

# Units are often numbered anew within each of these.
_PLACES = ("tetrode", "tt", "shank", "probe", "well", "plate")
_COUNTS = (
    "count",
    "counts",
    "nspikes",
    "spikecount",
    "spike",
    "spikes",
    "active",
    "fired",
    "value",
)


def name_them() -> str:
    return (
        f"Name the columns, as {option('variable', 'time=COLUMN,unit=COLUMN')} (and trial=COLUMN)."
    )


def find_roles(table: pd.DataFrame, request: Request) -> Roles | None:
    """The columns of the time, the unit and the trial; None if this is not a list of spikes."""
    roles: Roles = {}
    given = request.options.get("variable")
    if given is not None and "=" in given:
        for part in request.take("variable").split(","):
            role, _, columns = (word.strip() for word in part.partition("="))
            if role not in ("time", "unit", "trial") or not columns:
                raise InputError(
                    f"{option('variable')} cannot make sense of {part!r}. {name_them()}"
                )
            roles[role] = [
                find_column(table, column, what=f"the {role}", choose=option("variable"))
                for column in ([columns] if role == "time" else columns.split("+"))
            ]
    rest = [c for c in table.columns if not any(c in used for used in roles.values())]
    usual = names.usual_roles(rest)
    if not all(role in roles or usual[role] for role in ("time", "unit")):
        if roles:
            raise InputError(f"{request.name} has the columns {listing(table)}. {name_them()}")
        return None
    for role, found in usual.items():
        if role not in roles and len(found) > 1:
            raise InputError(
                f"In {request.name}, each of {listing(found)} could be the {role}. Choose one, as "
                f"{option('variable', f'{role}={found[0]}')}."
            )
    if "unit" not in roles:
        roles["unit"] = _unit_columns(table, usual["unit"][0], request)
    if "time" not in roles:
        _refuse_counts(table, request)
    return {role: found for role, found in usual.items() if found} | roles


def _splits(table: pd.DataFrame, keys: list[str], column: str) -> bool:
    """Whether rows that agree in the keys can differ in this column."""
    if column in keys:
        return False
    return len(table[[*keys, column]].drop_duplicates()) > len(table[keys].drop_duplicates())


def _unit_columns(table: pd.DataFrame, unit: str, request: Request) -> list[str]:
    columns = [unit]
    for place in matching_columns(table, names.with_endings(_PLACES)):
        if _splits(table, columns, place):
            columns.insert(-1, place)
    if simplified(unit) not in names.CHANNEL_NAMES:
        for channel in matching_columns(table, names.CHANNEL_NAMES):
            if _splits(table, columns, channel):
                raise InputError(
                    f"In {request.name}, one {unit} occurs on more than one {channel}. If units "
                    "are numbered within each, give "
                    f"{option('variable', f'unit={channel}+{unit}')}; if not, "
                    f"{option('variable', f'unit={unit}')}."
                )
    return columns


def _refuse_counts(table: pd.DataFrame, request: Request) -> None:
    for name in matching_columns(table, _COUNTS):
        if pd.api.types.is_numeric_dtype(table[name]) and (table[name] == 0).sum() > 1:
            raise InputError(
                f"{request.name} has rows where {name} is 0, so a row is not one spike. Save "
                "binned data with a row for each bin and a column for each unit."
            )


def _refuse_missing(table: pd.DataFrame, name: str) -> None:
    if len(missing := table.index[table[name].isna()]):
        raise InputError(
            f"The column {name} is missing (NaN) in {len(missing):,} row(s), first in row "
            f"{missing[0] + 1} of the data."
        )


def _labels(table: pd.DataFrame, columns: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct labels in order, and each row's position among them."""
    for name in columns:
        _refuse_missing(table, name)
    positions, parts = np.zeros(len(table), dtype=np.int64), []
    for name in columns:
        codes, distinct = pd.factorize(table[name], sort=True)
        positions = pd.factorize(positions * len(distinct) + codes, sort=True)[0]
        parts.append((codes, as_labels(np.asarray(distinct), f"labels in {name}")))
    example = np.empty(positions.max() + 1, dtype=np.int64)
    example[positions] = np.arange(len(table))
    ids = [distinct[codes[example]] for codes, distinct in parts]
    if len(ids) == 1:
        return ids[0], positions
    return np.array(["_".join(map(str, row)) for row in zip(*ids, strict=True)]), positions


def from_spike_list(
    table: pd.DataFrame, roles: Roles, request: Request, stated: str | None = None
) -> Contents:
    """Spikes from the columns with these roles. --where chooses rows."""
    [time] = roles["time"]
    described = "; ".join(f"{role}: {' + '.join(columns)}" for role, columns in roles.items())
    request.notes.append(f"Columns used — {described}.")
    stated = stated or stated_unit(time)
    stated = "samples" if simplified(time) in names.SAMPLE_NAMES else stated
    if len(table) and isinstance(table[time].iloc[0], np.ndarray | list):
        ids, positions = _labels(table, roles["unit"])
        others = {str(name): table[name].to_numpy() for name in table if name != time}
        return from_trains(
            list(table[time]), ids[positions], request, stated=stated, columns=others
        )

    # Axion's settings share rows with its spikes, and may outlast them.
    table = table.dropna(subset=[time, *roles["unit"]], how="all").reset_index(drop=True)
    rows = _chosen_rows(table, roles, request)
    if rows.empty:
        raise InputError(f"The recording is empty: {request.name} has no spikes.")
    trial_ids = trials = None
    if "trial" in roles:
        trial_ids, trials = _chosen_trials(table, rows, roles["trial"], request)
    times: Any = rows[time]
    if times.dtype.kind == "m":
        times, stated = times.to_numpy("timedelta64[ns]") / np.timedelta64(1, "ns"), "ns"
    elif times.dtype.kind == "M":
        raise InputError(f"The column {time} holds dates. Give seconds from the start instead.")
    else:
        times = numeric_column(rows, time)
    _refuse_missing(rows, time)
    ids, units = _labels(rows, roles["unit"])
    if trials is not None and _on_one_clock(times, trials):
        if not request.has_epochs:
            raise InputError(
                f"The trials of {request.name} follow one another on one clock, so where each "
                f"starts and stops is unknown. Give their times with {option('epochs')}."
            )
        trials = trial_ids = None
    keywords = {"unit_ids": ids, "trials": trials, "trial_ids": trial_ids}
    spikes = timed_spikes(times, units, request, stated, **keywords)
    labels = matching_columns(rows, names.QUALITY_NAMES)
    return Contents(spikes, {c: rows[c].groupby(units).first().to_numpy() for c in labels})


def _chosen_rows(table: pd.DataFrame, roles: Roles, request: Request) -> pd.DataFrame:
    unit = roles["unit"][-1]
    if request.has("where") and not matching_columns(table, "well"):
        codes, electrodes = pd.factorize(table[unit])
        if (wells := names.wells(electrodes)) is not None:
            table = table.assign(well=wells[codes])
    rows = select_rows(table, request.take("where"))
    if len(rows) < len(table):
        request.notes.append(f"{option('where')} kept {len(rows):,} of {len(table):,} rows.")
    used = [column for columns in roles.values() for column in columns]
    for name in matching_columns(rows, names.SESSION_NAMES):
        if name not in used and len(values := rows[name].dropna().unique()) > 1:
            raise InputError(
                f"{request.name} holds several recordings: its column {name} has "
                f"{listing(values, 5)}. Choose one, as {option('where', f'{name}={values[0]}')}."
            )
    return rows


def _chosen_trials(
    table: pd.DataFrame, rows: pd.DataFrame, columns: list[str], request: Request
) -> tuple[np.ndarray, np.ndarray]:
    """The trials that --where leaves, and the position among them of each chosen row."""
    ids, trials = _labels(table, columns)
    if len(columns) == 1 and pd.api.types.infer_dtype(table[columns[0]]) == "string":
        order = counting_order(ids)
        ids, trials = ids[order], np.argsort(order)[trials]
    if ids.dtype.kind in "iu" and (absent := int(np.ptp(ids)) + 1 - len(ids)):
        request.notes.append(
            f"{absent:,} trial numbers between {ids[0]} and {ids[-1]} have no spike. They were "
            "taken as not recorded, rather than as silent."
        )
    chosen = trials[rows.index]
    # A choice of units keeps every trial, even those in which the chosen units are silent.
    named = [name for name, _, _ in parse_conditions(request.take("where"))]
    if any(not _splits(table, columns, name) for name in matching_columns(table, named)):
        kept, chosen = np.unique(chosen, return_inverse=True)
        return ids[kept], chosen
    return ids, chosen


def _on_one_clock(times: np.ndarray, trials: np.ndarray) -> bool:
    """Whether no trial overlaps another in time, as cannot be if each has its own zero."""
    spans = pd.Series(times).groupby(trials).agg(["min", "max"]).sort_values("min").to_numpy()
    is_plain = len(spans) > 1 and len(times) >= max(10, 3 * len(spans))
    return is_plain and bool((spans[1:, 0] >= spans[:-1, 1]).all())
