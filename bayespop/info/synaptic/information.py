"""Information, entropy and synergy of synapses, for any batch of patterns."""

import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayespop.data.patterns import as_indices, as_pairs
from bayespop.errors import InputError, ReliabilityWarning
from bayespop.formulas.units import nats_per_unit
from bayespop.info.synaptic import closed_form
from bayespop.info.synaptic.arguments import pattern_labels, read_patterns
from bayespop.info.synaptic.convolution import exact_information
from bayespop.info.synaptic.moments import Ensemble

MOST_SYNAPSES = 10_000
_MOST_EXACT_TERMS = 2_000
_EXACT_TOLERANCE = 1e-6

Pattern = int | Sequence[int] | None
Result = tuple[np.ndarray, Mapping[str, np.ndarray]]


def synaptic_information(
    mu: ArrayLike,
    cov: ArrayLike,
    pairs: ArrayLike,
    pattern: Pattern = 0,
    method: str = "lognormal",
    *,
    base: float | None = None,
) -> Any:
    r"""The information that Hebbian weights w_ij = Σ_k x_i^k x_j^k hold about a stored pattern.

    Knowing pattern l only shifts the sum of the others, so :math:`I(w; x^l) = h(w) - h(w_{/l})`.
    With both laws taken as log-normal (Fan & Mysore 2024, eq. 18),

    .. math:: I = \sum_r (m_r - m_{r/l}) + \tfrac12 \log\det S - \tfrac12 \log\det S_{/l}

    Parameters
    ----------
    mu : array_like, shape (..., patterns, d)
        Means of the log activities of d neurons. Leading axes, such as draws, are mapped over.
        xarray arrays are matched by the names of their dimensions, in any order.
    cov : array_like, shape (..., patterns, d, d)
        Their covariances. One (d, d) matrix serves all patterns.
    pairs : array_like of int, shape (n, 2)
        The two neurons of each synapse, counted from 0.
    pattern : int, sequence of int or None
        The pattern asked about. Several, or None for each in turn, add a last axis.
    method : {"lognormal", "exact"}
        "exact" finds one synapse's true information by numerical convolution.
    base : float, optional
        2 gives bits. By default, nats.

    Returns
    -------
    float, numpy.ndarray or xarray.DataArray

    Warns
    -----
    ReliabilityWarning
        Where the closed form may be over 10% off, is negative (returned as it is), or has no
        value because S is not positive definite (NaN).

    Examples
    --------
    >>> import numpy as np, bayespop as bp
    >>> mu, cov = np.zeros((10, 2)), 0.25 * np.eye(2)
    >>> round(bp.info.synaptic_information(mu, cov, [[0, 1]]), 4)
    0.0578
    >>> round(bp.info.synaptic_information(mu, cov, [[0, 1]], method="exact"), 4)
    0.0585
    """
    if method not in _METHODS:
        raise InputError(f"There is no method {method!r}. Choose from: {', '.join(_METHODS)}.")
    return _about_patterns(_METHODS[method], mu, cov, pairs, pattern, base)


def information_per_synapse(
    mu: ArrayLike,
    cov: ArrayLike,
    pairs: ArrayLike,
    pattern: Pattern = 0,
    *,
    base: float | None = None,
) -> Any:
    """An ensemble's closed-form information over its size, I(w; x^l) / n.

    The parameters, result and warnings are those of `synaptic_information`. By default the result
    is in nats; `base=2` gives bits.

    Examples
    --------
    >>> import numpy as np, bayespop as bp
    >>> mu, cov = np.zeros((10, 4)), 0.25 * np.eye(4)
    >>> round(bp.info.information_per_synapse(mu, cov, [[0, 1], [2, 3]]), 4)
    0.0578
    """

    def per_synapse(ensemble: Ensemble, patterns: Sequence[int]) -> Result:
        information, doubts = closed_form.closed_form(ensemble, patterns)
        return information / len(ensemble.pairs), doubts

    return _about_patterns(per_synapse, mu, cov, pairs, pattern, base)


def synaptic_synergy(
    mu: ArrayLike,
    cov: ArrayLike,
    pairs: ArrayLike,
    pattern: Pattern = 0,
    *,
    base: float | None = None,
) -> Any:
    """What synapses hold together beyond what they hold apart, I(w; x^l) − Σ_r I(w_r; x^l).

    Below zero it is redundancy. All terms are closed forms, whose errors can exceed a small
    difference. The parameters, result and warnings are those of `synaptic_information`. By
    default the result is in nats; `base=2` gives bits.

    Examples
    --------
    >>> import numpy as np, bayespop as bp
    >>> mu, cov = np.zeros((10, 3)), 0.25 * np.eye(3)
    >>> round(bp.info.synaptic_synergy(mu, cov, [[0, 1], [1, 2]]), 4)
    0.0005
    """

    def synergy(ensemble: Ensemble, patterns: Sequence[int]) -> Result:
        total, doubts = closed_form.closed_form(ensemble, patterns)
        for pair in ensemble.pairs:
            single = Ensemble(ensemble.mu, ensemble.cov, pair[None])
            alone, own_doubts = closed_form.closed_form(single, patterns)
            total = total - alone
            doubts[closed_form.NEGATIVE] |= own_doubts[closed_form.NEGATIVE]
        return total, doubts

    return _about_patterns(synergy, mu, cov, pairs, pattern, base)


