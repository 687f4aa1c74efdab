"""Simulated rasters of unequal units, for the calibration studies.

The simulators follow the models' definitions, and share no code with the fits.
"""

from functools import cache
from itertools import product

import numpy as np
import pymc as pm
from scipy import signal, special, stats

import bayespop as bp

THROUGH_COUNT = ["exponential", "polylog", "shifted-geometric", "coupled"]
FAMILIES = ["independent", *THROUGH_COUNT, "pairwise", "dg", "sdg", "factor"]
AUTOCORRELATIONS = {"independent": 0.0, "AR(1), rho 0.9": 0.9, "AR(1), rho 0.98": 0.98}
FIT = {"predict": "patterns", "draws": 1000}
_SHARED = ("f", "m", "tau", "lam", "gamma", "rho")
_BY_UNIT = ("p", "bias", "mu", "pair_coupling")


def _above_threshold(mu, loading, common, rng):
    private = np.sqrt(1 - loading**2) * rng.standard_normal((len(common), len(mu)))
    return bp.Raster(mu + loading * common[:, None] + private > 0)


def threshold_units(mu, loading, rho, bins, rng):
    """A dichotomized Gaussian whose common input is AR(1), and standard normal in each bin."""
    noise, before = rng.standard_normal(bins), rng.standard_normal(1)
    common = signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], noise, zi=rho * before)[0]
    return _above_threshold(mu, loading, common, rng)


def _count_logp(family, truth, n):
    if family == "coupled":
        return truth["count_logp"]
    share, j = np.arange(n + 1)[:, None] / n, np.arange(1, n + 1)
    if family == "exponential":
        return -truth["f"] * share[:, 0]
    weights = j ** -truth["m"] if family == "polylog" else truth["tau"] ** j
    return truth["f"] * (-share) ** j @ weights


def raster_from(family, truth, bins, rng):
    """From the values of a family's variables; by listing every pattern, where it has a bias."""
    if family == "independent":
        return bp.Raster(rng.random((bins, len(truth["p"]))) < truth["p"])
    if family == "dg-ar1":
        return threshold_units(truth["mu"], np.sqrt(truth["lam"]), truth["rho"], bins, rng)
    if "mu" in truth:
        common = stats.skewnorm.rvs(truth.get("gamma", 0), size=bins, random_state=rng)
        loading = truth["loading"] if family == "factor" else np.sqrt(truth["lam"])
        return _above_threshold(truth["mu"], loading, common, rng)
    n = len(truth["bias"])
    x = np.array(list(product([0, 1], repeat=n)))
    if family == "pairwise":
        first, second = np.triu_indices(n, 1)
        together = (x[:, first] * x[:, second]) @ truth["pair_coupling"]
    else:
        k = x.sum(axis=1)
        together = _count_logp(family, truth, n)[k] - np.log(special.comb(n, k))
    return bp.Raster(rng.choice(x, bins, p=special.softmax(x @ truth["bias"] + together)) > 0)


@cache
def _prior_sampler(family, n):
    """Draws from the prior of the model that `fit` builds, here for a stand-in raster.

    The prior of "coupled" depends on the data: it centres the slope of the count's law on the
    units' mean log-odds. No simulation can match that, so its ranks need not be exactly uniform.
    """
    stand_in = np.random.default_rng(0).random((1000, n)) < 0.1
    stand_in[0] = True  # "coupled" has a bend for each count up to the largest
    model = bp.fit(bp.Raster(stand_in), family, random_seed=0, **FIT).model
    named = [*model.free_RVs, *model.deterministics]

    def draw(rng):
        values = pm.draw(named, random_seed=rng, mode="FAST_COMPILE")
        return {variable.name: value for variable, value in zip(named, values, strict=True)}

    return draw


def can_be_fitted(raster):
    """Refusing what `fit` refuses conditions on the data alone, which leaves ranks uniform."""
    return 0 < raster.active.sum(axis=0).max() < raster.n_bins


def ranks_in(fit, truth, quantities):
    """The rank of the truth for each of `quantities(values)`, and whether the fit cautioned."""
    draws = {name: values.to_numpy()[0] for name, values in fit.posterior.items()}
    drawn, true = quantities(draws), quantities({name: np.array([x]) for name, x in truth.items()})
    said = bool(fit.warnings) or any("rough guide" in remark for remark in fit.remarks)
    return {name: float(np.mean(drawn[name] < true[name])) for name in drawn} | {"warned": said}


def _quantities(values):
    """The shared parameters, and those of the first two units; draws run along the first axis."""
    found = {name: values[name] for name in _SHARED if name in values}
    found |= {f"{v}[{i}]": values[v][:, i] for v in _BY_UNIT if v in values for i in (0, 1)}
    if "bend" in values:
        found["bend[1]"] = values["bend"][:, 1]
    if "loading" in values:
        # Reversing the signs of gamma and of all loadings changes nothing, so rank products.
        first, second = values["loading"].T[:2]
        found |= {"gamma loading[0]": found.pop("gamma") * first, "loading[0] [1]": first * second}
    return found


def replicate(family, rng, n=8, bins=5000):
    while True:
        truth = _prior_sampler(family, n)(rng)
        if can_be_fitted(raster := raster_from(family, truth, bins, rng)):
            return ranks_in(bp.fit(raster, family, random_seed=rng, **FIT), truth, _quantities)


def simulate(family, rng, n=12, bins=20_000):
    k, own = np.arange(n + 1), rng.normal(0, 0.5, n)
    bias = own - own.mean()
    truth = {
        "independent": {"p": special.ndtr(own - 1.5)},
        "exponential": {"bias": bias, "f": 7.0},
        "polylog": {"bias": bias, "f": 9.0, "m": 1.0},
        "shifted-geometric": {"bias": bias, "f": 11.0, "tau": 0.9},
        # Sparse firing, and now and then a burst of about half of the units.
        "coupled": {"bias": bias, "count_logp": np.logaddexp(-k, -3 - (k - n / 2) ** 2 / 2)},
        "pairwise": {"bias": own - 2.5, "pair_coupling": rng.normal(0.1, 0.4, n * (n - 1) // 2)},
        "dg": {"mu": own - 1.5, "lam": 0.16},
        "sdg": {"mu": own - 0.7, "lam": 0.5, "gamma": -6.0},
        "factor": {"mu": own - 1.5, "loading": rng.uniform(0, 0.7, n)},
    }[family]
    return raster_from(family, truth, bins, rng), {"predict": "patterns", "models": FAMILIES}


def coverage(name, rng, n=50, bins=20_000, lam=0.1):
    """The share of the mu and of lam that their 90% intervals cover; and any alarm."""
    mu = rng.normal(-1.6, 0.55, n)
    raster = threshold_units(mu, np.sqrt(lam), AUTOCORRELATIONS[name], bins, rng)
    fit = bp.fit(raster, "dg", random_seed=rng, **FIT)
    summary, truth = fit.summary(), np.r_[lam, mu]
    covered = ((summary["lower"] < truth) & (truth < summary["upper"])).to_numpy()
    alarms = {"warned": bool(fit.warnings or fit.cautions), "misfit": fit.check().misfit}
    return {"mu": covered[1:].mean(), "lam": covered[0], **alarms}
