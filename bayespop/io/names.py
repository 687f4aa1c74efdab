"""The names that labs give to columns and variables."""

import re
from collections.abc import Iterable
from typing import Any

# All in simplified form. Where a table has several, an earlier group wins over a later one.
UNIT_NAMES = (
    tuple(
        f"{prefix}{noun}{ending}"
        for prefix in ("", "spike")
        for noun in ("unit", "neuron", "cluster", "cell")
        for ending in ("", "s", "id", "ids", "idx", "index", "indices", "name", "number", "label")
    ),
    ("clu", "sender", "senders", "gid", "gids", "nodeid", "nodeids"),
    ("electrode", "electrodes", "electrodeid", "channel", "channels", "channelid", "chan", "ch"),
    ("id", "ids", "i"),
)
CHANNEL_NAMES = UNIT_NAMES[2]
TRIAL_NAMES = tuple(
    f"{noun}{ending}"
    for noun in ("trial", "spiketrial", "repeat", "repetition", "sweep")
    for ending in ("", "s", "id", "ids", "idx", "index", "num", "number", "no")
)
START_NAMES = ("start", "starts", "starttime", "starttimes", "tstart", "onset", "begin", "from")
STOP_NAMES = ("stop", "stops", "stoptime", "stoptimes", "tstop", "offset", "end", "endtime", "to")
TIME_NAMES = (
    *("spiketime", "spiketimes", "spktimes", "spiketimestamps", "spiketrains", "st"),
    *("time", "times", "timestamp", "timestamps", "ts", "t"),
)
SAMPLE_NAMES = ("sample", "samples", "sampleindex", "spikesamples", "spikeindexes", "frame")

_TIME_UNITS = {
    "s": ("s", "sec", "secs", "second", "seconds"),
    "ms": ("ms", "msec", "millisecond", "milliseconds"),
    "us": ("us", "μs", "usec", "microsecond", "microseconds"),
    "ns": ("ns", "nanosecond", "nanoseconds"),
    "min": ("min", "minute", "minutes"),
    "samples": ("sample", "samples", "frames", "ticks"),
}


def simplified(name: Any) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold()) or str(name)


def time_unit_named(text: Any) -> str | None:
    """The symbol of a unit of time such as "msec"."""
    return next((unit for unit, names in _TIME_UNITS.items() if simplified(text) in names), None)


def stated_unit(name: Any, nouns: Iterable[str] = TIME_NAMES) -> str | None:
    """For a name such as "Time (ms)" its unit, for a bare noun "", and for other names None."""
    simple = simplified(name)
    # "times" is a plural, but "time_s" is in seconds.
    parts = re.fullmatch(r"(.*?)[\W_]+(?:in[\W_]+)?([^\W_]+)\W*", str(name))
    if parts and simplified(parts[1]) in nouns and (unit := time_unit_named(parts[2])):
        return unit
    if simple in nouns:
        return ""
    units = (time_unit_named(simple[len(noun) :]) for noun in nouns if simple.startswith(noun))
    return next(filter(None, units), None)


def listing(items: Iterable[Any], most: int = 20, width: int = 80) -> str:
    """Items with commas between, cut short if they are many."""
    texts = [str(item)[:width] for item in items]
    rest = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + rest
