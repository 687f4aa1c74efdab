"""Synaptic weights as Hebbian sums of log-normal patterns (Fan & Mysore 2024).

Infers the activity in equal, independent patterns, and the bits that a synapse holds about each.
"""

import argparse

import arviz as az
import numpy as np
import pymc as pm

import bayespop as bp

TRUTH = {"pattern_mu": 0.0, "pattern_sigma": 0.4}
SYNAPSE = [[0, 1]]


def equal_patterns(mu, sigma, n_patterns):
    """The means and covariances of two neurons' log activities, from numbers or PyMC variables."""
    return mu * np.ones((n_patterns, 2)), sigma**2 * np.tile(np.eye(2), (n_patterns, 1, 1))


def build_model(weights, n_patterns):
    with pm.Model() as model:
        # Weights have no natural unit, so this prior is centred on their scale.
        mu = pm.Normal("pattern_mu", np.log(np.median(weights) / n_patterns) / 2, 2)
        sigma = pm.LogNormal("pattern_sigma", -0.5, 0.7)
        patterns = equal_patterns(mu, sigma, n_patterns)
        bp.HebbianWeights("weights", *patterns, SYNAPSE, observed=weights[:, None])
    return model


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="measured weights; by default simulated")
    parser.add_argument("--weight", help="the file's column or variable")
    parser.add_argument("--patterns", type=int, help="how many are stored; weights cannot tell")
    parser.add_argument("--draws", type=int, default=1000, help="for each of four chains")
    args = parser.parse_args()
    if args.file and args.patterns is None:
        parser.error("state how many patterns are stored, with --patterns")
    n_patterns = 10 if args.patterns is None else args.patterns
    if n_patterns < 2:
        parser.error("--patterns must be at least 2")

    if args.file:
        weights = bp.read_weights(args.file, args.weight)
    else:
        print("Simulated with", TRUTH)
        patterns = equal_patterns(*TRUTH.values(), n_patterns)
        sums = bp.info.hebbian_sums(*patterns, SYNAPSE, 500, random_seed=1)
        weights = bp.Weights(sums.ravel(), provenance=bp.Provenance(simulated=True))
    print(weights)

    with build_model(weights.values, n_patterns):
        idata = pm.sample(args.draws, tune=500, chains=4, nuts_sampler="nutpie", random_seed=1)
    print(az.summary(idata, round_to=4).to_string())
    print("Divergences:", int(idata["sample_stats"]["diverging"].sum()))

    # The information rises with sigma and does not depend on mu, so quantiles carry over.
    low, middle, high = (
        bp.info.synaptic_information(
            *equal_patterns(0, sigma, n_patterns), SYNAPSE, method="exact", base=2
        )
        for sigma in np.quantile(idata["posterior"]["pattern_sigma"], [0.05, 0.5, 0.95])
    )
    print(f"Bits about each of {n_patterns} patterns: {middle:.4f} (90%: {low:.4f} to {high:.4f})")


if __name__ == "__main__":
    main()
