"""A batch of simulated recordings on two processes, and a partially pooled fit.

    python benchmarks/archive.py [--recordings 100] [--groups 20]

At full size it takes about six minutes; 0 leaves a part out. It needs psutil, which Dask brings.
"""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

import bayespop as bp

BINS, WORKERS = 20_000, 2


def simulated(number: int) -> bp.Raster:
    """From 20 to 100 units, with a skewed common input that has a memory."""
    rng = np.random.default_rng(number)
    mu, lam, gamma = rng.normal(-1.4, 0.15), rng.lognormal(-1.4, 0.2), rng.normal(-2, 0.5)
    units = int(rng.integers(20, 101))
    return bp.simulate.thresholded(
        units, BINS, mu, lam, gamma, autocorrelation=0.5, dt=0.02, random_seed=number
    )


def run_batch(recordings: int) -> None:
    memory, me = [], psutil.Process()

    def measure(_: str) -> None:
        memory.append(sum(p.memory_info().rss for p in [me, *me.children()]) / 1e6)

    with tempfile.TemporaryDirectory() as folder:
        files = [Path(folder, f"simulated-{number}.npy") for number in range(recordings)]
        for number, file in enumerate(files):
            np.save(file, simulated(number).active.toarray())
        options = {"out": Path(folder, "out"), "jobs": WORKERS, "dt": 0.02}
        start = time.perf_counter()
        table = bp.batch(files, progress=measure, **options)
        first = time.perf_counter() - start
        used = me.cpu_times()
        bp.batch(files, **options)
        again = time.perf_counter() - start - first
    fits = len(table[table["status"] == "ok"].drop_duplicates(["file", "model"]))
    print(
        f"batch, {recordings} recordings of {BINS:,} bins, {fits} of {9 * recordings} fits, "
        f"{WORKERS} processes: {first:.0f} s (target: 100 recordings in 300 s)"
    )
    each = (used.children_user + used.children_system) / recordings
    print(f"  workers' CPU time a recording, imports included: {each:.1f} s (target: 6 s)")
    quarters = ", ".join(f"{max(part):.0f}" for part in np.array_split(memory, 4) if len(part))
    print(f"  most memory of all processes, by quarter of the run: {quarters} MB (target: flat)")
    print(f"  run again, with everything finished: {again:.0f} s")


def run_partial(groups: int) -> None:
    data = {f"recording {number}": simulated(number) for number in range(groups)}
    start, cpu = time.perf_counter(), time.process_time()
    fit = bp.fit(data, "sdg", pooling="partial", random_seed=0)
    print(
        f"partially pooled sdg, {groups} recordings: {time.perf_counter() - start:.0f} s, "
        f"{time.process_time() - cpu:.0f} s of CPU (target: 20 recordings in 120 s)"
    )
    print(f"  {fit.diagnostics}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--recordings", type=int, default=100)
    parser.add_argument("--groups", type=int, default=20)
    arguments = parser.parse_args()
    if arguments.recordings:
        run_batch(arguments.recordings)
    if arguments.groups:
        run_partial(arguments.groups)
