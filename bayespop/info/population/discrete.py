"""Mutual information for a finite set of stimuli."""

from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayespop.data.labelled import Argument, by_name, is_symbolic
from bayespop.data.validation import RandomSeed, as_generator
from bayespop.errors import InputError
from bayespop.formulas.units import nats_per_unit
from bayespop.info.population import arguments
from bayespop.info.population.closed_forms import FORMS, Form, closed_form
from bayespop.info.population.codes import Code
from bayespop.info.population.direct import exact, monte_carlo

METHODS = (*FORMS, "exact", "monte_carlo")
_MOST_SAMPLES = 50_000_000
_MOST_CHERNOFF_TERMS = 100_000_000


def mutual_information(
    rates: ArrayLike | None = None,
    prior: ArrayLike | None = None,
    method: str = "I_e",
    *,
    noise: str = "poisson",
    overdispersion: ArrayLike | None = None,
    cov: ArrayLike | None = None,
    divergence: ArrayLike | None = None,
    beta: float = 0.5,
    alpha: float = 1.0,
    base: float | None = None,
    samples: int = 500_000,
    random_seed: RandomSeed = None,
    return_error: bool = False,
) -> Any:
    """Information between a stimulus and the response of neurons whose rates are known.

    I_e = −Σ_m p_m ln Σ_m̂ p_m̂ exp(−D(m‖m̂) / e), where D is the Kullback–Leibler divergence
    between the responses to two stimuli (Huang & Zhang 2019).

    Do not pass rates averaged from trials: their noise counts as tuning, and can give bits where
    there are none. For recordings, fit `bayespop.Responses`.

    Parameters
    ----------
    rates : array_like
        Mean responses, of shape (..., stimuli, neurons): spikes per trial, not per second.
        xarray arrays are matched by name: `chain`, `draw` and `sample` are draws wherever they
        stand, and `stimulus` and `neuron` (or `unit`) may come in either order.
    prior : array_like, optional
        The probability of each stimulus. By default they are equal.
    method : str
        Approximations: "I_e"; "chernoff" (eq. 45). Bounds: "I_u" (upper); "I_beta_alpha" (lower).
        Forms that keep each stimulus's nearest neighbours only, for large populations: "I_d",
        "I_D", "I_D0", "I_u_d", "I_beta_alpha_d". The information itself: "exact", for a few
        neurons; "monte_carlo".
    noise : {"poisson", "bernoulli", "negative-binomial", "gaussian"}
    overdispersion : array_like, optional
        For "negative-binomial", φ in variance = rate + φ rate²: one value, or (..., neurons).
    cov : array_like, optional
        For "gaussian", the noise covariance (..., neurons, neurons), the same for all stimuli.
    divergence : array_like, optional
        In place of the rates, a matrix (..., stimuli, stimuli) in nats, with m in the rows: the
        Kullback–Leibler divergence; β D_β for the "I_beta_alpha" methods; the Chernoff
        information for "chernoff".
    beta, alpha : float
        The orders of the "I_beta_alpha" methods: 0 < beta < 1 and alpha > 0.
    base : float, optional
        2 gives bits. By default, nats.
    samples : int
        For "monte_carlo".
    random_seed : int or numpy.random.Generator, optional
        For "monte_carlo".
    return_error : bool
        With "monte_carlo", return the estimate and its standard error.

    Returns
    -------
    float, numpy.ndarray or xarray.DataArray
        One value for each place in the leading dimensions, with their labels.

    Examples
    --------
    >>> import bayespop as bp
    >>> rates = [[1.0], [8.0]]
    >>> for method in ("I_beta_alpha", "exact", "I_u"):
    ...     print(method, round(bp.info.mutual_information(rates, method=method), 3))
    I_beta_alpha 0.521
    exact 0.607
    I_u 0.689
    """
    if method in ("I_F", "I_G", "I_gamma"):
        raise InputError(f"{method} is for a continuous stimulus: use continuous_information.")
    if any(map(is_symbolic, (rates, prior, overdispersion, cov, divergence))):
        raise InputError(
            "mutual_information takes numbers, not a model's variables. Inside a model use "
            "bp.info.information_expression; or sample first, and give the posterior's draws."
        )
    arguments.check_choice(method, METHODS, "method")
    arguments.check_between(beta, 0, 1, "beta")
    arguments.check_between(alpha, 0, np.inf, "alpha")
    unit, rng = nats_per_unit(base), as_generator(random_seed)
    parameter = arguments.noise_parameter(noise, overdispersion=overdispersion, cov=cov)
    if return_error and method != "monte_carlo":
        raise InputError('Only method="monte_carlo" has a standard error to return.')
    if divergence is not None and rates is None:
        matrix = Argument(divergence, ("stimulus", "stimulus"))
        given, labels = by_name({"divergence": matrix, "prior": Argument(prior, ("stimulus",))})
        return labels.on(_from_divergence(given[0], given[1], method, alpha) / unit)
    if divergence is not None or rates is None:
        raise InputError("Give either the rates or a divergence matrix (divergence=).")

    means, prior, parameter, labels = arguments.rates_by_name(rates, prior, noise, parameter)
    means = arguments.as_rates(means, noise)
    weights = arguments.as_prior(prior, means.shape[-2])
    if not weights.all():
        means, weights = means[..., weights > 0, :], weights[weights > 0]
    shape, codes = arguments.make_codes(means, noise, parameter)
    if method == "monte_carlo":
        if not isinstance(samples, Integral) or not 100 <= samples <= _MOST_SAMPLES:
            raise InputError(f"samples is a whole number from 100 to {_MOST_SAMPLES:,}.")
        pairs = np.array([monte_carlo(code, weights, samples, rng) for code in codes]) / unit
        estimate, error = (labels.on(column.reshape(shape)) for column in pairs.T)
        return (estimate, error) if return_error else estimate
    if method == "exact":
        values = [exact(code, weights) for code in codes]
    else:
        terms = means.shape[-2] ** 2 * means.shape[-1]
        if method == "chernoff" and noise != "gaussian" and terms > _MOST_CHERNOFF_TERMS:
            raise InputError(
                f"The Chernoff form is limited to {_MOST_CHERNOFF_TERMS:,} for stimuli² × neurons; "
                f'this has {terms:,}. Use method="I_beta_alpha", which fixes beta.'
            )
        values = [approximate(code, weights, FORMS[method], beta, alpha) for code in codes]
    return labels.on(np.reshape(values, shape) / unit)


