"""How many independent bins a recording is worth."""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from bayespop._invocation import option
from bayespop.data.raster import Raster
from bayespop.errors import InputError, ReliabilityWarning

# With fewer blocks than this, their variance is too noisy to take a maximum over.
_FEWEST_BLOCKS = 24
_FEW_EFFECTIVE_BINS = 100


@dataclass(frozen=True)
class Dependence:
    """`weight` is the worth of one bin. If `unresolved`, the longest blocks were too short."""

    weight: float
    unresolved: bool

    def cautions(self, n_bins: int) -> list[str]:
        """Reasons to distrust the weight."""
        found = []
        if self.unresolved:
            stretch = f"{option('start')} and {option('stop')} when reading the file"
            found.append(
                "Activity drifts over the whole recording, so the intervals may be too narrow. "
                f"Fit a steadier stretch ({stretch}), or each state apart."
            )
        if self.weight * n_bins < _FEW_EFFECTIVE_BINS:
            found.append(
                f"The recording is worth fewer than {_FEW_EFFECTIVE_BINS} independent bins, so "
                "the priors matter and the weight itself is uncertain."
            )
        return found


def dependence_weight(raster: Raster) -> float:
    """The worth of one bin, w = 1 / max_L (L Var[mean of L bins] / Var[bin]), at most 1.

    `bayespop.fit` multiplies the log-likelihood by this. A model of your own should too, or its
    intervals will be too narrow.

    Parameters
    ----------
    raster : Raster

    Returns
    -------
    float

    Examples
    --------
    >>> import numpy as np, bayespop as bp
    >>> simulated = np.random.default_rng(0).binomial(20, 0.1, 2000)
    >>> repeated = bp.Raster.from_counts(np.repeat(simulated, 10), n_units=20)
    >>> round(bp.stats.dependence_weight(repeated), 1)
    0.1
    """
    if not isinstance(raster, Raster):
        raise InputError(f"The weight is that of a Raster's bins; got a {type(raster).__name__}.")
    dependence = estimate_dependence(raster.counts, raster.n_units)
    for caution in dependence.cautions(raster.n_bins):
        warnings.warn(caution, ReliabilityWarning, stacklevel=2)
    return dependence.weight


def estimate_dependence(counts: np.ndarray, n_units: int) -> Dependence:
    """Estimate the worth of a bin as 1 / max(L · Var[block mean] / Var[bin]), at most 1.

    The maximum runs over block lengths L = 2, 4, 8, … and over the statistics of the count that
    the families' parameters depend on: its level (as it is, and as a probit), its spread and
    silence. No single length will do: short blocks miss slow dependence, and with a repeated
    stimulus long ones hide it.
    """
    k = np.arange(n_units + 1.0)
    share = np.bincount(counts, minlength=n_units + 1) / len(counts)
    curves = []
    level = ndtri((k + 0.5) / (n_units + 1))
    for statistic in (k, level, (k - share @ k) ** 2, 1.0 * (k == 0)):
        centred = statistic - share @ statistic
        if (variance := share @ centred**2) > 1e-12:
            curves.append(_inflation_by_block_length(centred[counts] / np.sqrt(variance)))
    if not curves or not curves[0]:
        return Dependence(1.0, False)
    inflation = np.max(curves, axis=0)
    # Unending dependence quadruples the inflation over two doublings; noise seldom doubles it.
    rising = len(inflation) > 2 and inflation[-1] > max(2.5 * inflation[-3], inflation[:-1].max())
    return Dependence(float(1 / max(1.0, inflation.max())), bool(rising))


def _inflation_by_block_length(series: np.ndarray) -> list[float]:
    """For a standardised series, from blocks that overlap by half."""
    total, length, inflation = len(series), 2, []
    while length * _FEWEST_BLOCKS <= total:
        sums = series[:-1] + series[1:]
        within = float(sums @ sums / len(sums) / length / (1 - length / total))
        # Blocks miss the dependence across their ends; this is its size for an AR(1) series.
        inflation.append(within + max(0.0, within**2 - 1) / (2 * length))
        series, length = sums[::2], 2 * length
    return inflation
