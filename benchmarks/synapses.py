"""Speed and memory of synaptic information and of fits to weights, beside their targets.

python benchmarks/synapses.py [FOLDER OF RECORDINGS]
"""

import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np

import bayespop as bp

COMMANDS = {
    "soma_subgraph_synapses_spines_v185.csv": ["--weight", "spine_vol_um3"],
    "herm_full_edgelist.csv": ["--weight", "Weight", "--where", "type=chemical"],
}


def timed(label, target, work):
    start, cpu = time.perf_counter(), time.process_time()
    result = work()
    seconds, cpu = time.perf_counter() - start, time.process_time() - cpu
    print(f"{label}: {seconds:.2f} s, {cpu:.2f} s of this process's CPU (target: {target})")
    return result


def large_ensemble():
    rng = np.random.default_rng(0)
    mu, cov = bp.info.synaptic_patterns(3, 50, 200, random_seed=rng)
    pairs = rng.permutation(np.argwhere(np.tri(200, k=-1)))[:1000]
    for pattern, label, target in ((0, "one pattern", "1 s"), (None, "all 50", "5 s")):
        nats = timed(
            f"1,000 synapses, 50 patterns, about {label}",
            target,
            lambda pattern=pattern: bp.info.synaptic_information(mu, cov / 4, pairs, pattern),
        )
        assert np.isfinite(nats).all()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"Peak memory: {peak / (1e9 if sys.platform == 'darwin' else 1e6):.2f} GB (target: 1 GB)")


def study():
    work = lambda: bp.info.synaptic_study(3, 20_000, random_seed=0)  # noqa: E731
    print(timed("The 20,000-sample study", "60 s", work))


def commands(folder):
    for file, flags in COMMANDS.items():
        with tempfile.TemporaryDirectory() as scratch:
            command = [sys.executable, "-m", "bayespop", "synapses", str(folder / file), *flags]
            command += ["--patterns", "10", "--out", f"{scratch}/out"]
            empty = os.environ | {"PYTENSOR_FLAGS": f"base_compiledir={scratch}/cache"}
            timed(
                f"bayespop synapses {file}",
                "30 s",
                lambda c=command, e=empty: subprocess.run(
                    c, env=e, check=True, capture_output=True
                ),
            )


if __name__ == "__main__":
    warnings.simplefilter("ignore", bp.ReliabilityWarning)  # the accuracy is not at issue here
    large_ensemble()
    study()
    if folder := sys.argv[1] if sys.argv[1:] else os.environ.get("BAYESPOP_DATA"):
        commands(Path(folder))
