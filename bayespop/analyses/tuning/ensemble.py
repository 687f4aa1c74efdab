"""Chains on the tuning model, in one batch or on several cores."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from os import cpu_count

import numpy as np

from bayespop.analyses.tuning.gibbs import Chains
from bayespop.analyses.tuning.hyperpriors import Hyperprior
from bayespop.analyses.tuning.likelihood import Likelihood
from bayespop.analyses.tuning.model import rate_of
from bayespop.analyses.tuning.sizes import LARGE, n_rates
from bayespop.data.responses import Responses


class Ensemble:
    """A chain for each row of `seen`, which marks the trials that it is fitted to.

    Small chains share every array operation. Large ones spend their time where NumPy lets other
    threads run, so each has a thread, and a generator that keeps the result the same.
    """

    def __init__(
        self,
        data: Responses,
        priors: Mapping[str, Hyperprior],
        seen: np.ndarray,
        rng: np.random.Generator,
    ) -> None:
        batches = seen[:, None] if n_rates(data) >= LARGE else seen[None]
        self._batches = []
        for batch, own in zip(batches, rng.spawn(len(batches)), strict=True):
            parts = [(data.counts[rows], data.stimulus_index[rows]) for rows in batch]
            self._batches.append(Chains(Likelihood(parts, data.n_stimuli), priors, own))

    def sweep(self, times: int = 1, warm_up: bool = False) -> None:
        for _ in range(times):  # one at a time, so that an interrupt need not wait
            if len(self._batches) == 1:
                self._batches[0].sweep(warm_up)
                continue
            with ThreadPoolExecutor(cpu_count()) as pool:
                list(pool.map(lambda chains: chains.sweep(warm_up), self._batches))

    @property
    def rate(self) -> np.ndarray:
        return np.concatenate([rate_of(chains.drive()) for chains in self._batches])

    @property
    def overdispersion(self) -> np.ndarray | None:
        each = [chains.state.log_overdispersion for chains in self._batches]
        logs = [values for values in each if values is not None]
        return np.exp(np.concatenate(logs)) if logs else None

    def free_variables(self) -> dict[str, np.ndarray]:
        """Those of the PyMC model, with the chains first."""
        each = [chains.state.free_variables() for chains in self._batches]
        return {name: np.concatenate([values[name] for values in each]) for name in each[0]}
