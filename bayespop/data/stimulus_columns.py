"""What the columns of a yes/no table (units, stimuli) say about its stimuli."""

import numpy as np
from scipy.special import chdtrc

_SIGNIFICANT, _LEAST_DISPERSION = 0.01, 1.5
_STEEP, _IN_ORDER = 3, 0.8


def excess_dispersion(yes: np.ndarray) -> float | None:
    """The variance of units per stimulus over that of equal stimuli; None unless clearly above 1.

    This is Cochran's Q over its degrees of freedom.
    """
    share, freedom = yes.mean(axis=1), yes.shape[1] - 1
    if not (expected := np.sum(share * (1 - share))):
        return None
    ratio = float(yes.sum(axis=0).var() / expected)
    clear = ratio > _LEAST_DISPERSION and chdtrc(freedom, ratio * freedom) < _SIGNIFICANT
    return ratio if clear else None


def rows_look_sorted(yes: np.ndarray) -> bool:
    """Whether responses crowd into one end, as when each unit's stimuli are ranked.

    A row that was ranked by firing rate has its responses near that end, but with gaps.
    """
    return bool(excess_dispersion(yes)) and any(map(_crowd_first, (yes, yes[:, ::-1])))


def _crowd_first(yes: np.ndarray) -> bool:
    if np.all(yes[:, :-1] >= yes[:, 1:]):
        return True
    totals = yes.sum(axis=0)
    # The first few places tell most: the rest of a sorted table is nearly empty, and noisy.
    earliness = -np.log(np.arange(1, len(totals) + 1))
    earliness -= earliness.mean()
    in_order = totals @ earliness >= _IN_ORDER * (np.sort(totals)[::-1] @ earliness)
    leads = totals[0] >= totals.max() - np.sqrt(totals.max())  # up to counting noise
    return bool(in_order and leads and totals[0] > _STEEP * np.median(totals))