def approximate(
    code: Code, prior: np.ndarray, form: Form, beta: float = 0.5, alpha: float = 1.0
) -> float:
    """A closed form for one code, in nats."""
    matrix = code.renyi(beta) if form.divergence == "renyi" else getattr(code, form.divergence)()
    return closed_form(form, matrix, prior, alpha, code.rounding() if form.nearest else 0.0)


def _from_divergence(
    divergence: ArrayLike, prior: ArrayLike | None, method: str, alpha: float
) -> np.ndarray:
    if method not in FORMS:
        raise InputError(f"method={method!r} needs the rates: divergences do not determine it.")
    try:
        matrices = np.ma.filled(np.ma.asarray(divergence, dtype=float), np.nan)
    except (TypeError, ValueError):
        raise InputError("The divergences are not a regular array of numbers.") from None
    if matrices.ndim < 2 or matrices.shape[-1] != matrices.shape[-2] or not matrices.size:
        raise InputError(
            f"The divergences have the shape (stimuli, stimuli), not {matrices.shape}."
        )
    rounding = 1e-9  # the user's own arithmetic may have left this much
    if not (matrices >= -rounding).all():
        raise InputError("The divergences cannot be negative or NaN (missing).")
    if matrices.diagonal(axis1=-2, axis2=-1).max() > rounding:
        raise InputError("The divergence of a stimulus from itself, on the diagonal, must be 0.")
    weights = arguments.as_prior(prior, matrices.shape[-1])
    shown = np.ix_(weights > 0, weights > 0)
    values = [
        closed_form(FORMS[method], matrices[place][shown], weights[weights > 0], alpha, rounding)
        for place in np.ndindex(matrices.shape[:-2])
    ]
    return np.reshape(values, matrices.shape[:-2])
