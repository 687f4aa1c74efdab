"""`bayespop compare`."""

from pathlib import Path

from bayespop.cli.options import DEFAULT_FITTING, Bin, Fitting, Out
from bayespop.cli.output import run_comparison
from bayespop.cli.reading import DEFAULT_READING, Reading


def compare(
    file: Path,
    /,
    *,
    out: Out,
    bin: Bin = None,
    weight: float | None = None,
    reading: Reading = DEFAULT_READING,
    fitting: Fitting = DEFAULT_FITTING,
) -> None:
    """Rank models of how many units fire together.

    Parameters
    ----------
    file
        The recording.
    weight
        The worth of one bin, up to 1, which treats bins as independent. By default, estimated.
    """
    raster = reading.raster(file, bin)
    run_comparison(raster, out, weight="auto" if weight is None else weight, **fitting.keywords())
