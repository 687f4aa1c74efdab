"""A lower bound on information from decoding held-out trials.

For any decoder q, I ≥ H(X) + ⟨ln q(x | r)⟩, whatever the true distribution of the responses
(Barber & Agakov 2003). Here q pools two decoders, one for independent negative-binomial units and
one for correlated noise, with weights that are learned inside the training folds.
"""

from functools import cache

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.optimize import minimize

from bayespop.analyses.tuning.likelihood import sums_by_stimulus
from bayespop.info.population.closed_forms import NEGLIGIBLE, entropy
from bayespop.info.population.codes import NegativeBinomial

# A decoder is used only if it gained this many nats in all on its own training folds. Chance does
# that for under 1% of untuned populations. Otherwise the prior answers, which scores exactly 0.
_EVIDENCE = 6.0


def decoded_information(
    counts: np.ndarray, stimulus: np.ndarray, folds: np.ndarray, prior: np.ndarray
) -> tuple[float, float]:
    """The bound and its standard error, in nats."""
    counts, shown = counts.astype(float), np.bincount(stimulus)
    weights = (prior / shown * len(stimulus))[stimulus]
    # With unequal trial numbers a fold's own mix of stimuli hints at its labels. Gains are taken
    # over that mix, so the hint is not mistaken for information.
    mix = np.zeros((folds.max() + 1, len(prior)))
    np.add.at(mix, (folds, stimulus), weights)
    mix /= mix.sum(axis=1, keepdims=True)
    log_priors = np.log(mix, out=np.full_like(mix, -np.inf), where=mix > 0)[folds]

    @cache
    def logits(*left_out: int) -> tuple[np.ndarray, np.ndarray]:
        """The trials of some folds, and (decoders, trials, stimuli) from the other folds."""
        test = np.isin(folds, left_out)
        if test.all():
            return np.flatnonzero(test), np.zeros((2, len(test), len(prior)))
        problem = (counts[~test], stimulus[~test], len(prior), counts[test])
        values = np.array([_independent_logits(*problem), _correlated_logits(*problem)])
        return np.flatnonzero(test), values - values.max(axis=2, keepdims=True)

    gains = np.zeros(len(stimulus))
    for fold in np.unique(folds):
        inner = [logits(*sorted((fold, other))) for other in np.unique(folds) if other != fold]
        trials = np.concatenate([rows[folds[rows] != fold] for rows, _ in inner])
        values = np.concatenate([part[:, folds[rows] != fold] for rows, part in inner], axis=1)
        settings, gain = _calibrate(values, stimulus[trials], weights[trials], log_priors[trials])
        if gain > _EVIDENCE:
            trials, values = logits(fold)
            gains[trials] = _gains(settings, values, stimulus[trials], log_priors[trials])[0]

    means = np.bincount(stimulus, gains) / shown
    variances = np.bincount(stimulus, (gains - means[stimulus]) ** 2) / (shown - 1)
    # No information is negative, so 0 is a better bound than a decoder that lost.
    return float(np.clip(prior @ means, 0, entropy(prior))), np.sqrt(prior**2 @ (variances / shown))


def _class_means(
    values: np.ndarray, stimulus: np.ndarray, n_stimuli: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, int]:
    """Trials (stimuli, 1), mean deviations from the grand mean, residuals and their freedom."""
    trials = np.bincount(stimulus, minlength=n_stimuli)[:, None]
    centred = values - values.mean(axis=0)
    deviations = sums_by_stimulus(centred, stimulus, n_stimuli) / np.maximum(trials, 1)
    freedom = len(values) - int(np.count_nonzero(trials))
    return trials, deviations, centred - deviations[stimulus], freedom


