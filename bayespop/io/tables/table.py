"""The one reader of tables: text, xlsx and Parquet."""

import csv
import io
import operator
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import islice, zip_longest
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.csv

from bayespop._files import PathLike
from bayespop._invocation import option
from bayespop.data import limits
from bayespop.errors import InputError
from bayespop.io.files import TABLE_FORMATS, check_size, file_format, read_text, reading
from bayespop.io.names import SUMMARY_NAMES, listing, simplified
from bayespop.io.tables import table_layout as layout
from bayespop.io.tables.summaries import without_summary_rows
from bayespop.io.tables.table_cells import exact_integers, typed_columns

_Cells = tuple[layout.Row | None, list[pa.Array]]
_REMARKS = ("readme", "notes", "info", "about", "legend", "metadata", "description", "settings")


def read_table(
    path: PathLike,
    *,
    sheet: str | None = None,
    labels: Collection[str] = (),
    footer: str | None = None,
    summaries: bool = True,
) -> pd.DataFrame:
    """Read CSV, TSV or other text (compressed too), xlsx or Parquet.

    Names and cells are trimmed; titles and empty rows are skipped. A column is numeric if all of
    it is numbers, and long whole numbers stay exact. Missing cells are NaN. A column with no
    name is called "Unnamed: 0", "Unnamed: 1", …, and `attrs["header"]` says if there was a header.
    Rows that sum up the others are left out, with a warning in `attrs["doubts"]`.

    Parameters
    ----------
    sheet
        The sheet of a workbook that has several.
    labels
        Names of columns in which 1.1 and 1.10 are different labels, not one number.
    footer
        The table of a text file ends before a line that starts with this.
    summaries
        Whether to look for rows that sum up the others. Round times or ids do so by chance.
    """
    path = Path(path)
    kind = file_format(path)
    if kind not in TABLE_FORMATS:
        raise InputError(f"{path.name} holds arrays, where a table (CSV, xlsx, Parquet) is needed.")
    if sheet is not None and kind != "xlsx":
        raise InputError(
            f"{path.name} is one table; {option('variable', sheet)} has nothing to choose."
        )
    notes: list[str] = []
    with reading(path, "a table"):
        if kind == "parquet":
            header, columns = _parquet_cells(path)
        else:
            header, columns = (
                _sheet_cells(path, sheet, notes) if kind == "xlsx" else _text_cells(path, footer)
            )
        table = _assemble(header, columns, {simplified(name) for name in labels})
    if table.empty:
        raise InputError(f"{path.name} is empty: it has no rows of data.")
    last = table.iloc[-1, 0]
    if (
        simplified(last) in SUMMARY_NAMES
        and len(table) > 2
        and (table.iloc[:, 0] == last).sum() == 1
    ):
        raise InputError(
            f"{path.name} ends with a row called {last}, which is not data. Remove it."
        )
    table, doubts = without_summary_rows(table) if summaries else (table, [])
    table.attrs |= {"doubts": doubts, "notes": notes}
    return table


def _assemble(header: layout.Row | None, columns: list[pa.Array], labels: set[str]) -> pd.DataFrame:
    names = [" ".join(name.split()) for name in header or ()]
    names += [""] * (len(columns) - len(names))
    is_text = [pa.types.is_string(c.type) or pa.types.is_large_string(c.type) for c in columns]
    texts = [i for i, text in enumerate(is_text) if text]
    typed = iter(
        typed_columns([columns[i] for i in texts], [simplified(names[i]) in labels for i in texts])
    )
    series: dict[str, pd.Series] = {}
    seen: Counter[str] = Counter()
    for i, (name, column) in enumerate(zip(names, columns, strict=True)):
        if is_text[i]:
            values = next(typed)
        else:
            values = (
                exact_integers(column) if pa.types.is_integer(column.type) else column.to_pandas()
            )
        if name or values.notna().any():
            seen[name] += 1
            repeat = f" ({seen[name]})" if seen[name] > 1 else ""
            series[name + repeat if name else f"Unnamed: {i}"] = values
    table = pd.DataFrame(series)
    if (empty := table.isna().all(axis=1).to_numpy()).any() and texts:
        # Without the empty rows, whole numbers are whole again.
        return _assemble(header, [column.filter(pa.array(~empty)) for column in columns], labels)
    table.attrs["header"] = header is not None
    return table[~empty].reset_index(drop=True) if empty.any() else table


