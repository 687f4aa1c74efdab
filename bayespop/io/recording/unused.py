"""The other columns of a list of spikes: each is harmless, or is used, or is asked about.

Values decide whether ignoring a column would merge trials or units. Its name only decides between
using it and asking, and settles what values cannot: a flag on each spike looks like two probes.
"""

from typing import Any

import numpy as np
import pandas as pd

from bayespop._invocation import option
from bayespop.errors import InputError
from bayespop.io import names, odd_times
from bayespop.io.clock import is_whole, restart_warning
from bayespop.io.contents import Request
from bayespop.io.names import listing, simplified
from bayespop.io.recording.overlap import (
    SpikeRows,
    combined,
    on_one_clock,
    sample_rows,
    varies_within,
)

Roles = dict[str, list[str]]

_REPEATS = names.with_endings(("rep", "presentation", "iteration", "trialnr", "repnr"))
CONDITION_NAMES = (*names.with_endings(("block", "cond", "contrast")), *names.STIMULUS_NAMES)
# Words in the name of something that is measured on each spike.
_MEASURES = {
    *("amplitude", "amplitudes", "amp", "amps", "ampl", "peak", "trough", "height", "width"),
    *("halfwidth", "snr", "energy", "voltage", "uv", "μv", "mv", "isi", "pc", "feature"),
    *("depth", "prob", "probability", "score", "likelihood", "x", "y", "z", "best", "max"),
}
_FLAGS = {
    *("is", "in", "has", "flag", "burst", "valid", "polarity", "sign", "template", "spike"),
    *("doublet", "artifact", "artefact", "noise", "outlier", "overlap", "collision", "clipped"),
}
_RHYTHMS = {"phase", "theta", "gamma"}
# Words that make a column a label of trials or units, even in a name such as is_target.
_LABELS = {
    *names.DESIGN_WORDS,
    *names.PLACE_NAMES,
    *names.AREA_NAMES,
    *names.SESSION_NAMES,
    *("light", "laser", "opto", "drug", "correct", "rewarded", "attended"),
}
_YES_OR_NO = {"true", "false", "yes", "no", "y", "n", "t", "f"}
_FEW_VALUES, _FEW_ROWS = 16, 60


def account_for_columns(
    rows: pd.DataFrame, times: np.ndarray, roles: Roles, request: Request, by: str | None
) -> Roles:
    """The roles, with each column that tells trials or units apart. `by` labels conditions."""
    sample = sample_rows(times)
    table, times = rows.iloc[sample], times[sample].astype(float)
    roles = {role: list(columns) for role, columns in roles.items()}
    if len(table) < 2:
        return roles
    _refuse_samples(table, times, roles, request)
    columns = {
        name: codes
        for name in _unused(table, roles)
        if (codes := _label_codes(table[name])) is not None
    }
    unclear: Roles = {"trial": [], "unit": []}
    could_be_harmless = True
    # Columns whose names say what they are go first, since they may explain the others.
    for name in sorted(columns, key=lambda name: not _named_role(name, roles, by)):
        spikes = _spike_rows(table, times, roles, unclear)
        if _merges(table[name], columns[name], spikes, "trial" in roles, request):
            if role := _named_role(name, roles, by):
                _use(name, role, roles, request)
            else:
                unclear[_likely_role(name, columns[name], spikes, "trial" in roles)].append(name)
                could_be_harmless &= not spikes.is_saved_by(columns[name])
    if unclear["trial"] or unclear["unit"]:
        raise InputError(_question(table, unclear, roles, request, could_be_harmless))
    if _restarts(_spike_rows(table, times, roles, unclear), columns):
        within = "each unit and trial" if "trial" in roles else "each unit"
        request.warnings.append(restart_warning(within))
    return roles


def note_columns(table: pd.DataFrame, roles: Roles, request: Request, by: str | None) -> None:
    used = {role: columns for role, columns in roles.items() if role != "ignore"}
    described = "; ".join(f"{role}: {' + '.join(columns)}" for role, columns in used.items())
    request.notes.append(f"Columns used — {described}.")
    if unused := [name for name in _unused(table, used) if name != by]:
        request.notes.append(f"Columns not used: {listing(unused)}.")


def _unused(table: pd.DataFrame, roles: Roles) -> list[str]:
    return [name for name in table if not any(name in columns for columns in roles.values())]


def _codes(table: pd.DataFrame, columns: list[str]) -> np.ndarray:
    codes = [pd.factorize(table[name], use_na_sentinel=False)[0] for name in columns]
    return combined(*codes) if codes else np.zeros(len(table), dtype=np.int64)