def _independent_logits(
    train: np.ndarray, stimulus: np.ndarray, n_stimuli: int, test: np.ndarray
) -> np.ndarray:
    """Negative-binomial units, with each tuning curve shrunk as far as its noise demands."""
    trials, deviations, residuals, freedom = _class_means(train, stimulus, n_stimuli)
    mean = (train.sum(axis=0) + 0.5) / len(train)
    # Here and below, one imagined Poisson residual keeps the noise above zero.
    noise = ((residuals**2).sum(axis=0) + mean) / (freedom + 1)
    between = (trials * deviations**2).sum(axis=0)
    signal = np.maximum(between - (np.count_nonzero(trials) - 1) * noise, 0) / len(train)
    rates = mean + deviations * trials * signal / (trials * signal + noise)
    overdispersion = np.maximum(noise - mean, 0) / (mean**2 + signal)
    return NegativeBinomial(rates, overdispersion).log_likelihood(test)


def _correlated_logits(
    train: np.ndarray, stimulus: np.ndarray, n_stimuli: int, test: np.ndarray
) -> np.ndarray:
    """A linear discriminant on the square roots of the counts, with everything shrunk."""
    train, test = np.sqrt(train), np.sqrt(test)
    trials, deviations, residuals, freedom = _class_means(train, stimulus, n_stimuli)
    n_units = train.shape[1]
    sd = np.sqrt(((residuals**2).sum(axis=0) + 0.25) / (freedom + 1))
    correlation = residuals.T @ residuals / np.outer(sd, sd) / (freedom + 1)
    np.fill_diagonal(correlation, 0)
    # Keep the share of the correlations' sum of squares that chance does not explain.
    chance, found = n_units * (n_units - 1) / (freedom + 1), np.sum(correlation**2)
    correlation *= min(1 - chance / found, 0.95) if found > chance else 0
    np.fill_diagonal(correlation, 1)
    root = cholesky(correlation, lower=True, check_finite=False)

    def whitened(values: np.ndarray) -> np.ndarray:
        return solve_triangular(root, (values / sd).T, lower=True, check_finite=False).T

    means = whitened(deviations) * np.sqrt(trials)
    power, directions = np.linalg.eigh(means @ means.T)
    noise_power = max(n_units, n_stimuli - 1)
    kept = 1 - noise_power / np.maximum(power, noise_power)
    means = directions * kept @ (directions.T @ means) / np.sqrt(np.maximum(trials, 1))
    filters = solve_triangular(root.T, means.T, check_finite=False) / sd[:, None]
    return (test - train.mean(axis=0)) @ filters - (means**2).sum(axis=1) / 2


def _gains(
    settings: np.ndarray, logits: np.ndarray, stimulus: np.ndarray, log_priors: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """ln (q / prior) of each trial's own stimulus, and its slopes in the settings.

    The settings are the weights of the two decoders and the log of a lapse rate, at which the
    prior answers. Lapses keep one wild trial from costing more than all the others gain.
    """
    rows, log_lapse = np.arange(len(stimulus)), settings[2]
    pooled = np.tensordot(settings[:2], logits, 1) + log_priors
    pooled -= pooled.max(axis=1, keepdims=True)
    odds = np.exp(np.maximum(pooled, NEGLIGIBLE))
    totals = odds.sum(axis=1)
    decoded = pooled[rows, stimulus] - np.log(totals) - log_priors[rows, stimulus]
    decoded += np.log(-np.expm1(log_lapse))
    scores = np.logaddexp(decoded, log_lapse)
    share = np.exp(decoded - scores)
    surprise = logits[:, rows, stimulus] - np.einsum("dts,ts->dt", logits, odds) / totals
    return scores, np.vstack([share * surprise, 1 - share - share / np.expm1(-log_lapse)])


def _calibrate(
    logits: np.ndarray, stimulus: np.ndarray, weights: np.ndarray, log_priors: np.ndarray
) -> tuple[np.ndarray, float]:
    """The settings with the best score, and their total gain over the prior."""

    def loss(settings: np.ndarray) -> tuple[float, np.ndarray]:
        scores, slopes = _gains(settings, logits, stimulus, log_priors)
        return -weights @ scores, -slopes @ weights

    # So many trials cannot show lapses to be rarer than this.
    rarest = -np.log(len(stimulus) + 2)
    best = minimize(
        loss,
        np.array([0.3, 0.3, rarest]),
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, 3), (0, 3), (rarest, np.log(0.5))],
        options={"ftol": 1e-5},
    )
    return best.x, -best.fun
