"""Units with a threshold each, which share one normal input (the dichotomized Gaussian).

Fits which units are active in each bin, so that unequal rates cannot hide their correlation.
"""

import argparse

import arviz as az
import numpy as np
import pymc as pm

import bayespop as bp

TRUE_MU = [-2.2, -2.0, -1.8, -1.6, -1.4, -1.2, -1.0, -0.8]
TRUE_LAM = 0.3


def build_model(active, unit_ids, weight):
    """`active` is (bins, units), and each bin is worth `weight` independent bins."""
    patterns, repeats = np.unique(active, axis=0, return_counts=True)  # each costs an integral
    with pm.Model(coords={"unit": unit_ids}) as model:
        mu = pm.Normal("mu", -1.5, 1.25, dims="unit")  # the mean input, less the unit's threshold
        lam = pm.Beta("lam", 1, 3)

        law = bp.SDGPattern.dist(mu=mu, loading=pm.math.sqrt(lam))
        pm.Potential("likelihood", weight * (repeats * pm.logp(law, patterns)).sum())
    return model


def simulate(n_bins=20_000):
    rng = np.random.default_rng(1)
    common, own = rng.normal(size=(n_bins, 1)), rng.normal(size=(n_bins, len(TRUE_MU)))
    active = TRUE_MU + np.sqrt(TRUE_LAM) * common + np.sqrt(1 - TRUE_LAM) * own > 0
    return bp.Raster(active, dt=0.02, provenance=bp.Provenance(simulated=True))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="a recording; by default a simulated one")
    parser.add_argument("--bin", type=float, help="bin width in seconds")
    parser.add_argument("--draws", type=int, default=1000, help="for each of four chains")
    args = parser.parse_args()

    if args.file:
        data = bp.read(args.file)
    else:
        print("Simulated with", {f"mu[{i}]": x for i, x in enumerate(TRUE_MU)} | {"lam": TRUE_LAM})
        data = simulate()
    if args.bin is None and isinstance(data, bp.Spikes):
        parser.error("spike times need --bin")
    raster = data if args.bin is None else data.bin(args.bin)
    weight = bp.stats.dependence_weight(raster)
    print(raster, f"Each bin counts as {weight:.3g} independent bins.", sep="\n")

    with build_model(raster.active.toarray().astype("int8"), raster.unit_ids, weight):
        idata = pm.sample(args.draws, tune=300, chains=4, nuts_sampler="nutpie", random_seed=1)
    print(az.summary(idata, round_to=4).to_string())
    print("Divergences:", int(idata["sample_stats"]["diverging"].sum()))


if __name__ == "__main__":
    main()