def _spike_rows(table: pd.DataFrame, times: np.ndarray, *roles: Roles) -> SpikeRows:
    units, trials = (
        _codes(table, [name for known in roles for name in known.get(role, [])])
        for role in ("unit", "trial")
    )
    return SpikeRows(times, units, trials)


def _label_codes(column: pd.Series) -> np.ndarray | None:
    """A code for each row; None for a column that is one value, mostly empty, or no label."""
    if 2 * column.count() < len(column) or not pd.api.types.is_scalar(column.dropna().iloc[0]):
        return None
    # A few empty cells are not a value of their own.
    codes, values = pd.factorize(column.ffill().bfill())
    return codes if 1 < len(values) <= len(column) / 2 else None


def _merges(
    column: pd.Series, codes: np.ndarray, spikes: SpikeRows, has_trials: bool, request: Request
) -> bool:
    """Whether ignoring a column would merge spikes. Warn if nothing in the file can tell."""
    if not varies_within(codes, spikes.trains):
        return False
    # A few rows are too few for statistics, but their order may tell.
    is_plain = len(codes) < _FEW_ROWS and spikes.restarts_with(codes) and spikes.overlaps(codes)
    if not is_plain and not spikes.interleaves(codes):
        # Trials that are numbered anew for each stimulus can also be on the session's clock.
        return (
            has_trials
            and on_one_clock(spikes.times, combined(spikes.trials, codes))
            and not on_one_clock(spikes.times, spikes.trials)
        )
    if column.dtype.kind in "iuf" and spikes.counts_up(column.to_numpy(float, na_value=np.nan)):
        return False
    if _MEASURES & names.words_of(column.name):
        # A stimulus too can have an amplitude or a width, of a few that are all used often.
        sizes = np.bincount(codes)
        is_design = len(sizes) <= _FEW_VALUES and 10 * sizes.min() > sizes.max()
        is_shared = _share_of_pairs(codes, spikes.units) > 0.8
        is_chosen = is_shared and (len(sizes) <= 3 or _skips_steps(column))
        return bool(is_design and (is_chosen or spikes.is_saved_by(codes)))
    is_named = (
        _named_role(column.name, {"trial": []}, None)
        or simplified(column.name) in names.CHANNEL_NAMES
    )
    if is_named or spikes.is_saved_by(codes) or _looks_like_labels(column):
        return True
    if codes.max() > 1:
        return False
    # Within trials, a flag can be confined to the response at their start.
    if spikes.ignores_refractoriness(codes) or (not has_trials and spikes.one_ends_early(codes)):
        return True
    if not names.words_of(column.name) & _FLAGS:
        name, usual = column.name, column.mode().iloc[0]
        request.warnings.append(
            f"The column {name} changes from spike to spike, and was ignored. If it tells two "
            "recordings or conditions apart, their spikes are now merged: choose one, as "
            f"{option('where', f'{name}={usual}')}. If it only describes single spikes, confirm "
            f"that with {option('variable', f'ignore={name}')}."
        )
    return False


def _share_of_pairs(codes: np.ndarray, units: np.ndarray) -> float:
    """How many of the possible pairs of a value and a unit occur."""
    return float((combined(codes, units).max() + 1) / ((codes.max() + 1) * (units.max() + 1)))


def _skips_steps(column: pd.Series) -> bool:
    """Whether many steps of the scale are unused, as in 10, 20, 40. A measurement takes all."""
    if column.dtype.kind not in "iuf":
        return False
    steps = np.diff(np.unique(column.dropna().to_numpy(dtype=float)))
    return bool(np.mean(steps > 1.5 * steps.min()) > 0.4)


def _looks_like_labels(column: pd.Series) -> bool:
    """Whether these are names or numbers of things, rather than a flag or a measurement."""
    counts = column.value_counts().sort_index()
    counts = counts[counts > 0]
    words = names.words_of(column.name)
    if words & _LABELS and len(counts) <= _FEW_VALUES:
        return True
    if words & _FLAGS or (words & _RHYTHMS and len(counts) > 3):
        return False
    if {str(value).casefold() for value in counts.index[:20]} <= _YES_OR_NO:
        # A flag marks the exceptions, whereas two conditions have about as many spikes.
        return bool(3 * counts.min() > 2 * counts.max())
    if not pd.api.types.is_numeric_dtype(column) or len(counts) <= 4:
        return True
    values, sizes = counts.index.to_numpy(dtype=float), counts.to_numpy()
    if values[0] in (-1, 0, 1) and is_whole(values) and values[-1] < 2 * len(values):
        return bool(sizes.max() < 4 * sizes.mean() + 10)
    if np.quantile(sizes, 0.2) >= 10 and _skips_steps(column):
        return True
    # The extreme values of a measurement are rare.
    return len(values) <= _FEW_VALUES and bool(4 * min(sizes[[0, -1]]) > sizes.max())


