"""The main job beside other ways to do it, each in a new process. Exits with 1 on a missed target.

BAYESPOP_DATA=FOLDER python benchmarks/main_job.py [--repeats 3] [--skip-usual]
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

SCALING = """
import sys, time, numpy as np, bayespop as bp
from scipy import special
def raster(n, bins):
    rng = np.random.default_rng(0)
    rate = special.ndtr(-1.2 - 1.1 * np.abs(rng.standard_normal(bins)))
    return bp.Raster.from_counts(rng.binomial(n, rate), n)
bp.compare(raster(10, 1000), "binomial")
simulated = raster(int(sys.argv[1]), int(sys.argv[2]))
start = time.perf_counter()
bp.compare(simulated, random_seed=0)
print(time.perf_counter() - start)
"""


def run(*arguments, caches):
    """Seconds, peak gigabytes and output of one Python process that keeps its caches there."""
    places = {
        "PYTENSOR_FLAGS": f"base_compiledir={caches}/pytensor",
        "NUMBA_CACHE_DIR": f"{caches}/numba",
        "MPLCONFIGDIR": f"{caches}/matplotlib",
    }
    with tempfile.TemporaryFile("w+") as output:
        start = time.perf_counter()
        command = [sys.executable, *map(str, arguments)]
        process = subprocess.Popen(command, env=os.environ | places, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
        output.seek(0)
        if status:
            raise SystemExit(output.read())
        return seconds, usage.ru_maxrss / 2**20, output.read()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--skip-usual", action="store_true", help="omit the slowest baseline")
    options = parser.parse_args()
    retina = Path(os.environ["BAYESPOP_DATA"], "bint_fishmovie32_100.mat")
    baselines = Path(__file__).with_name("baselines.py")

    with tempfile.TemporaryDirectory() as scratch:
        warm = Path(scratch, "warm")
        run(baselines, "hand-tuned", retina, caches=warm)
        reading = ["--axes", "trial,unit,time", "--dt", "20ms", "--out", f"{scratch}/out"]
        jobs = {
            "compare": ["-m", "bayespop", "compare", retina, *reading],
            "hand-tuned": [baselines, "hand-tuned", retina],
            "scipy": [baselines, "scipy", retina],
            "import pymc": ["-c", "import pymc"],
            "--help": ["-m", "bayespop", "--help"],
        }
        runs = {name: [] for name in jobs}
        # Interleaved, so that a slow spell of the machine falls on all alike.
        for repeat in range(options.repeats):
            for name, arguments in jobs.items():
                caches = Path(scratch, f"empty-{repeat}") if name == "compare" else warm
                runs[name].append(run(*arguments, caches=caches))
        if not options.skip_usual:
            runs["usual"] = [run(baselines, "usual", retina, caches=warm)]
        base, longer, wider = (
            float(run("-c", SCALING, *size, caches=warm)[2].split()[-1])
            for size in ((160, 283_041), (160, 2_830_410), (2000, 283_041))
        )

    seconds = {name: statistics.median(r[0] for r in found) for name, found in runs.items()}
    memory = {name: max(r[1] for r in found) for name, found in runs.items()}
    for name in runs:
        print(f"{name:12} {seconds[name]:6.2f} s {memory[name]:5.2f} GB")
    print(f"compare / import pymc: {seconds['compare'] / seconds['import pymc']:.2f} (aim: 3)")
    print(f"fitting nine families to 160 simulated units: {base:.2f} s")
    targets = {
        "compare, seconds": (seconds["compare"], 15),
        "compare, GB": (memory["compare"], 1),
        "compare / hand-tuned": (seconds["compare"] / seconds["hand-tuned"], 1),
        "--help, seconds": (seconds["--help"], 0.5),
        "ten times the bins": (longer / base, 1.3),
        "2,000 units / 160": (wider / base, 5),
    }
    for name, (value, limit) in targets.items():
        print(f"{name}: {value:.2f} (at most {limit}){'' if value <= limit else '  MISSED'}")
    return any(value > limit for value, limit in targets.values())


if __name__ == "__main__":
    sys.exit(main())
