"""The unit of spike times: stated by the user or the file, and never guessed from whole numbers."""

from typing import Any

import numpy as np

from bayespop.data.binning import chunks
from bayespop.data.spikes import Spikes
from bayespop.data.validation import as_numbers, as_positive
from bayespop.errors import InputError
from bayespop.io.contents import Request
from bayespop.io.names import time_unit_named

PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60}
_ASK = "Say what they are with --time-unit (s, ms, us), or with --sample-rate HZ for samples."
# Milliseconds taken for seconds make a recording very long and its units very slow.
_LONG_RECORDING, _LONG_TRIAL, _SLOW_HZ = 10_000.0, 100.0, 0.05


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
        raise InputError(f"--time-unit is one of {', '.join(PER_SECOND)} or samples; got {text!r}.")
    if rate is not None and unit not in (None, "samples"):
        raise InputError(f"--sample-rate means that times are samples, not --time-unit {text}.")
    unit = "samples" if rate is not None else unit
    if stated and unit and stated != unit:
        raise InputError(
            f"{request.name} says that its times are in {stated}, but --time-unit or "
            f"--sample-rate says {unit}. Leave the option out, or correct the file."
        )
    if (unit := unit or stated) == "samples":
        if rate is None:
            raise InputError(
                f"The times in {request.name} are samples. Give their rate in Hz, as "
                "--sample-rate 30000."
            )
        return as_positive(rate, "rate (--sample-rate)")
    return PER_SECOND[unit] if unit else None


def timed_spikes(
    times: np.ndarray, units: Any, request: Request, stated: str | None = None, **keywords: Any
) -> Spikes:
    """Spikes from times whose unit is `stated` in the file, given as an option, or seconds."""
    times = as_numbers(times, "spike times")
    rate = _checked_rate([times], request, stated)
    return _noted(Spikes(times, units, sample_rate=rate, **keywords), rate, request)


def timed_trains(
    trains: list[np.ndarray], ids: Any, request: Request, stated: str | None
) -> Spikes:
    """The same, from a vector of finite times for each unit."""
    rate = _checked_rate(trains, request, stated)
    return _noted(Spikes._from_trains(trains, ids, rate), rate, request)


def _checked_rate(trains: list[np.ndarray], request: Request, stated: str | None) -> float | None:
    rate, trains = given_rate(request, stated), [train for train in trains if train.size]
    if rate is None and trains and all(map(is_whole, trains)):
        raise InputError(
            f"The times in {request.name} are whole numbers up to "
            f"{max(train.max() for train in trains):,.0f}, with no unit. {_ASK}"
        )
    only_rate = request.has("sample_rate") and not request.has("time_unit") and not stated
    if only_rate and not all(map(is_whole, trains)):
        raise InputError(
            f"The times in {request.name} have fractions, so they do not look like samples. Leave "
            "out --sample-rate, or confirm with --time-unit samples."
        )
    return rate


def _noted(spikes: Spikes, rate: float | None, request: Request) -> Spikes:
    if rate is None:
        refuse_implausible_seconds(spikes, request)
        request.notes.append("No unit of time is stated; seconds were assumed (--time-unit).")
    else:
        note_rate(rate, request)
    return spikes


def note_rate(rate: float, request: Request) -> None:
    symbols = [unit for unit, ticks in PER_SECOND.items() if ticks == rate]
    request.notes.append(f"Times are in {symbols[0] if symbols else f'samples at {rate:.10g} Hz'}.")


def refuse_implausible_seconds(spikes: Spikes, request: Request) -> None:
    span = float(np.ptp(spikes._span()))
    if span > (_LONG_RECORDING if spikes.n_trials is None else _LONG_TRIAL):
        hertz = spikes.n_spikes / (span * spikes.n_units * (spikes.n_trials or 1))
        if hertz < _SLOW_HZ:
            raise InputError(
                f"If the times in {request.name} were seconds, they would span {span:,.0f} s and "
                f"the units would fire at {hertz:.2g} Hz. {_ASK}"
            )