def _named_role(name: Any, roles: Roles, by: str | None) -> str | None:
    simple = simplified(name)
    if simple in names.PLACE_NAMES or simple in names.AREA_NAMES:
        return "unit"
    if name == by or simple in _REPEATS or ("trial" in roles and simple in CONDITION_NAMES):
        return "trial"
    return None


def _use(name: str, role: str, roles: Roles, request: Request) -> None:
    if role in roles:
        request.notes.append(
            f"The same {role} numbers occur under several values of {name}, so a {role} is named "
            "by both."
        )
    roles.setdefault(role, []).insert(-1, name)


def _likely_role(name: str, codes: np.ndarray, spikes: SpikeRows, has_trials: bool) -> str:
    """Every unit fires in most trials, whereas probes and areas differ in how many they have."""
    if names.words_of(name) & names.DESIGN_WORDS:
        return "trial"
    n_values, filled = codes.max() + 1, _share_of_pairs(codes, spikes.units)
    if n_values > _FEW_VALUES and len(codes) < 5 * (combined(codes, spikes.units).max() + 1):
        return "trial"  # too few spikes for each pair to be a unit
    return "trial" if (n_values > 4 and filled > 0.8) or (has_trials and filled == 1) else "unit"


def _question(
    table: pd.DataFrame, unclear: Roles, roles: Roles, request: Request, could_be_harmless: bool
) -> str:
    found = unclear["trial"] + unclear["unit"]
    named = str(request.options.get("variable") or "").split(",")

    def variable(role: str) -> str:
        kept = [part for part in named if "=" in part and part.split("=")[0].strip() != role]
        return option(
            "variable", ",".join([*kept, (f"{role}={'+'.join(found + roles.get(role, []))}")])
        )

    meaning = "trials are numbered anew within each" if "trial" in roles else "each is a trial"
    as_trials = f"If {meaning}, give {variable('trial')}."
    as_units = f"If units are numbered anew within each, give {variable('unit')}."
    name, values = found[0], table[found[0]].dropna().unique()
    mends = [as_trials, as_units] if unclear["trial"] else [as_units, as_trials]
    if unclear["trial"] and not unclear["unit"] and names.words_of(name) & names.DESIGN_WORDS:
        mends.remove(as_units)
    mends.append(
        f"If they are separate recordings, choose one, as {option('where', f'{name}={values[0]}')}."
    )
    if could_be_harmless:
        mends.append(f"Only if it describes single spikes, give {variable('ignore')}.")
    return (
        f"In {request.name}, one unit fires at overlapping times under several values of "
        f"{listing(found)} ({listing(values, 4, 20)}), so ignoring that would merge spikes that "
        f"do not belong together. {' '.join(mends)}"
    )


def _restarts(spikes: SpikeRows, columns: dict[str, np.ndarray]) -> bool:
    """Whether times restart, other than in a file that is sorted by a recurring phase."""

    def restart_within(groups: np.ndarray) -> bool:
        order = np.argsort(groups, kind="stable")
        return odd_times.restart(spikes.times[order], groups[order])

    return restart_within(spikes.trains) and not any(
        not restart_within(combined(spikes.trains, codes))
        and not spikes.interleaves(codes)
        and not spikes.changes_at_silences(codes)
        for codes in columns.values()
    )


def _refuse_samples(table: pd.DataFrame, times: np.ndarray, roles: Roles, request: Request) -> None:
    """A row for every unit at every time is a sample of a signal, or a bin."""
    measured = [name for name in _unused(table, roles) if table[name].dtype.kind in "biuf"]
    if not measured or (n_times := len(pd.unique(times))) < 10 or 2 * n_times > len(times):
        return
    trains = _spike_rows(table, times, roles).trains
    if (
        len(pd.unique(combined(pd.factorize(times)[0], trains)))
        > 0.95 * n_times * (trains.max() + 1)
        > n_times
    ):
        raise InputError(
            f"In {request.name} every unit has a row at every time, so a row is not one spike but "
            f"a sample or a bin of {listing(measured, 3)}. Save binned data with a row for each "
            "bin and a column for each unit."
        )
