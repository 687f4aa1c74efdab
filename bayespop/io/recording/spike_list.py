"""Long lists, with a row for each spike: tables, and parallel vectors in array files."""

import numpy as np
import pandas as pd

from bayespop._invocation import option
from bayespop.data.validation import as_labels, as_numbers
from bayespop.errors import InputError
from bayespop.io import names
from bayespop.io.clock import PER_SECOND, given_rate, timed_spikes
from bayespop.io.contents import Contents, Request
from bayespop.io.names import listing, simplified, stated_unit
from bayespop.io.recording import by_column
from bayespop.io.recording.overlap import on_one_clock
from bayespop.io.recording.trials import counting_order
from bayespop.io.recording.unused import CONDITION_NAMES, Roles, account_for_columns, note_columns
from bayespop.io.tables.columns import find_column, matching_columns, numeric_column, refuse_missing
from bayespop.io.tables.where import doubts_on_table, parse_conditions, select_rows
from bayespop.io.trains import from_trains

_COUNTS = (*names.COUNT_NAMES, "spike", "active", "fired", "value")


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
            if role not in ("time", "unit", "trial", "ignore") or not columns:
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
        roles["unit"] = _unit_columns(table[rest], usual["unit"][0], request)
    elif list(roles) == ["unit"] and names.usual_roles(roles["unit"])["unit"] == roles["unit"]:
        # To name what would be found anyway says that a unit can show on several channels.
        roles["ignore"] = matching_columns(table[rest], names.CHANNEL_NAMES)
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
    for place in matching_columns(table, names.PLACE_NAMES):
        if _splits(table, columns, place):
            columns.insert(-1, place)
    if simplified(unit) not in names.CHANNEL_NAMES:
        for channel in matching_columns(table, names.CHANNEL_NAMES):
            if _splits(table, columns, channel):
                raise InputError(
                    f"In {request.name}, one {unit} occurs on more than one {channel}. If units "
                    "are numbered within each, give "
                    f"{option('variable', f'unit={channel}+{unit}')}; if not, "
                    f"{option('variable', f'ignore={channel}')}."
                )
    return columns


def _refuse_counts(table: pd.DataFrame, request: Request) -> None:
    for name in matching_columns(table, _COUNTS):
        if pd.api.types.is_numeric_dtype(table[name]) and (table[name] == 0).sum() > 1:
            raise InputError(
                f"{request.name} has rows where {name} is 0, so a row is not one spike. Save "
                "binned data with a row for each bin and a column for each unit."
            )


def _labels(table: pd.DataFrame, columns: list[str]) -> tuple[np.ndarray, np.ndarray]:
    """The distinct labels in order, and each row's position among them."""
    refuse_missing(table, columns)
    positions, parts = np.zeros(0, dtype=np.int64), []
    for name in columns:
        codes, distinct = pd.factorize(table[name], sort=True)
        parts.append((codes, as_labels(np.asarray(distinct), f"labels in {name}")))
        if len(columns) == 1:
            return parts[0][1], codes
        joint = positions * len(distinct) + codes if len(positions) else codes
        positions = pd.factorize(joint, sort=True)[0]
    example = np.empty(positions.max() + 1, dtype=np.int64)
    example[positions] = np.arange(len(table))
    ids = [distinct[codes[example]] for codes, distinct in parts]
    return np.array(["_".join(map(str, row)) for row in zip(*ids, strict=True)]), positions


def from_spike_list(
    table: pd.DataFrame,
    roles: Roles,
    request: Request,
    stated: str | None = None,
    *,
    usual: str | None = None,
) -> Contents:
    """Spikes from the columns with these roles, in the rows that `where` chooses.

    `stated` and `usual` are units of time, as for `timed_spikes`.
    """
    [time] = roles["time"]
    stated = stated or stated_unit(time)
    stated = "samples" if simplified(time) in names.SAMPLE_NAMES else stated
    if len(table) and isinstance(table[time].iloc[0], np.ndarray | list):
        note_columns(table, roles, request, None)
        ids, positions = _labels(table, roles["unit"])
        others = {str(name): table[name].to_numpy() for name in table if name != time}
        return from_trains(
            list(table[time]), ids[positions], request, stated=stated, columns=others
        )

    by = next(iter(matching_columns(table, request.by or ())), None)
    # Axion's settings share rows with its spikes, and may outlast them.
    if table[time].hasnans:
        table = table.dropna(subset=[time, *roles["unit"]], how="all")
    table = table.reset_index(drop=True)
    rows = _chosen_rows(table, roles, request, by)
    if rows.empty:
        raise InputError(f"The recording is empty: {request.name} has no spikes.")
    times, stated = _times(rows, time, stated)
    roles = account_for_columns(rows, times, roles, request, by)
    note_columns(rows, roles, request, by)
    ids, units = _labels(rows, roles["unit"])
    for name in [*roles.get("trial", ()), *roles["unit"][:-1]]:
        if not pd.api.types.is_numeric_dtype(rows[name]):
            request.warnings += names.spelling_doubts(rows[name].unique(), f"values of {name}")
    _warn_of_unsorted(rows, roles["unit"], request)
    trial_ids = trials = in_turn = conditions = None
    if "trial" in roles:
        trial_ids, of_table = _chosen_trials(table, rows, roles["trial"], request)
        trials = of_table if len(rows) == len(table) else of_table[rows.index]
        if _follow_one_another(times, trials, trial_ids, request):
            in_turn, trials, trial_ids = trials, None, None
        elif by is not None:
            conditions = by_column.of_trials(table[by], of_table)
    keywords = {"unit_ids": ids, "trials": trials, "trial_ids": trial_ids}
    spikes = timed_spikes(times, units, request, stated, usual=usual, rows=rows.index, **keywords)
    labels = {
        name: rows[name].groupby(units).first().to_numpy()[np.isin(ids, spikes.unit_ids)]
        for name in matching_columns(rows, names.QUALITY_NAMES)
    }
    contents = Contents(spikes, labels)
    if by is not None:
        seconds = times / (given_rate(request, stated) or PER_SECOND[usual or "s"])
        contents.conditions = conditions or by_column.stretches(rows[by], seconds, units, in_turn)
    return contents


