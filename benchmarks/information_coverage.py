"""How often the 90% interval of the information covers the truth, on simulated populations.

    python benchmarks/information_coverage.py [--repeats 20] [--draws 400] [--only NAME ...]

None of these populations is drawn from the tuning model's own prior. A fit takes some seconds.
"""

import argparse
import warnings

import numpy as np

import bayespop as bp


def bumps(rng, stimuli, units, floor, height, cycles=1):
    angles = cycles * 2 * np.pi * np.arange(stimuli)[:, None] / stimuli
    return floor + height * np.exp(1.5 * (np.cos(angles - rng.uniform(0, 2 * np.pi, units)) - 1))


def few_tuned(rng):
    return np.hstack([bumps(rng, 8, 4, 2, 8), np.full((8, 46), 5.0)])


# name: (rates, trials of each stimulus, overdispersion)
POPULATIONS = {
    "untuned": (lambda rng: np.full((8, 50), 5.0), 10, 0),
    "smooth": (lambda rng: bumps(rng, 8, 30, 3, 2), 20, 0),
    "random": (lambda rng: 5 * rng.lognormal(0, 0.15, (8, 50)), 10, 0),
    "few-tuned": (few_tuned, 10, 0),
    "opposites-alike": (lambda rng: bumps(rng, 8, 20, 3, 3, cycles=2), 20, 0),
    "low-rates": (lambda rng: bumps(rng, 8, 30, 0.05, 0.5), 20, 0),
    "overdispersed": (lambda rng: bumps(rng, 8, 12, 2, 10), 20, 0.3),
}


def replicate(name, draws, rng):
    tuning, repeats, overdispersion = POPULATIONS[name]
    rates = tuning(rng)
    stimulus = np.tile(np.arange(len(rates)), repeats)
    family, noise, means = "poisson", {}, rates[stimulus]
    if overdispersion:
        family = "negative-binomial"
        noise = {"noise": family, "overdispersion": overdispersion}
        means = rng.gamma(1 / overdispersion, overdispersion * means)
    simulated = bp.Responses(rng.poisson(means), stimulus)
    truth = bp.info.mutual_information(
        rates, method="monte_carlo", samples=20_000, base=2, random_seed=rng, **noise
    )
    averages = simulated.counts.reshape(repeats, *rates.shape).mean(axis=0)
    plug_in = bp.info.mutual_information(averages, base=2, **noise)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", bp.ReliabilityWarning)  # counted below
        fit = bp.fit(simulated, family, draws=draws, random_seed=int(rng.integers(2**32)))
    found = fit.information(base=2)
    return truth, plug_in, found.mean, found.lower, found.upper, found.held_out, bool(fit.warnings)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=20)
    parser.add_argument("--draws", type=int, default=400)
    parser.add_argument("--only", nargs="+", choices=POPULATIONS, default=list(POPULATIONS))
    args = parser.parse_args()
    print(f"Simulated populations; means over {args.repeats} data sets, in bits.")
    print(f"{'':16} truth plug-in  mean lower upper held-out warned")
    for name in args.only:
        rng = np.random.default_rng(list(POPULATIONS).index(name))
        rows = np.array([replicate(name, args.draws, rng) for _ in range(args.repeats)])
        truth, _, _, lower, upper, held_out, _ = rows.T
        if name == "untuned":
            outcome = f"lower < 0.05: {np.mean(lower < 0.05):.0%}, "
            outcome += f"held-out ≤ 0.05: {np.mean(held_out <= 0.05):.0%} (target: both)"
        else:
            outcome = f"covered: {np.mean((lower <= truth) & (truth <= upper)):.0%} (target 80%)"
        print(f"{name:16}", *(f"{value:6.2f}" for value in rows.mean(axis=0)), outcome, flush=True)


if __name__ == "__main__":
    main()
