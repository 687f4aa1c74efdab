"""The moments, entropy and simulation of `CoupledPattern` at known parameters."""

from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.special import logsumexp

from bayespop.formulas import coupled

_NEGLIGIBLE = 1e-16
_LEAST_GAP = 1e-6


class CoupledLaw:
    """A pattern with k active units has the log-probability bias·x + terms[k] − log_normaliser."""

    def __init__(self, bias: np.ndarray, count_logp: np.ndarray) -> None:
        self._bias, self._count_logp = bias, count_logp
        self._odds, centre = coupled.centred_odds(bias)
        self._ratios, self.terms = coupled.ratios_of(self._odds), coupled.count_terms(count_logp)
        log_weights = coupled.count_log_weights(self._ratios, centre, self.terms)
        self.log_normaliser = logsumexp(log_weights)
        self.count_log_pmf = log_weights - self.log_normaliser
        self.count_pmf = np.exp(self.count_log_pmf)
        self._top = np.flatnonzero(self.count_pmf > _NEGLIGIBLE)[-1]

    @cached_property
    def with_count(self) -> np.ndarray:
        """P(k, unit fires), for the counts up to the last that ever occurs."""
        given = coupled.rates_given_count(self._odds, self._ratios, self._top)
        return self.count_pmf[: self._top + 1, None] * given

    @cached_property
    def rates(self) -> np.ndarray:
        return self.with_count.sum(axis=0)

    def pairs(self) -> np.ndarray:
        """P(both fire), with the rates on the diagonal.

        Only patterns with one of the two active tell P_i from P_j, and those stand in the ratio
        of the odds. That gives P_ij = (w_i P_j − w_j P_i) / (w_i − w_j), once ties are broken.
        """
        order = np.argsort(self._bias)
        steps = _LEAST_GAP * np.arange(len(order))
        apart = np.empty(len(order))
        apart[order] = np.maximum.accumulate(self._bias[order] - steps) + steps
        odds, rates = coupled.centred_odds(apart)[0], CoupledLaw(apart, self._count_logp).rates
        product = np.outer(odds, rates)
        pairs = (product - product.T) / (odds[:, None] - odds + np.eye(len(odds)))
        np.fill_diagonal(pairs, rates)
        return pairs

    def entropy(self) -> float:
        return float(self.log_normaliser - self._bias @ self.rates - self.terms @ self.count_pmf)

    def simulate(self, n_bins: int, rng: np.random.Generator) -> sparse.csr_array:
        """Draw each bin's count, and then its units from the last to the first."""
        pmf = self.count_pmf[: self._top + 1]
        left = rng.choice(len(pmf), n_bins, p=pmf / pmf.sum())
        before = [np.zeros(max(int(left.max()), 1))]
        for odds in self._odds[:-1]:
            before.append(coupled.add_unit(odds, before[-1]))
        counts, columns = np.arange(left.max() + 1), []
        for odds, ratios in zip(self._odds[::-1], before[::-1], strict=True):
            chance = coupled.firing_chance(odds, ratios, counts)
            columns.append(np.flatnonzero(rng.random(n_bins) < chance[left]))
            left[columns[-1]] -= 1
        ends = np.cumsum([0, *map(len, columns[::-1])])
        layout = (np.ones(ends[-1], bool), np.concatenate(columns[::-1]), ends)
        return sparse.csc_array(layout, (n_bins, len(columns))).tocsr()
