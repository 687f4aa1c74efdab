"""Time, memory and error of a sparseness posterior with its interval, beside eq. 10 in mpmath."""

import resource
import sys
import time
import tracemalloc
from math import comb

import mpmath as mp
import numpy as np

import bayespop as bp

# (N, S, N_r, S_r) and the target in seconds: typical counts, and the dearest ones, at each size.
CASES = [
    ((100, 100, 40, 40), 0.05),
    ((100, 100, 99, 100), 0.05),
    ((1000, 200, 330, 173), 2.0),
    ((1000, 200, 990, 200), 2.0),
]
LARGEST_ERROR, MOST_MEGABYTES = 1e-8, 500


def eq_10(a, n_neurons, n_stimuli, n, s):
    """As printed, with its sum over the stimuli, which symmetry allows and which is shorter."""
    q = 1 - mp.mpf(a)
    total = mp.fsum((-1) ** (s - k) * comb(s, k) * (q**-k - 1) ** n for k in range(s + 1))
    return comb(n_neurons, n) * comb(n_stimuli, s) * q ** (n_neurons * n_stimuli) * total


def reference(counts, edges):
    """The mass, and the first moment, between each pair of edges."""
    roots, weights = np.polynomial.legendre.leggauss(24)
    halves = np.diff(edges)[:, None] / 2
    a = edges[:-1, None] + halves * (roots + 1)
    with mp.workdps(40 + counts[3]):
        masses = halves * weights * np.vectorize(lambda x: float(eq_10(x, *counts)))(a)
    return masses.sum(axis=1), (masses * a).sum(axis=1)


def summarise(counts):
    posterior = bp.sparseness.posterior(*counts)
    return posterior, posterior.mean(), posterior.interval()


def main():
    summarise((5, 5, 1, 1))  # imports
    for counts, target in CASES:
        times = []
        for _ in range(7):
            start = time.perf_counter()
            posterior, mean, interval = summarise(counts)
            times.append(time.perf_counter() - start)
        tracemalloc.start()
        summarise(counts)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()

        start = time.perf_counter()
        outer = posterior.ppf([1e-15, 1e-5, 1 - 1e-4, 1 - 1e-9, 1 - 1e-15])
        edges = np.r_[outer[:2], interval, outer[2:]]
        masses, moments = reference(counts, edges)
        slow, total = time.perf_counter() - start, masses.sum()
        misplaced = np.cumsum(masses)[1:3] / total - [0.05, 0.95]
        shifts = misplaced / posterior.pdf(interval) / interval
        error = np.abs([mean * total / moments.sum() - 1, *shifts]).max()
        print(
            f"N, S, N_r, S_r = {counts}: {1000 * np.median(times):.0f} ms (target "
            f"{1000 * target:.0f}), {megabytes:.0f} MB (target {MOST_MEGABYTES}), relative error "
            f"of mean and interval {error:.0e} (target {LARGEST_ERROR:.0e}); mpmath {slow:.1f} s"
        )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (1e6 if sys.platform == "darwin" else 1e3)
    print(f"Whole process, imports included: {megabytes:.0f} MB (target {MOST_MEGABYTES})")


if __name__ == "__main__":
    main()
