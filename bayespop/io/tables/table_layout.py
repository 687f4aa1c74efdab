"""Finding the separator and the header of a table that a person saved."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest

from bayespop.io.names import time_unit_named

Row = Sequence[str]

PADDING = " \t\n\xa0\u2009\u202f\u3000\u200b\ufeff"
MISSING = ("", "na", "nan", "n/a", "#n/a", "null", "<na>")
SAMPLE_ROWS = 400
_NUMBER = re.compile(r"[-+−]?(\d[\d.,' \xa0\u202f]*|[.,]\d+)([eE][-+−]?\d+)?|[-+]?[iI]nf")
_DECIMAL_COMMA = re.compile(r"[-+−]?\d+(,\d+)?([eE][-+]?\d+)?")
_UNIT_OF_MEASURE = re.compile(
    r"(?i)[munpµμk]?(v|a|hz|m\^?[23²³]?)|a\.?u\.?|deg|%|id|no\.?|index|counts?|spikes"
)
_COMMENT_MARKS = ("#", "%")


def split(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    """The trimmed cells of each row. The separator " " stands for any run of blanks."""
    if separator == " ":
        # A comment's mark stays with its first word.
        lines = (re.sub(r"^([#%]) +", "\\1\xa0", line.replace("\t", " ").strip()) for line in lines)
    for row in csv.reader(lines, delimiter=separator, skipinitialspace=True):
        yield [cell.strip(PADDING) for cell in row]


def find_separator(lines: Sequence[str]) -> str:
    """The separator that splits most lines. A table of one column gets one that never occurs."""
    lines = [line for line in lines if line.strip(PADDING)]
    body = [line for line in lines if not line.startswith(_COMMENT_MARKS)] or lines
    # Titles come first, so the later lines decide.
    late = [re.sub(r'"[^"]*"', "x", line) for line in body[len(body) // 2 :]]

    def splits(separator: str) -> bool:
        return 2 * sum(separator in line.strip(" ") for line in late) > len(late)

    tabs_pad = all(re.search(r"[,;]\t|\t[,;]", line) for line in late)
    for separator in ";|" if tabs_pad else "\t;|":
        if splits(separator):
            return separator
    if splits(",") and not _commas_are_decimal(body):
        return ","
    if 2 * sum(len(line.split()) > 1 for line in late) > len(late):
        numbers = any(_NUMBER.fullmatch(word) for word in late[-1].split())
        if numbers or len({len(line.split()) for line in body}) == 1:
            return " "
    # Rows that stop at their last value, under a full header.
    for separator in "\t;,":
        if separator in body[0] and not _commas_are_decimal(body if separator == "," else []):
            return separator
    return "\x1f"


def _commas_are_decimal(lines: Sequence[str]) -> bool:
    """Whether lines such as "3 0,25" are split at blanks, or are one column under a header."""
    words = [word for line in lines for word in line.split() if "," in word]
    if not words or not all(_DECIMAL_COMMA.fullmatch(word) for word in words):
        return False
    return len(lines[-1].split()) > 1 or not _DECIMAL_COMMA.fullmatch(lines[0].strip())


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell) is not None


def is_word(cell: str) -> bool:
    return cell.lower() not in MISSING and not _is_number(cell)


def find_header(rows: Sequence[Row]) -> tuple[Row | None, int]:
    """The names of the columns, if any, and the position of the first row of data."""
    filled = [(place, row) for place, row in enumerate(rows) if any(row)]
    late = [row for _, row in filled[len(filled) // 2 :]]
    used = Counter(i for row in late for i, cell in enumerate(row) if cell)
    words = Counter(i for row in late for i, cell in enumerate(row) if is_word(cell))
    usual = [i for i in sorted(used) if 2 * used[i] >= len(late)]
    numeric = [i for i in sorted(used) if 2 * words[i] < used[i]]

    def cells(row: Row, columns: Sequence[int]) -> list[str]:
        return [row[i] if i < len(row) else "" for i in columns]

    def is_full(row: Row) -> bool:
        # A column of row names often has no name itself.
        return all(cells(row, [i for i in usual if i or len(usual) == 1]))

    def names_numbers(row: Row) -> bool:
        named = cells(row, [i for i in numeric if i or len(numeric) == 1])
        return is_full(row) and any(named) and not any(map(_is_number, named))

    def is_data(row: Row) -> bool:
        values = cells(row, numeric)
        return any(map(_is_number, values)) and not any(map(is_word, values))

    def is_second_header(row: Row) -> bool:
        """Unlike a faulty first row of data, or a row of units, it turns the first into a title."""
        names = [cell for cell in cells(row, usual) if cell]
        recurs = any(cell in other for other in late if other != row for cell in names)
        is_wordy = all(is_word(cell) and re.match(r"[^\W\d]", cell) for cell in names)
        return is_wordy and not recurs

    header = None
    for order, (place, row) in enumerate(filled):
        if header is not None and is_data(row) and not row[0].startswith(_COMMENT_MARKS):
            break
        names = _uncommented(row)
        if header is not None and _gives_units(names):
            header = _with_units(header[0], names), place + 1
            continue
        if header is not None and not is_second_header(names):
            continue
        if names_numbers(names) and any(map(is_word, names)):
            header = names, place + 1
        elif not numeric and is_full(names):
            return names, place + 1
        elif header is None and is_full(row) and not row[0].startswith(_COMMENT_MARKS):
            below = [other for _, other in filled[order + 1 :]]
            if is_word(row[0]) and any(map(names_numbers, below[:20])):
                continue  # such as "Subject,12" above the header
            if any(map(is_word, cells(row, numeric))) or _numbers_columns(row, below, numeric):
                return row, place + 1
            break
    if header is not None:
        return header
    for place, row in filled:
        if is_data(row) and not row[0].startswith(_COMMENT_MARKS):
            return None, place
        if sum(map(bool, row)) > 1 and not row[0].startswith(_COMMENT_MARKS):
            return row, place + 1
    return _uncommented(filled[0][1]), filled[0][0] + 1


def _gives_units(row: Row) -> bool:
    """Whether a row under the header gives its units of measure, as ",ms,uV"."""
    cells = [cell for cell in (cell.strip("()[]") for cell in row) if cell not in ("", "-", "#")]
    known = [c for c in cells if time_unit_named(c) or _UNIT_OF_MEASURE.fullmatch(c)]
    return any(row) and len(known) == len(cells)


def _with_units(names: Row, units: Row) -> Row:
    """The names, with any unit of time after them in brackets."""
    pairs = zip_longest(names, units[: len(names)], fillvalue="")
    return [
        f"{name} ({symbol})" if (symbol := time_unit_named(unit)) else name for name, unit in pairs
    ]


def _uncommented(row: Row) -> Row:
    """NumPy's savetxt writes the header as a comment."""
    return [re.sub(r"^[#%]\s+", "", row[0]), *row[1:]]


def _numbers_columns(row: Row, below: Sequence[Row], numeric: Sequence[int]) -> bool:
    """Whether a first row of numbers names the columns: 0, 1, 2, …, or ids unlike the data."""
    names = [row[i] for i in numeric if i < len(row) and row[i]]
    if not below or not all(name.isdecimal() for name in names) or len(set(names)) < len(names):
        return False
    if not row[0] and all(other[0] for other in below):
        return True
    if len(names) < 3:
        return False
    ids = [int(name) for name in names]
    if ids[0] in (0, 1) and ids == list(range(ids[0], ids[0] + len(ids))):
        return True
    values = {other[i] for other in below for i in numeric if i < len(other) and other[i]}
    if not all(value.isdecimal() for value in values):
        return len(ids) > 3 and not any(value.isdecimal() for value in values)
    largest = max(map(int, values), default=0)
    return 2 * sum(name > largest for name in ids) > len(ids)
