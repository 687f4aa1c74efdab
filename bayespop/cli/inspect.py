"""`bayespop inspect`."""

from dataclasses import asdict
from json import dumps
from pathlib import Path
from typing import Any

from bayespop.cli.options import Bin
from bayespop.cli.output import print_lines, print_warnings
from bayespop.cli.reading import DEFAULT_READING, Reading

_SHOWN = 12


def inspect(
    file: Path, /, *, bin: Bin = None, json: bool = False, reading: Reading = DEFAULT_READING
) -> None:
    """Show what was read from a recording, and how.

    Parameters
    ----------
    file
        The recording: a file, or the folder that a spike sorter or suite2p wrote.
    json
        Print one JSON object.
    """
    recording = reading.read(file, bin)
    provenance = recording.provenance
    facts = recording.describe() | {"unit_ids": [str(name) for name in recording.unit_ids]}
    if json:
        print(dumps(facts | asdict(provenance), allow_nan=False))
        return
    print_lines([provenance.source or ""], style="bold")
    print_lines(f"  {label:<10}{value}" for label, value in _rows(facts).items())
    print_lines(provenance.notes)
    print_warnings(provenance.warnings)
    width = "" if bin or "histogram" in facts else "--bin 20ms and "
    step = (
        "Next: if this is what you recorded, run `bayespop compare` with the same file and flags, "
        f"and {width}--out FOLDER. If not, `bayespop inspect --help` lists the ways to read it."
    )
    print_lines(["", step])


def _first(items: list[Any]) -> str:
    return ", ".join(map(str, items[:_SHOWN])) + (", …" if len(items) > _SHOWN else "")


def _rows(facts: dict[str, Any]) -> dict[str, str]:
    rows = {
        "Units": f"{facts['n_units']:,}: {_first(facts['unit_ids'])}",
        "Spikes": f"{facts['n_spikes']:,}",
    }
    if "histogram" not in facts:
        rows["Spikes"] += f", from {facts['first_spike']:.10g} to {facts['last_spike']:.10g} s"
        if "n_trials" in facts:
            rows["Trials"] = f"{facts['n_trials']:,}; times count within each"
        if "n_epochs" in facts:
            rows["Epochs"] = f"{facts['n_epochs']:,}, of {facts['duration']:g} s in all"
        return rows
    histogram, n_bins, dt = facts["histogram"], facts["n_bins"], facts["dt"]
    most = max(count for count, bins in enumerate(histogram) if bins)
    mean = sum(count * bins for count, bins in enumerate(histogram)) / n_bins
    width = f"{dt * 1000:g} ms ({n_bins * dt:,.7g} s)" if dt else "unknown width (--dt)"
    epochs = f"{facts['n_epochs']:,} epochs" if facts["n_epochs"] > 1 else "one epoch"
    return rows | {
        "Bins": f"{n_bins:,} of {width}, in {epochs}",
        "Active": f"{mean:.3g} units a bin on average, at most {most:,}",
        "Histogram": f"{_first(histogram[: most + 1])} bins with 0, 1, … active",
    }