def _times(rows: pd.DataFrame, time: str, stated: str | None) -> tuple[np.ndarray, str | None]:
    refuse_missing(rows, [time])
    if rows[time].dtype.kind == "M":
        raise InputError(f"The column {time} holds dates. Give seconds from the start instead.")
    if rows[time].dtype.kind == "m":
        return rows[time].to_numpy("timedelta64[ns]") / np.timedelta64(1, "ns"), "ns"
    return as_numbers(numeric_column(rows, time), "spike times"), stated


def _warn_of_unsorted(rows: pd.DataFrame, columns: list[str], request: Request) -> None:
    if len(columns) > 1 and simplified(columns[-2]) in names.CHANNEL_NAMES:
        unit = columns[-1]
        if (is_zero := rows[unit] == 0).any() and not is_zero.all():
            request.warnings.append(
                f"{is_zero.sum():,} spikes are of {unit} 0 on their {columns[-2]}. Plexon, "
                "Blackrock and others give that number to unsorted spikes, which are not one "
                f"neuron. If so, leave them out with {option('where', f'{unit}!=0')}."
            )


def _follow_one_another(
    times: np.ndarray, trials: np.ndarray, ids: np.ndarray, request: Request
) -> bool:
    """Whether the trials are on the session's clock. Then their times must be given."""
    has_outside = ids.dtype.kind == "i" and ids[0] == -1 and len(ids) > 1
    inside = trials > 0 if has_outside else slice(None)
    if not on_one_clock(times[inside], trials[inside]):
        if has_outside:
            request.warnings.append(
                "One trial is numbered -1, which usually marks spikes outside all trials. If so, "
                f"leave those rows out with {option('where')}."
            )
        return False
    if not request.has_epochs:
        raise InputError(
            f"The trials of {request.name} follow one another on one clock, so where each starts "
            f"and stops is unknown. Give their times with {option('epochs')}."
        )
    return True


def _chosen_rows(
    table: pd.DataFrame, roles: Roles, request: Request, by: str | None
) -> pd.DataFrame:
    unit = roles["unit"][-1]
    if request.has("where") and not matching_columns(table, "well"):
        codes, electrodes = pd.factorize(table[unit])
        if (wells := names.wells(electrodes)) is not None:
            table = table.assign(well=wells[codes])
    rows = select_rows(table, request.take("where"))
    if len(rows) < len(table):
        request.notes.append(f"{option('where')} kept {len(rows):,} of {len(table):,} rows.")
    request.warnings += doubts_on_table(rows)
    used = [by, *(column for columns in roles.values() for column in columns)]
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
    """The trials that `where` leaves, and the position among them of each row, or −1."""
    ids, trials = _labels(table, columns)
    if len(columns) == 1 and pd.api.types.infer_dtype(table[columns[0]]) == "string":
        order = counting_order(ids)
        ids, trials = ids[order], np.argsort(order)[trials]
    if ids.dtype.kind in "iu" and (absent := int(np.ptp(ids)) + 1 - len(ids)):
        request.notes.append(
            f"{absent:,} trial numbers between {ids[0]} and {ids[-1]} have no spike. They were "
            "taken as not recorded, rather than as silent."
        )
    # A choice of units keeps every trial, even those in which the chosen units are silent.
    named = matching_columns(
        table, [name for name, _, _ in parse_conditions(request.take("where"))]
    )
    if any(
        not _splits(table, columns, name) or simplified(name) in CONDITION_NAMES for name in named
    ):
        is_kept = np.bincount(trials[rows.index], minlength=len(ids)) > 0
        return ids[is_kept], np.where(is_kept, np.cumsum(is_kept) - 1, -1)[trials]
    return ids, trials
