"""Binary rasters of identical units: first each bin's count, then which units make it up."""

from numbers import Real
from typing import Any

import numpy as np
import pymc as pm
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.signal import lfilter
from scipy.special import ndtr

from bayespop._compat import print_name
from bayespop.data.provenance import Provenance
from bayespop.data.raster import Raster, check_shape
from bayespop.data.validation import RandomSeed, as_counts, as_generator, as_numbers
from bayespop.distributions.parameters import SDG_PARAMETERS
from bayespop.errors import InputError
from bayespop.formulas import sdg
from bayespop.stats.laws import is_count_law, known_values, log_tables, read_count_law


def raster(
    count_dist: Any,
    n_bins: int | None = None,
    *,
    n_units: int | None = None,
    dt: float | None = None,
    epoch_lengths: ArrayLike | None = None,
    random_seed: RandomSeed = None,
) -> Raster:
    """Draw independent bins whose patterns x have P(x) = P(k) / C(n, k), with k units active.

    Or draw from a fit made with ``predict="patterns"``: each unit then keeps its own rate, and
    "dg-ar1" and "states" their time course.

    Parameters
    ----------
    count_dist : distribution or Fit
        The law of k, with one value for each parameter; or a fit of patterns, which is taken at
        its posterior mode.
    n_bins : int
        A fit needs none: by default it keeps the epochs and the bin width of its recording.
    n_units : int, optional
        Needed only where the law has no `n` of its own, such as a `pm.Mixture` of count laws.
    dt, epoch_lengths : optional
        As for `Raster`.
    random_seed : int or numpy.random.Generator, optional

    Returns
    -------
    Raster
        Marked as simulated.

    Examples
    --------
    >>> import bayespop as bp
    >>> bp.simulate.raster(bp.PolylogCount.dist(n=50, f=12), 1000, dt=0.02, random_seed=1)
    <Raster: 50 units, 1,000 bins of 20 ms, simulated>
    """
    if hasattr(count_dist, "observations"):  # a Fit, which this layer cannot import
        return _from_fit(count_dist, n_bins, n_units, dt, epoch_lengths, random_seed)
    if n_bins is None:
        raise InputError("Give the number of bins to simulate, n_bins.")
    n_bins, rng = _positive(n_bins, "n_bins"), as_generator(random_seed)
    pmf = _count_pmf(count_dist, n_units)
    counts = rng.choice(len(pmf), size=n_bins, p=pmf / pmf.sum())
    source = f"simulated from {print_name(count_dist.owner.op)}"
    return _assign_units(counts, len(pmf) - 1, rng, dt, epoch_lengths, source)


def thresholded(
    n_units: int,
    n_bins: int,
    mu: float,
    lam: float,
    gamma: float = 0.0,
    *,
    autocorrelation: float = 0.0,
    dt: float | None = None,
    epoch_lengths: ArrayLike | None = None,
    random_seed: RandomSeed = None,
) -> Raster:
    """Draw units that fire when μ + √(1−λ) N + √λ S > 0 (Baravalle & Montani 2021, eq. 3).

    N is a unit's own noise, new in each bin. The common input is S = (γ|U| + V) / √(1+γ²),
    where U and V are stationary standard normal AR(1) series. So each bin's count follows
    `SDGCount(n_units, mu, lam, gamma)` exactly, whatever the autocorrelation.

    Parameters
    ----------
    n_units, n_bins : int
    mu, lam, gamma : float
        As for `SDGCount`.
    autocorrelation : float, default 0
        Of U and V from one bin to the next, between −1 and 1; at γ = 0 it is that of S. For a
        time constant T it is exp(−dt/T).
    dt, epoch_lengths : optional
        As for `Raster`. The common input starts anew in each epoch.
    random_seed : int or numpy.random.Generator, optional

    Returns
    -------
    Raster
        Marked as simulated.

    Examples
    --------
    >>> import bayespop as bp
    >>> bp.simulate.thresholded(50, 1000, mu=-1.5, lam=0.3, autocorrelation=0.8, random_seed=1)
    <Raster: 50 units, 1,000 bins, simulated>
    """
    n_units, n_bins = _positive(n_units, "n_units"), _positive(n_bins, "n_bins")
    for parameter, value in zip(SDG_PARAMETERS, (mu, lam, gamma), strict=True):
        if as_numbers(value, f"values of {parameter.name}").ndim or not parameter.holds(value):
            raise InputError(f"{parameter.rule}, not {value}.")
    if not isinstance(autocorrelation, Real) or not -1 < autocorrelation < 1:
        raise InputError(f"autocorrelation must be > -1 and < 1, not {autocorrelation}.")
    lengths = Raster.from_counts(
        np.zeros(n_bins, int), 1, epoch_lengths=epoch_lengths
    ).epoch_lengths
    rng = as_generator(random_seed)
    folded, free = _stationary_series(lengths, float(autocorrelation), rng)
    location, scale = sdg.probit_location_scale(float(mu), float(lam))
    rate = ndtr(location + scale * sdg.common_input(folded, free, float(gamma)))
    source = "simulated threshold units with a common input"
    return _assign_units(rng.binomial(n_units, rate), n_units, rng, dt, lengths, source)


