"""The families with a time course: time, memory and held-out bits. Exits with 1 on a missed target.

BAYESPOP_DATA=FOLDER python benchmarks/states.py [em linear-track retina ...] [--alone]

"em" times a round of EM with 32 states on four fifths of the retina, beside dynamax's BernoulliHMM.
Install dynamax apart, and name that Python in DYNAMAX_PYTHON; it needs about 10 GB. A recording is
compared and saved, with its report, in a new process: under every family of patterns, or with
--alone under dg-ar1 and states only.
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

SECONDS = {"linear-track": 45, "retina": 300}
STATES, ROUNDS, FASTER, GIGABYTES = 32, 3, 8, 1.5
# Held-out bits per bin by plain maximum likelihood, from separate code: of dg-ar1, which ours must
# be within 0.5% of, and of the best of 2, 8 and 32 states, which ours must reach.
BITS = {
    "linear-track": (1.8248, 1.6409),
    "human-mtl": (7.7469, 7.7152),
    "calcium": (180.89, 167.77),
    "retina-16": (2.3326, 1.7821),
    "retina": (29.147, 22.133),
}


def timed(step, point):
    """The least seconds and CPU seconds of a round, after one that compiles."""
    times = []
    for _ in range(1 + ROUNDS):
        start = time.perf_counter(), time.process_time()
        point = step(point)
        times.append((time.perf_counter() - start[0], time.process_time() - start[1]))
    return dict(zip(("round", "round_cpu"), map(min, zip(*times[1:], strict=True)), strict=True))


def our_rounds(folder):
    import numpy as np
    from patterns import recording
    from threadpoolctl import threadpool_limits

    from bayespop.analyses.patterns.blocks import BlockedRaster
    from bayespop.analyses.patterns.course import em
    from bayespop.analyses.patterns.course.chain import Recording

    data = BlockedRaster(recording("retina"))
    [(blocks, _), *_], trial = data.folds(), data.raster.epoch_lengths[0]
    bins = np.concatenate([np.arange(*data.edges[j : j + 2]) for j in blocks])
    trials = data.active[bins].toarray().reshape(-1, trial, data.n_units)
    np.save(Path(folder, "trials.npy"), trials)
    ones = np.ones((data.n_units, STATES))
    posterior = em.Posterior(Recording(data), blocks, em.Counts(ones, ones, ones[:STATES], ones[0]))
    log_odds = np.log(data.rates)[:, None] + np.random.default_rng(0).normal(size=ones.shape)
    start = em.pack(log_odds, 3 * np.eye(STATES), ones[0])
    with threadpool_limits(1):
        return timed(lambda point: posterior.round(point)[1], start)


def dynamax_rounds(folder):
    """The step that its fit_em compiles, in its default single precision."""
    import jax
    import numpy as np
    from dynamax.hidden_markov_model import BernoulliHMM

    trials = jax.numpy.asarray(np.load(Path(folder, "trials.npy")), "float32")
    model = BernoulliHMM(STATES, trials.shape[-1])
    params, properties = model.initialize(jax.random.PRNGKey(0))
    state = model.initialize_m_step_state(params, properties)

    @jax.jit
    def step(params, trials):
        statistics, _ = jax.vmap(lambda trial: model.e_step(params, trial))(trials)
        return model.m_step(params, properties, statistics, state)[0]

    return timed(lambda params: jax.block_until_ready(step(params, trials)), params)


def comparison(folder, name, which):
    from patterns import recording

    import bayespop as bp

    warnings.simplefilter("ignore", bp.ReliabilityWarning)
    models = ["dg-ar1", "states"] if which == "alone" else None
    result = bp.compare(recording(name), models, predict="patterns", random_seed=0)
    result.save(Path(folder, "out"))
    found = {"bits": result.table["bits_per_bin"].to_dict(), "failures": result.failures}
    return found | {"n_states": result.fits["states"].diagnostics["n_states"]}


def measure(work, *arguments, python=sys.executable):
    start, command = time.perf_counter(), [python, __file__, "--work", work.__name__, *arguments]
    found = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return found | {"seconds": time.perf_counter() - start}


def beside_dynamax():
    with tempfile.TemporaryDirectory() as folder:
        found = {"bayespop": measure(our_rounds, folder)}
        if python := os.environ.get("DYNAMAX_PYTHON"):
            found["dynamax"] = measure(dynamax_rounds, folder, python=python)
    print("| A round of EM | Seconds | CPU seconds | GB |\n|---|---|---|---|")
    for name, row in found.items():
        print(f"| {name} | {row['round']:.3f} | {row['round_cpu']:.3f} | {row['gigabytes']:.2f} |")
    ours, peer = found["bayespop"], found.get("dynamax")
    print("" if peer else "\nDYNAMAX_PYTHON is not set, so the speeds were not compared.\n")
    return ours["gigabytes"] < GIGABYTES and (not peer or peer["round"] > FASTER * ours["round"])


def main(names, alone):
    held = beside_dynamax() if "em" in names else True
    print("| Recording | Seconds | CPU seconds | GB | dg-ar1 | states | Their number |")
    print("|---|---|---|---|---|---|---|")
    for name in [name for name in names if name != "em"]:
        with tempfile.TemporaryDirectory() as folder:
            found = measure(comparison, folder, name, "alone" if alone else "all")
        (memory, states), bits = BITS[name], found["bits"]
        cost = f"{found['seconds']:.0f} | {found['cpu']:.0f} | {found['gigabytes']:.2f}"
        scores = f"{bits['dg-ar1']:.5g} ({memory}) | {bits['states']:.5g} ({states})"
        print(f"| {name} | {cost} | {scores} | {found['n_states']} |", flush=True)
        held &= abs(bits["dg-ar1"] / memory - 1) < 0.005 and bits["states"] <= states
        held &= not found["failures"] and found["seconds"] < SECONDS.get(name, float("inf"))
    print("\nEvery target holds." if held else "\nA target was missed.")
    return not held


if __name__ == "__main__":
    if sys.argv[1:2] == ["--work"]:
        result = globals()[sys.argv[2]](*sys.argv[3:])
        used = resource.getrusage(resource.RUSAGE_SELF)
        cost = {"cpu": used.ru_utime + used.ru_stime, "gigabytes": used.ru_maxrss / 2**20}
        print(json.dumps(result | cost))
    else:
        names = [name for name in sys.argv[1:] if name != "--alone"]
        sys.exit(main(names or ["em", *SECONDS], "--alone" in sys.argv))
