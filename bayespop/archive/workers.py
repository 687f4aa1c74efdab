"""Where jobs run: on local processes, on a Dask cluster or on the caller's own executor."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import CancelledError, Executor, Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import closing, contextmanager
from multiprocessing.connection import Connection
from queue import SimpleQueue

from bayespop._invocation import option
from bayespop.archive.job import Job, Outcome, run_job
from bayespop.errors import InputError

Outcomes = Generator[tuple[Job, Outcome], None, None]
_DIED = "The process died on this file, as when memory runs out or a file crashes its reader."
_SECONDS_TO_CONNECT = 15


def _as_done(executor: Executor, jobs: Sequence[Job]) -> Generator[tuple[Job, Future], None, None]:
    # Unlike `as_completed`, a callback also hears of futures that a closing executor cancels.
    done: SimpleQueue[tuple[Job, Future]] = SimpleQueue()
    futures = []
    try:
        for job in jobs:
            try:
                futures.append(executor.submit(run_job, job))
            except BrokenProcessPool as error:
                futures.append(Future())
                futures[-1].set_exception(error)
            futures[-1].add_done_callback(lambda future, job=job: done.put((job, future)))  # type: ignore[misc]
        for _ in jobs:
            yield done.get()
    finally:
        for future in futures:
            future.cancel()


def _outcome(future: Future) -> Outcome:
    try:
        return future.result()
    except CancelledError:
        return Outcome(error="The job was cancelled, as when its cluster closes.")
    except Exception as error:  # a job returns its own errors, so this one is the executor's
        return Outcome.of_error(error)


def on_executor(executor: Executor, jobs: Sequence[Job]) -> Outcomes:
    """Yield each job as it ends. The executor is left open."""
    suspects = []
    with closing(_as_done(executor, jobs)) as ended:
        for job, future in ended:
            if _lost_its_workers(future):
                suspects.append(job)
            else:
                yield job, _outcome(future)
    # Dask blames every job that a dying worker held. Alone, only the culprit fails again.
    for job in suspects:
        [(_, future)] = _as_done(executor, [job])
        yield job, Outcome(error=_DIED) if _lost_its_workers(future) else _outcome(future)


def _lost_its_workers(future: Future) -> bool:
    dask = sys.modules.get("distributed")
    if dask is None or future.cancelled():
        return False
    return isinstance(future.exception(), dask.KilledWorker)


def on_local_processes(jobs: Sequence[Job], workers: int) -> Outcomes:
    """Yield each job as it ends. A file that kills its process fails alone."""
    waiting = {job.folder: job for job in jobs}
    while waiting:
        queued = list(waiting.values())
        with _pool(min(workers, len(queued))) as pool, closing(_as_done(pool, queued)) as ended:
            for job, future in ended:
                if not isinstance(future.exception(), BrokenProcessPool):
                    yield waiting.pop(job.folder), _outcome(future)
        # One death breaks the whole pool. Jobs start in order, so the culprit is among the first.
        for job in list(waiting.values())[:workers]:
            with _pool(1) as pool:
                future = pool.submit(run_job, job)
                died = isinstance(future.exception(), BrokenProcessPool)
            yield waiting.pop(job.folder), Outcome(error=_DIED) if died else _outcome(future)


@contextmanager
def _pool(workers: int) -> Iterator[ProcessPoolExecutor]:
    context = multiprocessing.get_context("spawn")
    lifeline, held = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(workers, context, _start_worker, (lifeline,))
    with lifeline, held, pool:
        try:
            # All processes start now: a pool can miss the death of one that it adds later.
            probes = [pool.submit(os.getpid) for _ in range(workers)]
            if any(probe.exception() for probe in probes):
                raise InputError(
                    "The worker processes could not start. In a script, call bp.batch under "
                    '`if __name__ == "__main__":`, or give jobs=1.'
                )
            yield pool
        except BaseException:
            held.close()
            raise


def _start_worker(lifeline: Connection) -> None:
    """End with the command, however it ends: a pool's orphans would otherwise wait for ever."""

    def watch() -> None:
        try:
            lifeline.poll(None)
        finally:
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def usable_cores() -> int:
    """The cores that this process may run on, which on a cluster is not all of the node's."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def dask_executor(address: str) -> Iterator[Executor]:
    """An executor on the running scheduler at this address."""
    name = option("scheduler")
    if not address.strip():
        raise InputError(f"{name} takes an address, such as tcp://node17:8786.")
    try:
        from distributed import Client
    except ImportError:
        raise InputError(f"{name} needs Dask: pip install 'bayespop[dask]'.") from None
    try:
        client = Client(address, set_as_default=False, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address} ({name}): {error}") from None
    with client:
        # Not pure: the same job has another outcome once its file is mended.
        yield client.get_executor(pure=False)
