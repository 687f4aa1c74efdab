"""The Conway–Maxwell binomial family (Kadane 2016)."""

import pytensor.tensor as pt

from bayespop.formulas.special import Tensor, log_binomial


def count_log_weight(k: Tensor, n: Tensor, p: Tensor, nu: Tensor) -> Tensor:
    """ν log C(n, k) + k logit p, for counts along the last axis of `k`."""
    log_odds = pt.log(p) - pt.log1p(-p)
    return nu[..., None] * log_binomial(n[..., None], k) + log_odds[..., None] * k