def _text_cells(path: Path, footer: str | None) -> _Cells:
    text = read_text(path)
    if footer is not None:
        text = text.partition(f"\n{footer}")[0]
    text = text.lstrip("\n")
    if text.startswith("```"):  # copied with its code fence
        text = text.partition("\n")[2].rstrip().removesuffix("```")
    if declared := re.match(r'"?sep=(.)"?.*\n', text):
        text = text[declared.end() :]
    if not re.search(r'[^\s,;|"]', text):
        raise InputError(f"{path.name} is empty: it has no rows of data.")
    lines = [line[0] for line in islice(re.finditer(r".*\n|.+", text), layout.SAMPLE_ROWS)]
    separator = declared[1] if declared else layout.find_separator([s.rstrip("\n") for s in lines])
    source, sample, ends = iter(lines), [], [0]
    for row in layout.split(source, separator):
        sample.append(row)
        ends.append(len(lines) - operator.length_hint(source))
    header, first = layout.find_header(sample)
    body = text[sum(map(len, lines[: ends[first]])) :]
    if "# " in body:
        body = re.sub(r"(?m)^# .*", "", body)
    if header is not None and separator in " \t" and lines[ends[first - 1]].startswith('"'):
        # R's write.table has no name for its row names.
        is_short = {len(row) for row in sample[first:] if any(row)} == {len(header) + 1}
        header = ["", *header] if is_short else header
    width = len(header if header is not None else sample[first])
    if columns := _regular_columns(body, separator, width):
        return header, columns
    rows = _ragged_rows(path, body, separator)
    for number, row in enumerate(rows, ends[first] + 1):
        if header is not None and any(row[width:]):
            raise InputError(
                f"{path.name} has {len(row)} cells in line {number}, but its header names {width}: "
                f"{listing(header)}. Decimal commas need another separator, such as a semicolon."
            )
    return header, _columns(header, rows)


def _regular_columns(body: str, separator: str, width: int) -> list[pa.Array]:
    """The quick way, for rows of equal length; otherwise no columns."""
    if '"' in body and (separator == " " or body.count('"') % 2 or re.search(r'[ \t]"', body)):
        return []
    if separator == " " and ("  " in body or "\t" in body):
        body = re.sub(r"(?m)^ | $", "", re.sub(r"[ \t]+", " ", body))
    names = [str(i) for i in range(width)]
    try:
        return pyarrow.csv.read_csv(
            pa.BufferReader(body.encode()),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=2**24),
            pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values='"' in body),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string())),
        ).columns
    except pa.ArrowInvalid:
        return []


def _ragged_rows(path: Path, body: str, separator: str) -> list[list[str]]:
    """The slow way, for rows of any length."""
    try:
        rows = list(layout.split(io.StringIO(body), separator))
    except csv.Error:  # a cell too long for Python's reader
        rows = None
    if body.count('"') % 2 and (rows is None or any("\n" in cell for row in rows for cell in row)):
        raise InputError(f"{path.name} has a quotation mark that is never closed.")
    if rows is None:
        raise InputError(f"{path.name} is not a table: a cell is over 100,000 characters long.")
    return rows


def _columns(header: layout.Row | None, rows: Sequence[layout.Row]) -> list[pa.Array]:
    columns = zip_longest(header or (), *(row for row in rows if any(row)), fillvalue="")
    return [pa.array(column[1:], pa.string()) for column in columns]


def _sheet_cells(path: Path, sheet: str | None, notes: list[str]) -> _Cells:
    from openpyxl import load_workbook

    with path.open("rb") as file, warnings.catch_warnings():
        # These concern styles and extensions, which are not read.
        warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
        pages = {}
        for page in load_workbook(file, read_only=True, data_only=True).worksheets:
            page.reset_dimensions()  # some programs record them wrongly
            if any(cell is not None for row in page.values for cell in row):
                pages[page.title] = page
        if not pages:
            raise InputError(f"{path.name} is empty: it has no rows of data.")
        if sheet is None and len(pages) > 1:
            tables = [name for name, page in pages.items() if not _is_remarks(name, page.values)]
            if len(tables) == 1:
                [sheet] = tables
                others = listing(name for name in pages if name != sheet)
                notes.append(
                    f"The sheet {sheet} was read, and not {others} ({option('variable')})."
                )
        if sheet not in pages and (sheet is not None or len(pages) > 1):
            raise InputError(
                f"{path.name} has the sheets {listing(pages)}. Choose one with "
                f"{option('variable')}, or save it as a file of its own."
            )
        rows = [
            ["" if cell is None else str(cell).strip(layout.PADDING) for cell in row]
            for row in pages[sheet or next(iter(pages))].values
        ]
    rows = [row for row in rows if any(row)]
    margin = min(next(i for i, cell in enumerate(row) if cell) for row in rows)
    rows = [row[margin:] for row in rows]
    header, first = layout.find_header(rows[: layout.SAMPLE_ROWS])
    return header, _columns(header, rows[first:])


def _is_remarks(title: str, rows: Iterable[Sequence[object]]) -> bool:
    """Whether a sheet is a few remarks on the data, rather than a table of them."""
    top = [[str(c) for c in row if c is not None] for row in islice(rows, layout.SAMPLE_ROWS)]
    top = [row for row in top if row]
    with_numbers = sum(not all(map(layout.is_word, row)) for row in top)
    if simplified(title) in _REMARKS:
        return len(top) < 100
    return max(map(len, top), default=0) <= 2 and 2 * with_numbers < len(top)


def _parquet_cells(path: Path) -> _Cells:
    from pyarrow.parquet import ParquetFile

    with ParquetFile(path) as file:
        size = 8 * file.metadata.num_rows * file.metadata.num_columns
        check_size(path, size, limits.MAX_ARRAY_BYTES)
        table = file.read()
    columns = [
        column.cast(column.type.value_type)
        if pa.types.is_dictionary(column.type)
        else column.cast(pa.string())
        if pa.types.is_decimal(column.type)
        else column
        for column in table.columns
    ]
    return ["" if name.startswith("__index_") else name for name in table.column_names], columns
