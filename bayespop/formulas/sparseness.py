"""The law of the numbers of responsive neurons and evocative stimuli (Waydo et al. 2006).

Everything is written in the hazard t = −log(1 − a). A table of responses then arises by dropping
a Poisson number of balls, of mean t, into each cell. Given their total k, the rows and the
columns that they hit are independent, so an n × s block has no empty row or column with chance

    exp(−nst) Σ_k t^k / k! · onto(k, n) · onto(k, s),

where onto(k, n) counts the maps of k things onto n. No term is negative. The series grows long
with t, but by then few columns are empty and inclusion–exclusion has stopped cancelling.
"""

import numpy as np

from bayespop.formulas.arrays import library, softplus
from bayespop.formulas.special import LEFT_OUT, Tensor

# Inclusion–exclusion serves up to this many empty columns expected; its terms fall as 2^k / k!.
_FEW_EMPTY = np.float64(2)
_EXCLUDED = np.arange(1.0, 27)
_CIRCLE = np.arange(1.0, 41)
# Terms of the series are summed in blocks, within which they stay in a float's range.
_BLOCK = np.arange(16.0)
# Below this hazard the chance of a cover is its leading power of t, to rounding.
_LOG_SMALLEST_HAZARD = np.float64(-100)


def log_onto(k: Tensor, n: Tensor) -> Tensor:
    """log of the number of maps of k things onto n, which is k! [z^k] (e^z − 1)^n.

    Cauchy's integral on the circle through the saddle point is a narrow bell with no
    cancellation, which the trapezoid rule sums to rounding error.
    """
    xp = library(k, n)
    excess = xp.maximum(k - n, 0.5) / n
    radius = xp.minimum(2 * excess, 1 + excess)
    for _ in range(3):
        hit = -xp.expm1(-radius)
        radius = radius - (radius - (1 + excess) * hit) / ((1 + excess) * hit - excess)
    spread = xp.sqrt(n * (1 + excess) * (radius - excess))
    points = xp.maximum(xp.ceil(9 * spread) + 16, 2 * len(_CIRCLE) + 1)

    angle = 2 * np.pi * _CIRCLE / points[..., None]
    x, y = radius[..., None] * xp.cos(angle), radius[..., None] * xp.sin(angle)
    real, imaginary = xp.expm1(x) * xp.cos(y) - 2 * xp.sin(y / 2) ** 2, xp.exp(x) * xp.sin(y)
    top, power = xp.expm1(radius), n[..., None]
    height = xp.exp(power / 2 * xp.log((real**2 + imaginary**2) / top[..., None] ** 2))
    phase = power * xp.arctan2(imaginary, real) - k[..., None] * angle
    bell = (1 + 2 * xp.sum(height * xp.cos(phase), axis=-1)) / points
    return xp.gammaln(k + 1) + n * xp.log(top) - k * xp.log(radius) + xp.log(bell)


def series_length(columns: Tensor) -> Tensor:
    """Terms enough for the series, wherever it is used: ten deviations past its largest mean."""
    xp = library(columns)
    mean = columns * xp.log(xp.maximum(columns / _FEW_EMPTY, 1.0))
    return xp.ceil(mean + 10 * xp.sqrt(mean) + 20)


class Cover:
    """The chance that a block of n × s cells has a response in every row and every column.

    What does not depend on the hazard is worked out once. `widest` bounds min(n, s), for when a
    tensor's shape must be known before n and s are.
    """

    def __init__(self, n: Tensor, s: Tensor, widest: Tensor = None) -> None:
        xp = library(n, s)
        self._empty = xp.maximum(n, s) < 1
        self._rows = xp.maximum(xp.maximum(n, s), 1).astype("float64")
        self._columns = xp.maximum(xp.minimum(n, s), 1).astype("float64")
        rows, columns = self._rows[..., None], self._columns[..., None]

        length = series_length(xp.max(self._columns if widest is None else widest))
        extra = len(_BLOCK) * xp.arange(xp.ceil(length / len(_BLOCK)).astype("int64"))
        needed = series_length(columns)
        self._balls = rows + xp.minimum(extra, needed)
        k = self._balls[..., None, :] + _BLOCK[:, None]
        onto = (xp.once_a_pair(log_onto, k, side[..., None]) for side in (rows, columns))
        terms = next(onto) + next(onto) - xp.gammaln(k + 1)
        self._log_leading = xp.where(extra < needed, terms[..., 0, :], LEFT_OUT)
        self._ratios = xp.exp(terms - terms[..., 0, None, :])

        self._kept = xp.maximum(columns - _EXCLUDED, 1.0)
        ways = xp.exp(xp.cumsum(xp.log((self._kept + 1) / _EXCLUDED), axis=-1))
        self._signed_ways = xp.where(columns > _EXCLUDED, ways * (-1) ** _EXCLUDED, 0.0)

    def log_chance(self, log_hazard: Tensor) -> Tensor:
        xp = library(log_hazard, self._rows)
        rows, columns = self._rows, self._columns
        log_t = xp.where(log_hazard > _LOG_SMALLEST_HAZARD, log_hazard, _LOG_SMALLEST_HAZARD)
        t = xp.exp(log_t)

        # The chance that a responsive row misses k given columns, for every row at once.
        row_hit = -xp.expm1(-t * columns)
        elsewhere = xp.log(-xp.expm1(-t[..., None] * self._kept) / row_hit[..., None])
        terms = self._signed_ways * xp.exp(rows[..., None] * (elsewhere - t[..., None] * _EXCLUDED))
        few_empty = -terms[..., 0] <= _FEW_EMPTY
        none_empty = xp.log1p(xp.where(few_empty, xp.sum(terms, axis=-1), 0.0))

        safe = xp.where(few_empty, 0.0, log_t)[..., None]
        blocks = xp.matmul(xp.exp(safe * _BLOCK)[..., None, :], self._ratios)[..., 0, :]
        series = xp.logsumexp(self._log_leading + self._balls * safe + xp.log(blocks))
        series = series - rows * columns * t

        result = xp.where(few_empty, rows * xp.log(row_hit) + none_empty, series)
        return xp.where(self._empty, 0.0, result + rows * (log_hazard - log_t))


