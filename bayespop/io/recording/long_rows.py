"""Text with a row for each unit and very many columns, which is too slow to read by column."""

from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from bayespop.io.files import opened, read_text, reading
from bayespop.io.recording.rasters import axis_named
from bayespop.io.tables import table_layout as layout
from bayespop.io.tables.table_cells import typed_columns

_MANY_COLUMNS = 1000
_PREVIEW = 200  # characters of each line


def read_long_rows(path: Path) -> tuple[np.ndarray | None, np.ndarray] | None:
    """The rows' names, if any, and their numbers padded with NaN; None for any other table."""
    with opened(path) as stream:
        if max(map(len, stream.read(2**18).splitlines()), default=0) < 2 * _MANY_COLUMNS:
            return None
    lines = [line for line in read_text(path).split("\n") if line.strip()]
    if not lines or len(lines) > max(map(len, lines)) / 2:
        return None
    previews = [line[:_PREVIEW] for line in lines[: layout.SAMPLE_ROWS]]
    separator = layout.find_separator(previews)
    with reading(path, "a table"):
        starts = [next(layout.split([line], separator)) for line in previews]
    # A preview can end inside a cell, and previews hold different numbers of cells.
    whole = min(len(row) for row, line in zip(starts, lines, strict=False) if len(line) > _PREVIEW)
    if whole < 5:
        return None
    header, first = layout.find_header([row[: whole - 1] for row in starts])
    has_names = layout.is_word(starts[-1][0])
    if header is not None:
        has_names = has_names or not header[0] or axis_named(header[0]) == "unit"
        if not has_names and not all(map(str.isdecimal, header)):
            return None
    names, rows = [], []
    for line in lines[first:]:
        if separator == " ":
            cells = pc.ascii_split_whitespace(pa.array([line.strip()])).values
        else:
            cells = pc.split_pattern(pa.array([line]), separator).values
        [row] = typed_columns([cells[int(has_names) :]], [False])
        if row.dtype.kind not in "biuf":
            return None  # the general reader says what is wrong
        names.append(cells[0].as_py().strip(f'{layout.PADDING}"'))
        rows.append(row.to_numpy())
    if header is not None and not header[0] and not layout.is_word(names[0]):
        # Numbers down an unnamed first column count the rows, or else are times.
        if not all(map(str.isdecimal, [*names, *header[1:]])):
            return None
        has_names = False
    return (np.array(names) if has_names else None), _padded(rows)


def _padded(rows: list[np.ndarray]) -> np.ndarray:
    if len({len(row) for row in rows}) == 1 and not any(np.isnan(row[-1:]).any() for row in rows):
        return np.array(rows)
    matrix = np.full((len(rows), max(map(len, rows))), np.nan)
    for target, row in zip(matrix, rows, strict=True):
        target[: len(row)] = row
    return matrix[:, : np.flatnonzero(~np.isnan(matrix).all(axis=0)).max(initial=0) + 1]