def _positive(value: Any, name: str) -> int:
    number = as_counts(value, f"values of {name}")
    if number.ndim or number < 1:
        raise InputError(f"{name} must be one whole number of at least 1, not {value}.")
    return int(number)


def _from_fit(
    fit: Any,
    n_bins: int | None,
    n_units: int | None,
    dt: float | None,
    epoch_lengths: ArrayLike | None,
    random_seed: RandomSeed,
) -> Raster:
    if fit.observations.kind != "patterns":
        raise InputError('A raster can be drawn from a fit only if it has predict="patterns".')
    own = fit.data
    if n_units not in (None, own.n_units):
        raise InputError(f"n_units is {n_units}, but the fit has {own.n_units} units.")
    if dt is not None and own.dt not in (None, dt):
        raise InputError(f"dt is {dt}, but the fit describes bins of {own.dt:g} s.")
    if n_bins is None:
        epoch_lengths = own.epoch_lengths if epoch_lengths is None else epoch_lengths
        n_bins = int(as_counts(epoch_lengths, "epoch lengths").sum())
    check_shape(n_bins := _positive(n_bins, "n_bins"), own.n_units)
    empty = Raster.from_counts(np.zeros(n_bins, np.int8), 1, epoch_lengths=epoch_lengths)
    return fit.simulated_raster(empty.epoch_lengths, own.dt if dt is None else dt, random_seed)


def _count_pmf(dist: Any, n_units: int | None) -> np.ndarray:
    known = is_count_law(dist)
    if dist.ndim or not dist.dtype.startswith("int"):
        raise InputError(
            "Give one distribution of the number of active units, with a single value for each "
            "parameter and no size."
        )
    if known:
        [(_, k, table)] = log_tables(read_count_law(dist))
        if n_units not in (None, k[-1]):
            raise InputError(f"n_units is {n_units}, but the distribution has n = {k[-1]}.")
        return np.exp(table[0])
    if n_units is None:
        raise InputError("This distribution does not say how many units there are: give n_units.")
    k = np.arange(_positive(n_units, "n_units") + 1)
    pmf = np.exp(known_values([pm.logp(dist, k, warn_rvs=False)])[0])
    if not abs(pmf.sum() - 1) < 1e-7:
        raise InputError(
            f"The distribution puts a share of {1 - pmf.sum():.2g} outside 0..{n_units} (n_units)."
        )
    return pmf


def _stationary_series(lengths: np.ndarray, memory: float, rng: np.random.Generator) -> np.ndarray:
    """Two independent AR(1) series of unit variance, (2, bins), which forget between epochs."""
    series = rng.standard_normal((2, lengths.sum()))
    if memory:
        for epoch in np.split(series, np.cumsum(lengths[lengths > 0])[:-1], axis=1):
            epoch[:, 1:] *= np.sqrt(1 - memory**2)
            epoch[:] = lfilter([1.0], [1.0, -memory], epoch)
    return series


def _assign_units(
    counts: np.ndarray,
    n_units: int,
    rng: np.random.Generator,
    dt: float | None,
    epoch_lengths: ArrayLike | None,
    source: str,
) -> Raster:
    """Each unit in turn fires with probability (places left) / (units left); nothing is dense."""
    bins = np.flatnonzero(counts)
    places, columns = counts[bins], []
    for units_left in range(n_units, 0, -1):
        fires = np.flatnonzero(rng.integers(units_left, size=len(bins)) < places)
        places[fires] -= 1
        columns.append(bins[fires])
    starts = np.r_[0, np.cumsum([len(column) for column in columns])]
    active = sparse.csc_array(
        (np.ones(starts[-1], np.uint8), np.concatenate(columns), starts), (len(counts), n_units)
    )
    provenance = Provenance(source, simulated=True)
    return Raster(active, dt=dt, epoch_lengths=epoch_lengths, provenance=provenance)
