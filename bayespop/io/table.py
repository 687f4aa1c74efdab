"""The one reader of tables, and the ways to pick their columns and rows."""

import csv
import io
import operator
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from decimal import Decimal, InvalidOperation
from itertools import islice, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from bayespop._files import PathLike
from bayespop.data import limits
from bayespop.errors import InputError
from bayespop.io import table_layout as layout
from bayespop.io.files import TABLE_FORMATS, check_size, file_format, read_text, reading
from bayespop.io.names import listing, simplified
from bayespop.io.table_cells import exact_integers, typed_columns

Where = str | Sequence[str] | Mapping[str, Any] | None
_Cells = tuple[layout.Row | None, list[pa.Array]]

_SUMMARIES = ("total", "totals", "grandtotal", "sum", "mean", "average")
_ORDERINGS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


def read_table(
    path: PathLike,
    *,
    sheet: str | None = None,
    labels: Collection[str] = (),
    footer: str | None = None,
) -> pd.DataFrame:
    """Read CSV, TSV or other text (compressed too), xlsx or Parquet.

    Names and cells are trimmed; titles and empty rows are skipped. A column is numeric if all of
    it is numbers, and long whole numbers stay exact. Missing cells are NaN. A column with no
    name is called "Unnamed: 0", "Unnamed: 1", …, and `attrs["header"]` says if there was a header.

    Parameters
    ----------
    sheet
        The sheet of a workbook that has several.
    labels
        Names of columns in which 1.1 and 1.10 are different labels, not one number.
    footer
        The table of a text file ends before a line that starts with this.
    """
    path = Path(path)
    kind = file_format(path)
    if kind not in TABLE_FORMATS:
        raise InputError(f"{path.name} holds arrays, where a table (CSV, xlsx, Parquet) is needed.")
    if sheet is not None and kind != "xlsx":
        raise InputError(f"{path.name} is one table; --variable {sheet} has nothing to choose.")
    with reading(path, "a table"):
        if kind == "parquet":
            header, columns = _parquet_cells(path)
        else:
            header, columns = _sheet_cells(path, sheet) if kind == "xlsx" else _text(path, footer)
        table = _assemble(header, columns, {simplified(name) for name in labels})
    if table.empty:
        raise InputError(f"{path.name} is empty: it has no rows of data.")
    last = table.iloc[-1, 0]
    if simplified(last) in _SUMMARIES and len(table) > 2 and (table.iloc[:, 0] == last).sum() == 1:
        raise InputError(
            f"{path.name} ends with a row called {last}, which is not data. Remove it."
        )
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


def _text(path: Path, footer: str | None) -> _Cells:
    text = read_text(path)
    if footer is not None:
        text = text.partition(f"\n{footer}")[0]
    text = text.lstrip("\n")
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
    try:
        rows = list(layout.split(io.StringIO(body), separator))
    except csv.Error:
        rows = [["\n"]]
    if body.count('"') % 2 and any("\n" in cell for row in rows for cell in row):
        raise InputError(f"{path.name} has a quotation mark that is never closed.")
    if rows == [["\n"]]:
        raise InputError(f"{path.name} is not a table: a cell is over 100,000 characters long.")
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


def _columns(header: layout.Row | None, rows: Sequence[layout.Row]) -> list[pa.Array]:
    columns = zip_longest(header or (), *(row for row in rows if any(row)), fillvalue="")
    return [pa.array(column[1:], pa.string()) for column in columns]


