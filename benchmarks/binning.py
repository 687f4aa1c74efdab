"""From 30 million simulated spikes of 1,000 units to the count histogram, beside two peers.

    python benchmarks/binning.py [--spikes N] [--repeats N]

Each run has a process of its own, so that its peak memory is its own; that peak includes Python
and the input. Every library starts from the arrays that suit it, with imports and compilation done
beforehand. bayespop is timed both from one list sorted by time and from a train for each unit.
Times lie midway between the ticks of a 30 kHz clock, where the edge rules agree.
"""

import argparse
import json
import resource
import subprocess
import sys
import time

import numpy as np

N_UNITS, RATE_HZ, WIDTH, CLOCK_HZ = 1000, 10, 0.02, 30_000


def duration(n_spikes):
    return round(n_spikes / (N_UNITS * RATE_HZ))


def simulated_trains(n_spikes):
    rng, ticks = np.random.default_rng(0), duration(n_spikes) * CLOCK_HZ
    draws = (rng.integers(ticks, size=n_spikes // N_UNITS) for _ in range(N_UNITS))
    return [(np.sort(train) + 0.5) / CLOCK_HZ for train in draws]


def simulated_list(n_spikes):
    rng = np.random.default_rng(0)
    ticks = rng.integers(duration(n_spikes) * CLOCK_HZ, size=n_spikes, dtype=np.int32)
    ticks.sort()
    times = ticks + 0.5
    times /= CLOCK_HZ
    return times, rng.integers(N_UNITS, size=n_spikes, dtype=np.int32)


def bayespop_list(spikes, stop):
    import bayespop as bp

    return bp.Spikes(*spikes, epochs=[(0, stop)]).bin(WIDTH).histogram


def bayespop_trains(trains, stop):
    import bayespop as bp

    return bp.read(trains, time_unit="s", start=0, stop=stop).bin(WIDTH).histogram


def pynapple_trains(trains, stop):
    import pynapple as nap

    support = nap.IntervalSet(0, stop)
    group = nap.TsGroup(dict(enumerate(map(nap.Ts, trains))), time_support=support)
    counts = group.count(WIDTH, support, dtype=np.uint8).values
    return np.bincount(np.count_nonzero(counts, axis=1), minlength=N_UNITS + 1)


def elephant_trains(trains, stop):
    import neo
    import quantities
    from elephant.conversion import BinnedSpikeTrain

    objects = [neo.SpikeTrain(train, units="s", t_stop=stop) for train in trains]
    matrix = BinnedSpikeTrain(objects, bin_size=WIDTH * quantities.s).sparse_matrix
    counts = np.bincount(matrix.indices, minlength=matrix.shape[1])
    return np.bincount(counts, minlength=N_UNITS + 1)


RUNS = {
    "bayespop, one list": (simulated_list, bayespop_list),
    "bayespop, trains": (simulated_trains, bayespop_trains),
    "pynapple": (simulated_trains, pynapple_trains),
    "Elephant": (simulated_trains, elephant_trains),
}


def measure(name, n_spikes, repeats):
    simulate, histogram_of = RUNS[name]
    histogram_of(simulate(100_000), duration(100_000))
    spikes, seconds = simulate(n_spikes), []
    for _ in range(repeats):
        begun = time.process_time()
        histogram = histogram_of(spikes, duration(n_spikes))
        seconds.append(time.process_time() - begun)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    gigabytes = peak * (1 if sys.platform == "darwin" else 1024) / 1e9
    return {"seconds": min(seconds), "gigabytes": gigabytes, "histogram": histogram.tolist()}


def run(name, n_spikes, repeats):
    options = ["--only", name, "--spikes", str(n_spikes), "--repeats", str(repeats)]
    done = subprocess.run([sys.executable, __file__, *options], stdout=subprocess.PIPE, check=True)
    return json.loads(done.stdout)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spikes", type=int, default=30_000_000)
    parser.add_argument("--repeats", type=int, default=1, help="report the least CPU time")
    parser.add_argument("--only", choices=RUNS, help="print one run as JSON")
    options = parser.parse_args()
    if options.only:
        print(json.dumps(measure(options.only, options.spikes, options.repeats)))
        return
    print(f"{options.spikes:,} spikes of {N_UNITS:,} units, {WIDTH * 1000:g} ms bins; CPU time")
    results = {}
    for name in RUNS:
        result = results[name] = run(name, options.spikes, options.repeats)
        line = f"{name:<20}{result['seconds']:6.2f} s {result['gigabytes']:5.2f} GB"
        if name.startswith("bayespop"):
            growth = result["seconds"] / run(name, options.spikes // 10, options.repeats)["seconds"]
            print(
                f"{line} (targets 3 s, 1.5 GB); {growth:.1f}× a tenth of the spikes (target ≤ 12)"
            )
        else:
            ours = results["bayespop, trains"]
            ratio, same = (
                result["seconds"] / ours["seconds"],
                result["histogram"] == ours["histogram"],
            )
            print(f"{line}; bayespop is {ratio:.1f}× faster (target ≥ 3); same histogram: {same}")


if __name__ == "__main__":
    main()
