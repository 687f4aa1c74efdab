"""`bayespop.sample`: the compile-free sampler, for a model of the user's own."""

import warnings
from typing import Any

import numpy as np
import pymc as pm
from pymc.backends.arviz import find_constants, find_observations

from bayespop._compat import make_idata
from bayespop.data.validation import RandomSeed, as_generator
from bayespop.errors import InputError, ReliabilityWarning
from bayespop.samplers.batched_model import BatchedModel
from bayespop.samplers.coordinates import labelled
from bayespop.samplers.draws import Draws, SamplingError
from bayespop.samplers.importance import sample_target
from bayespop.samplers.overhead import less_overhead
from bayespop.samplers.sampling import check_draws, run_sampler

# Beyond this, importance weights are too uneven for even a normal posterior.
_MOST_UNKNOWNS = 30
_NUMBERS_AT_ONCE = 2**16


def sample(
    model: pm.Model | None = None, *, draws: int = 2000, random_seed: RandomSeed = None
) -> Any:
    """Draw from a small model's posterior, in seconds and with no compiler.

    Points θ from an adapted mixture of Student distributions q are resampled with the
    Pareto-smoothed weights p(θ) p(data | θ) / q(θ). This suits a handful of continuous unknowns.
    If the weights cannot be trusted (Pareto k above 0.7, or fewer than half of the draws
    effective), or there are over 30 unknowns, NUTS takes over with a warning. Like NUTS, it can
    miss a second mode that lies far from the first.

    Parameters
    ----------
    model : pymc.Model, optional
        By default, that of the enclosing ``with`` block.
    draws : int
        Posterior draws in all.
    random_seed : int or numpy.random.Generator, optional

    Returns
    -------
    xarray.DataTree or arviz.InferenceData
        As from `pymc.sample`. ``posterior.attrs`` holds the diagnostics: `sampler`, `ess`, and
        `pareto_k` or, after NUTS, `r_hat` and `divergences`. Importance sampling gives a single
        chain, to which R-hat does not apply.

    Examples
    --------
    >>> import bayespop as bp, pymc as pm
    >>> with pm.Model():
    ...     p = pm.Beta("p", 1, 1)
    ...     _ = pm.Binomial("active", n=100, p=p, observed=[19, 22, 18, 21])
    ...     idata = bp.sample(random_seed=1)
    >>> round(float(idata.posterior["p"].mean()), 2)
    0.2
    """
    model = pm.Model.get_context(error_if_none=False) if model is None else model
    if not isinstance(model, pm.Model) or not model.free_RVs:
        raise InputError(
            "Give bp.sample a PyMC model with at least one unknown, or call it inside "
            "`with pm.Model():`."
        )
    if discrete := [rv.name for rv in model.free_RVs if not rv.dtype.startswith("float")]:
        raise InputError(
            f"bp.sample takes continuous unknowns only, and these are discrete: "
            f"{', '.join(discrete)}. Sum them out, or use pm.sample."
        )
    check_draws(draws)
    rng, observed = as_generator(random_seed), find_observations(model)

    def by_importance() -> Draws:
        numbers = sum(np.size(values) for values in observed.values())
        target = BatchedModel(model, int(np.clip(_NUMBERS_AT_ONCE // (numbers + 1), 1, 1024)))
        if target.size > _MOST_UNKNOWNS:
            raise SamplingError(f"{target.size:,} unknowns are too many for importance sampling")
        return sample_target(target, draws, rng)

    with less_overhead():
        result = run_sampler("auto", by_importance, lambda: model, draws, rng)
    for message in result.warnings("these draws"):
        warnings.warn(message, ReliabilityWarning, stacklevel=2)
    groups = {"posterior": result.posterior.assign_attrs(result.diagnostics), **result.groups}
    known = {"observed_data": observed, "constant_data": find_constants(model)}
    return make_idata(groups | {name: labelled(model, v) for name, v in known.items() if v})
