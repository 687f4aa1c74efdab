"""Batches in processes that these tests start, on loopback, and kill part-way."""

import json
import os
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import numpy as np
import pandas as pd
import pytest

import bayespop as bp
from bayespop.archive.job import Job
from bayespop.archive.workers import dask_executor, on_executor, on_local_processes
from bayespop.cli import main

pytestmark = pytest.mark.slow
OPTIONS = ["--dt", "10ms", "--models", "binomial"]
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def started(module, *arguments, **options):
    with subprocess.Popen([sys.executable, "-m", module, *map(str, arguments)], **options) as child:
        try:
            yield child
        finally:
            child.kill()


def wait_for(condition):
    deadline = time.monotonic() + 300
    while not (found := condition()):
        assert time.monotonic() < deadline, "the condition never came to hold"
        time.sleep(0.02)
    return found


@pytest.fixture(scope="module")
def archive(tmp_path_factory):
    """Simulated files, and their table from one process."""
    root = tmp_path_factory.mktemp("archive")
    files = [str(root / f"{number}.npy") for number in range(6)]
    for number, file in enumerate(files):
        np.save(file, np.random.default_rng(number).random((1000, 10)) < 0.1)
    return files, bp.batch(files, out=root / "out", jobs=1, dt=0.01, models=["binomial"])


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A client, and the worker processes by name."""
    distributed = pytest.importorskip("distributed")
    folder = tmp_path_factory.mktemp("cluster")
    card = folder / "scheduler.json"
    with ExitStack() as stack:
        scheduling = [*LOOPBACK, "--port", "0", "--scheduler-file", card]
        stack.enter_context(started("distributed.cli.dask_scheduler", *scheduling, cwd=folder))
        wait_for(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        address = json.loads(card.read_text())["address"]
        working = [address, *LOOPBACK, "--no-nanny", "--nthreads", "1", "--local-directory", folder]
        workers = {
            name: stack.enter_context(
                started("distributed.cli.dask_worker", *working, "--name", name, cwd=folder)
            )
            for name in ("one", "two")
        }
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=300)
        yield client, workers


def finished(out):
    return {path: path.stat().st_mtime_ns for path in out.glob("*/results.json")}


def first_results(process, out):
    wait_for(lambda: finished(out) or process.poll() is not None)
    assert process.poll() is None, "the command ended before it could be killed"
    return finished(out)


def assert_complete(out, expected, kept):
    pd.testing.assert_frame_equal(pd.read_parquet(out / "results.parquet"), expected)
    assert kept.items() <= finished(out).items()
    for row in expected.itertuples():
        assert bp.load(out / row.folder).best.summary().loc["p", "mean"] == row.mean


def test_killing_the_command_on_dask_loses_nothing_finished(archive, cluster, tmp_path):
    (files, expected), (client, _) = archive, cluster
    command = ["batch", *files, *OPTIONS, "--out", str(tmp_path)]
    command += ["--scheduler", client.scheduler.address]
    with started("bayespop", *command) as process:
        kept = first_results(process, tmp_path)
    assert len(kept) < len(files) and not (tmp_path / "results.csv").exists()
    assert main(command) == 0
    assert_complete(tmp_path, expected, kept)


def test_killing_a_dask_worker_loses_nothing(archive, cluster, tmp_path):
    (files, expected), (client, workers) = archive, cluster
    kept = {}

    def kill_a_busy_worker(_):
        if not kept:
            kept.update(finished(tmp_path))
            busy = next(address for address, tasks in client.processing().items() if tasks)
            workers[client.scheduler_info()["workers"][busy]["name"]].kill()

    options = {"scheduler": client.scheduler.address, "progress": kill_a_busy_worker}
    bp.batch(files, out=tmp_path, dt=0.01, models=["binomial"], **options)
    assert sorted(worker.poll() is None for worker in workers.values()) == [False, True]
    assert_complete(tmp_path, expected, kept)


def test_local_workers_end_with_a_killed_command_and_a_second_run_finishes(archive, tmp_path):
    files, expected = archive
    command = ["batch", *files, *OPTIONS, "--out", str(tmp_path)]
    with started("bayespop", *command, "--jobs", "2", stdout=subprocess.PIPE) as process:
        kept = first_results(process, tmp_path)
        process.kill()
        # The workers hold the same pipe, so it closes only when they have gone too.
        process.communicate(timeout=60)
    assert len(kept) < len(files)
    assert main([*command, "--jobs", "1"]) == 0
    assert_complete(tmp_path, expected, kept)


def test_a_scheduler_that_does_not_answer_is_bad_input(tmp_path, monkeypatch, capsys):
    pytest.importorskip("distributed")
    monkeypatch.setattr("bayespop.archive.workers._SECONDS_TO_CONNECT", 0.5)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        assert main(["batch", "a.npy", "--out", f"{tmp_path}/out", "--scheduler", address]) == 2
    assert "No Dask scheduler answers" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


class Crash:
    """Ends the process that receives it, as a crashing reader would."""

    def __reduce__(self):
        return os._exit, (1,)


def test_a_job_that_kills_its_process_fails_alone(tmp_path):
    readings = [{}, {"variable": Crash()}, {}, {}, {}]
    jobs = [
        Job(str(i), tmp_path / f"{i}.npy", None, tmp_path, r, {}) for i, r in enumerate(readings)
    ]
    errors = {job.label: outcome.error for job, outcome in on_local_processes(jobs, 2)}
    assert "process died" in errors.pop("1")
    assert len(errors) == 4 and all("no file" in error for error in errors.values())


def test_on_dask_a_job_that_kills_its_worker_fails_alone(tmp_path):
    distributed = pytest.importorskip("distributed")
    import dask

    class CrashWhenRead:
        def __str__(self):
            os._exit(1)

    # The one worker holds every job when it dies, and Dask gives up on them all at once.
    blame_all = {"allowed-failures": 0, "worker-saturation": float("inf")}
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    readings = [{"variable": CrashWhenRead()}, {}, {}, {}]
    jobs = [
        Job(str(i), tmp_path / f"{i}.npy", None, tmp_path, r, {}) for i, r in enumerate(readings)
    ]
    with (
        dask.config.set({f"distributed.scheduler.{k}": v for k, v in blame_all.items()}),
        distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster,
        dask_executor(cluster.scheduler_address) as executor,
    ):
        errors = {job.label: outcome.error for job, outcome in on_executor(executor, jobs)}
    assert all("no file" in errors[label] for label in "123")
    assert "process died" in errors["0"]
