"""Choosing a sampler."""

import numpy as np
import pymc as pm

from bayespop.errors import InputError
from bayespop.inference.draws import Draws, SamplingError
from bayespop.inference.importance import sample_importance
from bayespop.inference.nuts import sample_nuts

SAMPLERS = ("auto", "nuts", "importance")


def sample(
    model: pm.Model, sampler: str, draws: int, rng: np.random.Generator, batch_size: int = 1024
) -> Draws:
    """Sample as asked. "auto" tries importance sampling, and records why if NUTS took over.

    `batch_size` is the number of points at which the density is evaluated at once.
    """
    if not model.free_RVs:
        raise InputError("The priors fix every parameter, which leaves nothing to fit.")
    if sampler == "nuts":
        return sample_nuts(model, draws, rng)
    if sampler == "importance":
        return sample_importance(model, draws, rng, batch_size)
    try:
        result = sample_importance(model, draws, rng, batch_size)
        if not result.problems:
            return result
        reason = "; ".join(result.problems)
    except SamplingError as error:
        reason = str(error)
    result = sample_nuts(model, draws, rng)
    result.diagnostics["fallback"] = reason
    return result
