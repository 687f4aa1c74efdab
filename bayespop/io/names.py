"""The names that labs give to columns and variables."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np


def spellings(*parts: Iterable[str]) -> tuple[str, ...]:
    """Every name that is made of one word from each of these parts."""
    return tuple(map("".join, product(*parts)))


# All in simplified form. Where a table has several, an earlier group wins over a later one.
_ENDINGS = ("", "id", "label", "name", "number")
_INDICES = ("s", "ids", "idx", "index")
UNIT_NAMES = (
    spellings(
        ("", "spike"), ("unit", "neuron", "cluster", "cell"), (*_ENDINGS, *_INDICES, "indices")
    ),
    ("clu", "sender", "senders", "gid", "gids", "nodeid", "nodeids"),
    spellings(("electrode", "channel", "chan", "ch"), (*_ENDINGS, "s")),
    ("id", "ids", "i"),
)
CHANNEL_NAMES = UNIT_NAMES[2]
# Without "id" and "i", which could as well be row numbers or one unit's name.
SURE_UNIT_NAMES = UNIT_NAMES[:3]
TRIAL_NAMES = spellings(
    ("trial", "spiketrial", "repeat", "repetition", "sweep"),
    ("", "id", "num", "number", "no", *_INDICES),
)
START_NAMES = ("start", "starts", "starttime", "starttimes", "tstart", "onset", "begin", "from")
STOP_NAMES = ("stop", "stops", "stoptime", "stoptimes", "tstop", "offset", "end", "endtime", "to")
TIME_NAMES = (
    *("spiketime", "spiketimes", "spktimes", "spiketimestamps", "spiketrain", "spiketrains", "st"),
    *("time", "times", "timestamp", "timestamps", "ts", "t"),
)
SAMPLE_NAMES = ("sample", "samples", "sampleindex", "spikesamples", "spikeindexes")
COUNT_NAMES = ("count", "counts", "spike_count", "spike_counts", "n_spikes", "spikes")
SUMMARY_NAMES = ("total", "totals", "grandtotal", "sum", "mean", "average")
QUALITY_NAMES = ("quality", "group", "kslabel", "unitquality", "qualitylabel")

_ROOM = 240  # characters for one list, so that a message with two fits on a screen
_TIME_UNITS = {
    "s": ("s", "sec", "secs", "second", "seconds"),
    "ms": ("ms", "msec", "millisecond", "milliseconds"),
    "us": ("us", "μs", "usec", "microsecond", "microseconds"),
    "ns": ("ns", "nanosecond", "nanoseconds"),
    "min": ("min", "minute", "minutes"),
    "samples": ("sample", "samples", "frames", "ticks"),
}


def with_endings(nouns: Iterable[str]) -> tuple[str, ...]:
    return spellings(nouns, _ENDINGS)


# A column with one of these names tells separate recordings apart.
SESSION_NAMES = with_endings(
    ("session", "animal", "subject", "mouse", "rat", "recording", "file", "day")
)


# Units are often numbered anew within each of these.
PLACE_NAMES = with_endings(("tetrode", "tt", "shank", "probe", "well", "plate"))
AREA_NAMES = with_endings(
    ("area", "region", "brainarea", "brainregion", "structure", "population", "pop", "hemisphere")
)
STIMULUS_NAMES = (
    *("stimulus", "stimuli", "stim", "stimulusid", "stimid", "label", "labels"),
    *("condition", "direction", "orientation", "image"),
)
BEHAVIOUR_WORDS = {
    *("choice", "rt", "reaction", "latency", "correct", "reward", "rewarded", "outcome"),
    *("accuracy", "lick", "licks", "speed", "velocity", "position", "pupil", "confidence"),
    *("hit", "side", "order", "cue"),
}
DESIGN_WORDS = {
    *("stimulus", "stimuli", "stim", "condition", "cond", "direction", "dir", "orientation", "ori"),
    *("image", "contrast", "coherence", "cue", "target", "odor", "odour", "trial", "trials", "rep"),
    *("block", "segment", "lap"),
}


def simplified(name: Any) -> str:
    """A name without case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", str(name).casefold()) or str(name)


def column_key(name: Any) -> str:
    """A simplified name, without the (2) that marks the second column of that name."""
    return simplified(re.sub(r" \(\d+\)$", "", str(name)))


def words_of(name: Any) -> set[str]:
    """The words of a name such as "peakAmp_uV", in lower case."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", str(name))
    return set(re.findall(r"[^\W\d_]+", parted.casefold()))


def is_numbered_trial(name: Any) -> bool:
    """Whether a name is like trial_3, or like the pattern trial_* for such names."""
    return bool(re.search(r"(?i)(trial|repeat|sweep|\brep)s?[\W_]?(\*|\d+$)", str(name)))


def spelling(label: Any) -> str:
    """A label without its case and spacing, except for the spacing that parts two numbers."""
    text = unicodedata.normalize("NFKC", str(label)).casefold().removesuffix(".")
    return re.sub(r"(?<!\d)[\s_]+|[\s_]+(?!\d)|(?<=[a-z])-(?=[a-z])", "", text)


def spelling_doubts(labels: Iterable[Any], what: str) -> list[str]:
    """A warning if some of these distinct labels differ only in case or spacing."""
    alike = defaultdict(list)
    for label in labels:
        if isinstance(label, str):
            alike[spelling(label)].append(repr(str(label)))
    groups = [" and ".join(group) for group in alike.values() if len(group) > 1]
    return [
        f"Some {what} differ only in case or spacing, and were kept apart: {listing(groups, 5)}. "
        "If they are the same, spell them alike in the file."
    ] * bool(groups)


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


def unit_in_name(name: Any) -> str | None:
    """The unit of time with which any name ends, as in "cell 3 (ms)" or "spikes_ms"."""
    ending = re.search(r"[\W_]([^\W_]+)\W*$", str(name))
    return time_unit_named(ending[1]) if ending else None


def listing(items: Iterable[Any], most: int = 20, width: int = 80) -> str:
    """Items with commas between, cut short if they are many or long."""
    texts = [str(item)[:width] for item in items]
    shown = min(most, max(1, int((np.cumsum([len(t) + 2 for t in texts[:most]]) <= _ROOM).sum())))
    rest = f" and {len(texts) - shown:,} more" if len(texts) > shown else ""
    return ", ".join(texts[:shown]) + rest


def in_counting_order(name: Any) -> str:
    """A key that sorts "t2" before "t10"."""
    return re.sub(r"\d+", lambda number: number[0].zfill(30), str(name))


def usual_roles(columns: Iterable[Any]) -> dict[str, list[Any]]:
    """The columns whose names make them a spike's time, unit or trial."""
    simple = {column: column_key(column) for column in columns}
    times = [c for c, name in simple.items() if stated_unit(name) is not None]
    groups = UNIT_NAMES if len(simple) <= 4 else SURE_UNIT_NAMES
    units = ([c for c, name in simple.items() if name in group] for group in groups)
    return {
        "time": times or [c for c, name in simple.items() if name in SAMPLE_NAMES],
        "unit": next(filter(None, units), []),
        "trial": [c for c, name in simple.items() if name in TRIAL_NAMES],
    }


def wells(electrodes: Iterable[Any]) -> np.ndarray | None:
    """The well of each electrode of a multi-well plate, if all are named as B6_22 is."""
    found = [re.fullmatch(r"([A-P]\d{1,2})_\d{2}", str(name), re.IGNORECASE) for name in electrodes]
    return np.array([match[1] for match in found if match]) if found and all(found) else None
