"""The No-U-Turn sampler, through nutpie."""

from collections.abc import Callable

import numpy as np
import pymc as pm
import xarray as xr

from bayespop._compat import idata_groups
from bayespop.samplers.convergence import Verdict, judge_chains, with_remedy
from bayespop.samplers.draws import Draws

_CHAINS = 4
# Shorter steps follow a sharply curved posterior, where longer ones diverge.
_TARGET_ACCEPTANCES = (0.9, 0.99)


def sample_nuts(
    model: pm.Model,
    draws: int,
    rng: np.random.Generator,
    judge: Callable[[xr.Dataset], Verdict] | None = None,
) -> Draws:
    """Draw `draws` points in all, over four chains. By default every free variable is judged."""
    import nutpie

    compiled = nutpie.compile_pymc_model(model)
    for target_accept in _TARGET_ACCEPTANCES:
        trace = nutpie.sample(
            compiled,
            draws=-(-draws // _CHAINS),
            tune=500,
            chains=_CHAINS,
            seed=int(rng.integers(2**31)),
            target_accept=target_accept,
            save_warmup=False,
            progress_bar=False,
        )
        groups = idata_groups(trace)
        if not groups["sample_stats"]["diverging"].any():
            break
    names = [variable.name for variable in (*model.free_RVs, *model.deterministics)]
    posterior = groups["posterior"][names].drop_attrs()
    stats = groups["sample_stats"][["diverging", "energy", "depth", "step_size"]].drop_attrs()
    if judge:
        found, problems = judge(posterior)
    else:
        found, problems = judge_chains(posterior[[rv.name for rv in model.free_RVs]])
        problems = with_remedy(problems, draws)
    if divergences := int(stats["diverging"].sum()):
        problems.insert(0, f"NUTS had {divergences} divergences")
    diagnostics = {"sampler": "nuts", **found, "divergences": divergences}
    return Draws(posterior, diagnostics, problems, {"sample_stats": stats})
