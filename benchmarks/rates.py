"""Draws from the rate densities, beside SciPy's numerical inversion; and `tempered` at large n."""

import time
from types import SimpleNamespace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from scipy.interpolate import CubicSpline
from scipy.stats.sampling import NumericalInversePolynomial

import bayespop as bp
from bayespop.formulas.special import uncompiled

DRAWS = 1_000_000
DENSITIES = {
    "BoundedExponential": {"f": 12.0},
    "PolylogExponential": {"f": 12.0, "m": 1.5},
    "ShiftedGeometricExponential": {"f": 18.0, "tau": 0.7},
    "AlternatingShrinking": {"f": 12.0, "coefficients": [1, 0.5, 0.25]},
    "SDGRate": {"mu": 0.2, "lam": 0.2, "gamma": 2.0},
}


def timed(function, *args):
    start = time.process_time()
    result = function(*args)
    return time.process_time() - start, result


def scipy_sampler(dist):
    """SciPy's table of the inverse cdf. It is built, untimed, from a spline of the density."""
    r = pt.dvector()
    log_density = uncompiled([r], pm.logp(dist, r))
    grid = np.linspace(0, 1, 20_001)
    heights = np.exp(log_density(grid))
    spline = CubicSpline(grid, heights)
    law = SimpleNamespace(pdf=lambda x: max(float(spline(x)), 0))
    return NumericalInversePolynomial(law, center=float(grid[heights.argmax()]), domain=(0, 1))


def main():
    print(f"CPU-seconds for {DRAWS:,} draws once set up (target: under 1)")
    print(f"{'':30}{'bayespop':>10}{'SciPy':>10}{'compiling':>11}")
    for name, params in DENSITIES.items():
        cls = getattr(bp, name)
        draw = pm.compile([], cls.dist(**params, size=DRAWS), mode="NUMBA", random_seed=0)
        first, _ = timed(draw)
        ours = min(timed(draw)[0] for _ in range(3))
        peer = scipy_sampler(cls.dist(**params))
        theirs = min(timed(peer.rvs, DRAWS)[0] for _ in range(3))
        print(f"{name:30}{ours:10.3f}{theirs:10.3f}{first - ours:11.1f}", flush=True)

    print("\nCPU-seconds for tempered at n = 100,000 and 21 values of beta (target: under 10)")
    laws = {"SDGCount": (0.2, 0.8, -2), "PolylogCount": (12, 1.5)}
    for name, params in laws.items():
        law = getattr(bp, name).dist(100_000, *params)
        print(f"{name:30}{timed(bp.stats.tempered, law, np.linspace(0.8, 1.2, 21))[0]:10.3f}")


if __name__ == "__main__":
    main()
