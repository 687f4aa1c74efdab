"""The rate densities, the closed skew-normal and the power law, from their definitions."""

import math
from functools import cache

import mpmath as mp
import numpy as np
from scipy import stats

from tests.distributions.cases import Case


def polylog_energy(r, f, m=1):
    # The Fermi–Dirac integral, which shares nothing with the series under test.
    if m == 1:
        return f * mp.log1p(r)
    return (
        f
        * r
        * mp.fp.quad(lambda t: 2 * t ** (2 * m - 1) / (math.exp(t * t) + float(r)), [0, 1, 3, 9])
        / math.gamma(m)
    )


ENERGIES = {
    "BoundedExponential": lambda r, f: f * r,
    "PolylogExponential": polylog_energy,
    "ShiftedGeometricExponential": lambda r, f, tau: f * tau * r / (1 + tau * r),
    "AlternatingShrinking": lambda r, f, coefficients: (
        -f * sum(c * (-r) ** j for j, c in enumerate(coefficients, 1))
    ),
}


def sparse_case(name, params, invalid, varied, whole):
    @cache
    def log_normaliser(**params):
        return math.log(mp.fp.quad(lambda r: math.exp(-ENERGIES[name](r, **params)), [0, 0.1, 1]))

    def reference(r, **params):
        params = {key: tuple(v) if isinstance(v, list) else v for key, v in params.items()}
        return float(-ENERGIES[name](r, **params) - log_normaliser(**params))

    inside, outside = [0.02, 0.3, 0.8], [-0.1, 1.1]
    return Case(name, params, reference, inside, outside, invalid, varied, whole=whole)


def sdg_rate(r, mu, lam, gamma):
    v = stats.norm.ppf(r)
    probit = stats.skewnorm(gamma, mu / np.sqrt(1 - lam), np.sqrt(lam / (1 - lam)))
    return probit.logpdf(v) - stats.norm.logpdf(v)


def closed_skew_normal(z, mu, cov, skew):
    z, mu, cov, skew = (np.array(x, dtype=float) for x in (z, mu, cov, skew))
    selection = np.eye(2) + skew @ cov @ skew.T
    rho = selection[0, 1] / np.sqrt(selection[0, 0] * selection[1, 1])
    slope = rho / np.sqrt(1 - rho**2)
    orthant = mp.fp.quad(lambda x: mp.fp.npdf(x) * mp.fp.ncdf(slope * x), [0, 2, 10])
    tilt = stats.norm.logcdf(skew @ (z - mu)).sum()
    return stats.multivariate_normal(mu, cov).logpdf(z) + tilt - np.log(orthant)


def power_law(k, alpha, lower, upper):
    return float(-alpha * mp.log(k) - mp.log(mp.zeta(alpha, lower) - mp.zeta(alpha, upper + 1)))


CASES = [
    sparse_case(
        "BoundedExponential", {"f": 3.1}, [("f", 0.0)], {"f": [1e-6, 3.0, 40.0]}, {"f": 100}
    ),
    sparse_case(
        "PolylogExponential",
        {"f": 3.1, "m": 1.5},
        [("f", -1.0), ("m", 0.9)],
        {"m": [1.0, 2.0, 3.5]},
        {"f": 3, "m": 2},
    ),
    sparse_case(
        "ShiftedGeometricExponential",
        {"f": 5.3, "tau": 0.9},
        [("f", float("inf")), ("tau", 1.0)],
        {"tau": [1e-6, 0.5, 0.999]},
        {"f": 100},
    ),
    sparse_case(
        "AlternatingShrinking",
        {"f": 5.3, "coefficients": [1.0, 0.6, 0.25]},
        [("coefficients", [1.0, 0.5, 0.7]), ("coefficients", [1.0, -0.5]), ("f", 0.0)],
        {"coefficients": [[1.0, 0.9, 0.01], [2.0, 0.5, 0.4], [0.3, 0.2, 0.1]]},
        {"f": 100},
    ),
    Case(
        "SDGRate",
        {"mu": -0.2, "lam": 0.6, "gamma": -1.5},
        sdg_rate,
        inside=[0.02, 0.3, 0.8],
        outside=[-0.1, 0.0, 1.0, 1.1],
        invalid=[("lam", 1.0), ("mu", float("nan"))],
        varied={"gamma": [-3.0, 0.0, 2.0]},
        whole={"mu": -1, "gamma": 12},
    ),
    Case(
        "ClosedSkewNormal",
        {"mu": [0.1, -0.2], "cov": [[0.3, 0.05], [0.05, 0.4]], "skew": [[1, -1], [-1.5, -2]]},
        closed_skew_normal,
        inside=[[0.4, -0.7], [-2.0, 3.0], [0.1, -0.2]],
        outside=[[np.inf, -np.inf]],
        invalid=[
            ("cov", [[1.0, 2.0], [2.0, 1.0]]),
            ("cov", [[1.0, 0.5], [0.0, 1.0]]),
            ("mu", [0.0, 0.0, 0.0]),
            ("skew", [1.0, 2.0]),
        ],
        varied={"skew": [[[0, 0], [0, 0]], [[3, 1], [2, 1]], [[3, 1], [-2, -1]]]},
    ),
    Case(
        "DiscretePowerLaw",
        {"alpha": 1.5, "lower": 2, "upper": 40},
        power_law,
        inside=[2, 5, 17],
        outside=[-1, 0, 1, 41],
        invalid=[("alpha", float("nan")), ("lower", 0), ("upper", 1), ("upper", 10**8)],
        varied={"upper": [20, 40, 90]},
        fixed=("lower", "upper"),
        whole={"alpha": 2, "lower": 2, "upper": 127},
    ),
]
