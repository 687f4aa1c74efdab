"""The retina, fitted without bayespop. Usage: baselines.py {usual,hand-tuned,scipy} FILE"""

import sys

import numpy as np
from scipy.io import loadmat

USUAL_BINS = 20_000  # all 283,041 would need 9 GB for the pointwise log-likelihood alone


def beta_binomial(pm, n):
    rate = pm.Beta("rate", 1, 3)
    concentration = pm.LogNormal("concentration", 3, 2.5)
    return {"n": n, "alpha": rate * concentration, "beta": (1 - rate) * concentration}


def usual(counts, n):
    """One beta-binomial with a term for each bin, and its leave-one-out score."""
    import arviz as az
    import pymc as pm

    with pm.Model():
        pm.BetaBinomial("active", **beta_binomial(pm, n), observed=counts[:USUAL_BINS])
        idata = pm.sample(random_seed=0, progressbar=False)
        pm.compute_log_likelihood(idata, progressbar=False)
    print(az.loo(idata))


def hand_tuned(counts, n):
    """One beta-binomial with the histogram in a Potential, under nutpie."""
    import pymc as pm

    k, bins = np.unique(counts, return_counts=True)
    with pm.Model():
        one_bin = pm.BetaBinomial.dist(**beta_binomial(pm, n))
        pm.Potential("histogram", (bins * pm.logp(one_bin, k)).sum())
        idata = pm.sample(nuts_sampler="nutpie", random_seed=0, progressbar=False)
    print(float(idata.posterior["rate"].mean()))


def scipy(counts, n):
    """Maximum likelihood for the nine families: no intervals, ranking, checks or report."""
    from scipy import optimize, special, stats

    k = np.arange(n + 1)
    share, r, orders = np.bincount(counts, minlength=n + 1) / len(counts), k / n, k[1:, None]
    ways = special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1)
    s = np.linspace(-8, 8, 401)[:, None]

    def series(log_f, coefficients):
        return np.exp(log_f) * np.sum(coefficients * (-r) ** orders, axis=0)

    def threshold(mu, logit_lam, gamma=0.0):
        lam = special.expit(logit_lam)
        v = (mu + np.sqrt(lam) * s) / np.sqrt(1 - lam)
        pattern = k * special.log_ndtr(v) + (n - k) * special.log_ndtr(-v)
        return ways + special.logsumexp(pattern + stats.skewnorm.logpdf(s, gamma), axis=0)

    families = {
        "binomial": (lambda a: ways + a * k, [-3]),
        "beta-binomial": (lambda a, b: stats.betabinom.logpmf(k, n, np.exp(a), np.exp(b)), [0, 3]),
        "com-binomial": (lambda a, nu: nu * ways + a * k, [-1, 0.3]),
        "pairwise": (lambda a, b: ways + a * k + b * k * (k - 1) / (2 * n), [-3.5, 5]),
        "exponential": (lambda a: -np.exp(a) * r, [3]),
        "polylog": (lambda a, b: series(a, orders ** -(1 + np.exp(b))), [3, 0.1]),
        "shifted-geometric": (lambda a, b: series(a, special.expit(b) ** orders), [4, 0.1]),
        "dg": (threshold, [-1.5, -1]),
        "sdg": (threshold, [-1, 0.1, -2]),
    }
    for name, (log_weight, start) in families.items():

        def divergence(x, log_weight=log_weight):
            log_pmf = special.log_softmax(log_weight(*x))
            return (special.xlogy(share, share).sum() - share @ log_pmf) / np.log(2)

        print(name, optimize.minimize(divergence, start, method="Nelder-Mead").fun)


if __name__ == "__main__":
    trials = loadmat(sys.argv[2])["bint"]
    baseline = {"usual": usual, "hand-tuned": hand_tuned, "scipy": scipy}[sys.argv[1]]
    baseline(trials.sum(axis=1, dtype=np.int64).ravel(), trials.shape[1])
