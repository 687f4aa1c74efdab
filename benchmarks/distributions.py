"""Compile time and call time of every distribution in a user's model, against pm.BetaBinomial.

    python benchmarks/distributions.py [NAME ...]

Each row is a new process with empty caches. It compiles `[model.logp(), model.dlogp()]` with Numba
for 2,000 simulated observations, with every real parameter free, and reports CPU time. Compiling
includes the first call, which is when Numba does its work. In a "regression" the first parameter
differs between observations.
"""

import json
import os
import subprocess
import sys
import tempfile
import time

import numpy as np

OBSERVATIONS, N = 2000, 100
# The unconstrained value that the sampler moves, as a parameter that equals `at` when it is 0.
LINKS = {
    "real": lambda pm, x, at: at + x,
    "positive": lambda pm, x, at: at * pm.math.exp(x),
    "shares": lambda pm, x, at: pm.math.softmax(np.log(at) + x, axis=-1),
    "unit": lambda pm, x, at: pm.math.sigmoid(np.log(at / (1 - at)) + x),
}
SDG = {"mu": ("real", -1.2), "lam": ("unit", 0.3), "gamma": ("real", 1.5)}
F, M, TAU = {"f": ("positive", 10.0)}, {"m": ("positive", 2.0)}, {"tau": ("unit", 0.7)}
SHAPES = {"alpha": ("positive", 1.5), "beta": ("positive", 8.0)}
UNITS = ("real", np.linspace(-2, -1, 10))
ROWS = {
    "BetaBinomial": {"n": N} | SHAPES,
    "SDGCount": {"n": N} | SDG,
    "PolylogCount": {"n": N} | F | M,
    "BoundedExponentialCount": {"n": N} | F,
    "ShiftedGeometricCount": {"n": N} | F | TAU,
    "HomogeneousMaxEnt": {"n": N, "theta": ("real", np.array([-2.5, 0.02]))},
    "ConwayMaxwellBinomial": {"n": N, "p": ("unit", 0.3), "nu": ("real", 0.4)},
    "DiscretePowerLaw": {"alpha": ("positive", 1.5), "lower": 1, "upper": N},
    "BoundedExponential": F,
    "PolylogExponential": F | M,
    "ShiftedGeometricExponential": F | TAU,
    "AlternatingShrinking": F | {"coefficients": ("positive", np.array([1, 0.5, 0.2]))},
    "SDGRate": SDG,
    "ClosedSkewNormal": {
        "mu": ("real", np.zeros(3)),
        "cov": ("positive", np.eye(3) + 0.3),
        "skew": ("real", np.array([[1.0, 0, 0.5], [0, -1, 0.5]])),
    },
    "ResponseCounts": {"a": ("unit", 0.005), "n_neurons": N, "n_stimuli": N},
    "SparsenessPosterior": {"n_neurons": N, "n_stimuli": N, "n_responsive": 30, "n_evocative": 35}
    | SHAPES,
    "SDGPattern": {"mu": UNITS, "loading": ("unit", np.full(10, 0.5)), "gamma": ("real", 1.5)},
    "CoupledPattern": {"bias": UNITS, "count_logp": ("real", -0.4 * np.arange(11))},
    "Ising": {"bias": UNITS, "coupling": ("positive", 0.1 * (1 - np.eye(10)))},
    "HiddenMarkovPatterns": {
        "p": ("unit", np.outer([0.05, 0.3], np.ones(10))),
        "transition": ("shares", np.array([[0.9, 0.1], [0.2, 0.8]])),
        "initial": ("shares", np.array([0.6, 0.4])),
        "n_bins": OBSERVATIONS,
    },
    "HebbianWeights": {
        "mu": ("real", np.zeros((5, 4))),
        "cov": ("positive", np.tile(0.2 * np.eye(4) + 0.05, (5, 1, 1))),
        "pairs": [[0, 1], [1, 2], [2, 3]],
    },
}
REGRESSIONS = ("BetaBinomial", "SDGCount", "PolylogCount")
# A matrix that must stay symmetric is moved by one number.
SYMMETRIC = ("cov", "coupling")


def model_of(name, regression):
    import pymc as pm

    import bayespop as bp

    law, rng = getattr(bp, name, None) or getattr(pm, name), np.random.default_rng(0)
    free = {key: value for key, value in ROWS[name].items() if isinstance(value, tuple)}
    true = ROWS[name] | {key: at for key, (_, at) in free.items()}
    size = None if "n_bins" in true else OBSERVATIONS
    data = pm.draw(law.dist(**true, size=size), random_seed=0, mode="FAST_COMPILE")
    with pm.Model() as model:
        params = {}
        for key, (link, at) in free.items():
            # Narrow, because graphviz draws from the priors, and each draw must be valid.
            x = pm.Normal(key, sigma=0.01, shape=() if key in SYMMETRIC else np.shape(at))
            if regression and not params:
                x = x + pm.Normal("slope", 0.2, 0.01) * rng.normal(size=OBSERVATIONS)
            params[key] = LINKS[link](pm, x, at)
        law("observed", **true | params, observed=data)
    return model


def cpu_time():
    """With that of any C compiler."""
    return time.process_time() + os.times().children_user + os.times().children_system


def measure(name, regression):
    import pytensor
    from pymc.model_graph import ModelGraph

    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        model = model_of(name, regression)
    point = {x.name: np.full(x.type.shape, 0.2 * (x.name == "slope")) for x in model.value_vars}

    start = cpu_time()
    function = model.compile_fn([model.logp(), model.dlogp()], mode="NUMBA")
    assert all(np.isfinite(x).all() for x in function(point))
    compiled, calls = cpu_time(), 0
    while (called := cpu_time()) < compiled + 0.3:
        function(point)
        calls += 1
    # All of pm.model_to_graphviz but the drawing, which needs a further package.
    ModelGraph(model).get_plates()
    return compiled - start, 1e3 * (called - compiled) / calls, cpu_time() - called


def in_new_process(name, regression):
    with tempfile.TemporaryDirectory() as cache:
        cold = {"PYTENSOR_FLAGS": f"base_compiledir={cache}", "NUMBA_CACHE_DIR": cache}
        command = [sys.executable, __file__, "--measure", json.dumps([name, regression])]
        environment = os.environ | cold | {"OPENBLAS_NUM_THREADS": "1"}
        return json.loads(subprocess.check_output(command, env=environment))


def main(names):
    print(f"{'':40}{'compile':>16}{'one call':>20}{'graphviz':>10}")
    for regression in (False, True):
        chosen = [name for name in names or ROWS if not regression or name in REGRESSIONS]
        baseline = chosen and in_new_process("BetaBinomial", regression)
        for name in chosen:
            row = baseline if name == "BetaBinomial" else in_new_process(name, regression)
            print(
                f"{name + ', regression' * regression:40}"
                f"{row[0]:7.1f} s {row[0] / baseline[0]:5.1f}×"
                f"{row[1]:9.2f} ms {row[1] / baseline[1]:6.1f}×{row[2]:8.2f} s",
                flush=True,
            )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--measure"]:
        print(json.dumps(measure(*json.loads(sys.argv[2]))))
    else:
        main(sys.argv[1:])
