"""Turning columns of text into numbers, without losing a digit or guessing at a comma."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from bayespop.io.tables.table_layout import MISSING, PADDING

_EXACT_IN_FLOAT = 2**53
_GROUP = "[ '\xa0\u202f]"
_EXPONENT = r"([eE][-+]?\d+)?"
_WITH_POINT = rf"-?(\d*|[1-9]\d{{0,2}}((,|{_GROUP})\d{{3}})+)(\.\d*)?{_EXPONENT}"
_WITH_COMMA = rf"-?(\d*|[1-9]\d{{0,2}}((\.|{_GROUP})\d{{3}})+)(,\d*)?{_EXPONENT}"


def typed_columns(columns: Sequence[pa.Array], is_label: Sequence[bool]) -> list[pd.Series]:
    """Numbers where a whole column is numbers, else text. Labels such as 1.10 stay text."""
    texts = [_trimmed(column) for column in columns]
    plain = [_plain_numbers(text) for text in texts]
    spelled = {i: _spelled_numbers(texts[i]) for i, numbers in enumerate(plain) if numbers is None}
    # 1,234 can be read in two ways. Only other cells of the same table can say which.
    marks = {mark for ways in spelled.values() if len(ways) == 1 for mark in ways}
    if any(ways for ways in spelled.values()):
        for i, numbers in enumerate(plain):
            if numbers is not None and pa.types.is_floating(numbers.type) and not is_label[i]:
                if _all_match(texts[i], _WITH_COMMA):
                    spelled[i] = _spelled_numbers(texts[i])
                else:
                    marks.add(".")
    for i, ways in spelled.items():
        possible = [ways[mark] for mark in ways if len(ways) == 1 or marks == {mark}]
        same = len(ways) == 2 and ways["."].equals(ways[","])
        plain[i] = ways["."] if same else possible[0] if possible else None
    return [_series(*column) for column in zip(texts, plain, is_label, strict=True)]


def _is_bare(column: pa.Array) -> bool:
    """Whether all cells are filled, with digits and signs alone. Their bytes tell it quickly."""
    for chunk in getattr(column, "chunks", [column]):
        codes = np.frombuffer(chunk.buffers()[2] or b" ", dtype=np.uint8)
        if codes.min() < ord("+") or codes.max() > ord("9"):
            return False
    return bool(pc.min(pc.binary_length(column)).as_py())


def _trimmed(column: pa.Array) -> pa.Array:
    if len(column) > 10_000 and _is_bare(column):
        return column
    text = pc.utf8_trim(column, PADDING)
    return pc.if_else(pc.is_in(pc.utf8_lower(text), pa.array(MISSING)), None, text)


def _all_match(text: pa.Array, pattern: str) -> bool:
    return bool(pc.all(pc.match_substring_regex(text, f"^({pattern})$")).as_py())


def _plain_numbers(text: pa.Array) -> pa.Array | None:
    # Arrow would also read 0x1F as a number.
    whole = pc.all(pc.ascii_is_decimal(pc.utf8_ltrim(text, "-"))).as_py()
    for kind in (pa.int64(), pa.uint64()) if whole else (pa.float64(),):
        try:
            pc.cast(text[:100], kind)  # failing on every cell of a long column is slow
            return pc.cast(text, kind)
        except pa.ArrowInvalid:
            continue
    return None


def _spelled_numbers(text: pa.Array) -> dict[str, pa.Array]:
    """The column's values for each decimal mark with which all of it can be read."""
    if not _all_match(text.drop_null()[:100], r"[-+−\d.,eE '\xa0\x{202f}]+"):
        return {}
    text = pc.utf8_ltrim(pc.replace_substring(text, "−", "-"), "+")
    ways = {}
    for mark, other, pattern in ((".", ",", _WITH_POINT), (",", r"\.", _WITH_COMMA)):
        if _all_match(text, pattern):
            bare = pc.replace_substring_regex(text, f"{other}|{_GROUP}", "")
            if (numbers := _plain_numbers(pc.replace_substring(bare, ",", "."))) is not None:
                ways[mark] = numbers
    return ways


def _series(text: pa.Array, numbers: pa.Array | None, is_label: bool) -> pd.Series:
    if numbers is None:
        if not text.null_count and _all_match(text[:100], "(?i)true|false"):
            lower = pc.utf8_lower(text)
            if _all_match(lower, "true|false"):
                return pc.equal(lower, "true").to_pandas()
        return pc.replace_substring(text, "\xa0", " ").to_pandas()
    values = numbers.to_pandas()
    if pa.types.is_integer(numbers.type):
        return exact_integers(numbers)
    if is_label and (np.mod(values[np.isfinite(values)], 1) != 0).any():
        return text.to_pandas()
    return values


def exact_integers(numbers: pa.Array) -> pd.Series:
    """Whole numbers with gaps become floats, unless that would round them."""
    values = numbers.to_pandas()
    if numbers.null_count and values.abs().max() >= _EXACT_IN_FLOAT:
        return numbers.to_pandas(types_mapper=pd.ArrowDtype).astype(
            "UInt64" if pa.types.is_unsigned_integer(numbers.type) else "Int64"
        )
    return values
