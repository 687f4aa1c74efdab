"""Choosing a sampler."""

from collections.abc import Callable
from numbers import Integral

import numpy as np
import pymc as pm

from bayespop._invocation import option
from bayespop.errors import InputError
from bayespop.samplers.batched_model import BatchedModel
from bayespop.samplers.draws import Draws, SamplingError
from bayespop.samplers.importance import sample_target
from bayespop.samplers.nuts import sample_nuts

SAMPLERS = ("auto", "nuts", "importance")


def sample(
    model: pm.Model,
    sampler: str,
    draws: int,
    rng: np.random.Generator,
    batch_size: int = 1024,
    fast: Callable[[], Draws] | None = None,
) -> Draws:
    """Sample a model as asked.

    The fast sampler is `fast`, or else importance sampling of the model's own density, evaluated
    at `batch_size` points at once.
    """
    need_unknowns(model)
    fast = fast or (lambda: sample_target(BatchedModel(model, batch_size), draws, rng))
    return run_sampler(sampler, fast, lambda: model, draws, rng)


def check_draws(draws: int) -> None:
    if not isinstance(draws, Integral) or not 400 <= draws <= 1_000_000:
        raise InputError(
            f"The number of draws ({option('draws')}) must be a whole number from 400 to "
            f"1,000,000; got {draws}."
        )


def need_unknowns(model: pm.Model) -> None:
    if not model.free_RVs:
        raise InputError("The priors fix every parameter, which leaves nothing to fit.")


def run_sampler(
    sampler: str,
    fast: Callable[[], Draws],
    model: Callable[[], pm.Model],
    draws: int,
    rng: np.random.Generator,
) -> Draws:
    """Run the one that is asked for; under "auto", NUTS if the fast one fails, and record why."""
    if sampler == "nuts":
        return sample_nuts(model(), draws, rng)
    if sampler == "importance":
        return fast()
    try:
        result = fast()
        if not result.problems:
            return result
        reason = "; ".join(result.problems)
    except SamplingError as error:
        reason = str(error)
    result = sample_nuts(model(), draws, rng)
    result.diagnostics["fallback"] = reason
    return result
