"""Huang & Zhang's bounds and approximations, from a matrix of divergences."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy.special import entr

from bayespop.formulas.arrays import library

_TIE = 1e-10
# exp is several times slower where it underflows, and beside a term of 1 this is nothing.
NEGLIGIBLE = -600.0


@dataclass(frozen=True)
class Form:
    """H(X) − Σ_m p_m ln Σ_m̂ (p_m̂ / p_m)^power exp(−scale × divergence[m, m̂])."""

    divergence: Literal["kullback_leibler", "renyi", "chernoff"] = "kullback_leibler"
    scale: float = 1.0
    power: float | None = 1.0  # None: the user's alpha
    nearest: bool = False  # sum over m itself and its nearest neighbours only
    first_order: bool = False  # ln(1 + x) becomes x


FORMS = {
    "I_e": Form(scale=1 / np.e),
    "I_u": Form(),
    "I_beta_alpha": Form("renyi", power=None),
    "chernoff": Form("chernoff"),
    "I_d": Form(scale=1 / np.e, nearest=True),
    "I_u_d": Form(nearest=True),
    "I_beta_alpha_d": Form("renyi", power=None, nearest=True),
    "I_D": Form(scale=1 / np.e, power=0.0, nearest=True),
    "I_D0": Form(scale=1 / np.e, power=0.0, nearest=True, first_order=True),
}


def entropy(prior: np.ndarray) -> float:
    return float(entr(prior).sum())


def log_confusion(divergence: Any, prior: Any, scale: float, power: float) -> Any:
    """The inner logarithm of `Form`, for each stimulus."""
    xp = library(divergence, prior)
    log_weights = power * xp.log(prior)
    terms = divergence * -np.float64(scale)
    terms += log_weights
    return xp.logsumexp(terms) - log_weights


def keep_nearest(divergence: np.ndarray, rounding: float) -> np.ndarray:
    """Make infinite all but each row's zeros and its smallest other value, with all its ties."""
    distinct = divergence > rounding
    smallest = np.where(distinct, divergence, np.inf).min(axis=1, keepdims=True)
    return np.where(divergence <= smallest * (1 + _TIE) + rounding, divergence * distinct, np.inf)


def closed_form(
    form: Form, divergence: np.ndarray, prior: np.ndarray, alpha: float = 1.0, rounding: float = 0.0
) -> float:
    """In nats. Every stimulus must have a positive probability."""
    if form.nearest:
        divergence = keep_nearest(divergence, rounding)
    power = alpha if form.power is None else form.power
    losses = log_confusion(divergence, prior, form.scale, power)
    value = entropy(prior) - prior @ (np.expm1(losses) if form.first_order else losses)
    # With a power of 1 the value lies in [0, H(X)], and only rounding can take it outside.
    return float(np.clip(value, 0, entropy(prior)) if power == 1 else value)
