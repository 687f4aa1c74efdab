"""The No-U-Turn sampler, through nutpie."""

import numpy as np
import pymc as pm
import xarray as xr

from bayespop._compat import chain_diagnostics, idata_groups
from bayespop.samplers.draws import Draws

_CHAINS = 4
# Shorter steps follow a sharply curved posterior, where longer ones diverge.
_TARGET_ACCEPTANCES = (0.9, 0.99)
_LARGEST_RHAT = 1.02
_FEWEST_EFFECTIVE = 50 * _CHAINS


def sample_nuts(model: pm.Model, draws: int, rng: np.random.Generator) -> Draws:
    """Draw `draws` points in all, over four chains."""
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
    found, problems = judge_chains(posterior[[rv.name for rv in model.free_RVs]])
    if divergences := int(stats["diverging"].sum()):
        problems.insert(0, f"NUTS had {divergences} divergences")
    diagnostics = {"sampler": "nuts", **found, "divergences": divergences}
    return Draws(posterior, diagnostics, problems, {"sample_stats": stats})


def judge_chains(posterior: xr.Dataset) -> tuple[dict[str, float], list[str]]:
    """The worst R-hat and effective size of Markov chains, and what is wrong with them."""
    r_hat, ess = chain_diagnostics(posterior)
    problems = []
    if not r_hat <= _LARGEST_RHAT:
        problems.append(f"the chains disagree (R-hat {r_hat:.2f})")
    if not ess >= _FEWEST_EFFECTIVE:
        problems.append(f"the chains hold only {ess:.0f} effective draws")
    return {"r_hat": r_hat, "ess": ess}, problems
