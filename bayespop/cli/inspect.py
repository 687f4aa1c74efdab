"""`bayespop inspect`."""

from dataclasses import asdict
from json import dumps
from pathlib import Path

from bayespop.cli.options import Bin
from bayespop.cli.reading import DEFAULT_READING, Reading


def inspect(
    file: Path, /, *, bin: Bin = None, json: bool = False, reading: Reading = DEFAULT_READING
) -> None:
    """Show what was read from a recording, and how.

    Parameters
    ----------
    file
        The recording.
    json
        Print one JSON object.
    """
    recording = reading.read(file, bin)
    facts = recording.describe()
    if json:
        print(dumps(facts | asdict(recording.provenance), allow_nan=False))
        return
    print(recording)
    for name, value in facts.items():
        print(f"{name}: {value}")
    for line in (*recording.provenance.notes, *recording.provenance.warnings):
        print(line)
