"""What kind of file this is, and one clear message when it is damaged or too large."""

import re
import unicodedata
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import BinaryIO

from bayespop._files import PathLike
from bayespop.data import limits
from bayespop.errors import InputError

_HDF5 = b"\x89HDF\r\n\x1a\n"
_COMPRESSORS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY&SY": "bz2", rb"\xfd7zXZ": "lzma"}
_SIGNATURES = {b"\x93NUMPY": "npy", b"PAR1": "parquet", b"MATLAB 5.0": "mat", _HDF5: "hdf5"}
_REFUSED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "is a Python pickle, which is never opened because it can run code. Load it yourself and "
        "pass the result to bp.read, or save it as .npz"
    ),
    (b"\xd0\xcf\x11\xe0",): "is an old or password-protected Office file. Save it as .xlsx or CSV",
    (b"version https://git-lfs", b"/annex/objects/"): (
        "is a Git LFS or git-annex pointer, not the data. Fetch the file itself"
    ),
    (b"<!DOCTYPE html", b"<!doctype html", b"<html"): "is a web page, not data. Download it again",
    (b"%PDF", b"\x89PNG", b"\xff\xd8\xff"): "is a document or picture, not data",
}
_BINARY_SUFFIXES = {".mat", ".npy", ".npz", ".nwb", ".h5", ".hdf5", ".xlsx", ".parquet"}
_WINDOWS_LETTERS = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(128, 256)
}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1b]")
ARRAY_FORMATS = ("npy", "npz", "mat", "mat73", "hdf5")
TABLE_FORMATS = ("text", "xlsx", "parquet")


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Turn a parser's failure into one message. Parsers raise all sorts on a damaged file."""
    try:
        yield
    except InputError:
        raise
    except PermissionError:
        raise InputError(f"There is no permission to read {path}.") from None
    except MemoryError:
        raise InputError(f"{path.name} does not fit in this computer's memory.") from None
    except Exception as error:
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"{path.name} cannot be read as {kind}: it is truncated or damaged ({reason})."
        ) from None


def check_size(path: Path, n_bytes: int, limit: int) -> None:
    if n_bytes > limit:
        raise InputError(
            f"{path.name} is larger than the limit of {limit / 2**30:g} GiB once decompressed. "
            "Save the spikes alone, or a part of the recording."
        )


def file_format(path: PathLike) -> str:
    """One of ARRAY_FORMATS or TABLE_FORMATS, judged by content rather than by name."""
    path = Path(path)
    if not path.exists():
        raise InputError(f"There is no file {path}.")
    if not path.is_file():
        raise InputError(f"{path} is {'a folder' if path.is_dir() else 'a stream'}, not a file.")
    with reading(path, "a file"), path.open("rb") as file:
        head = file.read(4104)
    if not head:
        raise InputError(f"{path.name} is empty.")
    if any(head.startswith(_HDF5, offset) for offset in (512, 1024, 2048, 4096)):
        return "mat73" if head.startswith(b"MATLAB") else "hdf5"
    for signature, name in _SIGNATURES.items():
        if head.startswith(signature):
            return name
    if head[124:128] in (b"\x00\x01IM", b"\x01\x00MI"):
        return "mat"
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_format(path)
    for signatures, reason in _REFUSED.items():
        if head.startswith(signatures):
            raise InputError(f"{path.name} {reason}.")
    if (suffix := path.suffix.lower()) in _BINARY_SUFFIXES:
        raise InputError(
            f"{path.name} is not a {suffix} file, whatever its name says: it is damaged or in "
            "another format."
        )
    return "text"


def _zip_format(path: Path) -> str:
    with reading(path, "an .npz or .xlsx file"), zipfile.ZipFile(path) as archive:
        names, size = archive.namelist(), sum(member.file_size for member in archive.infolist())
    if "xl/workbook.xml" in names:
        check_size(path, size, limits.MAX_TABLE_BYTES)
        return "xlsx"
    if all(name.endswith(".npy") for name in names):
        check_size(path, size, limits.MAX_ARRAY_BYTES)
        return "npz"
    raise InputError(f"{path.name} is a zip archive, but neither .npz nor .xlsx. Unpack it first.")


def read_text(path: Path) -> str:
    """Decompress and decode a text file; its lines end in a plain newline."""
    text = _decode(path, _read_bytes(path)).rstrip("\x1a").lstrip("\ufeff")
    if control := _CONTROL.search(text, 0, 4096):
        if "\n" in text[: control.start()]:  # so far it looked like text
            line = text.count("\n", 0, control.start()) + 1
            raise InputError(
                f"{path.name} has the control character {control[0]!r} in line {line}. "
                "Remove it if this is a table; otherwise it is not in a format that bayespop reads."
            )
        raise InputError(
            f"{path.name} is not in a format that bayespop reads: NWB, MATLAB, NumPy, HDF5, "
            "text, xlsx, Parquet, .nex, .plx, .nev, .smr, or a spike sorter's folder."
        )
    if "\0" in text:
        raise InputError(f"{path.name} is damaged: it has zero bytes among its text.")
    text = text if text.isascii() else unicodedata.normalize("NFC", text)
    return text.replace("\r\n", "\n").replace("\r", "\n")


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """A file's bytes, decompressed if need be."""
    with reading(path, "a compressed file"), path.open("rb") as file:
        head = file.peek(10)
        modules = [name for start, name in _COMPRESSORS.items() if re.match(start, head)]
        with import_module(modules[0]).open(file) if modules else file as stream:
            yield stream


def _read_bytes(path: Path) -> bytearray:
    check_size(path, path.stat().st_size, limits.MAX_TABLE_BYTES)
    content = bytearray()
    with opened(path) as stream:
        while piece := stream.read(2**24):
            content += piece
            check_size(path, len(content), limits.MAX_TABLE_BYTES)
    return content


def _decode(path: Path, raw: bytearray) -> str:
    head = raw[:1024]
    even, odd = head[::2].count(0), head[1::2].count(0)
    with reading(path, "text"):
        if head.startswith((b"\xff\xfe\0\0", b"\0\0\xfe\xff")):
            return raw.decode("utf-32")
        if head.startswith((b"\xff\xfe", b"\xfe\xff")):
            return raw.decode("utf-16")
        if max(even, odd) > len(head) / 3 and min(even, odd) < len(head) / 50:
            return raw.decode("utf-16-le" if odd > even else "utf-16-be")
    try:
        return raw.decode()
    except UnicodeDecodeError:
        # Bytes that are not UTF-8 are read as Windows-1252. In another code page that misspells
        # names, but changes no number.
        return raw.decode(errors="surrogateescape").translate(_WINDOWS_LETTERS)