def possible(n_neurons: Tensor, n_stimuli: Tensor, n: Tensor, s: Tensor) -> Tensor:
    """Whether some table has n responsive neurons and s evocative stimuli."""
    xp = library(n, s)
    whole = (n <= xp.floor(n)) & (s <= xp.floor(s))
    together = ((n > 0) & (s > 0)) | ((n <= 0) & (s <= 0))
    return whole & together & (n >= 0) & (s >= 0) & (n <= n_neurons) & (s <= n_stimuli)


def log_joint(
    n: Tensor, s: Tensor, a: Tensor, n_neurons: Tensor, n_stimuli: Tensor, widest: Tensor = None
) -> Tensor:
    """log P(N_r = n, S_r = s | a), eq. 10, for any pair and for a in [0, 1]."""
    xp = library(n, s, a, n_neurons, n_stimuli)
    n_neurons, n_stimuli = n_neurons.astype("float64"), n_stimuli.astype("float64")
    valid = possible(n_neurons, n_stimuli, n, s)
    n, s = (library(valid).where(valid, count, 0.0) for count in (n, s))
    outside = n_neurons * n_stimuli - n * s
    t = -xp.log1p(-xp.where(a < 1, a, 0.0))
    cover = Cover(n, s, widest).log_chance(xp.log(xp.where(t > 0, t, 1.0)))
    choose = library(valid).log_binomial
    inside = cover - t * outside + (choose(n_neurons, n) + choose(n_stimuli, s))
    valid = ((a > 0) | (n < 1)) & ((a < 1) | (outside < 1)) & valid
    return xp.where(valid, xp.where(a < 1, inside, 0.0), -np.inf)


class Likelihood:
    """Eq. 10 up to a constant, as a function of logit(a); sizes gain a last axis for it.

    A false response at rate f makes the chance of a response 1 − (1 − a)(1 − f).
    """

    def __init__(
        self,
        n_neurons: Tensor,
        n_stimuli: Tensor,
        n: Tensor,
        s: Tensor,
        false_positive_rate: float = 0.0,
    ) -> None:
        xp = library(n, s)
        n, s = n.astype("float64")[..., None], s.astype("float64")[..., None]
        self._cover, self._false_hazard = Cover(n, s), -np.log1p(-false_positive_rate)
        self.cells = (n_neurons.astype("float64") * n_stimuli)[..., None]
        # Bounds on the number of true responses in the table.
        self.fewest, self.most = xp.maximum(n, s) * float(not false_positive_rate), n * s
        # Where the last row or column fills: the only sharp bend away from the mode.
        self.bend = xp.log(xp.expm1(xp.log(xp.maximum(n, s) + 2) / (xp.minimum(n, s) + 1)))

    def log_hazard(self, logit: Tensor) -> Tensor:
        """The log hazard of a response, true or false."""
        xp = library(logit, self.cells)
        t = softplus(logit) + self._false_hazard
        underflows = t < 1e-300
        return xp.where(underflows, logit, xp.log(xp.where(underflows, 1.0, t)))

    def __call__(self, logit: Tensor) -> Tensor:
        log_t = self.log_hazard(logit)
        return self._cover.log_chance(log_t) - (self.cells - self.most) * library(log_t).exp(log_t)