def synaptic_entropy(
    mu: ArrayLike, cov: ArrayLike, pairs: ArrayLike, *, base: float | None = None
) -> Any:
    """The differential entropy of `HebbianWeights`: Σ_r m_r + ½ log det(2πe S).

    It depends on the weights' unit, and may be negative. It is NaN, with a warning, where S is not
    positive definite. The parameters are those of `synaptic_information`. By default the result
    is in nats; `base=2` gives bits.

    Examples
    --------
    >>> import numpy as np, bayespop as bp
    >>> round(bp.info.synaptic_entropy(np.zeros((10, 2)), 0.25 * np.eye(2), [[0, 1]]), 3)
    2.557
    """

    def entropy(ensemble: Ensemble) -> Result:
        value = ensemble.entropies([None])[0]
        close = closed_form.entropy_gaps(ensemble)[0][0].mean() <= closed_form.LARGEST_ENTROPY_GAP
        loose = "the true sums' entropy may be lower by more than 0.1 nats a synapse"
        return value, {closed_form.NOT_DEFINITE: np.isnan(value), loose: ~np.isnan(value) & ~close}

    mu, cov, labels = read_patterns(mu, cov)
    return labels.on(_map(entropy, mu, cov, pairs, base, stacklevel=3)[..., 0])


def _exact(ensemble: Ensemble, patterns: Sequence[int]) -> Result:
    if len(ensemble.pairs) > 1:
        raise InputError(
            f'method="exact" is for one synapse; pairs lists {len(ensemble.pairs)}. Ask for each '
            'in turn, or use method="lognormal" for the ensemble.'
        )
    # A constant term only shifts the weight, and holds no information.
    varies = ensemble.variance[:, 0] > 0
    location, variance = ensemble.location[varies, 0], ensemble.variance[varies, 0]
    if len(variance) < 2:
        raise InputError("Fewer than two patterns vary at this synapse: there is no finite answer.")
    if len(set(zip(location, variance, strict=True))) > _MOST_EXACT_TERMS:
        raise InputError(f'method="exact" takes at most {_MOST_EXACT_TERMS:,} distinct patterns.')
    information, asked = np.zeros(len(patterns)), varies[list(patterns)]
    places = (np.cumsum(varies) - 1)[list(patterns)][asked]
    information[asked], error = exact_information(location, variance, places)
    return information, {
        "the numerical convolution did not converge": asked & (not error < _EXACT_TOLERANCE),
        "the information is too small to be told from the convolution's error": asked
        & (information < 10 * error),
    }


_METHODS = {"lognormal": closed_form.closed_form, "exact": _exact}


def _about_patterns(
    measure: Callable[[Ensemble, Sequence[int]], Result],
    mu: ArrayLike,
    cov: ArrayLike,
    pairs: ArrayLike,
    pattern: Pattern,
    base: float | None,
) -> Any:
    means, cov, labels = read_patterns(mu, cov)
    stored = means.shape[-2]
    if stored == 1:
        raise InputError(
            "A single pattern fixes the weights entirely, so their information about it is "
            "infinite. Give at least two patterns, along the first axis of mu and cov."
        )
    asked = as_indices(range(stored) if pattern is None else pattern, "pattern", "patterns", stored)
    if not asked.size:
        raise InputError("pattern is empty. Give an index, or None for each pattern in turn.")
    patterns = asked.ravel().tolist()
    values = _map(lambda e: measure(e, patterns), means, cov, pairs, base, stacklevel=4)
    if not labels.sizes or not asked.ndim:
        return labels.on(values.reshape(means.shape[:-2] + asked.shape))
    dim, names = pattern_labels(mu, stored)
    return labels.on(values, {dim: names[patterns]})


def _map(
    measure: Callable[[Ensemble], Result],
    mu: np.ndarray,
    cov: np.ndarray,
    pairs: ArrayLike,
    base: float | None,
    stacklevel: int,
) -> np.ndarray:
    """Apply a measure along the leading axes, and give one warning for all its doubts."""
    unit = nats_per_unit(base)
    pairs = as_pairs(pairs, mu.shape[-1])
    if len(pairs) > MOST_SYNAPSES:
        raise InputError(
            f"An ensemble holds at most {MOST_SYNAPSES:,} synapses; pairs lists {len(pairs):,}."
        )
    rows, counts = [], Counter[str]()
    for place in np.ndindex(mu.shape[:-2]):
        row, doubts = measure(Ensemble(mu[place], cov[place], pairs))
        rows.append(row)
        counts.update({doubt: int(applies.sum()) for doubt, applies in doubts.items()})
    values = np.reshape(rows, (*mu.shape[:-2], -1))
    sentences = [
        f"{'Here' if values.size == 1 else f'In {count:,} of {values.size:,} cases'} {doubt}."
        for doubt, count in counts.items()
        if count
    ]
    if sentences:
        warnings.warn(" ".join(sentences), ReliabilityWarning, stacklevel=stacklevel)
    return values / unit
