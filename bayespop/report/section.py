"""A part of a report."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd
from matplotlib.figure import Figure


@dataclass(frozen=True)
class Section:
    """A heading over paragraphs, tables and figures, in order. All text is escaped."""

    title: str
    parts: Sequence[str | pd.DataFrame | Figure]
    folded: bool = False  # shown only when the reader opens it
