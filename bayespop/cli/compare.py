"""`bayespop compare`."""

from pathlib import Path
from typing import Any

from bayespop.cli.options import DEFAULT_FITTING, Bin, Fitting, Out, Predict, States, Weight
from bayespop.cli.output import run_comparison
from bayespop.cli.reading import DEFAULT_READING, Reading
from bayespop.errors import InputError


def compare(
    file: Path,
    /,
    *,
    out: Out,
    bin: Bin = None,
    predict: Predict = "counts",
    states: States = None,
    by: str | None = None,
    pooling: str | None = None,
    weight: Weight = None,
    reading: Reading = DEFAULT_READING,
    fitting: Fitting = DEFAULT_FITTING,
) -> None:
    """Rank models of how many units fire together, or which, and ask whether conditions differ.

    Parameters
    ----------
    file
        The recording.
    by
        Split it into conditions: by a column of the list of spikes, a file of labelled epochs or
        trials, or an NWB interval table.
    pooling
        With --by, any of none, partial and complete, separated by commas. By default,
        none,complete.
    """
    given = {"predict": predict, "weight": weight, "n_states": states}
    options: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    if pooling is not None:
        if by is None:
            raise InputError("--pooling ties conditions together. Name them with --by.")
        options["pooling"] = [name.strip() for name in pooling.split(",")]
    data = reading.raster(file, bin) if by is None else reading.conditions(file, bin, by)
    run_comparison(data, out, fitting.verbose, **options, **fitting.keywords())
