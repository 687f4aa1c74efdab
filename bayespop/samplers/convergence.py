"""The one policy by which all Markov chains are judged (Vehtari et al. 2021)."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from bayespop._compat import chain_diagnostics
from bayespop._invocation import option

LARGEST_RHAT, FEWEST_EFFECTIVE = 1.02, 200
Verdict = tuple[dict[str, float], list[str]]


def judge_chains(posterior: xr.Dataset) -> Verdict:
    """The worst R-hat and effective size of Markov chains, and what is wrong with them."""
    r_hat, ess = chain_diagnostics(posterior)
    problems = []
    if not r_hat <= LARGEST_RHAT:
        problems.append(f"the chains disagree (R-hat {r_hat:.3f})")
    if not ess >= FEWEST_EFFECTIVE:
        problems.append(f"the chains hold only {ess:.0f} effective draws")
    return {"r_hat": r_hat, "ess": ess}, problems


def judge_each(series: Mapping[str, np.ndarray], draws: int) -> Verdict:
    """The same for arrays (chains, draws), with problems that name the array and the remedy."""
    verdicts = {
        name: judge_chains(xr.Dataset({name: (("chain", "draw"), values)}))
        for name, values in series.items()
    }
    r_hats, sizes = np.array([list(found.values()) for found, _ in verdicts.values()]).T
    failed = [f"for {name}, {' and '.join(why)}" for name, (_, why) in verdicts.items() if why]
    return {"r_hat": float(r_hats.max()), "ess": float(sizes.min())}, with_remedy(failed, draws)


def with_remedy(problems: list[str], draws: int) -> list[str]:
    """Join the problems of a run that asked for `draws`, and say how to run longer."""
    remedy = f"To run the chains longer, give {option('draws', min(4 * draws, 1_000_000))}"
    return [f"{'; '.join(problems)}. {remedy}"] if problems else []
