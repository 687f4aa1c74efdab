"""Models of patterns: time, memory and held-out bits. Exits with 1 on a missed target.

BAYESPOP_DATA=FOLDER python benchmarks/patterns.py [linear-track retina calcium scaling ...]

Each recording is compared and saved, with its report, in a new process. The families of time
courses are left out.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

FAMILIES = ["independent", "exponential", "polylog", "shifted-geometric", "coupled", "dg", "sdg"]
FAMILIES += ["factor"]
SECONDS = {"linear-track": 20, "retina": 120, "calcium": 120}
GIGABYTES, SCALING = 2, 12
# Held-out bits per bin by plain maximum likelihood, from separate code. Ours must be within 0.5%.
SCORED = ["independent", "coupled", "dg", "sdg", "factor", "pairwise"]
BITS = {
    "linear-track": [1.9323, 1.8978, 1.8957, 1.8957, 1.8875],
    "human-mtl": [7.7481, 7.7471, 7.7474, 7.7475, 7.7415],
    "retina-16": [2.5675, 2.5326, 2.5338, 2.5321, 2.5152, 2.4924],
    "retina": [33.088, 30.111, 30.217, 30.154, 29.365],
    "calcium": [183.14, 182.22, 182.21, 182.21, 174.84],
}


def recording(name):
    import numpy as np
    from calibration.patterns import threshold_units

    import bayespop as bp

    if name.isdigit():
        rng = np.random.default_rng(0)
        return threshold_units(rng.normal(-1.6, 0.45, 50), 0.4, 0.0, int(name), rng)
    folder = Path(os.environ["BAYESPOP_DATA"])
    if name == "calcium":
        return bp.read(
            folder / "calcium/data_mouse_hippocampus.mat", variable="X", axes="unit,time"
        )
    if name == "linear-track":
        return bp.read(folder / "hippocampus/spikes.mat", start=4397, stop=6365).bin(0.02)
    if name == "human-mtl":
        return bp.read(folder / "sub-4_ses-4_ecephys+image.nwb", start=0, stop=2821).bin(0.02)
    retina = bp.read(folder / "bint_fishmovie32_100.mat", axes="trial,unit,time", dt=0.02)
    if name == "retina":
        return retina
    return bp.Raster(retina.active[:, :16], dt=0.02, epoch_lengths=retina.epoch_lengths)


def work(name, out):
    import bayespop as bp

    warnings.simplefilter("ignore", bp.ReliabilityWarning)
    raster, compare = recording(name), bp.compare
    models = FAMILIES + ["pairwise"] * (raster.n_units <= 20)
    start = time.perf_counter()
    result = compare(raster, models, predict="patterns", random_seed=0)
    result.save(out)
    used = resource.getrusage(resource.RUSAGE_SELF)
    found = {"work": time.perf_counter() - start, "cpu": used.ru_utime + used.ru_stime}
    found |= {"gigabytes": used.ru_maxrss / 2**20, "failures": result.failures}
    print(json.dumps(found | {"bits": result.table["bits_per_bin"].to_dict()}))


def measure(name):
    with tempfile.TemporaryDirectory() as out:
        start, command = time.perf_counter(), [sys.executable, __file__, "--work", name, out]
        found = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
        return found | {"seconds": time.perf_counter() - start}


def main(names):
    held = True
    print("| Recording | Seconds | CPU seconds | GB | Bits per bin | Largest difference |")
    print("|---|---|---|---|---|---|")
    for name in [name for name in names if name != "scaling"]:
        found = measure(name)
        wanted = dict(zip(SCORED, BITS[name], strict=False))
        off = max(abs(found["bits"][family] / bits - 1) for family, bits in wanted.items())
        bits = ", ".join(f"{family} {found['bits'][family]:.5g}" for family in wanted)
        cost = f"{found['seconds']:.0f} | {found['cpu']:.0f} | {found['gigabytes']:.2f}"
        print(f"| {name} | {cost} | {bits} | {off:.3%} |", flush=True)
        held &= off < 0.005 and not found["failures"] and found["gigabytes"] < GIGABYTES
        held &= found["seconds"] < SECONDS.get(name, float("inf"))
    if "scaling" in names:
        short, long = (measure(bins)["work"] for bins in ("30000", "300000"))
        print(f"\n50 simulated units: 30,000 bins take {short:.1f} s, and 300,000 {long:.1f} s.")
        held &= long < SCALING * short
    print("\nEvery target holds." if held else "\nA target was missed.")
    return not held


if __name__ == "__main__":
    if sys.argv[1:2] == ["--work"]:
        work(*sys.argv[2:])
    else:
        sys.exit(main(sys.argv[1:] or [*BITS, "scaling"]))
