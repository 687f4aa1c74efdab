"""Checks on what users pass to the information functions."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayespop.data.labelled import Argument, Labels, by_name, is_symbolic
from bayespop.data.validation import as_numbers
from bayespop.errors import InputError
from bayespop.info.population.codes import CODES, Code

MOST_STIMULI = 10_000  # a matrix of divergences then takes 800 MB
ASYMMETRY = 1e-6  # of a covariance, which float32 rounding can leave
_PARAMETER_OF = {"negative-binomial": "overdispersion", "gaussian": "cov"}


def check_choice(value: Any, choices: Any, what: str) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"There is no {what} {value!r}. Choose from: {', '.join(choices)}.")


def check_between(value: Any, low: float, high: float, name: str) -> None:
    if not isinstance(value, Real) or not low < float(value) < high:
        raise InputError(f"{name} must be a number between {low:g} and {high:g}; got {value}.")


def rates_by_name(
    rates: Any, prior: Any, noise: str, parameter: Any
) -> tuple[Any, Any, Any, Labels]:
    """The rates, prior and noise parameter in the order of plain arrays, and the draws' labels."""
    of_noise = Argument(parameter, ("neuron", "neuron"))
    if noise == "negative-binomial":
        of_noise = Argument(parameter, ("neuron",), shared=True)
    (rates, prior, parameter), labels = by_name(
        {
            "rates": Argument(rates, ("stimulus", "neuron")),
            "prior": Argument(prior, ("stimulus",)),
            _PARAMETER_OF.get(noise, "noise"): of_noise,
        }
    )
    if labels.sizes and not is_symbolic(rates):  # draws of the noise alone repeat the rates
        rates = as_rates(rates, noise)
        rates = np.broadcast_to(
            rates, np.broadcast_shapes(rates.shape, (*labels.sizes.values(), 1, 1))
        )
    return rates, prior, parameter, labels


def as_prior(prior: ArrayLike | None, n_stimuli: int) -> np.ndarray:
    if n_stimuli > MOST_STIMULI:
        raise InputError(
            f"{n_stimuli:,} stimuli are past the limit of {MOST_STIMULI:,}. The rates have the "
            "shape (stimuli, neurons)."
        )
    if prior is None:
        return np.full(n_stimuli, 1 / n_stimuli)
    values = as_numbers(prior, "prior's probabilities").astype(float)
    if values.shape != (n_stimuli,):
        raise InputError(
            f"The prior needs one probability for each of the {n_stimuli:,} stimuli; it has the "
            f"shape {values.shape}. The rates have the shape (stimuli, neurons)."
        )
    if values.min() < 0:
        raise InputError(
            f"The prior is no distribution: it has the negative value {values.min():g}."
        )
    if abs(values.sum() - 1) > 1e-6:
        raise InputError(f"The prior is no distribution: it sums to {values.sum():.7g}, not 1.")
    return values / values.sum()


def as_rates(rates: ArrayLike, noise: str) -> np.ndarray:
    values = np.asarray(as_numbers(rates, "rates"), dtype=float)
    if values.ndim < 2 or not values.size:
        raise InputError(
            f"The rates have the shape (stimuli, neurons), not {values.shape}. "
            "For one neuron, use rates[:, None]."
        )
    if noise != "gaussian" and values.min() < 0:
        raise InputError(f"The rates cannot be negative; found {values.min():g}.")
    if noise == "bernoulli" and values.max() > 1:
        raise InputError(f"Bernoulli rates are probabilities, at most 1; found {values.max():g}.")
    return values


def noise_parameter(noise: str, **given: Any) -> Any:
    """The one of `overdispersion` and `cov` that this noise needs, or None."""
    check_choice(noise, CODES, "noise")
    for owner, name in _PARAMETER_OF.items():
        if owner == noise and given[name] is None:
            raise InputError(f"noise={noise!r} needs {name}=.")
        if owner != noise and given[name] is not None:
            raise InputError(f"{name}= belongs to noise={owner!r}, not {noise!r}.")
    return given.get(_PARAMETER_OF.get(noise, ""))


def as_noise_matrix(noise: str, parameter: ArrayLike, n_neurons: int) -> np.ndarray:
    """The overdispersions as (..., 1, neurons), or the covariance as (..., neurons, neurons)."""
    if noise == "negative-binomial":
        values = np.atleast_1d(as_numbers(parameter, "overdispersions")).astype(float)
        if values.shape[-1] not in (1, n_neurons) or values.min() < 0:
            raise InputError(
                f"Give one overdispersion of at least 0, or one for each of {n_neurons:,} neurons."
            )
        return (values * np.ones(n_neurons))[..., None, :]
    cov = as_numbers(parameter, "covariances").astype(float)
    if cov.shape[-2:] != (n_neurons, n_neurons):
        raise InputError(f"cov must be {n_neurons} × {n_neurons}; it has the shape {cov.shape}.")
    try:
        np.linalg.cholesky(cov)
    except np.linalg.LinAlgError:
        raise InputError("cov is not positive definite, so it is no covariance matrix.") from None
    if np.abs(cov - cov.swapaxes(-1, -2)).max() > ASYMMETRY * np.abs(cov).max():
        raise InputError("cov is not symmetric, so it is no covariance matrix.")
    return cov


def mismatched_noise(noise: str, own: tuple[Any, ...], of_rates: tuple[Any, ...]) -> InputError:
    """The error for a noise parameter whose leading dimensions are not those of the rates."""
    return InputError(
        f"{_PARAMETER_OF[noise]}= has the leading dimensions {own}, and the rates {of_rates}. "
        "It may differ between sets of rates, but not between stimuli."
    )


def make_codes(rates: np.ndarray, noise: str, parameter: Any) -> tuple[tuple[int, ...], Any]:
    """The leading shape of validated rates, and an iterator of the code at each place in it."""
    shape, arrays = rates.shape[:-2], [rates]
    if parameter is not None:
        matrix = as_noise_matrix(noise, parameter, rates.shape[-1])
        try:
            arrays.append(np.broadcast_to(matrix, (*shape, *matrix.shape[-2:])))
        except ValueError:
            raise mismatched_noise(noise, matrix.shape[:-2], shape) from None

    def code(place: tuple[int, ...]) -> Code:
        return CODES[noise](*(array[place] for array in arrays))

    return shape, map(code, np.ndindex(shape))
