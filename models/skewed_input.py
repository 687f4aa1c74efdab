"""Threshold units that share a skewed input (Baravalle & Montani 2021).

Fits the skewed dichotomized Gaussian to the number of active units in each bin.
"""

import argparse

import arviz as az
import numpy as np
import pymc as pm

import bayespop as bp

TRUTH = {"mu": -0.5, "lam": 0.6, "gamma": -3.0}


def build_model(histogram, n_units, weight):
    """`histogram[k]` bins have k active units, and each is worth `weight` independent bins."""
    seen = np.flatnonzero(histogram)  # each count costs an integral
    with pm.Model() as model:
        # mu, lam and gamma trade off along a curved ridge. The input's moments do not.
        mean = pm.Normal("input_mean", -1.5, 1.25)
        correlation = pm.Beta("input_correlation", 1, 3)
        gamma = pm.Normal("gamma", 0, 5)

        common_mean = np.sqrt(2 / np.pi) * gamma / pm.math.sqrt(1 + gamma**2)
        odds = correlation / (1 - correlation) / (1 - common_mean**2)
        lam = pm.Deterministic("lam", odds / (1 + odds))
        input_sd = pm.math.sqrt(1 - lam * common_mean**2)
        mu = pm.Deterministic("mu", mean * input_sd - pm.math.sqrt(lam) * common_mean)

        law = bp.SDGCount.dist(n=n_units, mu=mu, lam=lam, gamma=gamma)
        pm.Potential("likelihood", weight * (histogram[seen] * pm.logp(law, seen)).sum())
    return model


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="a recording; by default a simulated one")
    parser.add_argument("--bin", type=float, help="bin width in seconds")
    parser.add_argument("--draws", type=int, default=1000, help="for each of four chains")
    args = parser.parse_args()

    if args.file:
        data = bp.read(args.file)
    else:
        print("Simulated with", TRUTH)
        data = bp.simulate.thresholded(20, 50_000, **TRUTH, dt=0.02, random_seed=1)
    if args.bin is None and isinstance(data, bp.Spikes):
        parser.error("spike times need --bin")
    raster = data if args.bin is None else data.bin(args.bin)
    weight = bp.stats.dependence_weight(raster)
    print(raster, f"Each bin counts as {weight:.3g} independent bins.", sep="\n")

    with build_model(raster.histogram, raster.n_units, weight):
        idata = pm.sample(args.draws, tune=500, chains=4, nuts_sampler="nutpie", random_seed=1)
    print(az.summary(idata, round_to=4).to_string())
    print("Divergences:", int(idata["sample_stats"]["diverging"].sum()))


if __name__ == "__main__":
    main()
