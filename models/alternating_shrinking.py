"""Sparse activity from alternating, shrinking interactions (Rodríguez-Domínguez & Shimazaki 2023).

Fits the shifted-geometric law to the number of active units in each bin.
"""

import argparse

import arviz as az
import numpy as np
import pymc as pm

import bayespop as bp

TRUTH = {"f": 20.0, "tau": 0.7}


def build_model(histogram, weight):
    """`histogram[k]` bins have k active units, and each is worth `weight` independent bins."""
    active = np.arange(len(histogram))
    with pm.Model() as model:
        # For small tau the data fix only the product f·tau, so that is what we sample.
        f_tau = pm.LogNormal("f_tau", 3, 2)
        tau = pm.Uniform("tau", 0, 1)
        f = pm.Deterministic("f", f_tau / tau)
        law = bp.ShiftedGeometricCount.dist(n=active[-1], f=f, tau=tau)
        pm.Potential("likelihood", weight * (histogram * pm.logp(law, active)).sum())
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
        law = bp.ShiftedGeometricCount.dist(n=50, **TRUTH)
        data = bp.simulate.raster(law, 30_000, dt=0.02, random_seed=1)
    if args.bin is None and isinstance(data, bp.Spikes):
        parser.error("spike times need --bin")
    raster = data if args.bin is None else data.bin(args.bin)
    weight = bp.stats.dependence_weight(raster)
    print(raster, f"Each bin counts as {weight:.3g} independent bins.", sep="\n")

    with build_model(raster.histogram, weight):
        idata = pm.sample(args.draws, tune=500, chains=4, nuts_sampler="nutpie", random_seed=1)
    print(az.summary(idata, round_to=4).to_string())
    print("Divergences:", int(idata["sample_stats"]["diverging"].sum()))


if __name__ == "__main__":
    main()
