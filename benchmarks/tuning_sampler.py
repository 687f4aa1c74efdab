"""CPU time of the tuning model's Gibbs sampler, and a lower bound on that of NUTS.

    python benchmarks/tuning_sampler.py [--recording FILE.mat] [--draws N] [--nuts SECONDS]

Without a recording, the data are simulated. A recording has the variables of the V1 gratings.
--nuts compiles the negative-binomial model for nutpie, and runs one chain for that many seconds.
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np

import bayespop as bp
from bayespop.analyses.tuning.sizes import affordable_draws

NUTS_ITERATIONS = 6 * 4 * 500  # the warm-up alone, of four chains, for the fit and five folds


def simulated(rng):
    angles = np.arange(12) * np.pi / 6
    rates = 2 + 8 * np.exp(1.5 * (np.cos(angles[:, None] - rng.uniform(0, 7, 112)) - 1))
    stimulus = np.tile(np.arange(12), 200)
    return bp.Responses(rng.poisson(rng.gamma(3, rates[stimulus] / 3)), stimulus)


def time_gibbs(data, family, draws):
    start = time.process_time()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bp.ReliabilityWarning)  # printed below
        fit = bp.fit(data, family, draws=draws, random_seed=0)
    middle = time.process_time()
    score = fit.candidate.score(fit.draws, np.random.default_rng(0))
    print(
        f"Gibbs, {family}: fit {middle - start:.1f} s, folds {time.process_time() - middle:.1f} s; "
        f"R-hat {fit.diagnostics['r_hat']:.3f}, {fit.diagnostics['ess']:.0f} effective draws; "
        f"elpd {score.folds.sum():.1f}",
        *fit.warnings,
        *score.problems,
        fit.summary(),
        sep="\n",
        flush=True,
    )
    return fit.model


def time_nuts(model, seconds):
    import nutpie

    start = time.process_time()
    compiled = nutpie.compile_pymc_model(model)
    middle = time.process_time()
    run = nutpie.sample(compiled, chains=1, tune=500, seed=0, blocking=False, progress_bar=False)
    while time.process_time() < middle + seconds and not run.is_finished:
        time.sleep(0.2)
    steps = run.abort()["warmup_sample_stats"]["n_steps"].to_numpy()
    each = (time.process_time() - middle) / steps.sum()
    print(
        f"NUTS: compiling {middle - start:.0f} s; {each * 1000:.1f} ms a gradient, and "
        f"{steps.mean():.0f} gradients in each of the first {steps.size} iterations. At that rate "
        f"the fit and its folds warm up for {each * steps.mean() * NUTS_ITERATIONS:,.0f} s."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--recording", type=Path)
    parser.add_argument("--draws", type=int)
    parser.add_argument("--nuts", type=float, metavar="SECONDS")
    args = parser.parse_args()
    if args.recording:
        data = bp.read_responses(args.recording, "trial_y_full", "trial_x_full")
    else:
        data = simulated(np.random.default_rng(0))
    for family in ("poisson", "negative-binomial"):
        model = time_gibbs(data, family, args.draws or affordable_draws(data))
    if args.nuts:
        time_nuts(model, args.nuts)


if __name__ == "__main__":
    main()
