"""`batch`: from a list of files to folders, a table and an index page."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import ExitStack, closing
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from bayespop._earlier_results import notify
from bayespop._files import PathLike, atomic_folder, check_output_folder
from bayespop._invocation import in_users_terms, option, typed_command
from bayespop.archive.job import Job, Outcome, run_job
from bayespop.archive.options import checked_fitting, checked_paths, checked_reading, checked_widths
from bayespop.archive.store import clear_scratch
from bayespop.archive.table import printable, tidy_table, write_table
from bayespop.archive.workers import dask_executor, on_executor, on_local_processes, usable_cores
from bayespop.data.validation import RandomSeed
from bayespop.errors import InputError, ReliabilityWarning


def batch(
    files: Iterable[PathLike] | PathLike,
    bin_widths: Iterable[float] | float | None = None,
    *,
    out: PathLike,
    models: Sequence[str] | None = None,
    predict: str = "counts",
    n_states: int | None = None,
    sampler: str = "auto",
    draws: int = 2000,
    random_seed: RandomSeed = 0,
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
    models, predict, n_states, sampler, draws, random_seed, weight
        As for `compare`, and the same for every file. A Generator or None gives one seed for the
        whole batch, which the results record; a later run resumes only with that same seed.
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
        choices = in_users_terms("jobs=, scheduler= and executor=", "--jobs and --scheduler")
        raise InputError(f"Give only one of {choices}.")
    if jobs is not None and (not isinstance(jobs, Integral) or jobs < 1):
        raise InputError(f"{option('jobs')} must be a whole number of at least 1; got {jobs}.")
    if executor is not None and not isinstance(executor, Executor):
        raise InputError(
            f"A {type(executor).__name__} is not a concurrent.futures executor. For a Dask "
            "client, give client.get_executor(pure=False)."
        )
    check_output_folder(out)
    folder, paths, widths = Path(out).resolve(), checked_paths(files), checked_widths(bin_widths)
    reading = checked_reading(reading)
    fitting = checked_fitting(models, predict, sampler, draws, random_seed, weight, n_states)
    from_shell = typed_command() is not None
    planned = [
        Job(label, path, width, folder, reading, fitting, from_shell)
        for path, label in paths.items()
        for width in widths
    ]
    planned = list({job.folder: job for job in planned}.values())

    outcomes: dict[Path, Outcome] = {}
    with ExitStack() as stack:
        if scheduler is not None:
            executor = stack.enter_context(dask_executor(scheduler))
        folder.mkdir(parents=True, exist_ok=True)
        if progress and from_shell:
            progress(f"[0/{len(planned)}] Started. A line follows as each recording ends.")
        if executor is not None:
            ending = on_executor(executor, planned)
        elif jobs == 1:
            ending = ((job, run_job(job)) for job in planned)
        else:
            ending = on_local_processes(planned, jobs or usable_cores())
        for job, outcome in stack.enter_context(closing(ending)):
            outcomes[job.folder] = outcome
            for notice in outcome.notices:
                notify(notice)
            if progress:
                progress(f"[{len(outcomes)}/{len(planned)}] {_account(job, outcome)}")

    for job in planned:
        clear_scratch(job.folder)
    table = tidy_table((job, outcomes[job.folder]) for job in planned)
    _write_overview(table, fitting, folder)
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


def _write_overview(table: pd.DataFrame, fitting: dict[str, Any], folder: Path) -> None:
    from bayespop.archive.report import index_page

    covered = sorted(set(table["folder"].dropna()))
    with atomic_folder(folder, marker="results.csv", page="index.html", data=covered) as draft:
        write_table(table, draft)
        (draft / "index.html").write_text(index_page(table, fitting), encoding="utf-8")
