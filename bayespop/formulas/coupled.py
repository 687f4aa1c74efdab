"""Units that interact only through their count k: P(x) ∝ exp(bias·x + count_logp[k]) / C(n, k).

Summing over the patterns with k active units gives e_k, the elementary symmetric polynomial of the
odds exp(bias). The recurrences here carry the ratios e_k / e_(k−1), which cannot overflow.
"""

import numpy as np

from bayespop.formulas.arrays import library
from bayespop.formulas.special import Tensor


def centred_odds(bias: Tensor) -> tuple[Tensor, Tensor]:
    """exp(bias − centre), and the centre, which is midway between the extremes."""
    xp = library(bias)
    ends = xp.max(bias, axis=-1, keepdims=True) + xp.min(bias, axis=-1, keepdims=True)
    centre = xp.without_gradient(ends / 2)
    return xp.exp(bias - centre), centre


def add_unit(odds: Tensor, ratios: Tensor) -> Tensor:
    """e_k / e_(k−1) for k = 1..n, after one more unit. With no units, all are 0."""
    xp = library(odds, ratios)
    total = ratios + odds
    kept = ratios / total
    return total * xp.concatenate([xp.ones_like(kept[..., :1]), kept[..., :-1]], axis=-1)


def count_terms(count_logp: Tensor) -> Tensor:
    """count_logp[k] − log C(n, k)."""
    xp, n = library(count_logp), count_logp.shape[-1] - 1
    return count_logp - xp.log_binomial(n, xp.arange(n + 1))


def count_log_weights(ratios: Tensor, centre: Tensor, terms: Tensor) -> Tensor:
    """log P(k), up to the constant that normalises the patterns too."""
    xp = library(ratios, terms)
    steps = xp.concatenate([xp.zeros_like(centre), xp.log(ratios) + centre], axis=-1)
    return xp.cumsum(steps, axis=-1) + terms


def firing_chance(odds: Tensor, ratios_before: Tensor, left: Tensor) -> Tensor:
    """The chance that a unit fires, if `left` of it and the units before it do."""
    xp = library(odds, ratios_before, left)
    ratio = xp.take(ratios_before, xp.maximum(left - 1, 0)[..., None])
    return xp.where(left > 0, (odds / (odds + ratio))[..., 0], 0.0)


def ratios_of(odds: np.ndarray) -> np.ndarray:
    """e_k / e_(k−1) for all the units."""
    ratios = np.zeros(len(odds))
    for seen, unit in enumerate(odds, start=1):
        ratios[:seen] = add_unit(unit, ratios[:seen])
    return ratios


def rates_given_count(odds: np.ndarray, ratios: np.ndarray, top: int) -> np.ndarray:
    """P(unit fires | k), as (k = 0..top, units).

    P_k = (1 − P_(k−1)) odds / ratio_k (Chen, Dempster & Liu 1994). Rounding errors shrink when
    that is run upwards while P < ½, and downwards from k = n for the rest.
    """
    rates = np.zeros((top + 1, len(odds)))
    for k in range(1, top + 1):
        rates[k] = np.where(rates[k - 1] < 0.5, (1 - rates[k - 1]) * odds / ratios[k - 1], 1)
    [busy] = np.nonzero(rates[top] >= 0.5)
    silent, busy_odds = np.zeros(len(busy)), odds[busy]
    for k in range(len(odds), 0, -1) if len(busy) else ():
        if k <= top:
            rates[k, busy] = np.where(rates[k - 1, busy] < 0.5, rates[k, busy], 1 - silent)
        silent = np.where(silent < 0.5, (1 - silent) * ratios[k - 1] / busy_odds, 1)
    return rates
