"""The information that a population carries about a direction (Huang & Zhang 2019).

Fits smooth tuning curves to Poisson counts, and computes the paper's I_e from every draw of them.
"""

import argparse

import arviz as az
import numpy as np
import pymc as pm

import bayespop as bp


def simulate(rng):
    """Trials with directions in degrees, and the true rates."""
    directions = np.arange(0, 360, 45)
    preferred = rng.uniform(0, 2 * np.pi, 10)
    rates = 5 * np.exp(0.4 * np.cos(np.radians(directions)[:, None] - preferred))
    shown = np.tile(np.arange(8), 30)
    simulated = bp.Provenance(simulated=True)
    return bp.Responses(rng.poisson(rates[shown]), directions[shown], provenance=simulated), rates


def build_model(angles, totals, trials):
    """`totals[s, u]` are the spikes of unit u on all `trials[s]` trials of `angles[s]` radians."""
    n_units = totals.shape[1]
    waves = np.column_stack([wave(k * angles) for k in (1, 2) for wave in (np.cos, np.sin)])
    with pm.Model(coords={"harmonic": ["direction", "orientation"]}) as model:
        # The depth of tuning is learned from all units, so that noise does not pass for tuning.
        depth = pm.HalfNormal("depth", 0.5, dims="harmonic")
        loading = pm.Normal("loading", 0, 1, shape=(4, n_units))
        baseline = pm.Normal("baseline", 1, 2, shape=n_units)
        rates = pm.math.exp(baseline + (waves * depth[[0, 0, 1, 1]]) @ loading)
        pm.Poisson("totals", trials[:, None] * rates, observed=totals)
        pm.Deterministic("bits", bp.info.information_expression(rates, base=2))
    return model


def variance_over_mean(by_stimulus):
    """Every stimulus weighs the same in both, however often it was shown."""
    variance = np.mean([counts.var(axis=0, ddof=1) for counts in by_stimulus])
    return variance / np.mean([counts.mean(axis=0) for counts in by_stimulus])


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="counts on trials; by default simulated")
    parser.add_argument("--radians", action="store_true", help="the labels are not in degrees")
    parser.add_argument("--draws", type=int, default=1000, help="for each of four chains")
    args = parser.parse_args()

    if args.file:
        responses = bp.read_responses(args.file)
    else:
        responses, rates = simulate(np.random.default_rng(1))
        print(
            "Simulated with", {"bits": round(float(bp.info.mutual_information(rates, base=2)), 4)}
        )
    angles = responses.labels.astype(float) * (1 if args.radians else np.pi / 180)
    if not np.pi / 4 < np.ptp(angles) <= 2 * np.pi:
        parser.error("the labels must be directions: in degrees, or in radians with --radians")
    by_stimulus = [responses.counts[responses.stimulus == label] for label in responses.labels]
    totals = np.array([counts.sum(axis=0) for counts in by_stimulus])
    print(responses)
    print(f"Variance over mean: {variance_over_mean(by_stimulus):.2f}. The model assumes 1.")

    with build_model(angles, totals, responses.trials_per_stimulus):
        idata = pm.sample(
            args.draws, tune=500, chains=4, target_accept=0.9, nuts_sampler="nutpie", random_seed=1
        )
    print(az.summary(idata, var_names=["bits", "depth"], round_to=4).to_string())
    print("Divergences:", int(idata["sample_stats"]["diverging"].sum()))


if __name__ == "__main__":
    main()
