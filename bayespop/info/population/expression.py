"""I_e as a PyTensor expression."""

from typing import Any

import numpy as np
import pytensor.tensor as pt
from pymc.distributions.dist_math import check_parameters

from bayespop.errors import InputError
from bayespop.formulas.closed_skew_normal import is_covariance
from bayespop.formulas.units import nats_per_unit
from bayespop.info.population import arguments
from bayespop.info.population.closed_forms import FORMS, log_confusion
from bayespop.info.population.codes import CODES


def information_expression(
    rates: Any,
    prior: Any = None,
    *,
    noise: str = "poisson",
    overdispersion: Any = None,
    cov: Any = None,
    base: float | None = None,
) -> Any:
    """I_e = −Σ_m p_m ln Σ_m̂ p_m̂ exp(−D(m‖m̂) / e) as a differentiable PyTensor expression.

    Use it in a model, or to optimise tuning curves. The gradient is finite everywhere, but has
    no meaning for a rate of exactly zero, where I_e jumps.

    Parameters
    ----------
    rates, prior, noise, overdispersion, cov
        As for `mutual_information`. Each array may be a tensor; a prior that is a tensor must be
        positive. A tensor with a bad value raises an error when the expression is evaluated.
    base : float, optional
        2 gives bits. By default, nats.

    Returns
    -------
    pytensor.tensor.TensorVariable

    Examples
    --------
    >>> import pytensor.tensor as pt, bayespop as bp
    >>> rates = pt.dmatrix("rates")
    >>> slope = pt.grad(bp.info.information_expression(rates), rates)
    >>> slope.eval({rates: [[1.0], [8.0]]}).ravel().round(3)
    array([-0.09 ,  0.033])
    """

    def is_tensor(value: Any) -> bool:
        return isinstance(value, pt.TensorVariable)

    def tensor(value: Any) -> Any:
        return pt.cast(pt.as_tensor_variable(value), "float64")

    parameter = arguments.noise_parameter(noise, overdispersion=overdispersion, cov=cov)
    rates, prior, parameter, _ = arguments.rates_by_name(rates, prior, noise, parameter)
    means = tensor(rates if is_tensor(rates) else arguments.as_rates(rates, noise))
    if means.ndim < 2:
        raise InputError("The rates have the shape (stimuli, neurons).")
    valid = [] if noise == "gaussian" else [means >= 0]
    if noise == "bernoulli":
        valid.append(means <= 1)

    if prior is None:
        weights = pt.ones(means.shape[-2], dtype="float64") / means.shape[-2]
    elif is_tensor(prior):
        weights = tensor(prior)
        if weights.ndim != 1:
            raise InputError("The prior is a vector, with one probability for each stimulus.")
        valid += [weights > 0, abs(weights.sum() - 1) < 1e-6]
        valid.append(pt.eq(means.shape[-2], weights.shape[0]))
    else:
        known = arguments.as_prior(prior, means.type.shape[-2] or np.size(prior))
        valid.append(pt.eq(means.shape[-2], len(known)))
        means, weights = means[..., np.flatnonzero(known), :], tensor(known[known > 0])

    parameters = []
    if is_tensor(parameter):
        parameters = [tensor(parameter)]
        if noise == "negative-binomial":
            valid.append(parameter >= 0)
            parameters = [pt.atleast_1d(parameters[0])[..., None, :]]
        else:
            valid.append(is_covariance(parameters[0], asymmetry=arguments.ASYMMETRY))
    elif parameter is not None:
        n_neurons = means.type.shape[-1] or np.atleast_1d(parameter).shape[-1]
        parameters = [tensor(arguments.as_noise_matrix(noise, parameter, n_neurons))]
    if parameters and parameters[0].ndim > means.ndim:
        raise arguments.mismatched_noise(
            noise, parameters[0].type.shape[:-2], means.type.shape[:-2]
        )

    if noise != "gaussian":
        # At the edge of its range a rate's slope is infinite; this holds it out of the gradient.
        means = pt.where(means > 0, means, 0.0)
        means = pt.where(means < 1, means, 1.0) if noise == "bernoulli" else means
    divergence = CODES[noise](means, *parameters).kullback_leibler()
    losses = log_confusion(divergence, weights, FORMS["I_e"].scale, 1.0)
    value = -(weights * (pt.log(weights) + losses)).sum(axis=-1)
    message = "rates and noise in their range, and a prior that is a distribution over the stimuli"
    value = check_parameters(value, *valid, msg=message) if valid else value
    return value / np.float64(nats_per_unit(base))