def _sheet_cells(path: Path, sheet: str | None) -> _Cells:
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
        if sheet not in pages and (sheet is not None or len(pages) > 1):
            raise InputError(
                f"{path.name} has the sheets {listing(pages)}. Choose one with --variable, or "
                "save it as a file of its own."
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


def matching_columns(table: pd.DataFrame, names: str | Iterable[str]) -> list[str]:
    """The columns that have one of these names, whatever their case, spaces and punctuation."""
    wanted = {simplified(name) for name in ([names] if isinstance(names, str) else names)}
    return [c for c in table.columns if simplified(re.sub(r" \(\d+\)$", "", str(c))) in wanted]


def find_column(table: pd.DataFrame, names: str | Iterable[str], *, what: str, flag: str) -> str:
    """The one column with one of these names, whatever its case, spaces and punctuation.

    `what` completes "no column for …", as "the weights". It is an error if several columns match.
    """
    names = [names] if isinstance(names, str) else list(names)
    found = matching_columns(table, names)
    if len(found) == 1:
        return found[0]
    if len(names) == 1 and names[0] in found and f"{names[0]} (2)" not in found:
        return names[0]
    if found:
        raise InputError(f"The columns {listing(found)} could each be {what}. Choose with {flag}.")
    raise InputError(
        f"There is no column for {what} (looked for {listing(names)}). The columns are "
        f"{listing(table.columns, 40)}. Choose with {flag}."
    )


def numeric_column(table: pd.DataFrame, name: str) -> np.ndarray:
    """A column's numbers, with NaN for missing cells, or an error that shows a bad cell."""
    column = table[name]
    if pd.api.types.is_numeric_dtype(column):
        if isinstance(column.dtype, np.dtype):
            return column.to_numpy()
        return column.to_numpy(dtype=float, na_value=np.nan)
    numbers = pd.to_numeric(column.astype(object), errors="coerce")
    bad = np.flatnonzero(numbers.isna() & column.notna())
    if not bad.size:
        return numbers.to_numpy(dtype=float)
    words = [row for row in bad[:1000] if not re.fullmatch(r"-?\d[\d.,]*", str(column.iloc[row]))]
    row = words[0] if words else bad[0]
    problem = "is not a number" if words else "has a comma or point that could mark thousands"
    raise InputError(
        f"In the column {name}, {str(column.iloc[row])[:40]!r} (row {row + 1} of the data) "
        f"{problem}. Write plain numbers, as 1234.5."
    )


def select_rows(table: pd.DataFrame, where: Where) -> pd.DataFrame:
    """The rows that meet conditions such as "type=chemical", with their index kept.

    `where` is one condition, a list of them, or a dict from column to value(s). The signs are
    =, !=, <, <=, > and >=. Values for one column (`a=1,2`, or `a=1` and `a=2`) are alternatives;
    all else must hold together. It is an error if no row is left.
    """
    if not where:
        return table
    keep, alternatives = np.ones(len(table), dtype=bool), dict[str, np.ndarray]()
    for name, sign, value in parse_conditions(where):
        column = find_column(table, name, what=f"the condition on {name}", flag="--where")
        if sign in _ORDERINGS:
            if (bound := _decimal(value)) is None:
                raise InputError(f"--where {name}{sign}{value} needs a number after {sign}.")
            keep &= _ORDERINGS[sign](numeric_column(table, column), float(bound))
        elif sign == "!=":
            keep &= ~_equal(table[column], value)
        else:
            alternatives[column] = alternatives.get(column, False) | _equal(table[column], value)
    for rows in alternatives.values():
        keep &= rows
    if not keep.any():
        shown = " and ".join(
            f"{name}{sign}{value}" for name, sign, value in parse_conditions(where)
        )
        raise InputError(f"Nothing is left by --where {shown}.")
    return table[keep]


def parse_conditions(where: Where) -> list[tuple[str, str, str]]:
    """Each condition's column, sign and value."""
    if isinstance(where, Mapping):
        return [
            (str(name), "=", str(value))
            for name, values in where.items()
            for value in (values if pd.api.types.is_list_like(values) else [values])
        ]
    conditions = []
    for text in [where] if isinstance(where, str) else where or ():
        if not (match := re.fullmatch(r"\s*(.+?)\s*(!=|>=|<=|==?|<|>)\s*(.+?)\s*", str(text))):
            raise InputError(f"--where takes COLUMN=VALUE, as --where area=V1; got {text!r}.")
        conditions.append((match[1], match[2].replace("==", "="), match[3]))
    return conditions


def _decimal(value: Any) -> Decimal | None:
    try:
        number = Decimal(str(value))
    except InvalidOperation:
        return None
    return number if number.is_finite() else None


def _equal(column: pd.Series, value: str) -> np.ndarray:
    """Rows that hold this value, or one of several with commas between. Each must occur."""
    present = column.dropna().unique()
    numeric = pd.api.types.is_numeric_dtype(column)

    def spellings(text: str) -> list[Any]:
        if numeric and (number := _decimal(text)) is not None:
            return [
                v
                for v in present
                if _decimal(int(v) if v is np.True_ or v is np.False_ else v) == number
            ]
        exact = [v for v in present if str(v) == text]
        return exact or [v for v in present if str(v).casefold() == text.casefold()]

    parts = {value: whole} if (whole := spellings(value)) else {}
    parts = parts or {part: spellings(part.strip()) for part in value.split(",")}
    for part, found in parts.items():
        if not found:
            raise InputError(
                f"--where {column.name}={part} matches nothing: that column holds "
                f"{listing(sorted(present, key=str))}."
            )
    return column.isin([v for found in parts.values() for v in found]).to_numpy(dtype=bool)
