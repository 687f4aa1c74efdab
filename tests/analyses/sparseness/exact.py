"""Waydo et al.'s eqs. 10 and 11 as printed, in as many digits as their cancellation needs."""

from functools import cache
from math import comb

import mpmath as mp


def log_joint(pair, a, n_neurons, n_stimuli):
    n, s = map(int, pair)
    with mp.workdps(60 + n + s + int(s * max(0, -mp.log10(a))) + int(n * max(0, -mp.log10(a)))):
        q = 1 - mp.mpf(a)
        total = mp.fsum((-1) ** (n - k) * comb(n, k) * (q**-k - 1) ** s for k in range(n + 1))
        ways = comb(n_neurons, n) * comb(n_stimuli, s)
        return float(mp.log(ways * total) + n_neurons * n_stimuli * mp.log(q))


@cache
def _powers(n_neurons, n_stimuli, n, s):
    """Eq. 10 without its binomials, as whole multiples of powers of 1 − a."""
    terms = {}
    for i in range(n + 1):
        for j in range(s + 1):
            power = n_neurons * n_stimuli - i * j
            terms[power] = terms.get(power, 0) + (-1) ** (n + s - i - j) * comb(n, i) * comb(s, j)
    return terms


class Posterior:
    """Eq. 11, integrated term by term. Its distribution function needs a whole alpha."""

    def __init__(self, n_neurons, n_stimuli, n_responsive, n_evocative, alpha=1, beta=1):
        self.sizes = n_neurons, n_stimuli, n_responsive, n_evocative
        self.terms, self.alpha, self.beta = _powers(*self.sizes), mp.mpf(alpha), mp.mpf(beta)
        self.digits = 60 + 4 * max(n_responsive, n_evocative)
        self.total = self._integral(0)

    def _integral(self, order):
        with mp.workdps(self.digits):
            return mp.fsum(
                c * mp.beta(self.alpha + order, self.beta + p) for p, c in self.terms.items()
            )

    def moment(self, order):
        return float(self._integral(order) / self.total)

    def log_density(self, a):
        n_neurons, n_stimuli, n, s = self.sizes
        a = mp.mpf(a)
        prior = (self.alpha - 1) * mp.log(a) + (self.beta - 1) * mp.log1p(-a)
        scale = mp.log(self.total * comb(n_neurons, n) * comb(n_stimuli, s))
        return log_joint((n, s), a, n_neurons, n_stimuli) + float(prior - scale)

    def log_tails(self, a, spare_digits=0):
        order = int(self.alpha) - 1
        with mp.workdps(self.digits + spare_digits):
            q = 1 - mp.mpf(a)
            parts = [
                ((-1) ** j * comb(order, j) * c / (self.beta + p + j), q ** (self.beta + p + j))
                for p, c in self.terms.items()
                for j in range(order + 1)
            ]
            total, above = mp.fsum(c for c, _ in parts), mp.fdot(parts)
            return float(mp.log(1 - above / total)), float(mp.log(above / total))
