"""`batch`: from a list of files to folders, a table and an index page."""

import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import pandas as pd

from bayespop._files import PathLike, atomic_file, check_output_folder
from bayespop.archive import store, workers
from bayespop.archive.job import Job, Outcome
from bayespop.archive.table import printable, tidy_table, write_table
from bayespop.data.raster import Raster
from bayespop.data.validation import as_width
from bayespop.errors import InputError, ReliabilityWarning
from bayespop.io import read


def batch(
    files: Iterable[PathLike] | PathLike,
    bin_widths: Iterable[float] | float | None = None,
    *,
    out: PathLike,
    models: Sequence[str] | None = None,
    sampler: str = "auto",
    draws: int = 2000,
    random_seed: int = 0,
    weight: float | str = "auto",
    jobs: int | None = None,
    scheduler: str | None = None,
    executor: Executor | None = None,
    progress: Callable[[str], None] | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Run `compare` on each file at each bin width, skipping what is finished already.

    A file that fails is recorded in the table, with one warning at the end, and the rest go on.
    The numbers do not depend on where the jobs run or on how many run at once.

    Parameters
    ----------
    files : sequence of paths
    bin_widths : float or sequence of float, optional
        In seconds. Leave it out for files that are binned already.
    out : path
        Receives a folder for each file and width, results.csv, results.parquet and index.html.
    models, sampler, draws, random_seed, weight
        As for `compare`, and the same for every file.
    jobs : int, optional
        Local processes; by default one for each core. With 1, the calling process does the work.
    scheduler : str, optional
        Instead, the address of a running Dask scheduler.
    executor : concurrent.futures.Executor, optional
        Instead, any executor whose workers see the same files. It is left open.
    progress : callable, optional
        Called with a line of text as each job ends.
    **reading
        Keywords of `read`.

    Returns
    -------
    pandas.DataFrame
        A row for each file, width, model and parameter, and one for each failure, in which
        `status` is "failed" and `error` says why.

    Examples
    --------
    >>> import tempfile, numpy as np, bayespop as bp
    >>> simulated = np.random.default_rng(0).random((2000, 20)) < 0.1
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     np.save(f"{folder}/a.npy", simulated)
    ...     table = bp.batch([f"{folder}/a.npy"], out=folder, models=["binomial"], jobs=1, dt=0.02)
    >>> table[["status", "model", "parameter", "mean"]].round(2)
      status     model parameter  mean
    0     ok  binomial         p   0.1
    """
    if sum(choice is not None for choice in (jobs, scheduler, executor)) > 1:
        raise InputError("Give only one of --jobs, --scheduler and an executor.")
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"--jobs must be a whole number of at least 1; got {jobs}.")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"A {type(executor).__name__} is not a concurrent.futures executor. For a Dask "
            "client, give client.get_executor(pure=False)."
        )
    check_output_folder(out)
    folder, paths, widths = Path(out).resolve(), _paths(files), _widths(bin_widths)
    reading = _checked_reading(reading)
    fitting = _checked_fitting(models, sampler, draws, random_seed, weight)
    planned = [Job(paths[p], p, width, folder, reading, fitting) for p in paths for width in widths]
    planned = list({job.folder: job for job in planned}.values())

    outcomes: dict[Path, Outcome] = {}
    with ExitStack() as stack:
        if scheduler is not None:
            executor = stack.enter_context(workers.dask_executor(scheduler))
        folder.mkdir(parents=True, exist_ok=True)
        if executor is not None:
            ending = workers.on_executor(executor, planned)
        elif jobs == 1:
            ending = workers.in_this_process(planned)
        else:
            ending = workers.on_local_processes(planned, jobs or workers.usable_cores())
        for job, outcome in stack.enter_context(closing(ending)):
            outcomes[job.folder] = outcome
            if progress:
                progress(f"[{len(outcomes)}/{len(planned)}] {_account(job, outcome)}")

    for job in planned:
        store.clear_scratch(job.folder)
    table = tidy_table((job, outcomes[job.folder]) for job in planned)
    write_table(table, folder)
    _write_index(table, fitting, folder)
    if len(failed := table[table["status"] == "failed"]):
        first = failed.iloc[0]
        message = f"{len(failed)} failed; see the column `error`. {first['file']}: {first['error']}"
        warnings.warn(message, ReliabilityWarning, stacklevel=2)
    return table


def _account(job: Job, outcome: Outcome) -> str:
    subject = job.label if job.width is None else f"{job.label} at {1000 * job.width:g} ms"
    if outcome.error is not None:
        return f"{subject}: failed. {printable(outcome.error)}"
    state = "skipped, already finished" if outcome.skipped else "done"
    lost = "".join(f"; {row['model']} failed" for row in outcome.rows if row["status"] == "failed")
    return f"{subject}: {state}; {outcome.rows[0]['model']} ranks first{lost}."


def _write_index(table: pd.DataFrame, fitting: dict[str, Any], folder: Path) -> None:
    from bayespop.report.archive import index_page

    with atomic_file(folder / "index.html") as draft:
        draft.write_text(index_page(table, fitting), encoding="utf-8")


def _paths(files: Iterable[PathLike] | PathLike) -> dict[Path, str]:
    """Each distinct file's absolute path, which any worker can use, and its name as given."""
    paths: dict[Path, str] = {}
    for file in [files] if isinstance(files, str | os.PathLike) else files:
        if not isinstance(file, str | os.PathLike):
            raise InputError(f"batch takes the paths of files, not a {type(file).__name__}.")
        path = Path(file).expanduser().absolute()
        # A link keeps its own name: in a git-annex data set its target is named by a hash.
        whole = path.resolve() if path.name == ".." else path.parent.resolve() / path.name
        paths.setdefault(whole, printable(os.fspath(file)))
    if not paths:
        raise InputError("Name at least one file.")
    return paths


def _widths(bin_widths: Iterable[float] | float | None) -> list[float | None]:
    if bin_widths is None:
        return [None]
    given: Any = [bin_widths] if isinstance(bin_widths, Real | str) else list(bin_widths)  # type: ignore[arg-type]
    if not given:
        raise InputError("Give at least one bin width (--bin).")
    return [as_width(width, "--bin") for width in given]


def _checked_reading(reading: dict[str, Any]) -> dict[str, Any]:
    allowed = list(inspect.signature(read).parameters)[1:]
    if unknown := [name for name in reading if name not in allowed]:
        raise InputError(
            f"{unknown[0]!r} is not an option of batch. Reading options are: {', '.join(allowed)}."
        )
    if isinstance(epochs := reading.get("epochs"), str | os.PathLike):
        return reading | {"epochs": _anchored(os.fspath(epochs))}
    return reading


def _anchored(epochs: str) -> str:
    """FILE[,FILE…][:CONDITION] with absolute paths, since workers have another working folder."""
    if os.path.isfile(epochs):  # noqa: PTH113 (a list of times can be too long for a Path)
        return str(Path(epochs).absolute())
    files, colon, condition = epochs.partition(":")
    if colon or "," in files:
        return ",".join(_anchored(part.strip()) for part in files.split(",")) + colon + condition
    return epochs


def _checked_fitting(
    models: Sequence[str] | None, sampler: str, draws: int, seed: int, weight: float | str
) -> dict[str, Any]:
    """The keywords of `compare` as plain values, refused here once instead of for every file."""
    from bayespop.inference.api import _check_request
    from bayespop.inference.raster.analysis import FEWEST_BINS, RasterAnalysis

    if seed is None:
        raise InputError("batch needs a fixed random_seed, or no run could resume another.")
    analysis = RasterAnalysis(Raster.from_counts([0, 1] * FEWEST_BINS, 2), weight=weight)
    if models is None:
        models = analysis.default_families()
    names = list(dict.fromkeys([models] if isinstance(models, str) else models))
    seed = _check_request(analysis, names, sampler, draws, seed)
    fitting = {"models": names, "sampler": sampler, "draws": int(draws), "random_seed": seed}
    return fitting | analysis.options
