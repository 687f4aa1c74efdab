"""Simulated patterns and the Hebbian weights that store them."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayespop.data.patterns import as_pairs
from bayespop.data.validation import RandomSeed, as_generator
from bayespop.errors import InputError
from bayespop.formulas.hebbian import pair_sum
from bayespop.info.synaptic.arguments import read_patterns


def hebbian_sums(
    mu: ArrayLike,
    cov: ArrayLike,
    pairs: ArrayLike,
    draws: int = 1000,
    *,
    random_seed: RandomSeed = None,
) -> Any:
    """Simulate the weights w_ij = Σ_k x_i^k x_j^k exactly, by drawing the patterns.

    Set beside draws of `HebbianWeights`, they show the error of its log-normal approximation.

    Parameters
    ----------
    mu, cov, pairs
        As for `synaptic_information`.
    draws : int
    random_seed : int or numpy.random.Generator, optional

    Returns
    -------
    numpy.ndarray or xarray.DataArray, shape (draws, ..., n)
        With xarray draws, the first dimension is `simulation` and the last is `synapse`.

    Examples
    --------
    >>> import numpy as np, bayespop as bp
    >>> simulated = bp.info.hebbian_sums(np.zeros((10, 2)), np.eye(2), [[0, 1]], random_seed=0)
    >>> simulated.shape
    (1000, 1)
    """
    mu, cov, labels = read_patterns(mu, cov)
    pairs, rng = as_pairs(pairs, mu.shape[-1]), as_generator(random_seed)
    require_count(draws, "draws", least=1)
    used, renumbered = np.unique(pairs, return_inverse=True)
    weights = np.zeros((draws, *mu.shape[:-2], len(pairs)))
    for place in np.ndindex(mu.shape[:-1]):
        log_activity = rng.multivariate_normal(
            mu[place][used], cov[place][np.ix_(used, used)], draws, check_valid="ignore"
        )
        weights[:, *place[:-1]] += np.exp(pair_sum(log_activity, renumbered.reshape(-1, 2)))
    if not labels.sizes:
        return weights
    last = {"simulation": np.arange(draws), "synapse": np.arange(len(pairs))}
    return labels.on(np.moveaxis(weights, 0, -2), last).transpose("simulation", ...)


def synaptic_patterns(
    simulation_set: int,
    n_patterns: int,
    n_neurons: int = 20,
    *,
    sigma: float | None = None,
    rho: float | None = None,
    random_seed: RandomSeed = None,
) -> tuple[np.ndarray, np.ndarray]:
    """Draw the patterns of one of Fan & Mysore's three simulation sets.

    Every mean is uniform on (−1, 1). With E = σ²((1 − ρ) I + ρ 11ᵀ), the covariances are:

    1. E for all patterns; by default σ = 1 and ρ = 0.
    2. E + AᵀA/d for all patterns, with A standard normal; by default σ is |N(0, 1)| and ρ is
       uniform on (−1/(d − 1), 1).
    3. QΛQᵀ + r 11ᵀ, drawn anew for each pattern: Q is a random rotation, the eigenvalues are
       |N(0.01, 1.2)|, and r is uniform on (0, 1.44).

    Parameters
    ----------
    simulation_set : {1, 2, 3}
    n_patterns, n_neurons : int
    sigma, rho : float, optional
        For sets 1 and 2.
    random_seed : int or numpy.random.Generator, optional

    Returns
    -------
    mu : numpy.ndarray, shape (n_patterns, n_neurons)
    cov : numpy.ndarray, shape (n_patterns, n_neurons, n_neurons)

    Examples
    --------
    >>> import bayespop as bp
    >>> mu, cov = bp.info.synaptic_patterns(1, 10, sigma=0.5, rho=0.2, random_seed=0)
    >>> cov[0, 0, :2]
    array([0.25, 0.05])
    """
    if simulation_set not in (1, 2, 3):
        raise InputError(f"simulation_set is 1, 2 or 3; got {simulation_set!r}.")
    require_count(n_patterns, "n_patterns", least=1)
    require_count(n_neurons, "n_neurons", least=2)
    rng, d = as_generator(random_seed), n_neurons
    mu = rng.uniform(-1, 1, (n_patterns, d))
    if simulation_set == 3:
        if sigma is not None or rho is not None:
            raise InputError("The third simulation set has no sigma or rho.")
        return mu, rotated_covariances(n_patterns, d, d, rng)

    lowest, drawn = -1 / (d - 1), simulation_set == 2
    if sigma is None:
        sigma = abs(rng.standard_normal()) if drawn else 1.0
    if rho is None:
        rho = rng.uniform(lowest, 1) if drawn else 0.0
    if not (0 <= sigma < np.inf and lowest <= rho <= 1):
        raise InputError(
            f"A covariance of {d} neurons needs sigma >= 0 and rho from {lowest:.3g} to 1; got "
            f"sigma = {sigma} and rho = {rho}."
        )
    shared = sigma**2 * ((1 - rho) * np.eye(d) + rho)
    if drawn:
        mixing = rng.standard_normal((d, d))
        shared += mixing.T @ mixing / d
    return mu, np.tile(shared, (n_patterns, 1, 1))


def rotated_covariances(n_patterns: int, d: int, kept: int, rng: np.random.Generator) -> np.ndarray:
    """The third set's covariances among `kept` of d neurons, which needs only those rows of Q."""
    columns, triangle = np.linalg.qr(rng.standard_normal((n_patterns, d, kept)))
    # LAPACK's choice of signs would make the rotations uneven.
    columns *= np.sign(triangle.diagonal(axis1=1, axis2=2))[:, None, :]
    root = columns * np.sqrt(np.abs(rng.normal(0.01, 1.2, (n_patterns, d, 1))))
    return root.mT @ root + rng.uniform(0, 1.44, (n_patterns, 1, 1))


def require_count(value: Any, name: str, least: int) -> None:
    if not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}; got {value!r}.")
