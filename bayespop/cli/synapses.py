"""`bayespop synapses`."""

from pathlib import Path

from bayespop.cli.options import DEFAULT_FITTING, Fitting, Out
from bayespop.cli.output import run_comparison


def synapses(
    file: Path,
    /,
    *,
    out: Out,
    weight: str | None = None,
    where: list[str] | None = None,
    variable: str | None = None,
    matrix: bool = False,
    patterns: int | None = None,
    floor: float | None = None,
    continuous: bool = False,
    fitting: Fitting = DEFAULT_FITTING,
) -> None:
    """Rank laws of synaptic weights, and find the information per synapse.

    Parameters
    ----------
    file
        A table with a row for each synapse or connection, or a connectivity matrix.
    weight
        The column or variable that holds the weights. Zeros are absent synapses.
    where
        Keep only the rows with COLUMN=VALUE. May be repeated.
    variable
        The sheet of a workbook.
    matrix
        The whole table is a connectivity matrix.
    patterns
        How many patterns the Hebbian weights store. Without it, information is shown for several.
    floor
        The smallest weight that could be detected.
    continuous
        Take whole numbers as exact, not as rounded counts.
    """
    from bayespop.io.weights import read_weights

    weights = read_weights(file, weight, where, variable=variable, matrix=matrix)
    options = {"patterns": patterns, "floor": floor, "whole_numbers": False if continuous else None}
    run_comparison(weights, out, fitting.verbose, **options, **fitting.keywords())
