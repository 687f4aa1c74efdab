"""Sparseness from the counts of several recordings (Waydo et al. 2006).

Each recording has its own sparseness, drawn from a law that is learned from all of them.
"""

import argparse

import arviz as az
import numpy as np
import pymc as pm
from scipy.special import expit

import bayespop as bp


def simulate(rng):
    """Twenty recordings, and the centre and spread of their true sparseness."""
    log_odds = rng.normal(np.log(0.005 / 0.995), 0.5, 20)
    tables = rng.random((20, 40, 90)) < expit(log_odds)[:, None, None]
    responsive, evocative = tables.any(axis=2).sum(axis=1), tables.any(axis=1).sum(axis=1)
    simulated = bp.Provenance(simulated=True)
    truth = {"typical": expit(log_odds.mean()), "spread": log_odds.std(ddof=1)}
    return bp.sparseness.Recordings(40, 90, responsive, evocative, provenance=simulated), truth


def build_model(counts):
    """`counts` has a row for each recording: N, S, N_r and S_r."""
    with pm.Model() as model:
        typical = pm.Beta("typical", 1, 1)
        spread = pm.HalfNormal("spread", 1)
        offset = pm.Normal("offset", 0, 1, shape=len(counts))
        a = pm.Deterministic("a", pm.math.sigmoid(pm.math.logit(typical) + spread * offset))
        bp.ResponseCounts("pairs", a, counts[:, 0], counts[:, 1], observed=counts[:, 2:])
    return model


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", nargs="?", help="a table of N, S, N_r, S_r; by default simulated")
    parser.add_argument("--draws", type=int, default=1000, help="for each of four chains")
    args = parser.parse_args()

    if args.file:
        recordings = bp.sparseness.read(args.file)
    else:
        recordings, truth = simulate(np.random.default_rng(1))
        print("Simulated with", {name: round(float(value), 4) for name, value in truth.items()})
    if not isinstance(recordings, bp.sparseness.Recordings):
        parser.error("the file needs a row for each recording, with N, S, N_r and S_r")
    print(recordings)

    with build_model(recordings.table.to_numpy()):
        idata = pm.sample(
            args.draws, tune=500, chains=4, target_accept=0.9, nuts_sampler="nutpie", random_seed=1
        )
    print(az.summary(idata, var_names=["typical", "spread", "a"], round_to=5).to_string())
    print("Divergences:", int(idata["sample_stats"]["diverging"].sum()))


if __name__ == "__main__":
    main()
