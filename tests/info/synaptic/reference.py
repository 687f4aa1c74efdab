"""The moment-matched law in high precision, straight from the weights' raw moments."""

import itertools

import mpmath as mp
import numpy as np


def _expected_product(mu, cov, neurons):
    spread = mp.fsum(cov[a][b] for a in neurons for b in neurons)
    return mp.exp(mp.fsum(mu[a] for a in neurons) + spread / 2)


def matched_law(mu, cov, pairs):
    patterns = list(
        zip(np.asarray(mu, float).tolist(), np.asarray(cov, float).tolist(), strict=True)
    )
    pairs = np.asarray(pairs).tolist()
    terms = [[_expected_product(*pattern, pair) for pattern in patterns] for pair in pairs]
    covariance = mp.matrix(len(pairs))
    for r, s in itertools.product(range(len(pairs)), repeat=2):
        product = mp.fsum(
            _expected_product(*patterns[a], pairs[r] + pairs[s])
            if a == b
            else terms[r][a] * terms[s][b]
            for a, b in itertools.product(range(len(patterns)), repeat=2)
        )
        covariance[r, s] = mp.log(product / mp.fsum(terms[r]) / mp.fsum(terms[s]))
    mean = mp.matrix([mp.log(mp.fsum(t)) - covariance[r, r] / 2 for r, t in enumerate(terms)])
    return mean, covariance


@mp.workdps(50)
def log_density(value, mu, cov, pairs):
    mean, covariance = matched_law(mu, cov, pairs)
    logs = mp.matrix([mp.log(w) for w in value])
    distance = ((logs - mean).T * mp.lu_solve(covariance, logs - mean))[0]
    return float(-sum(logs) - (distance + mp.log(mp.det(2 * mp.pi * covariance))) / 2)


@mp.workdps(50)
def entropy(mu, cov, pairs):
    mean, covariance = matched_law(mu, cov, pairs)
    return sum(mean) + mp.log(mp.det(2 * mp.pi * mp.e * covariance)) / 2


@mp.workdps(50)
def information(mu, cov, pairs, pattern):
    rest = np.delete(mu, pattern, axis=0), np.delete(cov, pattern, axis=0)
    return float(entropy(mu, cov, pairs) - entropy(*rest, pairs))
