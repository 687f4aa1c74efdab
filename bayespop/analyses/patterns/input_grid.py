"""The likelihood of a common input on sparse patterns, with its gradient and curvature."""

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from bayespop.formulas import sdg_pattern
from bayespop.formulas.arrays import library
from bayespop.formulas.special import LOG_SQRT_2PI

_NODE_COUNTS = (24, 32, 48, 64, 96, 128, 192, 256, 384)
_ERROR = 1e-5  # nats, for any one pattern
_NEGLIGIBLE = 18.0  # nats
_PROBES = 64
_DENSE_CHUNK = 2**17
_MOST_TERMS, _SMALL_TERM = 8, 0.05


def _hazard(v: np.ndarray, log_tail: np.ndarray) -> np.ndarray:
    """φ(v) over a tail's probability: the size of the slope of that tail's log."""
    return np.exp(-0.5 * v * v - LOG_SQRT_2PI - log_tail)


class InputGrid:
    """The units' terms at each node of a grid of the common input; tables are (units, nodes)."""

    def __init__(
        self,
        location: np.ndarray,
        scale: np.ndarray,
        gamma: np.ndarray,
        nodes: np.ndarray,
        log_widths: np.ndarray,
    ) -> None:
        self.nodes = nodes
        self.log_weights = sdg_pattern.log_weights(nodes, log_widths, gamma)
        self._v = location[:, None] + scale[:, None] * nodes
        self.log_active, silent = sdg_pattern.log_terms(location, scale, nodes)
        self.log_odds, self.log_silence = self.log_active - silent, silent.sum(axis=0)
        self._up, self._down = _hazard(self._v, self.log_active), _hazard(self._v, silent)
        skew = nodes * _hazard(gamma * nodes, library().normal_log_tails(gamma * nodes)[0])
        self._skew_slope = skew - skew @ np.exp(self.log_weights)

    def log_joint(self, patterns: sparse.csr_array) -> np.ndarray:
        """log P(pattern, node)."""
        return sdg_pattern.log_joint(patterns, self.log_odds, self.log_silence + self.log_weights)

    def posterior(self, patterns: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
        """log P(pattern), and P(node | pattern)."""
        joint = self.log_joint(patterns)
        peak = joint.max(axis=1)
        joint -= peak[:, None]
        # Terms below exp(−300) add nothing, and underflow slowly.
        np.exp(np.maximum(joint, -300, out=joint), out=joint)
        total = joint.sum(axis=1)
        joint /= total[:, None]
        return peak + np.log(total), joint

    def score(
        self, patterns: sparse.csr_array, repeats: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray, float]:
        """The log-likelihood, and its gradients in location, scale and gamma."""
        log_pmf, share = self.posterior(patterns)
        share *= repeats[:, None]
        active, bins = patterns.T @ share, share.sum(axis=0)
        return repeats @ log_pmf, *self.slopes(active, bins), bins @ self._skew_slope

    def slopes(self, active: np.ndarray, bins: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The gradients in location and scale, from the expected bins and spikes at each node."""
        slope = active * self._up - (bins - active) * self._down
        return slope.sum(axis=-1), slope @ self.nodes

    def information_if_seen(self, active: np.ndarray, bins: np.ndarray) -> np.ndarray:
        """What those bins would say of each location if the input were seen, by node."""
        up, down, v = self._up, self._down, self._v
        return active * up * (up + v) + (bins - active) * down * (down - v)

    def information(
        self, chunks: Iterable[tuple[sparse.csr_array, np.ndarray]], powers: int, rough: bool
    ) -> np.ndarray:
        """Minus the Hessian in the locations and, if `powers` is 2, the scales.

        It is the information if the input were seen, less the variance of the score over the
        unseen input (Louis 1982). A `rough` answer leaves that out, as EM does.
        """
        n = len(self._v)
        factors = self.nodes ** np.arange(powers)[:, None]
        result, seen = np.zeros((powers * n, powers * n)), np.zeros_like(self._v)
        for patterns, repeats in chunks:
            share = self.posterior(patterns)[1]
            active, bins = patterns.T @ (share * repeats[:, None]), repeats @ share
            seen += self.information_if_seen(active, bins)
            if not rough:
                self._subtract_unseen(result, patterns, repeats, share, factors)
        units = np.arange(n)
        for i, j in np.ndindex(powers, powers):
            result[i * n + units, j * n + units] += seen @ (factors[i] * factors[j])
        return result

    def _subtract_unseen(
        self,
        result: np.ndarray,
        patterns: sparse.csr_array,
        repeats: np.ndarray,
        share: np.ndarray,
        factors: np.ndarray,
    ) -> None:
        """The score is smooth in the input, so a few orthogonal polynomials carry its variance."""
        if_active = (factors[:, None] * (self._up + self._down)).reshape(-1, len(self.nodes))
        always = (factors[:, None] * self._down).reshape(if_active.shape)
        repeated = sparse.hstack([patterns] * len(factors), format="csr")
        # For the same reason the units' curves span few dimensions, which shortens the products.
        left, sizes, right = np.linalg.svd(if_active, full_matrices=False)
        kept = sizes > 1e-6 * sizes[0]
        by_unit, by_node = left[:, kept] * sizes[kept], right[kept].T
        before, now, total = 0.0, np.sqrt(share), 0.0
        amplitude = now * np.sqrt(repeats)[:, None]
        for _ in range(_MOST_TERMS):
            after = now * self.nodes - before
            after -= np.einsum("pq,pq->p", after, now)[:, None] * now
            length = np.linalg.norm(after, axis=1, keepdims=True)
            before, now = length * now, after / np.maximum(length, 1e-12)
            weights = amplitude * now
            own = _masked_product(repeated, weights @ by_node, by_unit)
            cross = (always @ (weights.T @ weights) / 2 - own.T @ weights) @ always.T
            trace = result.trace()
            result -= cross
            result -= cross.T
            result -= (own.T @ own).toarray()
            total += (term := trace - result.trace())
            if term <= _SMALL_TERM * total:
                break


def _masked_product(
    mask: sparse.csr_array, left: np.ndarray, right: np.ndarray
) -> sparse.csr_array:
    """left @ right.T, at the entries of the mask alone."""
    data, step = np.empty(mask.nnz), max(1, _DENSE_CHUNK // len(right))
    rows = np.repeat(np.arange(len(left)), np.diff(mask.indptr))
    for first in range(0, len(left), step):
        part = slice(mask.indptr[first], mask.indptr[min(first + step, len(left))])
        data[part] = (left[first : first + step] @ right.T)[rows[part] - first, mask.indices[part]]
    return sparse.csr_array((data, mask.indices, mask.indptr), mask.shape)


def fewest_nodes(
    patterns: sparse.csr_array, location: np.ndarray, scale: np.ndarray, gamma: np.ndarray
) -> tuple[np.ndarray, np.ndarray, float]:
    """The smallest grid on which these patterns score as on the full one, and its error in nats.

    The grid is judged on the patterns that pull the input furthest each way, and some between.
    """
    order = np.argsort(patterns @ scale)
    ranks = np.geomspace(1, len(order), _PROBES // 2).astype(int) - 1
    probes = patterns[order[np.concatenate([ranks, -1 - ranks])]]

    def trial(low: np.ndarray, high: np.ndarray, n_nodes: int) -> tuple[tuple, InputGrid]:
        rule = sdg_pattern.grid(location, scale, gamma, low, high, n_nodes)
        return rule, InputGrid(location, scale, gamma, *rule)

    ends = -sdg_pattern.reach(location, -scale), sdg_pattern.reach(location, scale)
    wide = trial(*ends, 128)[1]
    heights = np.vstack([wide.log_joint(probes), wide.log_weights])
    [matter] = np.nonzero((heights > heights.max(axis=1, keepdims=True) - _NEGLIGIBLE).any(axis=0))
    ends = wide.nodes[max(matter[0] - 1, 0)], wide.nodes[min(matter[-1] + 1, len(wide.nodes) - 1)]
    rule, coarse = trial(*ends, _NODE_COUNTS[0])
    for n_nodes in (*_NODE_COUNTS[1:], sdg_pattern.N_NODES):
        finer, fine = trial(*ends, n_nodes)
        error = np.abs(coarse.posterior(probes)[0] - fine.posterior(probes)[0]).max()
        if error < _ERROR:
            break
        rule, coarse = finer, fine
    return rule[0], rule[1], float(error)
