"""The closed form's error for one simulated synapse, and how well its warning marks that error."""

import warnings

import numpy as np
import pandas as pd

import bayespop as bp


def compare(means, sds):
    """For terms with these log means and sds: the relative error, and whether it was warned of."""
    given = np.outer(means, [0.5, 0.5]), np.multiply.outer(sds**2, np.eye(2) / 2), [[0, 1]]
    with warnings.catch_warnings(record=True, action="always") as caught:
        closed = bp.info.synaptic_information(*given)
    return closed / bp.info.synaptic_information(*given, method="exact") - 1, bool(caught)


def equal_patterns():
    errors = {
        sd: {
            n: compare(np.zeros(n), np.full(n, sd * 2**0.5))[0]
            for n in (2, 3, 5, 10, 30, 100, 1000)
        }
        for sd in (0.5, 0.8, 1.0, 1.5, 2.0)
    }
    print("Error in %, by equal patterns (rows) and the sd of a neuron's log activity (columns)")
    print((100 * pd.DataFrame(errors)).round(1))


def unequal_patterns(cases=500):
    rng, rows = np.random.default_rng(2), []
    for n in rng.choice([2, 3, 4, 6, 10], cases):
        means = rng.normal(0, rng.uniform(0, 1.2), n)
        rows.append(
            compare(means, rng.uniform(0.05, 1.3) * rng.lognormal(0, rng.uniform(0, 0.4), n))
        )
    table = pd.DataFrame(rows, columns=["error", "warned"])
    errors = (100 * table["error"].abs()).groupby(table["warned"])
    print(f"\nSize of the error in %, over {cases} random sets of unequal patterns")
    print(
        errors.describe([0.5, 0.95]).assign(over_10=errors.agg(lambda e: (e > 10).sum())).round(1)
    )


if __name__ == "__main__":
    equal_patterns()
    unequal_patterns()
