"""Speed and memory of the information of a population code.

    python benchmarks/information.py [--full] [--recordings FOLDER]

--full runs all of Monte Carlo's 500,000 samples at 1,000 × 1,000, which takes minutes.
--recordings also times `bayespop information` on the two real recordings.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import timeit
import tracemalloc
from pathlib import Path

import numpy as np

import bayespop as bp

PAPER_SAMPLES = 500_000
RECORDINGS = {
    "data_monkey3_gratings_counts.mat": "30 s",
    "abi_742951821_natscenes.mat": "120 s and 2 GB",
}


def fastest(call):
    return min(timeit.repeat(call, number=1, repeat=5))


def closed_form(name, rates):
    other = rates.T.copy()
    product = fastest(lambda: rates @ other)
    seconds = fastest(lambda: bp.info.mutual_information(rates))
    tracemalloc.start()
    bp.info.mutual_information(rates)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    print(
        f"I_e, 1,000 × 1,000, {name}: {seconds:.3f} s (target 0.2), {seconds / product:.2f} matrix "
        f"products (target 3), {peak / 1e6:.0f} MB (stimuli × stimuli × neurons would be 8,000)"
    )


def beside_monte_carlo(rates, samples):
    value = bp.info.mutual_information(rates)
    quick = fastest(lambda: bp.info.mutual_information(rates))
    start = time.perf_counter()
    truth, error = bp.info.mutual_information(
        rates, method="monte_carlo", samples=samples, random_seed=0, return_error=True
    )
    slow = time.perf_counter() - start
    scaled = f", so about {slow * PAPER_SAMPLES / samples:.0f} s for {PAPER_SAMPLES:,}"
    print(
        f"{rates.shape[0]:,} × {rates.shape[1]:,}: I_e {value:.4f} nats in {quick:.4f} s; Monte "
        f"Carlo {truth:.4f} ± {error:.4f} in {slow:.1f} s for {samples:,} samples"
        f"{scaled * (samples < PAPER_SAMPLES)}; I_e is off by {value / truth - 1:+.2%}"
    )


def command(path, target):
    with tempfile.TemporaryDirectory() as out:
        names = ["--counts", "trial_y_full", "--stimulus", "trial_x_full", "--out", out]
        start = time.perf_counter()
        arguments = [sys.executable, "-m", "bayespop", "information", path, *names]
        process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"bayespop information failed on {path.name}")
    seconds, gigabytes = time.perf_counter() - start, usage.ru_maxrss / 1e6
    print(f"{path.name}: {seconds:.1f} s, {gigabytes:.2f} GB (target {target})")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--full", action="store_true")
    parser.add_argument("--recordings", type=Path)
    args, rng = parser.parse_args(), np.random.default_rng(0)
    sparse = 10.0 * (rng.random((1000, 1000)).argsort(axis=0) < 10)
    line = np.linspace(0, 1, 1000)
    smooth = 1 + 5 * np.exp(-(((line[:, None] - line) / 0.1) ** 2))
    closed_form("smooth tuning", smooth)
    closed_form("99% zero rates", sparse)
    ramps = np.maximum(np.linspace(-10, 10, 21)[:, None] - np.linspace(-10, 10, 100), 0)
    beside_monte_carlo(ramps, PAPER_SAMPLES)
    beside_monte_carlo(smooth, PAPER_SAMPLES if args.full else 10_000)
    for file, target in RECORDINGS.items() if args.recordings else ():
        command(args.recordings / file, target)


if __name__ == "__main__":
    main()
