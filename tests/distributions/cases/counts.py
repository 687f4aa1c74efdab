"""The count distributions, with references written from their definitions in mpmath."""

import mpmath as mp

from tests.distributions.cases import Case


def normalised(log_weight):
    def reference(k, n, **params):
        with mp.workdps(30):
            total = mp.fsum(mp.exp(log_weight(j, n, **params)) for j in range(n + 1))
            return float(log_weight(k, n, **params) - mp.log(total))

    return reference


def series(coefficient):
    def log_weight(k, n, f, **shape):
        r = mp.mpf(k) / n
        return f * mp.fsum(coefficient(j, **shape) * (-r) ** j for j in range(1, n + 1))

    return normalised(log_weight)


def maxent(k, n, theta):
    return mp.log(mp.binomial(n, k)) + sum(mp.binomial(k, j + 1) * t for j, t in enumerate(theta))


def com_binomial(k, n, p, nu):
    return nu * mp.log(mp.binomial(n, k)) + k * mp.log(p) + (n - k) * mp.log(1 - mp.mpf(p))


def sdg(k, n, mu, lam, gamma):
    def integrand(s):
        v = (mu + mp.sqrt(lam) * s) / mp.sqrt(1 - mp.mpf(lam))
        return 2 * mp.npdf(s) * mp.ncdf(gamma * s) * mp.ncdf(v) ** k * mp.ncdf(-v) ** (n - k)

    return float(mp.log(mp.binomial(n, k) * mp.quad(integrand, [-10, -3, -1, 0, 1, 3, 10])))


def count_case(name, params, reference, invalid, varied, **others):
    return Case(
        name,
        {"n": 12} | params,
        reference,
        inside=[0, 2, 7],
        outside=[-1, 13],
        invalid=[("n", 0), ("n", 2.5), *invalid],
        varied=varied,
        fixed=("n",),
        whole={"n": 100} | others.pop("whole", {}),
        **others,
    )


CASES = [
    count_case(
        "BoundedExponentialCount",
        {"f": 3.1},
        normalised(lambda k, n, f: -f * mp.mpf(k) / n),
        [("f", 0.0), ("f", float("nan"))],
        {"f": [0.5, 3.0, 40.0]},
        whole={"f": 3},
    ),
    count_case(
        "PolylogCount",
        {"f": 3.1, "m": 1.7},
        series(lambda j, m: mp.mpf(j) ** -m),
        [("f", -1.0), ("m", 0.9)],
        {"n": [7, 12, 21]},
        whole={"f": 3, "m": 1},
    ),
    count_case(
        "ShiftedGeometricCount",
        {"f": 5.3, "tau": 0.9},
        series(lambda j, tau: mp.mpf(tau) ** j),
        [("f", float("inf")), ("tau", 1.0), ("tau", 0.0)],
        {"tau": [1e-6, 0.5, 0.999]},
        whole={"f": 5},
    ),
    count_case(
        "HomogeneousMaxEnt",
        {"theta": [-1.5, 0.3, -0.04]},
        normalised(maxent),
        [("theta", [0.1, float("nan"), 0.0])],
        {"theta": [[-1.0, 0.1, 0.0], [-2.0, 0.3, -0.01], [0.0, 0.0, 0.0]]},
    ),
    count_case(
        "ConwayMaxwellBinomial",
        {"p": 0.4, "nu": 0.3},
        normalised(com_binomial),
        [("p", 1.2), ("nu", float("inf"))],
        {"nu": [-0.5, 1.0, 2.0]},
        whole={"nu": 2},
    ),
    count_case(
        "SDGCount",
        {"mu": -0.2, "lam": 0.6, "gamma": -1.5},
        sdg,
        [("lam", 1.0), ("lam", -0.1), ("mu", float("nan"))],
        {"gamma": [-3.0, 0.0, 2.0]},
        whole={"mu": -1, "gamma": 12},
    ),
]
