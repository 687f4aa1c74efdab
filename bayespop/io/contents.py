"""What a reader is told, and what it hands back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayespop._invocation import in_users_terms, option
from bayespop.data.raster import Raster
from bayespop.data.spikes import Spikes
from bayespop.errors import InputError

Columns = dict[str, np.ndarray]
ENDS = ("start_time", "stop_time")  # the columns of a table of intervals


@dataclass
class Request:
    """The options that say how to understand a source, and the notes made on the way.

    A reader takes each option that it uses, so that one with no meaning here is never ignored.
    """

    name: str
    options: dict[str, Any]
    has_epochs: bool = False
    has_ends: bool = False  # a start or a stop
    by: str | None = None  # may name a column of a list of spikes
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    taken: set[str] = field(default_factory=set)

    def has(self, *keywords: str) -> bool:
        """Whether any of these was given."""
        return any(self.options.get(keyword) is not None for keyword in keywords)

    def take(self, keyword: str) -> Any:
        self.taken.add(keyword)
        return self.options.get(keyword)

    def refuse_unused(self, recording: Raster | Spikes) -> None:
        for keyword in self.options:
            if self.has(keyword) and keyword not in self.taken:
                holds = "binned data" if isinstance(recording, Raster) else "spike times"
                bin_width = in_users_terms("to the result's .bin()", "with --bin")
                own_width = f"Give their bin width with {option('dt')} instead."
                instead = {
                    ("dt", "spike times"): f"Give the bin width {bin_width} instead.",
                    ("threshold", "spike times"): "It is for graded activity, as of calcium.",
                    ("sample_rate", "binned data"): own_width,
                    ("time_unit", "binned data"): own_width,
                }.get((keyword, holds), "Leave it out.")
                raise InputError(
                    f"{option(keyword)} does not apply to {self.name}, which holds "
                    f"{holds}. {instead}"
                )


@dataclass
class Contents:
    """A recording before any choice of units or times.

    Attributes
    ----------
    unit_columns
        Facts about each of the recording's units, for `where` and `quality`.
    observed
        For each unit, the (start, stop) rows in which it was observed; none if unknown.
    invalid
        Rows of (start, stop) to leave out.
    intervals
        Tables that `epochs` and `by` can name, with the columns start_time and stop_time.
    conditions
        The labels of trials or stretches of time, from the column that `by` names.
    """

    recording: Raster | Spikes
    unit_columns: Columns = field(default_factory=dict)
    default_quality: str | None = None
    observed: list[np.ndarray] | None = None
    invalid: np.ndarray | None = None
    intervals: dict[str, Columns] = field(default_factory=dict)
    conditions: Columns | None = None
    quality: np.ndarray | None = None  # the sorter's labels, before any column of that name
