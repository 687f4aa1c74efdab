"""The unit of spike times: stated by the user or the file, and never guessed from whole numbers."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bayespop._invocation import option
from bayespop.data.binning import chunks
from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_numbers, as_positive
from bayespop.errors import InputError
from bayespop.io import odd_times
from bayespop.io.contents import Request
from bayespop.io.names import time_unit_named

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60}
# Milliseconds taken for seconds make a recording long and its units slow; the reverse, fast.
_LONG_RECORDING, _LONG_TRIAL, _REFUSED_HZ = 10_000.0, 100.0, 0.05
_SLOW_HZ, _FAST_HZ, _IMPOSSIBLE_HZ = 0.1, 200.0, 1000.0
_LONG_INTERVAL, _FEWEST_INTERVALS, _FEWEST_FAST_SPIKES = 2.0, 5, 50
# A refractory period of 0.5 ms passes for 0.5 s, and no neuron keeps up 500 Hz.
_REFRACTORY, _FEWEST_FOR_REFRACTORY, _RARE, _SUSTAINED_HZ = 0.5, 20, 0.01, 500.0
_MANY_UNITS = 10  # so many real units include some whose intervals are short
_SPELLED = {"s": "seconds", "ms": "milliseconds", "us": "microseconds"}


def is_whole(values: np.ndarray) -> bool:
    """Whether every number that is not NaN is whole."""
    if values.dtype.kind != "f":
        return True
    flat = values.ravel(order="K")
    return not any((flat[part] > np.floor(flat[part])).any() for part in chunks(flat.size))


def given_rate(request: Request, stated: str | None = None) -> float | None:
    """Ticks a second, from the options and the unit that the file states; None if neither says."""
    text, rate = request.take("time_unit"), request.take("sample_rate")
    unit = None if text is None else time_unit_named(text)
    if text is not None and unit is None:
        raise InputError(
            f"{option('time_unit')} is one of {', '.join(PER_SECOND)} or samples; got {text!r}."
        )
    if rate is not None and unit not in (None, "samples"):
        raise InputError(
            f"{option('sample_rate')} means that times are samples, not "
            f"{option('time_unit', text)}."
        )
    unit = "samples" if rate is not None else unit
    if stated and unit and stated != unit:
        raise InputError(
            f"{request.name} says that its times are in {stated}, but {option('time_unit')} or "
            f"{option('sample_rate')} says {unit}. Leave the option out, or correct the file."
        )
    if (unit := unit or stated) == "samples":
        if rate is None:
            raise InputError(
                f"The times in {request.name} are samples. Give their rate in Hz, as "
                f"{option('sample_rate', 30000)}."
            )
        return as_positive(rate, f"rate ({option('sample_rate')})")
    return PER_SECOND[unit] if unit else None


def timed_spikes(
    times: np.ndarray,
    units: Any,
    request: Request,
    stated: str | None = None,
    *,
    usual: str | None = None,
    rows: Any = None,
    **keywords: Any,
) -> Spikes:
    """Spikes from times whose unit is `stated` in the file, given as an option, or assumed.

    What is assumed, and then doubted, is the unit that is `usual` for the format, or else seconds.
    `rows` are the spikes' places in their table, from 0. The rest is passed on to `Spikes`.
    """
    times = as_numbers(times, "spike times")

    def build(rate: float | None, without: float | None) -> Spikes:
        keep = slice(None) if without is None else times != without
        labels = {"units": units, "trials": keywords.get("trials")}
        kept: Any = {name: np.asarray(v)[keep] for name, v in labels.items() if v is not None}
        return Spikes(times[keep], sample_rate=rate, **keywords | kept)

    def place(_: int, spike: int) -> str:
        return f"spike {spike + 1}" if rows is None else f"row {rows[spike] + 1} of the data"

    return _timed([times], build, place, request, stated, usual)


def timed_trains(
    trains: list[np.ndarray],
    ids: Any,
    request: Request,
    stated: str | None,
    *,
    usual: str | None = None,
) -> Spikes:
    """The same, from a vector of finite times for each unit."""

    def build(rate: float | None, without: float | None) -> Spikes:
        kept = trains if without is None else [train[train != without] for train in trains]
        return Spikes._from_trains(kept, ids, rate)

    spikes = _timed(trains, build, lambda unit, _: f"unit {ids[unit]}", request, stated, usual)
    if odd_times.trains_restart(trains):
        request.warnings.append(restart_warning("each unit"))
    elif odd_times.look_like_measurements(trains):
        request.warnings.append(
            "The values read as spike times do not rise, and are heaped around one value, as "
            "amplitudes or intervals between spikes would be. Check that they are times."
        )
    return spikes


def restart_warning(within: str) -> str:
    return (
        f"The spike times restart within {within}, so trials or recordings that each have their "
        "own zero were probably laid on top of each other. If so, the rates and correlations are "
        "wrong: save a list with the time, unit and trial of each spike."
    )


def _timed(
    trains: list[np.ndarray],
    build: Callable[[float | None, float | None], Spikes],
    place: Callable[[int, int], str],
    request: Request,
    stated: str | None,
    usual: str | None,
) -> Spikes:
    rate = _checked_rate(trains, request, stated, usual)
    assumed = None if rate is not None else usual or "s"
    rate = rate or PER_SECOND[usual or "s"]
    spikes = build(rate, None)
    first, last = _span(spikes)
    if (value := odd_times.sentinel(trains, first * rate, last * rate)) is not None:
        n_given, spikes = spikes.n_spikes, build(rate, value)
        request.warnings.append(
            f"{n_given - spikes.n_spikes:,} spike times are exactly {value}, and no other is "
            f"{'negative' if value < 0 else 'near it'}. That usually stands for a missing time, "
            "so they were left out."
        )
        first, last = _span(spikes)
        trains = [np.where(train == value, last * rate, train) for train in trains]
    if (bounds := odd_times.stray_bounds(trains, first * rate, last * rate)) is not None:
        first, last = _without_strays(trains, bounds, place, request) / rate
    _doubt_rates(spikes, last - first, assumed, request)
    if assumed is None:
        note_rate(rate, request)
    elif usual is None:
        request.notes.append(
            f"No unit of time is stated; seconds were assumed ({option('time_unit')})."
        )
    elif usual != "s":
        request.notes.append(
            f"Times were taken to be in {usual}, as is usual in this format "
            f"({option('time_unit')})."
        )
    return spikes


def _span(spikes: Spikes) -> tuple[float, float]:
    facts = spikes.describe()
    return facts["first_spike"], facts["last_spike"]


def _ask() -> str:
    return (
        f"Say what they are with {option('time_unit')} (s, ms, us), or for samples with "
        f"{option('sample_rate')}."
    )


def _checked_rate(
    trains: list[np.ndarray], request: Request, stated: str | None, usual: str | None
) -> float | None:
    rate, trains = given_rate(request, stated), [train for train in trains if train.size]
    if rate is None and usual is None and trains and all(map(is_whole, trains)):
        raise InputError(
            f"The times in {request.name} are whole numbers up to "
            f"{max(train.max() for train in trains):,.0f}, with no unit. {_ask()}"
        )
    only_rate = request.has("sample_rate") and not request.has("time_unit") and not stated
    if only_rate and not all(map(is_whole, trains)):
        raise InputError(
            f"The times in {request.name} have fractions, so they do not look like samples. Leave "
            f"out {option('sample_rate')}, or confirm with {option('time_unit', 'samples')}."
        )
    return rate


def _without_strays(
    trains: list[np.ndarray], bounds: np.ndarray, place: Callable[[int, int], str], request: Request
) -> np.ndarray:
    """The first and last of the other times. Stray ones are refused, unless times are chosen."""
    is_stray = [(train < bounds[0]) | (train > bounds[1]) for train in trains]
    rest = np.concatenate([train[~stray] for train, stray in zip(trains, is_stray, strict=True)])
    unit = next(unit for unit, stray in enumerate(is_stray) if stray.any())
    spike, n_more = int(is_stray[unit].argmax()), sum(map(len, trains)) - len(rest) - 1
    found = (
        f"In {request.name}, the time {trains[unit][spike]:g} "
        f"({place(unit, spike)}){f' and {n_more:,} more lie' if n_more else ' lies'} far from the "
        f"others, which run from {rest.min():g} to {rest.max():g}."
    )
    if not (request.has_ends or request.has_epochs):
        raise InputError(
            f"{found} Correct the file, or choose the time to use with {option('start')} and "
            f"{option('stop')}."
        )
    request.warnings.append(found)
    return np.array([rest.min(), rest.max()], dtype=float)


def _is_too_slow(spikes: Spikes, hertz: float) -> bool:
    """Whether the intervals between a unit's spikes are those of a clock 1,000 times too slow.

    Rates alone cannot tell: gaps in a recording lower them, and 0.2 Hz is as possible as 200 Hz.
    But slow neurons fire some spikes in quick succession, which the refractory period forbids if
    the seconds are really milliseconds.
    """
    if 1000 * hertz >= _SUSTAINED_HZ or len(steps := spikes._some_intervals()) < _FEWEST_INTERVALS:
        return False
    if len(steps) >= _FEWEST_FOR_REFRACTORY and np.mean(steps < _REFRACTORY) < _RARE:
        return True
    is_telling = hertz < _SLOW_HZ or spikes.n_units >= _MANY_UNITS
    return is_telling and bool(np.median(steps) > _LONG_INTERVAL)


def _could_be_milliseconds(spikes: Spikes) -> bool:
    """Whether most of a unit's spikes would then be further apart than a refractory period."""
    return len(steps := spikes._some_intervals()) > 0 and bool(np.median(steps) > _REFRACTORY)


