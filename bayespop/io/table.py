"""The one reader of tables."""

from pathlib import Path

import pandas as pd

from bayespop._files import PathLike
from bayespop.errors import InputError


def read_table(path: PathLike) -> pd.DataFrame:
    """Read a table with a header. Columns of numbers are numeric; all others are text."""
    try:
        return pd.read_csv(path, skipinitialspace=True).rename(columns=str.strip)
    except (ValueError, OSError) as error:
        raise InputError(f"{Path(path).name} cannot be read as a table: {error}") from None
