from itertools import product

import numpy as np
from scipy import integrate, special, stats

from tests.distributions.cases import Case


def every_pattern(n):
    return np.array(list(product([0, 1], repeat=n)))


def sdg_pattern(x, mu, loading, gamma=0):
    sign, loading = 2 * np.array(x) - 1, np.array(loading)

    def integrand(s):
        chances = special.ndtr(sign * (mu + loading * s) / np.sqrt(1 - loading**2))
        return 2 * stats.norm.pdf(s) * special.ndtr(gamma * s) * chances.prod()

    return np.log(integrate.quad(integrand, -12, 12, points=[0], epsabs=0, epsrel=1e-11)[0])


def enumerated(energy):
    def log_pmf(x, **params):
        params = {name: np.array(value) for name, value in params.items()}
        every = [energy(y, **params) for y in every_pattern(len(x))]
        return energy(np.array(x), **params) - special.logsumexp(every)

    return log_pmf


coupled_pattern = enumerated(
    lambda x, bias, count_logp: (
        bias @ x + count_logp[x.sum()] - np.log(special.comb(len(x), x.sum()))
    )
)
ising = enumerated(lambda x, bias, coupling: bias @ x + x @ np.triu(coupling, 1) @ x)

_UNITS = np.array([-1.5, 0.4, -0.3, -2.0, 0.8])
_COUPLING = np.random.default_rng(0).normal(0, 0.8, (5, 5))
_VALUES = {
    "inside": [[0, 0, 0, 0, 0], [1, 0, 1, 1, 0], [0, 1, 0, 0, 0], [1, 1, 1, 1, 1]],
    "outside": [[0, 2, 0, 0, 0], [1, 1, -1, 1, 1], [3, 3, 3, 3, 3]],
}
_THREE = [_UNITS, _UNITS - 1, _UNITS[::-1]]

CASES = [
    Case(
        "SDGPattern",
        {"mu": _UNITS, "loading": np.array([0.3, 0.8, -0.5, 0.6, 0.1]), "gamma": -2.0},
        sdg_pattern,
        **_VALUES,
        invalid=[
            ("loading", [0.3, 1.0, 0, 0, 0]),
            ("loading", -1.0),
            ("loading", [0.3, 0.2]),
            ("mu", _UNITS * np.nan),
            ("gamma", np.inf),
        ],
        varied={"mu": _THREE},
        whole={"gamma": 3},
    ),
    Case(
        "CoupledPattern",
        {"bias": _UNITS, "count_logp": np.array([-0.5, -1.0, -2.5, -2.0, -4.0, -3.0])},
        coupled_pattern,
        **_VALUES,
        invalid=[
            ("bias", _UNITS * np.nan),
            ("bias", _UNITS * np.inf),
            ("count_logp", np.zeros(5)),
            ("count_logp", np.full(6, np.nan)),
            ("count_logp", np.full(6, -np.inf)),
        ],
        varied={"bias": _THREE},
    ),
    Case(
        "Ising",
        {"bias": _UNITS, "coupling": _COUPLING},
        ising,
        **_VALUES,
        invalid=[
            ("coupling", _COUPLING * np.nan),
            ("coupling", _COUPLING[:4]),
            ("bias", np.zeros(21)),
        ],
        varied={"coupling": [_COUPLING, -_COUPLING, _COUPLING.T]},
    ),
]