def _doubt_rates(spikes: Spikes, span: float, assumed: str | None, request: Request) -> None:
    """Stop or warn if the units would fire too slowly or too fast to be neurons."""
    if not span:
        return
    hertz = spikes.n_spikes / (span * spikes.n_units * (spikes.n_trials or 1))
    is_refused = hertz < _REFUSED_HZ and span > (
        _LONG_TRIAL if spikes.n_trials else _LONG_RECORDING
    )
    is_slow = assumed and (is_refused or _is_too_slow(spikes, hertz))
    is_fast = hertz > (_FAST_HZ if assumed else _IMPOSSIBLE_HZ)
    if not is_slow and not (is_fast and spikes.n_spikes >= _FEWEST_FAST_SPIKES):
        if assumed == "s" and 1000 * hertz < _IMPOSSIBLE_HZ and _could_be_milliseconds(spikes):
            request.notes.append(
                f"In seconds, the units fire at only {hertz:.2g} Hz. If the times are milliseconds "
                f"and the units fire at {1000 * hertz:.0f} Hz, give {option('time_unit', 'ms')}."
            )
        return
    result = (
        f"{'each trial' if spikes.n_trials else 'they'} would span {float(f'{span:.4g}'):,.10g} s "
        f"and the units would fire at {float(f'{hertz:.2g}'):,g} Hz."
    )
    if assumed is None:
        request.warnings.append(
            f"If the unit of the times is right, {result} No neuron does: check "
            f"{option('time_unit')} and {option('sample_rate')}."
        )
        return
    doubt = f"If the times in {request.name} were {_SPELLED.get(assumed, assumed)}, {result}"
    likely = [
        unit
        for unit, ticks in PER_SECOND.items()
        if unit != assumed and 0.2 < hertz * ticks / PER_SECOND[assumed] < _SUSTAINED_HZ
    ]
    if likely:
        doubt += (
            f" With {option('time_unit', likely[0])} they would fire at "
            f"{hertz * PER_SECOND[likely[0]] / PER_SECOND[assumed]:.3g} Hz."
        )
    if is_refused:
        raise InputError(f"{doubt} {_ask()}")
    request.warnings.append(f"{doubt} {_ask()}")


def note_rate(rate: float, request: Request) -> None:
    symbols = [unit for unit, ticks in PER_SECOND.items() if ticks == rate]
    request.notes.append(f"Times are in {symbols[0] if symbols else f'samples at {rate:.10g} Hz'}.")
