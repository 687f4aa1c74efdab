"""What a reader is told, and what it hands back."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayespop.data.raster import Raster
from bayespop.data.spikes import Spikes
from bayespop.errors import InputError

Columns = dict[str, np.ndarray]


@dataclass
class Request:
    """The options that say how to understand a source, and the notes made on the way.

    A reader takes each option that it uses, so that one with no meaning here is never ignored.
    """

    name: str
    options: dict[str, Any]
    has_epochs: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    taken: set[str] = field(default_factory=set)

    def has(self, *options: str) -> bool:
        """Whether any of these was given."""
        return any(self.options.get(option) is not None for option in options)

    def take(self, option: str) -> Any:
        self.taken.add(option)
        return self.options.get(option)

    def refuse_unused(self, recording: Raster | Spikes) -> None:
        for option in self.options:
            if self.has(option) and option not in self.taken:
                holds = "binned data" if isinstance(recording, Raster) else "spike times"
                instead = {
                    ("dt", "spike times"): "Give the bin width with --bin instead.",
                    ("sample_rate", "binned data"): "Give their bin width with --dt instead.",
                    ("time_unit", "binned data"): "Give their bin width with --dt instead.",
                }.get((option, holds), "Leave it out.")
                raise InputError(
                    f"--{option.replace('_', '-')} does not apply to {self.name}, which holds "
                    f"{holds}. {instead}"
                )


@dataclass
class Contents:
    """A recording before any choice of units or times.

    Attributes
    ----------
    unit_columns
        Facts about each of the recording's units, for --where and --quality.
    observed
        For each unit, the (start, stop) rows in which it was observed; none if unknown.
    invalid
        Rows of (start, stop) to leave out.
    intervals
        Tables that --epochs and --by can name, with the columns start_time and stop_time.
    """

    recording: Raster | Spikes
    unit_columns: Columns = field(default_factory=dict)
    default_quality: str | None = None
    observed: list[np.ndarray] | None = None
    invalid: np.ndarray | None = None
    intervals: dict[str, Columns] = field(default_factory=dict)
