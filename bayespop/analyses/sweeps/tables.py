"""The tables that a sweep fills."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from bayespop.data.provenance import Provenance

SPECIFIC_HEAT = "specific_heat"


@dataclass(frozen=True, repr=False)
class SweepTables:
    """The numbers of a `Sweep`, which describes them."""

    axis: str
    table: pd.DataFrame
    parameters: pd.DataFrame
    subsets: dict[tuple[int, int], np.ndarray]
    warnings: list[str]
    random_seed: int
    provenance: Provenance

    @property
    def winners(self) -> pd.DataFrame:
        """By value and model, the share of repeats in which that model ranks first."""
        return shares(self, self.table["rank"] == 1)


def shares(sweep: SweepTables, marked: pd.Series) -> pd.DataFrame:
    """By value and model, the share of all repeats that are marked, fitted or not."""
    rows = sweep.table.assign(marked=marked)
    counts = rows.pivot_table("marked", sweep.axis, "model", "sum", fill_value=0, sort=False)
    return counts.div(rows.groupby(sweep.axis, sort=False)["repeat"].nunique(), axis="index")


def point_name(axis: str, value: float) -> str:
    """A place on a sweep's axis, in words."""
    return f"{value:,} units" if axis == "n_units" else f"{1000 * value:g} ms"
