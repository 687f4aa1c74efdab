"""`bayespop batch`."""

import warnings
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from bayespop.cli.interrupt import stop_if_interrupted
from bayespop.cli.options import DEFAULT_FITTING, Fitting, Predict, States, Weight, parse_duration
from bayespop.cli.output import print_brief, print_lines
from bayespop.cli.reading import DEFAULT_READING, Reading
from bayespop.errors import ReliabilityWarning

SOME_FAILED = 1


def batch(
    *files: Annotated[Path, Parameter(name="FILE")],
    out: Path,
    bin: str | None = None,
    predict: Predict = "counts",
    states: States = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    weight: Weight = None,
    reading: Reading = DEFAULT_READING,
    fitting: Fitting = DEFAULT_FITTING,
) -> int:
    """Compare models on many recordings. Run it again to resume.

    The exit status is 1 if anything failed; the table says what and why.

    Parameters
    ----------
    files
        The recordings.
    out
        Folder for index.html, results.csv, results.parquet and a folder for each file and width.
    bin
        Bin widths with their units, separated by commas, such as 10ms,20ms.
    jobs
        Local processes. By default, one for each core.
    scheduler
        Instead, the address of a running Dask scheduler whose workers see the same files.
    """
    widths = None if bin is None else [parse_duration(text, "--bin") for text in bin.split(",")]
    keywords = reading.keywords() | fitting.keywords()

    from bayespop.archive import batch as run_batch
    from bayespop.archive.report import batch_brief

    with warnings.catch_warnings():
        # Each failure is printed as it happens.
        warnings.simplefilter("ignore", ReliabilityWarning)
        table = run_batch(
            files,
            widths,
            out=out,
            predict=predict,
            n_states=states,
            jobs=jobs,
            scheduler=scheduler,
            weight="auto" if weight is None else weight,
            progress=_show,
            **keywords,
        )
    print_brief(batch_brief(table, predict, out, fitting.verbose))
    return SOME_FAILED if (table["status"] == "failed").any() else 0


def _show(line: str) -> None:
    stop_if_interrupted()
    print_lines([line], stderr=True)
